"""GDAL's Python bindings. Where they are absent, arrays still work, and whatever needs a file says what to install."""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

from ..errors import MissingDependencyError

__all__ = ["GDAL_PROBLEM", "Geometry", "gdal", "ogr", "osr", "require_gdal"]

GDAL_PROBLEM = ""
Geometry = Any  # an ogr.Geometry, in annotations


def require_gdal() -> None:
    if GDAL_PROBLEM:
        raise MissingDependencyError(
            f"Files need GDAL's Python bindings, which cannot be loaded ({GDAL_PROBLEM}). Install them with "
            "“conda install -c conda-forge gdal”, or with “sudo apt install python3-gdal” and a virtual environment "
            "made with --system-site-packages. Or pass arrays to ridgeline.arrays, which needs no GDAL."
        )


class _Absent:
    def __getattr__(self, name: str) -> Any:
        if not name.startswith("_"):  # tools that inspect a module ask for private names
            require_gdal()
        raise AttributeError(name)


if TYPE_CHECKING:
    from osgeo import gdal, ogr, osr
else:
    try:
        from osgeo import gdal, ogr, osr
    except ImportError as error:
        GDAL_PROBLEM = str(error)
        gdal = ogr = osr = _Absent()
    else:
        # From 3.7 on, GDAL asks once for its exceptions to be chosen. Either choice serves here, and it is the host's.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FutureWarning)
            osr.SpatialReference()
