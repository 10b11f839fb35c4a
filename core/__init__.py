"""Ridgeline without QGIS. The names in `__all__` are the public API; everything else may change."""

from .errors import CancelledError, InputError, MissingDependencyError, OutputError, RidgelineError, TooLargeError
from .feedback import Feedback
from .jobs.skyview import sky_view
from .raster.dem import DemSource
from .raster.heights import ZUnit
from .raster.mask import Polygons, RasterSource
from .settings import Engine, Resources, Search
