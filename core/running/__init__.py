"""The tile runner: plans, threads, checkpoints and Dask."""
