"""Many independent cases: on local cores or on Dask, with a journal to resume from."""
