"""Why a raster that GDAL opens is no grid of values, or no DEM."""

from __future__ import annotations

import os
import re
from typing import Any

import numpy as np

from ...errors import InputError
from ..bindings import gdal
from ..gdal_calls import without_aux_files

WEB_DRIVERS = ("WMS", "WMTS")
IDENTITY = (0.0, 1.0, 0.0, 0.0, 0.0, 1.0)
ELEVATION_PRODUCT = re.compile(r"(elevation|surface|ground)\b", re.I)
DEM_MAKERS = ("ridgeline:mergetiles", "ridgeline:downloadterrain", "ridgeline:buildsurface", "ridgeline:lidarsurface")
FEWEST_SHADES = 16


def require_values(dataset: Any, number: int, name: str) -> None:
    driver = dataset.GetDriver().ShortName
    if driver in WEB_DRIVERS:
        raise InputError(f"{name} is a web map, which holds pictures and not values. Download a raster file.")
    if not 1 <= number <= dataset.RasterCount:
        raise InputError(f"BAND is {number}, but {name} has {dataset.RasterCount}. Choose one that exists.", "BAND")
    data_type, path = dataset.GetRasterBand(number).DataType, dataset.GetDescription()
    if gdal.DataTypeIsComplex(data_type):
        raise InputError(f"{name} holds complex numbers. Choose a raster of real values.")
    if driver == "ENVI" and os.path.isfile(path) and dataset.GetMetadataItem("file_compression", "ENVI") != "1":
        values = dataset.RasterCount * dataset.RasterXSize * dataset.RasterYSize
        if os.path.getsize(path) < values * gdal.GetDataTypeSize(data_type) // 8:  # GDAL would read zeros
            raise InputError(f"{name} is truncated. Download or copy it again.")


def require_place(t: tuple[float, ...], name: str) -> None:
    if t == IDENTITY or t[1] * t[5] == t[2] * t[4]:
        raise InputError(f"{name} has no georeferencing, so its cell size is unknown. Georeference it first.")


def require_heights(dataset: Any, number: int, name: str, of_trees: bool = False) -> None:
    """Refuse colour images, and Ridgeline's own results other than elevation or, `of_trees`, a canopy."""
    band = dataset.GetRasterBand(number)
    several_bytes = dataset.RasterCount in (3, 4) and band.DataType == gdal.GDT_Byte
    colours = (gdal.GCI_RedBand, gdal.GCI_GreenBand, gdal.GCI_BlueBand, gdal.GCI_AlphaBand)
    unsigned = (gdal.GDT_Byte, gdal.GDT_UInt16, gdal.GDT_UInt32)
    if several_bytes or (band.GetColorInterpretation() in colours and band.DataType in unsigned):
        raise InputError(f"{name} is a colour (RGB) image, not a DEM. Choose a raster of heights.")
    tags = {key.removeprefix("NC_GLOBAL#GDAL_"): value for key, value in _own_tags(dataset).items()}
    algorithm, product = tags.get("ALGORITHM", ""), band.GetDescription()
    if not algorithm.startswith("ridgeline:") or ELEVATION_PRODUCT.match(product):
        return
    if algorithm not in DEM_MAKERS or (product.lower().startswith("canopy") and not of_trees):
        held = f" ({product})" if product and dataset.RasterCount == 1 else ""
        if of_trees:
            cure = "Choose another raster as CANOPY, or none."
            raise InputError(
                f"{name} is a result of {algorithm}{held}, and holds no heights of trees. {cure}", "CANOPY"
            )
        origin = f"Choose the DEM that it came from, {tags['INPUT']}." if "INPUT" in tags else "Choose a DEM."
        raise InputError(f"{name} is a result of {algorithm}{held}, and holds no elevations. {origin}")


def _own_tags(dataset: Any) -> dict[str, str]:
    """The .aux.xml file of a GeoPackage speaks for all layers at once, so it could pass a DEM off as a result."""
    tags = dataset.GetMetadata() or {}
    if "ALGORITHM" not in tags or dataset.GetDriver().ShortName != "GPKG":
        return tags
    with without_aux_files():
        bare = gdal.Open(dataset.GetDescription())
        return tags if bare is None else bare.GetMetadata() or {}


def has_byte_palette(dataset: Any, number: int) -> bool:
    """Wider types with a colour table are values, and so is what GRASS exports with its colour rules."""
    band = dataset.GetRasterBand(number)
    is_palette = band.DataType == gdal.GDT_Byte and band.GetColorInterpretation() == gdal.GCI_PaletteIndex
    return is_palette and not band.GetUnitType() and not band.GetMetadataItem("COLOR_TABLE_RULES_COUNT")


def refuse_palette_picture(samples: list[np.ndarray], name: str) -> None:
    """Heights take many values and change little from cell to cell; the indices of a map's colours do not."""
    values = np.concatenate([patch[np.isfinite(patch)] for patch in samples])
    steps = np.abs(np.concatenate([np.diff(patch, axis=axis).ravel() for patch in samples for axis in (0, 1)]))
    steps = steps[steps > 0]
    if len(np.unique(values)) < FEWEST_SHADES or not steps.size or np.median(steps) > np.ptp(values) / 10:
        raise InputError(f"{name} is a colour (palette) image, not a DEM. Choose a raster of heights.")
