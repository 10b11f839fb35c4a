"""Sun hours and irradiation from a horizon.

The sun's whole path over a span of days is summed once into a table: for each degree of azimuth, what arrives
from above each elevation. A cell then costs one look-up per degree, however long the span is.

The heavy steps, `tabulate`, `open_shares` and `look_up`, are here in NumPy. `compiled_irradiation` has them compiled.
"""

from __future__ import annotations

import functools
import threading
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..receivers.slope import cosine_of_slope
from ..sky.crown_bands import BANDS, EDGE_ANGLES, OPAQUE, AnyFoliage, Foliage, GradedFoliage
from ..sky.foliage import horizon_band_loss, view_factor_loss
from ..sky.view_factors import BAND_HEIGHT, plane_tangents, view_factor_sum
from . import clear_sky
from .period import Period
from .position import Sun, refracted
from .sky_models import PRESSURES, GriddedSky, Sky, SunPath
from .weather_grid import turned

RUNG = 0.1  # degrees of elevation
DEGREES = np.float32(180 / np.pi)
COLUMNS = 16  # hours, then east, north and up for each of at most five kinds of ray
LOOKUPS_PER_BATCH = 8192
LATITUDE_STEPS = (0.02, 0.1)  # degrees between tables: for fine DEMs, and for coarse ones or weather
# Degrees between tables. Under a clear sky all day long, longitude only shifts the hour at which the span begins.
LONGITUDE_STEP, LONGITUDE_STEP_BY_THE_CLOCK = 15.0, 0.25
SQUARE = 0.25  # degrees between the places whose suns are blended, where light must not change in steps
TABLE_BYTES, TABLE_SHARE = 12e6, 0.05
Place = tuple[float, float]  # longitude, latitude


class Sunlight(NamedTuple):
    hours: np.ndarray
    beam: np.ndarray  # kWh/m², like the rest
    diffuse: np.ndarray
    reflected: np.ndarray

    @property
    def irradiation(self) -> np.ndarray:
        return self.beam + self.diffuse + self.reflected


class SunlitCells(NamedTuple):
    """Surfaces that take the sun, in Float32. Sky below the horizontal does not count."""

    horizons: np.ndarray  # (sectors, cells) degrees; without sectors, only the surface shades itself
    gradients: np.ndarray
    pressures: np.ndarray  # as a share of that at sea level
    shares: np.ndarray  # (3, cells): what each takes of isotropic light, of the horizon band and of the ground's light
    crowns: np.ndarray  # the bits of `crown_bands`, as (sectors, cells); without sectors, there are no trees
    opacities: np.ndarray
    graded: np.ndarray  # in place of those two, the bytes of `GradedFoliage.upper`

    def in_the_open(self) -> SunlitCells:
        cosines = cosine_of_slope(self.gradients)
        shares = np.stack([(1 + cosines) / 2, np.hypot(*self.gradients) * cosines, (1 - cosines) / 2])
        return self._replace(horizons=self.horizons[:0], shares=shares, crowns=self.crowns[:0], graded=self.graded[:0])

    def only(self, chosen: np.ndarray) -> SunlitCells:
        return SunlitCells(*(values.compress(chosen, axis=-1) for values in self))


class SunTable(NamedTuple):
    """Each degree of azimuth holds only the rungs that the sun passes, and a last one that is empty."""

    sums: np.ndarray  # (rows, COLUMNS): what arrives from a rung and all above it
    azimuths: np.ndarray  # the middle of each degree
    lowest: np.ndarray  # rungs, per degree
    highest: np.ndarray
    offsets: np.ndarray  # from rung to row
    spread: np.ndarray  # kWh/m² that each of `Receivers.shares` is a share of
    pressures: np.ndarray  # at which the kinds of ray are the beam; without any, they are beam and circumsolar light
    rung: float = RUNG

    @classmethod
    def of(cls, span: Period, sky: Sky, place: Place, samples_per_day: int, kernels: Kernels) -> SunTable:
        path, azimuths, apparent = sun_path(span, sky, place, samples_per_day)
        sent, shining, hours = sky.along(path), path.up & path.counted, 24 / samples_per_day
        azimuths, apparent = azimuths[shining], apparent[shining]

        degrees, rungs = azimuths.astype(np.int32) % 360, (apparent / RUNG).astype(np.int32)
        passed = np.zeros((360, round(90 / RUNG) + 1), bool)
        passed[degrees, rungs] = True
        used = passed.any(axis=1)
        lowest, highest = passed.argmax(axis=1), passed.shape[1] - passed[:, ::-1].argmax(axis=1)
        lengths = (highest - lowest + 1) * used
        offsets = np.cumsum(lengths) - 1 - highest
        sums, towards = _aligned_rows(int(lengths.sum())), sun_vectors(*np.array([azimuths, apparent], np.float32))
        kernels.tabulate(offsets.take(degrees) + rungs, sent.rays, towards, lengths, sums)
        sums *= np.float32(hours)
        return cls(
            sums,
            np.flatnonzero(used) + 0.5,
            lowest[used].astype(np.int32),
            highest[used].astype(np.int32),
            offsets[used].astype(np.int32),
            spread=hours * np.array(sent.spread),
            pressures=PRESSURES if sky.is_clear else PRESSURES[:0],
        )


