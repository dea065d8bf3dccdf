"""What-if studies: many runs at once, on local cores or a Dask cluster, and their reports."""
