"""The lowest point of a structure that a viewer sees.

With the structure at 0, the eye at the distance d and the height e, and the terrain z lowered for curvature, it is

    max (z − s·e) / (1 − s),    at the shares s of d where the sight line crosses a row or a column.

To walk every cell's whole line would cost hundreds of viewsheds. So rays from the structure keep their upper convex
hull, whose tangent from an eye marks the crest. A cell's own line is then measured round the crests of the rays
beside it, and near the eye, where the least bump counts. What this misses can only make a structure look taller.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...geodesy.crossings import COLUMNS, ROWS, crossed_lines, edge_at
from ...horizon.sites.edge_walk import height_at
from ...jit.compiled import kernel, step
from ..links.walk import AT_END

NEAR_EYE, ROUND_CREST = 6, 2.0  # steps
# Rays and steps round a cell. On smooth ground their crests are the same, and cost nothing.
NEIGHBOURS = ((0, 0), (1, 0), (0, -1), (1, 1), (-1, 1), (2, -1))


class Upright(NamedTuple):
    """A structure's vertical line among the heights, in metres from their level."""

    row: float
    col: float
    foot: float
    eye_height: float  # of the viewers, above their ground
    step: float  # about a cell
    to_cells: tuple[float, float, float, float]  # rows per metre east and north, then columns
    curvatures: tuple[float, float]  # 1/R to the east and to the north
    lift: float  # k / 2R


class Spokes(NamedTuple):
    """Evenly spread from north. Ray k owns `crests[starts[k] : starts[k + 1]]`, an entry for each step."""

    bends: np.ndarray  # (rays, row and column): how far each leaves its tangent in the grid, per square metre
    starts: np.ndarray
    crests: np.ndarray  # in steps from the structure


@step
def _tangent(upright: Upright, east: float, north: float) -> tuple[float, float]:
    to_cells = upright.to_cells
    return to_cells[0] * east + to_cells[1] * north, to_cells[2] * east + to_cells[3] * north


@step
def _piece(upright: Upright, path: tuple[float, ...], start: float, end: float) -> tuple[float, ...]:
    """A geodesic is a parabola in the grid. Gives the place where a short part of it starts, and its run."""
    down, across, bend_down, bend_across = path
    row, col = upright.row + start * (down + start * bend_down), upright.col + start * (across + start * bend_across)
    return (
        row,
        col,
        (end - start) * (down + (start + end) * bend_down),
        (end - start) * (across + (start + end) * bend_across),
    )


@step
def _sag(upright: Upright, east: float, north: float) -> float:
    return (0.5 * upright.curvatures[0] - upright.lift) * east**2 + (
        0.5 * upright.curvatures[1] - upright.lift
    ) * north**2


@step
def _reduced(upright: Upright, height: float) -> float:
    """As in `geodesy.sightlines`, to the first order."""
    return height * (1 - height * upright.curvatures[0])


@step
def _crossing(family: int, heights: Any, piece: tuple[float, ...], line: int, part: float) -> float:
    r, c, other_r, other_c, weight = edge_at(family, line, piece[0] + part * piece[2], piece[1] + part * piece[3])
    return (1 - weight) * height_at(heights, r, c) + weight * height_at(heights, other_r, other_c)


@step
def _eye(upright: Upright, heights: Any, trees: Any, row: int, col: int) -> float:
    ground = height_at(heights, row, col) - (height_at(trees, row, col) if trees.size else 0.0)
    return _reduced(upright, ground + upright.eye_height)


@step
def _first_crossing(family: int, heights: Any, piece: tuple[float, ...]) -> tuple[float, float]:
    low, high, origin, pace = crossed_lines(family, piece[0], piece[1], piece[2], piece[3])
    part = (low - origin) * pace
    return part, _crossing(family, heights, piece, low, part) if low <= high else np.nan


@step
def _add_to_hull(hull: Any, top: int, distance: float, height: float) -> int:
    """Gives the new last point. A void adds none."""
    if not (height == height and distance > hull[top, 0]):
        return top
    while top and (hull[top, 1] - hull[top - 1, 1]) * (distance - hull[top, 0]) <= (height - hull[top, 1]) * (
        hull[top, 0] - hull[top - 1, 0]
    ):
        top -= 1
    hull[top + 1, 0], hull[top + 1, 1] = distance, height
    return top + 1


@step
def _pass_step(upright: Upright, heights: Any, path: Any, sag: float, start: int, hull: Any, top: int) -> int:
    """Add the row and the column that a ray crosses in one step to its hull."""
    piece = _piece(upright, path, start, start + 1.0)
    one, other = _first_crossing(ROWS, heights, piece), _first_crossing(COLUMNS, heights, piece)
    if other[0] < one[0]:
        one, other = other, one
    top = _add_to_hull(hull, top, start + one[0], _reduced(upright, one[1]) - sag * (start + one[0]) ** 2)
    return _add_to_hull(hull, top, start + other[0], _reduced(upright, other[1]) - sag * (start + other[0]) ** 2)


