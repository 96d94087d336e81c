"""Converting in pieces, on the workers of a Dask cluster."""
