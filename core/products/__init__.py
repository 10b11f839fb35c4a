"""Plain array functions that turn horizons into results. No Embree, no files."""
