"""One block of cases, from a study to arrays. Nothing here knows Dask."""
