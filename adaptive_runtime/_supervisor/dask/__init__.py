"""Running on a Dask cluster: each thread of a Dask worker keeps a local pool, which can kill its runs."""
