"""Points that users give, as the ends of links."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...quantities import MAX_HEIGHT
from ...raster.dem import Dem
from ...raster.window import Window
from ...settings import Site
from ...visibility.links.survey import Ends, LinkSurvey
from ...workers import Workers
from .placing import Placer


class Stations(NamedTuple):
    """The usable points of one layer."""

    names: np.ndarray
    ends: Ends
    grounds: np.ndarray
    numbers: np.ndarray  # their places among those given


def place_stations(
    dem: Dem,
    survey: LinkSurvey,
    sites: Sequence[Site],
    crs: str | None,
    default_height: float,
    workers: Workers,
    layer: str = "",
    mode_key: str = "HEIGHT_MODE",
) -> Stations:
    """Points that simply stand on the ground are placed together; `Placer` judges the others one by one."""
    try:
        placer = Placer(dem, sites, crs, workers, mode_key)
        numbers = np.array(placer.candidates)
        rows, cols = placer.rows[numbers], placer.cols[numbers]
        grounds = workers.call(lambda: survey.grounds(rows, cols))
        heights = np.array([_plain_height(sites[number], default_height) for number in placer.candidates])
        eyes, footprints = grounds + heights, survey.footprints
        placer.grounds[numbers] = grounds
        eyes[placer.may_be_on_wall(grounds, workers.call(lambda: survey.grounds(rows.round(), cols.round())))] = np.nan
        if footprints:
            eyes[[footprints.is_beside(row, col) for row, col in zip(rows, cols)]] = np.nan
        for index in np.flatnonzero(np.isnan(eyes)):
            workers.check()
            point = placer.stand(int(numbers[index]), default_height, survey.blocks.read, footprints=footprints)
            rows[index], cols[index] = point[:2] if point else (np.nan, np.nan)
            grounds[index], eyes[index] = (point.ground, point.eye) if point else (np.nan, np.nan)
        placer.require_some()
    except InputError as error:
        raise InputError(f"{layer}: {error}" if layer else str(error), layer or error.parameter) from error
    usable = np.flatnonzero(np.isfinite(eyes))
    ends = Ends(np.column_stack([rows, cols]), np.column_stack(survey.geodesy.lonlat(rows, cols)), eyes)
    names = np.array([placer.name(int(number)) for number in numbers[usable]], np.object_)
    return Stations(names, ends.take(usable), grounds[usable], numbers[usable])


def _plain_height(site: Site, default: float) -> float:
    height = default if site.height is None else site.height
    return height if 0 <= height <= MAX_HEIGHT and not site.absolute else math.nan


def in_datum(dem: Dem, heights: np.ndarray, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
    """Heights above the ellipsoid, as the DEM's file counts them."""
    if np.isnan(rows).all():
        return heights
    rows, cols = (np.where(np.isnan(axis), np.nanmax(axis), axis) for axis in (rows, cols))
    return heights - dem.undulation(Window.around(rows, cols), rows, cols)
