"""Many links at once, block by block, so that the DEM need not fit in memory."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...geodesy.crossings import drop, nearness
from ...geodesy.ellipsoid import Geodesy, quickened
from ...geodesy.sightlines import reduced
from ...jit import compiled
from ...raster.blocks import BlockCache
from ...raster.window import Window
from ...scene.canopy import ON_TOP, CanopySurface
from ...scene.scene import OpenScene
from ...tracing.prisms import Prisms
from ...workers import Workers
from .roofs import meet_roofs
from .walk import AT_END, SPAN, Arcs, Rules, Track, bends, find_grounds, link_walk, meet_tops, nothing_met

BLOCK_CELLS = (1 << 16, 1 << 22)
CACHE_SHARE = 0.5
NO_TRACK = Track(np.zeros((0, 2)), np.zeros(1, np.int64))


class Ends(NamedTuple):
    """One end of each of many links. Heights are metres above the ellipsoid."""

    cells: np.ndarray  # (count, row and column)
    lonlat: np.ndarray  # (count, 2)
    eyes: np.ndarray

    def take(self, numbers: np.ndarray) -> Ends:
        return Ends(*(values[numbers] for values in self))

    def or_else(self, others: Ends, replaced: np.ndarray) -> Ends:
        return Ends(*(np.where(replaced, theirs.T, own.T).T.copy() for own, theirs in zip(self, others)))


class Findings(NamedTuple):
    """Of links from a source to a target, in metres. `worst` is as `walk.WORST` says, with the source first."""

    lengths: np.ndarray
    azimuths: np.ndarray
    curvatures: np.ndarray
    source_raises: np.ndarray  # infinite if no height is enough
    target_raises: np.ndarray
    worst: np.ndarray
    track: np.ndarray  # (crossings, share and clearance), in order; empty unless asked for


class LinkSurvey:
    def __init__(
        self,
        scene: OpenScene,
        geodesy: Geodesy,
        by_zone: bool,
        memory: float,
        workers: Workers,
        prisms: Prisms | None = None,
    ) -> None:
        self._prisms, self.footprints = prisms, prisms.footprints if prisms else None
        memory -= self.footprints.size if self.footprints else 0
        self.geodesy, self._workers, dem = geodesy, workers, scene.between_cells
        self.rules = Rules(float(geodesy.refraction * geodesy.curvature / 2), by_zone)
        cells = int(np.clip(min(dem.grid.window.cells / 16, memory / 100), *BLOCK_CELLS))
        capacity = max(int(CACHE_SHARE * memory / (dem.dtype.itemsize * cells)), 1)
        layers = (
            [dem, CanopySurface(dem, scene.canopy)] if scene.canopy else [dem]
        )  # where ends stand, and what links meet
        caches = [BlockCache(one, cells, max(capacity // len(layers), 1), lambda _: np.zeros(0)) for one in layers]
        self.blocks, self._obstacles = caches[0], caches[-1]
        self._cell = geodesy.cell_metres(dem.grid.window)[1]
        scene.mind_sea_floor()
        compiled.warn_if_slow(workers)
        compiled.warm_up(link_walk, lambda: self._exercise(dem.dtype), workers)
        if prisms:
            compiled.warm_up(meet_tops, self._exercise_roofs, workers)

    def grounds(self, rows: np.ndarray, cols: np.ndarray) -> np.ndarray:
        """The surface's height under points; NaN on a void."""
        grounds = np.full(len(rows), np.nan)
        for block, inside in self._blocks_under(rows, cols):
            found = np.empty(inside.sum())
            find_grounds(self.blocks.get(block).heights, rows[inside] - block.row, cols[inside] - block.col, found)
            grounds[inside] = found
        return grounds

    def examine(self, sources: Ends, targets: Ends, with_track: bool = False) -> Findings:
        """A track is for a single link. Each is walked from its upper end, so that swapping the two changes no bit."""
        down, across = (sources.cells - targets.cells).T
        turned = np.where(down == 0, across, down) > 0
        starts, ends = sources.or_else(targets, turned), targets.or_else(sources, turned)
        headings, arrivals, lengths = self.geodesy.course(starts.lonlat.T, ends.lonlat.T)
        midway = headings + ((arrivals - headings + 180) % 360 - 180) / 2
        middle_rows, middle_cols = (starts.cells + ends.cells).T / 2
        curvatures = self.geodesy.curvatures(middle_rows, middle_cols, midway)
        spans = np.empty(len(lengths), SPAN)
        spans["length"], spans["curvature"] = lengths, curvatures
        spans["first"], spans["second"] = reduced(starts.eyes, curvatures), reduced(ends.eyes, curvatures)
        arcs = trace_arcs(self.geodesy, starts.cells, ends.cells, headings, lengths)
        track = _room_for_track(arcs) if with_track else NO_TRACK
        worst = self._meet_obstacles(arcs, spans, track)
        points = track.points[: track.used[0]].copy()
        if self._prisms:
            places = (starts.cells, starts.eyes, ends.cells, ends.eyes)
            points = meet_roofs(self._prisms, places, spans, self.rules, worst, points)

        raises = [_raises(spans[end], worst[f"{end}_lift"], curvatures) for end in ("first", "second")]
        if self._obstacles is not self.blocks:
            raises = self._meet_own_trees((starts, ends), lengths, worst, raises)
        worst["obstacle_share"] = np.abs(turned - worst["obstacle_share"])
        points[:, 0] = np.abs(turned[0] - points[:, 0])
        azimuths = np.where(turned, (arrivals + 180) % 360, headings)
        source_raises, target_raises = np.where(turned, raises[::-1], raises)
        return Findings(
            lengths, azimuths, curvatures, source_raises, target_raises, worst, points[points[:, 0].argsort()]
        )

    def elevations(self, found: Findings, eyes: np.ndarray, others: np.ndarray) -> np.ndarray:
        """The degrees under which eyes at one end of the links see heights at the other; see `geodesy.sightlines`."""
        lengths: Any = found.lengths.clip(AT_END**2)
        curvatures: Any = found.curvatures
        rises = (reduced(others, curvatures) - reduced(eyes, curvatures)) * nearness(lengths, curvatures)
        drops = drop(lengths, curvatures, self.geodesy.refraction, 1.0)
        return np.asarray(np.degrees(np.arctan((1 + eyes * curvatures) * rises - drops)))

    def _blocks_under(self, rows: np.ndarray, cols: np.ndarray) -> Iterator[tuple[Window, np.ndarray]]:
        """Each with the points that lie in it."""
        for block in self.blocks.covering(Window.around(rows, cols)):
            inside = (rows >= block.row) & (rows <= block.bottom - 1) & (cols >= block.col) & (cols <= block.right - 1)
            if inside.any():
                self._workers.check()
                yield block, inside

    def depths_in_trees(self, ends: Ends) -> np.ndarray:
        """How far each end lies under the top of its cell's tree, or else 0."""
        (rows, cols), trees = np.rint(ends.cells).astype(int).T, np.zeros(len(ends.eyes))
        for block, inside in self._blocks_under(rows, cols):
            cells = rows[inside] - block.row, cols[inside] - block.col
            trees[inside] = self._obstacles.get(block).heights[cells] - self.blocks.get(block).heights[cells]
        depths = self.grounds(*ends.cells.T) + trees - ends.eyes
        return np.where((trees > 0) & (depths > ON_TOP), depths, 0)

    def _meet_own_trees(
        self, both: tuple[Ends, Ends], lengths: np.ndarray, worst: np.ndarray, raises: list[np.ndarray]
    ) -> list[np.ndarray]:
        """Count the tree over an end in `worst`. Gives the `raises` anew: only that end can get clear of it."""
        depths = [self.depths_in_trees(ends) for ends in both]
        if np.any(depths):
            self._workers.warn(
                "Some points stand under trees, which are a screen down to the ground, so all their links are "
                "blocked. Move them into the open, or raise them above the trees."
            )
        rim = self._cell / 2 / np.maximum(lengths, self._cell)  # of the end's cell; at the end a zone has no width
        for share, (ends, depth) in enumerate(zip(both, depths)):
            clearance = np.where(depth > 0, -depth, np.inf)
            zone = clearance / np.sqrt(rim * (1 - rim))
            is_worst = zone < worst["zone"] if self.rules.by_zone else clearance < worst["clearance"]
            found = {"share": share, "row": ends.cells[:, 0], "col": ends.cells[:, 1], "height": ends.eyes + depth}
            for key, values in {**found, "clearance": clearance}.items():
                np.copyto(worst[f"obstacle_{key}"], values, where=is_worst)
            np.copyto(worst["zone"], zone, where=is_worst & self.rules.by_zone)
            worst["clearance"] = np.minimum(worst["clearance"], clearance)
        return [
            np.where(other > 0, np.inf, np.maximum(lift, own)) for lift, own, other in zip(raises, depths, depths[::-1])
        ]

    def _meet_obstacles(self, arcs: Arcs, spans: np.ndarray, track: Track) -> np.ndarray:
        """All that lies on the DEM's grid is counted here, through `walk.meet`."""
        worst = nothing_met(len(spans))
        for block in self.blocks.covering(arcs.window) if len(arcs.links) else ():
            near = arcs.touching(block)
            if len(near.links):
                heights, stop = self._obstacles.get(block).heights, self._workers.stop_flag
                link_walk(heights, block.row, block.col, near, spans, self.rules, worst, track, stop)
                self._workers.check()
        return worst

    def _exercise(self, dtype: np.dtype) -> None:
        heights, none, numbers = np.zeros((1, 1), dtype), np.zeros(0), np.zeros(0, np.int64)
        arcs, stop = Arcs(numbers, np.zeros((0, 2)), np.zeros((0, 2, 4)), numbers), self._workers.stop_flag
        link_walk(heights, 0, 0, arcs, np.zeros(0, SPAN), self.rules, nothing_met(0), NO_TRACK, stop)
        find_grounds(heights, none, none, none)

    def _exercise_roofs(self) -> None:
        meet_tops(np.zeros(0, np.int64), np.zeros((0, 4)), np.zeros(0, SPAN), self.rules, nothing_met(0), np.zeros(0))


