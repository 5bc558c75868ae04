"""One proving command over a parameter grid, on Dask. Private."""
