"""Reading rasters: grids, heights, masks and tile folders."""
