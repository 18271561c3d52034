"""Using the machine: processes, Dask, threads, memory checks and progress bars."""
