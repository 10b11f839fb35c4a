"""Footprints with heights, the level of their flat roofs, and whether a DEM holds buildings already."""

from __future__ import annotations

import hashlib
import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence

import numpy as np

from ..errors import InputError, TooLargeError
from ..geodesy.ellipsoid import Geodesy
from ..raster.dem import Dem, DemSource
from ..raster.sampling import Readable
from ..raster.window import Window
from ..tables.datum import Stature
from ..workers import Workers
from .features import Features, Shape
from .footprints import BYTES_PER_CORNER, rings_in_cells
from .obstacles import Obstacle
from .solids.faces import Solid
from .solids.outlines import MapUnits, are_inside, probes_inside
from .solids.town import Town, on_map
from .solids.walls import enclosed
from .standing import PATCH, lot_of, median_ground, patches, undulations
from .surface_roofs import SurfaceRoofs

MOST_INSPECTED, STREET = 300, 15.0  # buildings that are checked for an old roof, and the metres round each
SNUG = 1.0  # metres within which one part rests on another
LOWEST_WALL, COARSEST_CITY = 2.5, 5.5  # metres
WALLED_SHARE = 0.005
BYTES_PER_PACKED_CORNER = 150


class BuildingSource(Obstacle):
    """Footprints or a 3D model."""

    @property
    def label(self) -> str:
        """The parameter that messages name."""
        return self.KEY

    @abstractmethod
    def town(
        self, terrain: Dem, within: Window | None, memory: float, workers: Workers, surface: DemSource | None = None
    ) -> Town:
        """Those that touch `within`, as solids. What their heights mean is judged, and told, once for all tiles.

        A `surface` model gives footprints their roofs.
        """

    @abstractmethod
    def tally(self, names: Sequence[str], fate: str) -> str:
        """A sentence that counts and names some of them."""

    def solids(self, terrain: Dem, within: Window | None, memory: float, workers: Workers) -> list[Solid]:
        """For one window. Tiles take theirs from one `town`."""
        return self.town(terrain, within, memory, workers).solids(None, memory, workers)

    def tell_groundless(self, names: list[str], has_others: bool, workers: Workers) -> None:
        if names:
            fault = self.tally(names, "left out for want of terrain under them")
            fault += " Check the layer's CRS, or give a DEM or SURROUNDINGS that cover them."
            if not has_others:
                raise InputError(fault, self.label)
            workers.warn(fault)

    def tell_count(self, count: int, total: int, workers: Workers) -> None:
        if count:
            kind = "buildings" if self.KEY == "BUILDINGS" else f"buildings of {self.label}"
            workers.info(f"{count:,} of {total:,} {kind} are in the scene.")
        else:
            workers.warn(
                f"No building of {self.label} is within reach of the points. Check the layer, its CRS and DISTANCE."
            )