def sun_path(span: Period, sky: Sky, place: Place, samples_per_day: int) -> tuple[SunPath, np.ndarray, np.ndarray]:
    """With the sun's azimuths and apparent elevations."""
    return path_through(*_course(span, sky.day_longitude(place[0]), samples_per_day), place, span)


def path_through(times: np.ndarray, sun: Sun, place: Place, span: Period) -> tuple[SunPath, np.ndarray, np.ndarray]:
    """The same at any times, by the refraction and the part of the day of `span`."""
    azimuths, elevations = sun.position(times, *place)
    apparent = refracted(elevations, 0.0) if span.refraction else elevations
    up = apparent > 0
    counted = span.window.holds(times, sun, place[0]) if span.window else np.ones_like(up)
    return SunPath(*place, times, elevations, sun.distance, up, counted), azimuths, apparent


@functools.lru_cache(maxsize=1)
def _course(span: Period, lon: float, samples_per_day: int) -> tuple[np.ndarray, Sun]:
    """All latitudes share it."""
    times = span.times(lon, samples_per_day)
    return times, Sun.through(times)


def sun_vectors(azimuths: np.ndarray, elevations: np.ndarray) -> np.ndarray:
    """East, north and up."""
    azimuths, elevations = np.radians(azimuths), np.radians(elevations)
    level = np.cos(elevations)
    return np.stack([level * np.sin(azimuths), level * np.cos(azimuths), np.sin(elevations)])


def _aligned_rows(count: int) -> np.ndarray:
    """Rows that each fill one line of the processor's cache, and do not straddle two."""
    room = np.empty((count + 1) * COLUMNS, np.float32)
    skipped = -room.ctypes.data // room.itemsize % COLUMNS
    return room[skipped : skipped + count * COLUMNS].reshape(count, COLUMNS)


def tabulate(rows: np.ndarray, rays: np.ndarray, towards: np.ndarray, lengths: np.ndarray, sums: np.ndarray) -> None:
    """Add each moment and its rays to its row, and then each row to those under it in its run of `lengths` rows."""
    last_rows = np.repeat(np.cumsum(lengths) - 1, lengths)
    sums[:] = 0
    for column, weights in enumerate([None, *(ray * component for ray in rays for component in towards)]):
        from_here_on = np.cumsum(np.bincount(rows, weights, len(sums))[::-1])[::-1]
        sums[:, column] = from_here_on - from_here_on[last_rows]


