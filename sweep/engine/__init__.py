"""Planning blocks, evaluating them and running them on Dask."""
