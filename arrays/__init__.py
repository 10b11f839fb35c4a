"""Arrays in, arrays out: NumPy, masked arrays and xarray. It needs neither GDAL nor QGIS, and writes no files.

The functions run the same jobs as those of `ridgeline.core`, and give the same values.
"""

from .at_sites import horizon_profiles, intervisibility, site_irradiance
from .functions import horizon, shadow, sky_view, slope, sun_hours, viewshed, visibility_index
from .irradiance_maps import irradiance
from .layout import Results

__all__ = [
    "Results",
    "horizon",
    "horizon_profiles",
    "intervisibility",
    "irradiance",
    "shadow",
    "site_irradiance",
    "sky_view",
    "slope",
    "sun_hours",
    "viewshed",
    "visibility_index",
]


def __dir__() -> list[str]:
    return __all__