def open_shares(tangents: np.ndarray, gradients: np.ndarray, band_height: float, shares: np.ndarray) -> None:
    """Fill `shares` as `SunlitCells` has them, and turn `tangents` into degrees of at least 0.

    The horizon band counts by how squarely the surface faces each part of it. Whatever is not sky reflects, but is
    itself lit only as well as level ground at this place sees the sky.
    """
    sectors, count = tangents.shape
    azimuths, batch = np.arange(sectors) * (360 / sectors), max(8 * LOOKUPS_PER_BATCH // count, 1)
    view, level_view, band, open_band = np.zeros((4, count), np.float32)
    for first in range(0, sectors, batch):
        part, towards = tangents[first : first + batch], azimuths[first : first + batch]
        np.maximum(part, 0, out=part)
        view += view_factor_sum(part, towards, gradients)
        level_view += (1 / (1 + part * part)).sum(axis=0)
        np.multiply(np.arctan(part, out=part), DEGREES, out=part)
        facing = np.maximum(-plane_tangents(gradients, towards), 0)
        band += facing.sum(axis=0)
        open_band += (facing * np.maximum(1 - part / band_height, 0)).sum(axis=0)
    cosines = cosine_of_slope(gradients)
    shares[0] = np.minimum(view / sectors, (1 + cosines) / 2)
    shares[1] = np.hypot(*gradients) * cosines * open_band / np.maximum(band, 1e-30)
    shares[2] = (1 - shares[0]) * level_view / sectors


def _shares_under_trees(shares: np.ndarray, foliage: AnyFoliage, tangents: np.ndarray, gradients: np.ndarray) -> None:
    """Lower those of `open_shares`, for horizons of at least 0. Crowns reflect like the ground."""
    count, level = len(tangents), np.zeros_like(gradients)
    sectors = tangents, np.arange(count) * (360 / count)
    level_view = view_factor_sum(*sectors, level) - view_factor_loss(foliage, *sectors, level)
    shares[0] -= view_factor_loss(foliage, *sectors, gradients) / count
    shares[1] -= np.hypot(*gradients) * cosine_of_slope(gradients) * horizon_band_loss(foliage, *sectors, gradients)
    shares[2] = (1 - shares[0]) * level_view / count
    np.maximum(shares, 0, out=shares)


def look_up(table: SunTable, receivers: SunlitCells, chosen: np.ndarray, light: np.ndarray) -> None:
    """Fill `light`, (4, cells) as in `Sunlight`, for the chosen cells."""
    here = receivers if chosen.all() else receivers.only(chosen)
    totals = _arriving(table, here)
    rays = totals[:, 1:].reshape(len(totals), -1, 3).T
    on_plane = (rays[2] - rays[0] * here.gradients[0] - rays[1] * here.gradients[1]) * cosine_of_slope(here.gradients)
    if len(table.pressures):
        beam, circumsolar = (on_plane * pressure_weights(table.pressures, here.pressures)).sum(axis=0), 0
    else:
        beam, circumsolar = on_plane[:2]
    isotropic, band, reflected = table.spread[:, None] * here.shares
    light[:, chosen] = np.maximum([totals[:, 0], beam, circumsolar + isotropic + band, reflected], 0)


def _arriving(table: SunTable, receivers: SunlitCells) -> np.ndarray:
    """What arrives from above the horizon and above each surface's own plane, as (cells, COLUMNS)."""
    count = len(receivers.pressures)
    totals = np.zeros((count, COLUMNS), np.float32)
    batch = max(LOOKUPS_PER_BATCH // count, 1)
    for first in range(0, len(table.azimuths), 8 * batch):
        part = slice(first, first + 8 * batch)
        angles = np.arctan(plane_tangents(receivers.gradients, table.azimuths[part])) * DEGREES
        if len(receivers.horizons):
            np.maximum(angles, horizon_towards(receivers.horizons, table.azimuths[part]), out=angles)
        rows = _rows(table, part, angles)
        for start in range(0, len(rows), batch):
            found = table.sums.take(rows[start : start + batch], axis=0, mode="clip")
            totals += found[0] if batch == 1 else found.sum(axis=0)
        for degree, lowest in enumerate(rows if len(receivers.crowns) else (), first):
            _take_crowns(table, degree, receivers, lowest, totals)
        for degree, lowest in enumerate(rows if len(receivers.graded) else (), first):
            _take_graded(table, degree, receivers.graded, lowest, totals)
    return totals


def _take_graded(table: SunTable, degree: int, graded: np.ndarray, lowest: np.ndarray, totals: np.ndarray) -> None:
    """Take off each band's share of what arrives in it, above the rows `lowest`."""
    edge_rows = _rows(table, slice(degree, degree + 1), EDGE_ANGLES[None])[0]
    stopped = graded[int(table.azimuths[degree] * (len(graded) / 360) + 0.5) % len(graded)]
    passed, above = np.flatnonzero(np.diff(edge_rows)), table.sums[edge_rows] / OPAQUE
    cut = (np.searchsorted(edge_rows, lowest, "right") - 1).clip(0, BANDS - 1)
    whole = (stopped[passed] * (passed[:, None] > cut)).astype(np.float32)
    totals -= np.einsum("bc,bk->ck", whole, above[passed] - above[passed + 1])
    totals -= (table.sums[lowest] / OPAQUE - above[cut + 1]) * stopped[cut, np.arange(len(cut)), None]


def _take_crowns(table: SunTable, degree: int, receivers: SunlitCells, lowest: np.ndarray, totals: np.ndarray) -> None:
    """Take off what arrives between the foot and the top of each run of blocked bands, above the rows `lowest`."""
    edge_rows, one = _rows(table, slice(degree, degree + 1), EDGE_ANGLES[None])[0], np.uint64(1)
    sector = int(table.azimuths[degree] * (len(receivers.crowns) / 360) + 0.5) % len(receivers.crowns)
    bits = receivers.crowns[sector] & (one << np.flatnonzero(np.diff(edge_rows)).astype(np.uint64)).sum()
    cells, edges = np.arange(len(bits)), bits ^ (bits << one)
    while (left := np.flatnonzero(edges)).size:
        cells, edges = cells[left], edges[left]
        for sign in (-1, 1):
            rest = edges & (edges - one)
            rows = np.maximum(edge_rows[np.frexp((edges ^ rest).astype(float))[1] - 1], lowest[cells])
            totals[cells] += table.sums.take(rows, axis=0) * (sign * receivers.opacities[cells, None])
            edges = rest


def _rows(table: SunTable, part: slice, angles: np.ndarray) -> np.ndarray:
    rows = np.rint(angles * np.float32(1 / table.rung)).astype(np.intp)
    np.maximum(rows, table.lowest[part, None], out=rows)
    np.minimum(rows, table.highest[part, None], out=rows)
    rows += table.offsets[part, None]
    return rows


def pressure_weights(nodes: np.ndarray, pressures: np.ndarray) -> np.ndarray:
    """Lagrange's weights, as (nodes, cells)."""
    pressures = pressures.clip(0.3, 1.1)
    return np.array(
        [np.prod([(pressures - other) / (node - other) for other in nodes if other != node], axis=0) for node in nodes]
    )


class Kernels(NamedTuple):
    """The heavy steps, in NumPy unless compiled ones are given."""

    tabulate: Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray], None] = tabulate
    open_shares: Callable[[np.ndarray, np.ndarray, float, np.ndarray], None] = open_shares
    look_up: Callable[[SunTable, SunlitCells, np.ndarray, np.ndarray], None] = look_up

    def receivers(
        self, tangents: np.ndarray, gradients: np.ndarray, heights: np.ndarray, foliage: AnyFoliage | None = None
    ) -> SunlitCells:
        """Surfaces under horizons of shape (sectors, cells). May reuse `tangents`."""
        horizons, gradients = (np.ascontiguousarray(values, np.float32) for values in (tangents, gradients))
        shares = np.empty((3, len(heights)), np.float32)
        floors = np.maximum(horizons if foliage else horizons[:0], 0)
        self.open_shares(horizons, gradients, BAND_HEIGHT, shares)
        if foliage:
            _shares_under_trees(shares, foliage, floors, gradients)
        count = len(heights)
        bits, opacity = foliage if isinstance(foliage, Foliage) else (np.empty((0, count), np.uint64), 0.0)
        graded = foliage.upper if isinstance(foliage, GradedFoliage) else np.empty((0, BANDS, count), np.uint8)
        trees = bits, np.full(count, opacity, np.float32), np.ascontiguousarray(graded)
        pressures = clear_sky.pressure_ratio(heights.astype(np.float32))
        return SunlitCells(horizons, gradients, pressures, shares, *trees)

    def receive(self, table: SunTable, receivers: SunlitCells) -> Sunlight:
        light = np.empty((len(Sunlight._fields), len(receivers.pressures)), np.float32)
        self.look_up(table, receivers, np.ones(light.shape[1], bool), light)
        return Sunlight(*light)


