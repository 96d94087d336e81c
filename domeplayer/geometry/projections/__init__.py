"""The float64 twins of shaders/projections."""
