"""Workers on dask.distributed. Nothing here is imported by a local run."""
