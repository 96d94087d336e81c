"""A real-time dome warping player."""
