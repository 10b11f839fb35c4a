"""Trees: a raster of their heights on any grid, looked up at the cells of the DEM, and their tops read like a DEM."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .. import quantities
from ..errors import InputError
from ..geodesy.ellipsoid import Geodesy
from ..raster.cells import sampled_part
from ..raster.dem import Dem, DemInput, DemSource
from ..raster.sampling import CellMap, sample
from ..raster.units import height_unit, unit_name
from ..raster.window import Window
from ..workers import Workers
from .surroundings.layers import DerivedDem
from .surroundings.lookup import GridLink
from .trees import MOST_CODES, TALLEST_TREE, TreeHeights

PIECE = 512
PLACE_TOLERANCE, NUDGE = 1e-3, 0.01  # cells; a centre on the border of two canopy cells always takes the same one
SAMPLE_SIDE, SAMPLES_ACROSS = 96, 3
SAME_HEIGHT, LOW_GROUND = 0.25, 3.0  # metres
SUBTRACT = "CANOPY takes the heights of trees above the ground: subtract the terrain with the Raster calculator."
REACH, REACH_IN_CELLS = 2000.0, 512
LEAF_PROJECTION = 0.5  # of a leaf's area on a plane across the ray, if leaves face all ways alike
DENSEST_HEDGE = 10.0  # m²/m³
ON_TOP = 1e-3  # metres under a tree's top that are only rounding


@dataclass(frozen=True)
class Canopy:
    """Trees, as crowns that light passes under and partly through.

    `heights` is a path or a `DemSource`: a raster of tree heights above the DEM's surface, on any grid, in which 0 or
    nodata is no tree. `trunk` is the share of a tree's height that is open under its crown, and `transmissivity` the
    share of light that crowns pass, however many a ray meets. Both are in per cent. Nothing under
    `lowest_tree`, in metres, is a tree, since grass and noise would close the sky over an eye on the ground.

    `leaf_density`, in m² of leaf per m³ of crown, takes the place of `transmissivity`: a ray then keeps
    exp(−0.5 × `leaf_density` × its metres in crowns) of its light.
    """

    heights: DemSource
    trunk: float = quantities.TRUNK.default
    transmissivity: float = quantities.TRANSMISSIVITY.default
    lowest_tree: float = quantities.LOWEST_TREE.default
    leaf_density: float | None = None

    if TYPE_CHECKING:  # it takes more than it keeps

        def __init__(
            self,
            heights: DemInput,
            trunk: float = ...,
            transmissivity: float = ...,
            lowest_tree: float = ...,
            leaf_density: float | None = None,
        ) -> None: ...

    def __post_init__(self) -> None:
        if not isinstance(self.heights, DemSource):
            object.__setattr__(self, "heights", DemSource(self.heights))
        quantities.TRUNK.check(self.trunk)
        quantities.TRANSMISSIVITY.check(self.transmissivity)
        quantities.LOWEST_TREE.check(self.lowest_tree)
        if self.leaf_density is not None:
            quantities.LEAF_DENSITY.check(self.leaf_density)
            object.__setattr__(self, "leaf_density", float(self.leaf_density))


class OpenCanopy:
    """Each cell of the DEM's grid, however far that is continued, has the tree that stands at its centre.

    `bounds` holds all cells with a tree. `trunk_share` and `opacity`, the light that crowns stop, run from 0 to 1.
    With a leaf density, `extinction` is the optical depth of a metre of crown. Without one, it is None.
    """

    def __init__(self, source: Canopy, dem: Dem, warn: Callable[[str], None]) -> None:
        self.source, self._grid, self._warn = source, dem.grid, warn
        self.trunk_share, self.opacity = source.trunk / 100, 1 - source.transmissivity / 100
        self.extinction = None if source.leaf_density is None else LEAF_PROJECTION * source.leaf_density
        if source.leaf_density is not None and not 0 < source.leaf_density <= DENSEST_HEDGE:
            warn(
                f"LEAF_DENSITY is {source.leaf_density:g}, so crowns stop {'nearly all' if self.extinction else 'no'} "
                "light. Real ones have about 0.1 to 2 m² of leaf per m³. Leave it empty to use TRANSMISSIVITY."
            )
        raster = source.heights
        self.band = raster.open()
        self.band.require_heights(of_trees=True)
        self.name = self.band.name
        self.metres_per_unit = height_unit(self.band, raster.z_unit, "CANOPY_Z_UNIT")[0]
        self._heights = TreeHeights(self.band, self.metres_per_unit, self._warn)
        shared = self._shared_cells(dem)
        self.bounds = self._bounds(dem, shared)
        trees, ground = self._sample(dem, shared)
        self._check_heights(dem, trees, ground)
        self.summary = self._summary(trees[trees <= TALLEST_TREE])

    def read(self, window: Window) -> np.ndarray:
        """Metres above the ground, as Float32, and 0 without a tree."""
        heights = self._look_up(window)
        if heights.max(initial=0) > TALLEST_TREE:
            self._warn(
                f"{self.name} holds heights of over {TALLEST_TREE:g} m, which no tree reaches. They are taken as no "
                "tree. If they stand for voids, set them as the layer's nodata."
            )
            heights[heights > TALLEST_TREE] = 0
        return heights

    def passing(self, metres: np.ndarray) -> np.ndarray:
        """The share of light that is left, as Float32, of rays that cross so many metres of crown."""
        if self.extinction is not None:
            return np.exp(-self.extinction * metres, dtype=np.float32)
        return np.where(metres > 0, np.float32(1 - self.opacity), np.float32(1))

    def settings(self) -> dict[str, object]:
        names = "trunk", "transmissivity", "lowest_tree", "leaf_density"
        values = {name: getattr(self.source, name) for name in names}
        return {"canopy": self.name, **{name: value for name, value in values.items() if value is not None}}

    def rule(self) -> str:
        """For the log of a run that takes the leaf density."""
        density, share = self.source.leaf_density, float(self.passing(np.array(5.0)))
        return f"Light falls with its path in crowns: at {density:g} m² of leaf per m³, {share:.0%} passes 5 m of them."

    def drops_cells(self, workers: Workers) -> bool:
        """Whether any possible height in the whole raster is too low for a tree, or is a code."""
        quiet = TreeHeights(self.band, self.metres_per_unit, lambda _: None)

        def drops(piece: Window) -> bool:
            plain = (self.band.read(piece) * self.metres_per_unit).astype(np.float32)
            is_kept = quiet.read(piece).astype(np.float32) >= self.source.lowest_tree
            return bool(((plain > 0) & (plain <= TALLEST_TREE) & ~is_kept).any())

        return any(found for _, found in workers.map(drops, self.band.grid.window.split(PIECE, 4 * PIECE)))

    def _look_up(self, window: Window) -> np.ndarray:
        heights = np.zeros(window.shape, np.float32)
        inside = window if self._grid.period else window.overlap(self.bounds)
        for piece in inside.split(PIECE, PIECE) if inside.cells else ():
            if self.band.grid == self._grid and piece.overlap(self._grid.window) == piece:
                values = self._heights.read(piece)
            else:
                places = CellMap(self._grid, self.band.grid, piece, PLACE_TOLERANCE)(*piece.axes())
                values = sample(self._heights, *(places + NUDGE))
            heights[piece.within(window)] = np.fmax(values, 0)
        heights[heights < self.source.lowest_tree] = 0
        return heights

    def _shared_cells(self, dem: Dem) -> Window:
        """The DEM's cells round those that the canopy covers."""
        own, theirs = self.band.grid, dem.grid
        under = GridLink(theirs, own).enclosing(theirs.window)
        under = under and under.overlap(own.window)
        found = GridLink(own, theirs).enclosing(under.grown(1)) if under and under.cells else None
        if found is None or not found.overlap(theirs.window).cells:
            raise InputError(
                f"CANOPY ({self.name}) lies wholly outside {dem.name}. Check the CRS of both layers, or choose the "
                "tree heights of this area.",
                "CANOPY",
            )
        return found.overlap(theirs.window)

    def _bounds(self, dem: Dem, shared: Window) -> Window:
        if self.band.grid == dem.grid:
            return dem.grid.window
        whole = GridLink(self.band.grid, dem.grid).enclosing(self.band.grid.window.grown(1))
        return Window.enclosing([shared, whole or shared])

    def _sample(self, dem: Dem, shared: Window) -> tuple[np.ndarray, np.ndarray]:
        """The heights of the trees at fixed places, and of their ground."""
        if (part := shared.overlap(dem.stored(sampled_part(dem.band)))).cells:
            shared = part
        patches = [shared]
        if max(shared.shape) > SAMPLE_SIDE * SAMPLES_ACROSS:
            middles = zip(*shared.grown(-shared.rows // 6, -shared.cols // 6).lattice(SAMPLES_ACROSS))
            patches = [Window(int(r), int(c), 1, 1).grown(SAMPLE_SIDE // 2).overlap(shared) for r, c in middles]
        trees, ground = (np.concatenate([read(p).ravel() for p in patches]) for read in (self._look_up, dem.read))
        known = (trees > 0) & np.isfinite(ground)
        return trees[known], ground[known]

    def _summary(self, trees: np.ndarray) -> str:
        found = f"its trees are {trees.min():.1f} to {trees.max():.1f} m tall" if trees.size else "it has no tree"
        lowest = f", and nothing under {self.source.lowest_tree:g} m is a tree" if self.source.lowest_tree else ""
        return (
            f"The heights of {self.name} are read as {unit_name(self.metres_per_unit)}{lowest}. In a sample, {found}."
        )

    def _check_heights(self, dem: Dem, trees: np.ndarray, ground: np.ndarray) -> None:
        """Absolute heights follow the ground's, and are never below it."""
        is_possible = trees <= TALLEST_TREE
        if is_possible.any() and len(np.unique(trees[~is_possible])) <= MOST_CODES:  # codes, however many cells
            trees, ground = trees[is_possible], ground[is_possible]
        if not trees.size:
            return
        if np.median(trees) > TALLEST_TREE:
            raise InputError(
                f"The trees of {self.name} are typically {np.median(trees):.0f} m tall, so these seem to be heights "
                f"above sea level. {SUBTRACT} If they are not in metres, set CANOPY_Z_UNIT; if that number stands "
                "for voids, set it as the layer's nodata.",
                "CANOPY",
            )
        excess = trees - ground
        if np.mean(excess > -SAME_HEIGHT) < 0.95 or np.quantile(ground, 0.9) < LOW_GROUND or np.ptp(ground) < 1:
            return
        if np.mean(np.abs(excess) < SAME_HEIGHT) > 0.2:
            raise InputError(
                f"{self.name} repeats the heights of {dem.name}, so it is a surface model. {SUBTRACT}", "CANOPY"
            )
        if np.mean(excess > -SAME_HEIGHT) > 0.995:
            self._warn(
                f"Every tree of {self.name} is at least as tall as its ground is high, as if these were heights above "
                f"sea level. If so, the result is wrong. {SUBTRACT}"
            )


def crown_reach(geodesy: Geodesy) -> float:
    """For how many metres crowns shade. Farther off, a tree of 30 m is less high than a band of `crown_bands`."""
    return max(REACH, REACH_IN_CELLS * geodesy.cell_metres(geodesy.grid.window)[1])


class CanopySurface(DerivedDem):
    """The terrain with its trees on top, solid to the ground. A tree on a roof stands on that roof."""

    def __init__(self, terrain: Dem, canopy: OpenCanopy) -> None:
        super().__init__(terrain)
        self.terrain, self.canopy = terrain, canopy

    @property
    def dtype(self) -> np.dtype:
        return self.terrain.dtype

    def read(self, window: Window) -> np.ndarray:
        return self.terrain.read(window) + self.canopy.read(window)


class TreeTops(CanopySurface):
    """The same, but void wherever there is no tree."""

    def read(self, window: Window) -> np.ndarray:
        trees = self.canopy.read(window)
        trees[trees == 0] = np.nan
        return trees if np.isnan(trees).all() else self.terrain.read(window) + trees
