"""Running the tasks of a sweep: in this process, in local ones, or on a Dask cluster."""
