"""The ground and the moments for which shadows are drawn, and their outlines."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from typing import Any, NamedTuple

import numpy as np

from ..daylight.results import Columns
from ..errors import InputError
from ..geodesy.ellipsoid import Geodesy
from ..raster.bindings import Geometry, gdal, ogr
from ..raster.grid import Grid
from ..raster.window import Window
from ..receivers.zonal import ZoneCells
from ..solar.period import Period
from ..solar.position import DAY, Sun, sun_position
from ..solar.shade import SELF_SHADED, TERRAIN_SHADED, TREE_SHADED
from ..solar.timeline import Moments
from ..workers import Workers
from .ground import OpenGround
from .plots import Plots, window_of

KINDS = ("existing", "new", "removed", "trees")
EXISTING, NEW, REMOVED, OF_TREES = range(1, 5)
LOW_SUN, LOWEST_FOLLOWED = (
    10.0,
    2.0,
)  # degrees: by default no shadow is drawn for the first, and none ends for the other
MOST_MOMENTS = 100
MARGIN, SLACK = 15.0, 1.2  # metres round what is drawn, and for shadows that fall downhill
ROOMIER = 2  # times, by which a view may grow to hold all areas
SOLAR_TIME = "true solar time"


@dataclass(frozen=True)
class Instants(Moments):
    """Each counts as an hour, so that its hours of shade are the share of light that is stopped."""

    def hours(self) -> np.ndarray:
        return np.ones(self.count)


def solar_clock(day: date, lon: float) -> tzinfo:
    noon = datetime.combine(day, time(12), timezone.utc).timestamp() - lon / 360 * DAY
    ahead = (float(Sun.at(noon).noon_offset) / (2 * math.pi) + lon / 360) * DAY
    return timezone(timedelta(minutes=round(ahead / 60)), SOLAR_TIME)


def through_the_day(span: Period, clock: tzinfo, step: float, lon: float, lat: float) -> Instants | None:
    """On the first day, within its window and while the sun is well up. None if it is down throughout."""
    opens, closes = (span.window.opens, span.window.closes) if span.window else (time(), time(23, 59))
    first = datetime.combine(span.start, opens, clock)
    last = datetime.combine(span.start + timedelta(closes < opens), closes, clock)
    every = Moments.between(first, last, step)
    elevations = sun_position(every.times(), lon, lat)[1]
    if not len(high := np.flatnonzero(elevations > max(min(LOW_SUN, elevations.max() / 2), 0))):
        return None
    if (count := int(high[-1] - high[0]) + 1) > MOST_MOMENTS:
        raise InputError(
            f"Shadows would be drawn {count:,} times, and the limit is {MOST_MOMENTS}. Raise STEP.", "STEP"
        )
    return Instants(every.at(int(high[0])), count, every.step)


class Grounds(NamedTuple):
    mapped: Window  # gets the change and the outlines
    view: Window  # the part of it that a report shows


def grounds_of(
    plots: Plots, zones: ZoneCells, ground: OpenGround, geodesy: Geodesy, span: Period, moments: Moments | None
) -> Grounds:
    """Round the proposal as far as its shadow goes, or without one round the areas."""
    whole, margin = geodesy.grid.window, math.ceil(MARGIN / ground.cell)
    areas = zones.enclosing(whole)
    if not plots.changing:
        view = areas.grown(max(margin, max(areas.shape) // 25)).overlap(whole)
        return Grounds(view, view)
    own = [window_of(shape, geodesy.grid) for shape in plots.changing]
    site = Window.enclosing(own)
    lon, lat = map(float, geodesy.lonlat(*site.centre))
    azimuths, elevations = sun_position(span.times(lon, 288), lon, lat)
    is_high = elevations > max(min(LOW_SUN, elevations.max() / 2), LOWEST_FOLLOWED)
    drawn = sun_position(moments.times() if moments else np.zeros(0), lon, lat)
    azimuths = np.radians(np.concatenate([azimuths[is_high], drawn[0][drawn[1] > 0]]))
    elevations = np.radians(np.concatenate([elevations[is_high], drawn[1][drawn[1] > 0].clip(LOWEST_FOLLOWED)]))
    east, north = np.pad(-SLACK / np.tan(elevations) * np.stack([np.sin(azimuths), np.cos(azimuths)]), [(0, 0), (0, 1)])
    a, b, c, d = geodesy.steps(*site.centre)
    rows, cols = (a * north - b * east) / (a * d - b * c), (d * east - c * north) / (a * d - b * c)
    reached, near = [], []
    for shape, plot in zip(plots.changing, own):
        height = max(shape.height, float(np.nan_to_num(ground.lifts(plot)).max()))
        tips = Window.around(height * rows, height * cols)
        reached.append(Window(*np.add(plot, tips).tolist()).grown(margin))
        near.append(plot.grown(math.ceil(height / ground.cell / 2)))
    shaded = Window.enclosing(reached).overlap(whole)
    view = Window.enclosing([*near, *([part] if (part := zones.enclosing(shaded)).cells else [])])
    if (roomier := Window.enclosing([view, areas])).cells <= ROOMIER * view.grown(margin).cells:
        view = roomier
    view = view.grown(margin).overlap(whole)
    return Grounds(Window.enclosing([view, shaded]).overlap(whole), view)


def shadow_kinds(before: np.ndarray, after: np.ndarray) -> np.ndarray:
    """From the classes of shadow. A building's shadow is new under trees too, since they may be bare."""
    was_dark, is_dark = ((classes == SELF_SHADED) | (classes == TERRAIN_SHADED) for classes in (before, after))
    cases = [was_dark & is_dark, is_dark, after == TREE_SHADED, was_dark]
    return np.select(cases, [EXISTING, NEW, OF_TREES, REMOVED]).astype(np.uint8)


def outlines(classes: np.ndarray, transform: Sequence[float]) -> Iterator[tuple[int, Geometry]]:
    """A multipolygon for each class but 0."""
    raster = gdal.GetDriverByName("MEM").Create("", *classes.shape[::-1], 1, gdal.GDT_Byte)
    raster.SetGeoTransform(transform)
    raster.WriteRaster(0, 0, *classes.shape[::-1], classes.astype(np.uint8).tobytes())
    store = ogr.GetDriverByName("Memory").CreateDataSource("")
    layer, band = store.CreateLayer("outlines"), raster.GetRasterBand(1)
    layer.CreateField(ogr.FieldDefn("class", ogr.OFTInteger))
    gdal.Polygonize(band, band, layer, 0)
    found: dict[int, Any] = {}
    for feature in layer:
        found.setdefault(feature.GetField(0), ogr.Geometry(ogr.wkbMultiPolygon)).AddGeometry(feature.GetGeometryRef())
    yield from sorted(found.items())


def shadow_table(kinds: np.ndarray, moments: Moments, grid: Grid, cell_area: float, workers: Workers) -> Columns:
    """`kinds` are (moments, rows, cols) on `grid`."""
    rows = []
    for index, plan in enumerate(kinds):
        workers.check()
        counts = np.bincount(plan.ravel())
        for kind, shape in outlines(plan, grid.transform):
            rows.append((moments.at(index), KINDS[kind - 1], counts[kind] * cell_area, bytes(shape.ExportToWkb())))
    types = {"time": object, "kind": str, "area": float, "geometry": object}
    return {name: np.array([row[place] for row in rows], kind) for place, (name, kind) in enumerate(types.items())}
