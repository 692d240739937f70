"""Many solves, in local processes or on a Dask cluster."""