def _room_for_track(arcs: Arcs) -> Track:
    """A crossing at the joint of two pieces or blocks may come twice."""
    cells = np.abs(arcs.cubics[..., 1:]).sum()
    return Track(np.empty((int(2 * cells + 4 * arcs.pieces.sum()), 2)), np.zeros(1, np.int64))


def _raises(ends: np.ndarray, lifts: np.ndarray, curvatures: np.ndarray) -> np.ndarray:
    """Metres, from lifts in reduced height."""
    shrinkage = (1 - ends * curvatures) * (1 - (ends + lifts) * curvatures)
    return np.divide(lifts, shrinkage, out=np.full(len(lifts), np.inf), where=shrinkage > 0)


# A geodesic bends through the grid, and is followed by cubics that stay within a millimetre of it.
TOLERANCE = 1e-3  # metres, for a cubic and again for the straight pieces in which it is walked
MOST_HALVINGS, MOST_PIECES = 10, 4096  # reached only beside a pole
INNER = np.array([0.25, 0.5, 0.75])  # a cubic passes through the ends and the outer two, and errs most in the middle
# Its coefficients, lowest power first, from its offsets at 1/4, 3/4 and 1.
FROM_OFFSETS = np.array([[24, -8, 3], [-56, 40, -16], [32, -32, 16]]) / 3