@step
def _is_over_edge(hull: Any, first: int, distance: float, eye: float) -> bool:
    """Whether the eye looks over the line through this point of the hull and the next."""
    rise, run = hull[first + 1, 1] - hull[first, 1], hull[first + 1, 0] - hull[first, 0]
    return bool((eye - hull[first, 1]) * run > rise * (distance - hull[first, 0]))


@kernel
def find_crests(upright: Upright, heights: Any, trees: Any, rays: Spokes, first: int, last: int, hull: Any) -> None:
    """Fill in the crests of the rays first..last − 1. `hull` has room for two points a step."""
    for ray in range(first, last):
        azimuth = 2 * math.pi * ray / len(rays.bends)
        east, north = upright.step * math.sin(azimuth), upright.step * math.cos(azimuth)
        down, across = _tangent(upright, east, north)
        path = (down, across, rays.bends[ray, 0] * upright.step**2, rays.bends[ray, 1] * upright.step**2)
        sag, top, crest = _sag(upright, east, north), 0, 0
        hull[0, 0], hull[0, 1] = 0.0, _reduced(upright, upright.foot)
        for steps in range(rays.starts[ray + 1] - rays.starts[ray]):
            if steps >= NEAR_EYE:
                top = _pass_step(upright, heights, path, sag, steps - NEAR_EYE, hull, top)
            row, col, _, _ = _piece(upright, path, steps, steps)
            eye = _eye(upright, heights, trees, math.floor(row + 0.5), math.floor(col + 0.5)) - sag * steps**2
            crest = min(crest, top)
            while crest and _is_over_edge(hull, crest - 1, steps, eye):
                crest -= 1
            while crest < top and not _is_over_edge(hull, crest, steps, eye):
                crest += 1
            rays.crests[rays.starts[ray] + steps] = int(hull[crest, 0] + 0.5)


@step
def _hidden_by(upright: Upright, heights: Any, path: Any, sight: Any, start: float, end: float, lowest: float) -> float:
    """Raise `lowest` by what the sight line crosses between two shares of its length."""
    eye, sag, rim = sight
    start, end = max(start, 0.0), min(end, 1.0)
    piece = _piece(upright, path, start, end)
    for family in (ROWS, COLUMNS):
        low, high, origin, pace = crossed_lines(family, piece[0], piece[1], piece[2], piece[3])
        for line in range(low, high + 1):
            part = (line - origin) * pace
            share = start + part * (end - start)
            over = _reduced(upright, _crossing(family, heights, piece, line, part)) - share * (eye + share * sag)
            if over > lowest * (1 - share) and rim < share < 1 - rim:
                lowest = over / (1 - share)
    return lowest


@step
def _crest_of(rays: Spokes, ray: int, steps: int) -> float:
    """Rays west of north may count from the end."""
    own = np.uint64(ray + len(rays.bends) * (ray < 0))
    return float(rays.crests[np.uint64(min(rays.starts[own] + max(steps, 0), rays.starts[1:][own] - 1))])


@kernel
def find_lowest(upright: Upright, heights: Any, trees: Any, rays: Spokes, cells: Any, places: Any, found: Any) -> None:
    """`cells` has rows and columns, and `places` their metres east and north, and their azimuths in radians.

    `found` gets the lowest height that each sees, and its eye's height over the structure's level plane.
    """
    count = len(rays.bends)
    for index in range(cells.shape[1]):
        row, col, east, north = cells[0, index], cells[1, index], float(places[0, index]), float(places[1, index])
        distance, sag = max(math.sqrt(east * east + north * north), AT_END), _sag(upright, east, north)
        down, across = _tangent(upright, east, north)
        path = (down, across, row - upright.row - down, col - upright.col - across)
        sight, pace = (_eye(upright, heights, trees, row, col) - sag, sag, AT_END / distance), upright.step / distance
        lowest = _hidden_by(upright, heights, path, sight, 1 - NEAR_EYE * pace, 1.0, _reduced(upright, upright.foot))
        ray, steps = math.floor(places[2, index] * (count / (2 * math.pi))), int(1 / pace + 0.5)
        last = earlier = -np.inf
        for aside, ahead in NEIGHBOURS:
            crest = _crest_of(rays, ray + aside, steps + ahead)
            if min(abs(crest - last), abs(crest - earlier)) >= ROUND_CREST:
                start, end = (crest - ROUND_CREST) * pace, (crest + ROUND_CREST) * pace
                lowest, last, earlier = _hidden_by(upright, heights, path, sight, start, end, lowest), crest, last
        found[0, index], found[1, index] = lowest * (1 + lowest * upright.curvatures[0]), sight[0]