class Buildings(Features, BuildingSource):
    """Footprints as WKB polygons, with their `heights` above the ground.

    A height is a number of metres, or text such as "12,5", "40 ft" or "4 floors"; `read_heights` takes other columns.
    `names` serve in messages, and `crs` is the DEM's unless it is given. A building without a height or a usable
    outline is named and left out.
    """

    KEY, HEIGHT_KEY, TALLEST, STATURE = "BUILDINGS", "BUILDING_HEIGHT", 1000.0, Stature(few=300, many=40)

    def files(self) -> list[str]:
        return []

    def identity(self) -> object:
        return hashlib.sha256(b"".join(self.wkb)).hexdigest(), self.crs, self.column.rows, self.column.absolute

    def place(
        self, terrain: Dem, within: Window | None, memory: float, keeps_gaps: bool, workers: Workers
    ) -> list[Shape]:
        shapes = self._standing(terrain, within, memory / BYTES_PER_CORNER, workers)
        shapes = [shape if hangs else shape._replace(base=0.0) for shape, hangs in zip(shapes, hanging(shapes))]
        if not keeps_gaps:
            warn_of_filled_gaps(self, [shape.name for shape in shapes if shape.base], workers)
        return shapes

    def town(
        self, terrain: Dem, within: Window | None, memory: float, workers: Workers, surface: DemSource | None = None
    ) -> Town:
        most_corners = memory / BYTES_PER_PACKED_CORNER
        if surface is None:
            solids = self._extruded(self._standing(terrain, within, most_corners, workers), terrain, workers)
        else:
            solids = self._roofed(SurfaceRoofs(surface, terrain, workers), terrain, within, most_corners, workers)
        return Town.of(solids, terrain.grid, memory)

    def _roofed(
        self, roofs: SurfaceRoofs, terrain: Dem, within: Window | None, most_corners: float, workers: Workers
    ) -> Iterator[Solid]:
        """One that the surface does not show falls back on its height."""
        shapes, groundless = self._near(terrain, within, most_corners, workers, needs_height=False)
        roofs.check_datum(shapes)
        unseen, rough, partial, count = list[Shape](), list[str](), list[str](), 0
        units, hangs = MapUnits(terrain.grid.crs), hanging(shapes)
        for patch, members in patches(terrain, np.array([shape.polygons[0][0][0] for shape in shapes])):
            for index in members:
                workers.check()
                shape, ground = shapes[index], ground_level(shapes[index], patch)
                metric = units.at(shape.polygons[0][0][0])
                if math.isnan(ground):
                    groundless.append(shape.name)
                elif (roof := roofs.of(shape, metric, ground, patch)) is None:
                    unseen.append(shape)
                else:
                    lot = lot_of([ring for rings in shape.polygons for ring in rings], patch)
                    is_raised = bool(hangs[index]) and ground + shape.base < roof.lowest
                    bottom = ground + shape.base if is_raised else float(np.fmin(lot.lowest, ground))
                    faces, covered = enclosed(roof.polygons, bottom, is_raised), min(lot.covered, roof.covered)
                    rough, partial = rough + [shape.name] * roof.is_rough, partial + [shape.name] * (roof.covered < 0.9)
                    count += 1
                    yield Solid(shape.name, on_map(faces, metric), covered, shape.number, ground, is_raised)
        self.tell_groundless(groundless, bool(count or unseen), workers)
        if unseen and not count:
            raise InputError(
                f"SURFACE shows none of {self.KEY} above the terrain. Give bare terrain as the DEM, and as SURFACE a "
                "model with the roofs that covers them. Check the CRS of both.",
                "SURFACE",
            )
        flat = stand_on(terrain, self, [shape for shape in unseen if shape.height > 0], workers)
        fates = {
            "are not in SURFACE, and get a flat roof at their height": [shape.name for shape in flat],
            "are not in SURFACE and have no height, so they are left out": [
                one.name for one in unseen if one.height <= 0
            ],
            "lie partly off SURFACE or on its voids, where their roofs are continued": partial,
            "have roofs that planes fit poorly, as under trees or on domes": rough,
        }
        for fate, names in fates.items():
            if names:
                workers.warn(self.tally(names, fate))
        workers.info(f"{self.KEY}: {count:,} have roofs from {roofs.name}, cut into plane faces.")
        self.tell_count(count + len(flat), len(self.wkb), workers)
        seen = {shape.number: roofs.covered(shape) for shape in flat}
        for solid in self._extruded(flat, terrain, workers):
            yield solid._replace(covered=min(solid.covered, seen[solid.number]))

    def _extruded(self, shapes: list[Shape], terrain: Dem, workers: Workers) -> Iterator[Solid]:
        units, hangs = MapUnits(terrain.grid.crs), hanging(shapes)
        for patch, members in patches(terrain, np.array([shape.polygons[0][0][0] for shape in shapes])):
            for index in members:
                workers.check()
                shape, is_raised = shapes[index], bool(hangs[index])
                lot = lot_of([ring for rings in shape.polygons for ring in rings], patch)
                metric, top = units.at(shape.polygons[0][0][0]), shape.ground + shape.height
                roofs = [
                    [np.insert(metric.to_metres(ring), 2, top, axis=1) for ring in rings] for rings in shape.polygons
                ]
                # A part that rests on another goes on down inside it, so that no slit opens between the two.
                bottom = shape.ground + shape.base if is_raised else float(np.fmin(lot.lowest, shape.ground))
                faces = on_map(enclosed(roofs, bottom, is_raised), metric)
                yield Solid(shape.name, faces, lot.covered, shape.number, shape.ground, is_raised)

    def _near(
        self, terrain: Dem, within: Window | None, most_corners: float, workers: Workers, needs_height: bool = True
    ) -> tuple[list[Shape], list[str]]:
        """With the names of those that lie off the terrain."""
        near, groundless, corners = [], [], 0
        for shape in self.shapes(terrain.grid.crs, workers, needs_height):
            cells = np.concatenate(rings_in_cells(shape, terrain))
            box = Window.around(*cells.T)
            if within and not box.overlap(within).cells:
                continue
            if not terrain.clip(box.grown(2)).cells:
                groundless.append(shape.name)
                continue
            near.append(shape)
            corners += len(cells)
            if corners > most_corners:
                raise TooLargeError(
                    f"Only about {len(near):,} of the {len(self.wkb):,} {self.KEY} fit in MEMORY. Raise MEMORY, set a "
                    "shorter DISTANCE, or select the buildings near the points."
                )
        return near, groundless

    def _standing(self, terrain: Dem, within: Window | None, most_corners: float, workers: Workers) -> list[Shape]:
        near, groundless = self._near(terrain, within, most_corners, workers)
        standing = stand_on(terrain, self, near, workers)
        shapes = [shape for shape in standing if math.isfinite(shape.ground)]
        groundless += [shape.name for shape in standing if math.isnan(shape.ground)]
        self.tell_groundless(groundless, bool(shapes), workers)
        self.tell_count(len(shapes), len(self.wkb), workers)
        return shapes


