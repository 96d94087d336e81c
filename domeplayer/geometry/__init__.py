"""Aims, projections and rays, in float64 numpy."""