def longitude_step(span: Period, sky: Sky) -> float:
    by_the_clock = not sky.is_clear or bool(span.window and span.window.zone)
    return LONGITUDE_STEP_BY_THE_CLOCK if by_the_clock else LONGITUDE_STEP


class SunTables:
    """The tables of a span, made as places need them: one for the whole span, or one per month."""

    def __init__(self, span: Period, sky: Sky, latitude_step: float, memory: float, kernels: Kernels) -> None:
        self._span, self._sky, self._latitude_step, self._kernels = span, sky, latitude_step, kernels
        self._longitude_step = longitude_step(span, sky)
        self._locks: dict[Place, threading.Lock] = {}
        kept = max(int(memory * TABLE_SHARE / TABLE_BYTES), 4)
        if isinstance(sky, GriddedSky):  # a cell takes sixteen tables, but those of short spans are small
            kept = int(3 * kept * max(1, 180 / (span.days + 10)))
        self._cached = functools.lru_cache(maxsize=kept)(self._make)

    def shares(self, lon: np.ndarray, lat: np.ndarray) -> Iterator[tuple[np.ndarray, Place, Sky]]:
        """The share of each cell's light that comes from each table: that of a node's weather under a place's sun."""
        if not isinstance(self._sky, GriddedSky):
            yield from ((chosen.astype(np.float32), place, self._sky) for chosen, place in self.places(lon, lat))
            return
        (corners, across), nodes = in_squares(lon, lat), self._sky.around(lon, lat)
        squares = set(map(tuple, corners[:, np.diff(corners, prepend=np.inf).any(axis=0)].T.tolist()))
        for x, y in sorted({(x + east, y + north) for x, y in squares for east in (0, 1) for north in (0, 1)}):
            near = np.maximum(1 - np.abs(corners - [[x], [y]] + across), 0).prod(axis=0, dtype=np.float32)
            for node, weights in nodes:
                if (both := near * weights).any():
                    yield both, (x * SQUARE, y * SQUARE), node

    def places(self, lon: np.ndarray, lat: np.ndarray) -> Iterator[tuple[np.ndarray, Place]]:
        """The cells that share each place's tables. Places that another thread is making come last."""
        lon = lon - 360 * np.floor((lon + 180) / 360)  # before rounding, since 180° E and 180° W are a day apart
        keys = np.rint(lon / self._longitude_step) * 2**16 + np.rint(lat / self._latitude_step)
        pending = {key: self._place(key) for key in {keys[0], *keys[1:][keys[1:] != keys[:-1]].tolist()}}
        while pending:
            key = next((key for key, place in pending.items() if not self._lock(place).locked()), next(iter(pending)))
            yield keys == key, pending.pop(key)

    def at(self, place: Place, monthly: bool, node: Sky | None = None) -> list[SunTable]:
        with self._lock(place):
            return self._cached(place, monthly, node or self._sky)

    def _place(self, key: float) -> Place:
        column = round(key / 2**16)
        lat = min(max(float(key - column * 2**16) * self._latitude_step, -90), 90)
        return column * self._longitude_step, lat

    def _lock(self, place: Place) -> threading.Lock:
        return self._locks.setdefault(place, threading.Lock())

    def _make(self, place: Place, monthly: bool, sky: Sky) -> list[SunTable]:
        spans = self._span.months() if monthly else [self._span]
        return [SunTable.of(span, sky, place, self._span.samples_per_day, self._kernels) for span in spans]


def in_squares(lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The south-western corner of each place's square, and the place within it, both in `SQUARE`s as (2, places)."""
    places = np.stack([turned(lon), lat]) / SQUARE
    corners = np.floor(places)
    corners[1] = np.minimum(corners[1], 90 / SQUARE - 1)
    return corners, (places - corners).astype(np.float32)


def horizon_towards(horizons: np.ndarray, azimuths: np.ndarray) -> np.ndarray:
    """(sectors, cells) interpolated to (azimuths, cells)."""
    sectors = len(horizons)
    before, share = np.divmod(azimuths * (sectors / 360), 1)
    first = horizons[before.astype(int) % sectors]
    result = horizons[(before.astype(int) + 1) % sectors] - first
    result *= share[:, None].astype(np.float32)
    result += first
    return result


def loss_percent(shaded: np.ndarray, in_the_open: np.ndarray) -> np.ndarray:
    """What the terrain takes away (Pillot et al. 2016, section 4.3.1); 0 where there is nothing to take."""
    return 100 * np.clip(1 - np.divide(shaded, in_the_open, out=np.ones_like(shaded), where=in_the_open > 0), 0, 1)