def stand_on(terrain: Dem, features: Features, shapes: Sequence[Shape], workers: Workers) -> list[Shape]:
    """The shapes with the ground under each, and their heights above it. They are in the terrain's CRS."""
    firsts = np.array([(shape.points or shape.polygons[0])[0][0] for shape in shapes]).reshape(-1, 2)
    grounds, geoid = np.zeros((2, len(shapes)))
    for patch, members in patches(terrain, firsts):
        for index in members:
            workers.check()
            grounds[index] = ground_level(shapes[index], patch)
        if terrain.source.geoid and (known := [index for index in members if np.isfinite(grounds[index])]):
            geoid[known] = undulations(terrain, firsts[known])
    standing = features.stand(shapes, grounds, geoid, workers)
    given = {shape.number: shape.height for shape in shapes}
    if isinstance(features, Buildings):  # absolute heights, which have changed, are right on any surface
        _warn_of_old_roofs(terrain, features, [one for one in standing if one.height == given[one.number]], workers)
    return standing


def hanging(shapes: Sequence[Shape]) -> np.ndarray:
    """Which are raised with a gap under them, as a bridge is. A tower's upper part rests on a wider one."""
    bases, tops = np.array([(shape.base, shape.height) for shape in shapes]).reshape(-1, 2).T
    hangs = bases > 0
    if hangs.any():
        corners = [np.concatenate([rings[0] for rings in shape.polygons]) for shape in shapes]
        low, high = (np.array([extreme(xy, axis=0) for xy in corners]) for extreme in (np.min, np.max))
        for part in np.flatnonzero(hangs):
            slack = 0.05 * (high[part] - low[part])
            around = ((low <= low[part] + slack) & (high >= high[part] - slack)).all(axis=1)
            under = np.flatnonzero(around & (bases < bases[part]) & (tops > bases[part] - SNUG))
            inner = probes_inside([ring for rings in shapes[part].polygons for ring in rings])
            rings = ([ring for rings in shapes[other].polygons for ring in rings] for other in under)
            hangs[part] = not any(len(inner) and are_inside(own, inner).mean() > 0.9 for own in rings)
    return hangs