def trace_arcs(
    geodesy: Geodesy, starts: np.ndarray, ends: np.ndarray, headings: np.ndarray, lengths: np.ndarray
) -> Arcs:
    """`starts` and `ends` are (links, row and column). Across the date line, columns run on past the grid's end."""
    tolerance, grid = TOLERANCE / geodesy.cell_metres(geodesy.grid.window)[1], geodesy.grid
    links, shares = np.arange(len(starts)), np.tile([0.0, 1.0], (len(starts), 1))
    travel = quickened(geodesy).travel
    firsts, lasts, found = starts, ends.copy(), []
    for halvings in range(MOST_HALVINGS + 1):
        distances = (shares[:, :1] + np.diff(shares) * INNER) * lengths[links, None]
        inner = np.stack(travel(starts[links, :1], starts[links, 1:], headings[links, None], distances), axis=2)
        if grid.full_turn and not halvings:
            turn = grid.period or grid.full_turn / grid.cell_size[0]
            lasts[:, 1] += turn * np.rint((inner[:, 2, 1] - lasts[:, 1]) / turn)
        offsets = np.stack([inner[:, 0] - firsts, inner[:, 2] - firsts, lasts - firsts])
        cubics = np.concatenate([firsts[..., None], np.einsum("po,oac->acp", FROM_OFFSETS, offsets)], axis=2)
        errors = np.abs((cubics * 0.5 ** np.arange(4)).sum(axis=2) - inner[:, 1]).max(axis=1)
        rough = (errors > tolerance) & (halvings < MOST_HALVINGS)
        kept = ~rough & np.isfinite(errors)  # a CRS may not reach all the way, and there the DEM has no terrain
        found.append((links[kept], shares[kept], cubics[kept]))
        if not rough.any():
            break
        begins, finishes = shares[rough].T
        links, shares = np.tile(links[rough], 2), np.stack(_halves(begins, finishes, (begins + finishes) / 2), axis=1)
        firsts, lasts = _halves(firsts[rough], lasts[rough], inner[rough, 1])
    links, shares, cubics = map(np.concatenate, zip(*found))
    pieces = np.ceil(np.sqrt(bends(cubics).max(axis=1) / 8 / tolerance)).clip(1, MOST_PIECES)
    return Arcs(links, shares, np.ascontiguousarray(cubics), pieces.astype(np.int64))


def _halves(firsts: np.ndarray, lasts: np.ndarray, middles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.concatenate([firsts, middles]), np.concatenate([middles, lasts])
