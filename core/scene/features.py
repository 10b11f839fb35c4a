"""Shapes that each have a height: what buildings and trees have in common."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from ..errors import InputError
from ..feedback import some_of
from ..raster.bindings import Geometry, ogr
from ..raster.crs import Reprojection
from ..raster.gdal_calls import gdal_quiet
from ..tables.datum import Datum, Stature, judge_datum, says_sea
from ..tables.heights import Heights, read_heights
from ..workers import Workers
from .solids.outlines import MapUnits, Rings, singles, union

UNKNOWN = 999.0  # a height that registers enter for none
LONGEST_EDGE = 200.0  # metres; such an edge bends by about a millimetre in another projection


class Shape(NamedTuple):
    """One usable feature, in the CRS that was asked for."""

    name: str
    height: float  # metres as given, and above the ground once it stands
    polygons: list[Rings]
    points: list[np.ndarray]  # each a (1, 2) array
    number: int  # its place among the features, from 0
    ground: float = math.nan  # the DEM's height under it, once it stands
    base: float = 0.0  # metres from the ground up to a raised part
    # A 3D model's part has its height and base at its first corner, from which they rise by these for each x and y.
    pitch: tuple[float, float] = (0.0, 0.0)
    base_pitch: tuple[float, float] | None = None  # only an overhang of a 3D model has one


@dataclass(frozen=True)
class Features:
    """Geometries as WKB, each with a height. No CRS means the DEM's, and without names they are numbered from 1."""

    wkb: Sequence[bytes]
    heights: Sequence[float | str | None]
    names: Sequence[str] = ()
    crs: str = ""

    KEY: ClassVar[str]
    HEIGHT_KEY: ClassVar[str]  # with _FIELD, _UNIT or _MODE, it is a parameter
    TALLEST: ClassVar[float]
    STATURE: ClassVar[Stature]
    TAKES_POINTS: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if len(self.heights) != len(self.wkb) or len(self.names) not in (0, len(self.wkb)):
            raise InputError(
                f"{self.KEY} needs a height, and a name if there are names, for each of its geometries.", self.KEY
            )
        object.__setattr__(self, "wkb", tuple(bytes(shape or b"") for shape in self.wkb))
        object.__setattr__(self, "heights", self.column)
        object.__setattr__(self, "names", tuple(map(str, self.names)))
        object.__setattr__(self, "crs", self.crs or "")

    @property
    def column(self) -> Heights:
        return self.heights if isinstance(self.heights, Heights) else read_heights(list(self.heights))

    def shapes(self, crs: str, workers: Workers, needs_height: bool = True) -> Iterator[Shape]:
        """The usable features, moved to `crs`. After the last, the others are counted and named."""
        move = Reprojection(self.crs, crs)
        longest = 0.0 if move.is_identity else LONGEST_EDGE / MapUnits(self.crs).metres
        heightless, broken, repaired, buried = (list[str]() for _ in range(4))
        for number, (wkb, height) in enumerate(zip(self.wkb, self.column.rows)):
            workers.check()
            name = self.names[number] if self.names else str(number + 1)
            if height.is_underground or (needs_height and not height.metres):
                (buried if height.is_underground else heightless).append(name)
                continue
            parts, was_valid = valid_parts(wkb, longest)
            polygons = [[_moved(ring, move) for ring in part] for part in parts if part.GetDimension() == 2]
            points = [_moved(part, move) for part in parts if not part.GetDimension() and self.TAKES_POINTS]
            arrays = [ring for rings in polygons for ring in rings] + points
            if not arrays or not all(np.isfinite(array).all() for array in arrays):
                broken.append(name)
                continue
            repaired += [name] * (not was_valid)
            yield Shape(name, height.metres or 0.0, polygons, points, number, base=height.base)
        kinds = "point or polygon" if self.TAKES_POINTS else "polygon"
        faults = [self._lacking_height(heightless)] if heightless else []
        if broken:
            fault = self.tally(broken, f"left out for want of a usable {kinds}")
            faults.append(f"{fault} Their geometry is missing or broken, or the layer's CRS is wrong.")
        if self.wkb and len(heightless) + len(broken) == len(self.wkb):
            raise InputError(" ".join(faults), self.KEY)
        for fault in faults:
            workers.warn(fault)
        if repaired:
            workers.warn(self.tally(repaired, "had a broken outline, and went in as repaired"))
        if buried:
            workers.info(self.tally(buried, "lie underground, and are left out"))

    def stand(self, shapes: Sequence[Shape], grounds: np.ndarray, geoid: np.ndarray, workers: Workers) -> list[Shape]:
        """Put shapes on the ground, with heights above it. `grounds` hold the `geoid`, which no field does."""
        column, mode = self.column, f"{self.HEIGHT_KEY}_MODE"
        given = np.array([shape.height for shape in shapes])
        in_floors = np.array([column.rows[shape.number].in_floors for shape in shapes], bool)
        datum = Datum.SEA if column.absolute else Datum.GROUND
        if column.absolute is None:
            datum = judge_datum(given[~in_floors], (grounds - geoid)[~in_floors], column.field, self.STATURE)
        heights = np.where(in_floors, given, given - grounds + geoid) if datum == Datum.SEA else given
        usable = (heights > 0) & (heights <= self.TALLEST) & (heights != UNKNOWN)
        if lacking := [shape.name for shape, is_usable in zip(shapes, usable) if not is_usable]:
            if not usable.any():
                raise InputError(self._lacking_height(lacking), self.KEY)
            workers.warn(self._lacking_height(lacking))
        if not shapes:
            return []
        above = Datum.GROUND.value + ", once that is taken off" * (datum == Datum.SEA)
        workers.info(f"{self.KEY}: {column.summary(heights[usable].tolist(), above)}")
        for doubt in column.doubts(self.KEY, f"{self.HEIGHT_KEY}_UNIT"):
            workers.warn(doubt)
        if datum == Datum.SEA and not (column.absolute or says_sea(column.field)):
            workers.warn(
                f"The heights of {self.KEY} seem to count from sea level, so the ground is taken off them. If they "
                f"count from the ground, set {mode} to 1 (above the ground); to confirm, to 2 (absolute)."
            )
        elif datum == Datum.DOUBTFUL:
            workers.warn(
                f"Nearly all {self.KEY} are taller than their ground is high, as if these were heights above sea "
                f"level. If so, the result is wrong: set {mode} to 2 (absolute). If not, to 1 (above the ground)."
            )
        if (typical := np.median(heights[usable])) > self.STATURE.few and not column.is_unit_chosen:
            workers.warn(f"{self.KEY} are typically {typical:.0f} m tall. Check {self.HEIGHT_KEY}_UNIT and {mode}.")
        return [
            shape._replace(height=float(height), ground=float(ground), base=shape.base * (shape.base < height))
            for shape, height, ground, is_usable in zip(shapes, heights, grounds, usable)
            if is_usable
        ]

    def settings(self) -> dict[str, object]:
        """For an output's metadata."""
        field = {f"{self.HEIGHT_KEY}_field".lower(): self.column.field} if self.column.field else {}
        return {self.KEY.lower(): len(self.wkb), **field, f"{self.HEIGHT_KEY}s".lower(): self.column.units}

    def tally(self, names: Sequence[str], fate: str) -> str:
        """A sentence that counts and names some of the features."""
        return f"{self.KEY}: {len(names):,} of {len(self.wkb):,} {fate}: {some_of(names)}."

    def _lacking_height(self, names: Sequence[str]) -> str:
        fate = f"left out for want of a height over 0 and up to {self.TALLEST:g} m above the ground"
        return f"{self.tally(names, fate)} Check {self.HEIGHT_KEY}_FIELD and {self.HEIGHT_KEY}_MODE."


def valid_parts(wkb: bytes, longest_edge: float) -> tuple[list[Geometry], bool]:
    """Single, valid and straight-edged, and whether they were valid as given."""
    try:
        with gdal_quiet():
            whole = ogr.CreateGeometryFromWkb(wkb).GetLinearGeometry()
            if not np.isfinite(whole.GetEnvelope()).all():
                return [], False
            whole.CloseRings()
            was_valid = bool(whole.IsValid())
            parts = singles(whole if was_valid else union(singles(whole)))
            for part in parts if longest_edge else ():
                left, right, bottom, top = part.GetEnvelope()
                part.Segmentize(max(longest_edge, (right - left + top - bottom) / 1000))
    except (RuntimeError, AttributeError):  # GDAL raises or returns None, as the host has set it
        return [], False
    return parts, was_valid


def _moved(vertices: Geometry, move: Reprojection) -> np.ndarray:
    return np.stack(move(*np.array(vertices.GetPoints())[:, :2].T), axis=1)
