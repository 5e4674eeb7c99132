"""Where tasks run: threads, a Dask cluster, and the limits on BLAS."""
