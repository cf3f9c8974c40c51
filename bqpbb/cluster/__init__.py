"""One search on the workers of a Dask cluster. Dask is imported only when a cluster is asked for."""
