"""Workers on dask.distributed, where `jobs` has no effect. Nothing here is imported by a local run."""