def warn_of_filled_gaps(
    buildings: BuildingSource, names: Sequence[str], workers: Workers, state: str = "are raised above the ground, but"
) -> None:
    if names:
        workers.warn(
            f"{buildings.tally(names, f'{state} count as solid down to it')} Only links and the light on "
            "buildings pass under them. Leave them out of the layer to see how much that matters."
        )


def ground_level(shape: Shape, ground: Readable) -> float:
    """The median of the ground under a shape, or NaN where there is none.

    The shape is in the ground's CRS. On a steep slope, the uphill ground may stand above a roof that counts from this.
    """
    return median_ground([ring for polygon in shape.polygons for ring in polygon], shape.points, ground)


def _warn_of_old_roofs(terrain: Dem, buildings: Buildings, shapes: Sequence[Shape], workers: Workers) -> None:
    cell = Geodesy(terrain.grid).cell_metres(terrain.grid.window)[1]
    lifts = {}
    for shape in shapes[:: len(shapes) // MOST_INSPECTED + 1] if cell <= COARSEST_CITY else ():
        workers.check()
        window = Window.around(*terrain.grid.cells(*shape.polygons[0][0].T)).grown(math.ceil(STREET / cell))
        if (
            window.cells < 4 * PATCH**2
            and np.isfinite(shape.ground)
            and has_walls(around := terrain.read(window), cell)
        ):
            lift = shape.ground - np.nanquantile(around, 0.1)
            # A roof stands well over much of what lies round it.
            rim = np.concatenate([around[[0, -1]].ravel(), around[:, [0, -1]].ravel()])
            if lift > LOWEST_WALL and np.mean(rim < shape.ground - LOWEST_WALL) > 0.3:
                lifts[shape.name] = lift
    if lifts:
        fate = f"seem to stand on roofs of {terrain.name}, and so up to {max(lifts.values()):.0f} m too high"
        workers.warn(
            f"{buildings.tally(list(lifts), fate)} Give bare terrain as the DEM. Or give their roofs' heights above "
            f"sea level, and set {buildings.HEIGHT_KEY}_MODE to 2 (absolute)."
        )


def has_walls(heights: np.ndarray, cell: float) -> bool:
    """Whether tall steps with nearly level ground on both sides are common. Cliffs are seldom so clean."""
    if cell > COARSEST_CITY:
        return False
    walls = 0
    for steps in (np.abs(np.diff(heights)), np.abs(np.diff(heights.T))):
        beside = np.maximum(steps[:, :-2], steps[:, 2:])
        walls += np.count_nonzero((steps[:, 1:-1] > max(LOWEST_WALL, cell)) & (steps[:, 1:-1] > 6 * beside))
    return bool(walls > WALLED_SHARE * np.count_nonzero(~np.isnan(heights)))


SAMPLE_REACH = 48  # cells
SAMPLE_PLACES = ((0.5, 0.5), (0.25, 0.25), (0.25, 0.75), (0.75, 0.25), (0.75, 0.75))


def plainly_has_walls(dem: Dem, geodesy: Geodesy, window: Window) -> bool:
    cell = geodesy.cell_metres(window)[1]
    if cell > COARSEST_CITY:
        return False
    middles = (
        Window(window.row + int(down * window.rows), window.col + int(across * window.cols), 1, 1)
        for down, across in SAMPLE_PLACES[: 1 if max(window.shape) <= 2 * SAMPLE_REACH else None]
    )
    return any(has_walls(dem.read(dem.clip(middle.grown(SAMPLE_REACH))), cell) for middle in middles)
