"""One module per algorithm, each joining the stages from raster to file."""
