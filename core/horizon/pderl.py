"""The PDERL sweep (Wu et al. 2021) over one octant of a viewshed.

Grid lines are taken from the observer outwards. In proximity-direction-elevation space, d = y/x and e = z/x,
every edge stays straight, so a vertex is visible if it lies above the reference line of all nearer edges.

The paper sweeps rows and columns apart over half planes, which needs straight grid lines. True topocentric
lines bend, so here each of its four regions is a quarter of the plane, swept in two halves, and takes the
edges of both families in one pass.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ..compiled import kernel, step
from .reference_line import HEAD, NO_TERRAIN, advance, begin, is_full, raise_to, seek, value_at

DEGREE = 6
MARGIN = 2  # vertices kept on either side of the octant
RIM_WIDTH = 1e-5  # as a direction; without it, rounding would let sight lines slip along the rim of the terrain
NEAREST = 1e-7  # cells; edges are cut off this far in front of the eye

# Rows of the scratch array, which holds one grid line.
EAST, NORTH, UP, LEAN_EAST, LEAN_NORTH, LEAN_UP, ALONG, HEIGHT, X, Y, DIRECTION, ELEVATION = range(12)
LAST_X, LAST_Y, LAST_UP, LAST_DIRECTION, LAST_ELEVATION, SCRATCH_ROWS = range(12, 18)


class Octant(NamedTuple):
    """Line 0 is at or behind the observer. Vertex j of line k is `start + k · line_step + j · vertex_step` in an array."""

    lines: int
    vertices: int
    line_offset: float  # the observer's place, in lines and in vertices
    vertex_offset: float
    owns_axis: bool  # ties between octants
    owns_diagonal: bool
    first_direction: float
    last_direction: float
    ground: np.ndarray  # (6, line power, vertex power) of `Frame.ground`, with the eye at the origin
    unit: tuple[float, float, float, float]  # its arguments: first + k · step, first + j · step
    forward: tuple[float, float]  # x and y per metre east and north
    aside: tuple[float, float]


class Layout(NamedTuple):
    start: int
    line_step: int
    vertex_step: int
    first_line: int  # the part of the octant that the array holds
    last_line: int
    first_vertex: int
    last_vertex: int


class View(NamedTuple):
    target_height: float
    radius: float
    reach: float  # the radius and a few cells
    first_azimuth: float  # radians
    azimuth_span: float
    lowest_tangent: float
    highest_tangent: float


@step
def _place_line(octant: Octant, line: int, first: int, last: int, heights: Any, layout: Layout, scratch: Any) -> None:
    along, height = scratch[ALONG, first:last], scratch[HEIGHT, first:last]
    start = layout.start + line * layout.line_step + first * layout.vertex_step
    for j in range(last - first):
        height[j] = heights[np.uint64(start + j * layout.vertex_step)]
    u = octant.unit[0] + line * octant.unit[1]
    for component in range(6):
        c, values = octant.ground[component], scratch[component, first:last]
        c0 = c1 = c2 = c3 = c4 = c5 = c6 = 0.0
        for p in range(DEGREE, -1, -1):
            c0, c1, c2, c3 = c0 * u + c[p, 0], c1 * u + c[p, 1], c2 * u + c[p, 2], c3 * u + c[p, 3]
            c4, c5, c6 = c4 * u + c[p, 4], c5 * u + c[p, 5], c6 * u + c[p, 6]
        for j in range(last - first):
            t = along[j]
            values[j] = c0 + t * (c1 + t * (c2 + t * (c3 + t * (c4 + t * (c5 + t * c6)))))
    for axis in range(3):
        values, lean = scratch[axis, first:last], scratch[LEAN_EAST + axis, first:last]
        for j in range(last - first):  # a void keeps its direction, and has no elevation
            values[j] += lean[j] * (height[j] if axis == UP or height[j] == height[j] else 0.0)
    east, north, up = scratch[EAST, first:last], scratch[NORTH, first:last], scratch[UP, first:last]
    x, directions, elevations = scratch[X, first:last], scratch[DIRECTION, first:last], scratch[ELEVATION, first:last]
    for j in range(last - first):
        x[j] = octant.forward[0] * east[j] + octant.forward[1] * north[j]
        proximity = 1 / max(x[j], NEAREST)
        directions[j] = (octant.aside[0] * east[j] + octant.aside[1] * north[j]) * proximity
        elevations[j] = up[j] * proximity


@step
def _cut_first_edges(octant: Octant, first: int, last: int, scratch: Any) -> None:
    """Line 0 has no place in PDE space, so the edges from it begin just in front of the eye."""
    for j in range(first, last):
        x, y = scratch[X, j], octant.aside[0] * scratch[EAST, j] + octant.aside[1] * scratch[NORTH, j]
        share = max(x - NEAREST, 0.0) / max(x - min(scratch[LAST_X, j], NEAREST), NEAREST)
        scratch[LAST_DIRECTION, j] = (y + share * (scratch[LAST_Y, j] - y)) / NEAREST
        scratch[LAST_ELEVATION, j] = (scratch[UP, j] + share * (scratch[LAST_UP, j] - scratch[UP, j])) / NEAREST


@step
def _add_edge(pieces: Any, cursor: Any, octant: Octant, d0: float, e0: float, d1: float, e1: float) -> Any:
    first, last = max(min(d0, d1), octant.first_direction), min(max(d0, d1), octant.last_direction)
    if last - first < 1e-12 or math.isnan(e0 + e1):
        return cursor
    slope = (e1 - e0) / (d1 - d0)
    value = e0 + slope * (first - d0) if abs(d0) < abs(d1) else e1 + slope * (first - d1)
    return raise_to(pieces, cursor, first, last, value, slope)


@step
def _record(
    octant: Octant, view: View, scratch: Any, j: Any, reference: float, index: Any, counts: Any, needed: Any
) -> None:
    east, north, up = scratch[EAST, j], scratch[NORTH, j], scratch[UP, j]
    if east * east + north * north > view.radius * view.radius or math.isnan(up):
        return
    if (
        view.azimuth_span < 2 * math.pi
        and (math.atan2(east, north) - view.first_azimuth) % (2 * math.pi) > view.azimuth_span
    ):
        return
    # The target rises along its own vertical, which leans away from the observer's.
    lean = octant.forward[0] * scratch[LEAN_EAST, j] + octant.forward[1] * scratch[LEAN_NORTH, j]
    shortfall, gain = reference * scratch[X, j] - up, scratch[LEAN_UP, j] - reference * lean
    lowest = 0.0 if shortfall <= 1e-9 else shortfall / gain if gain > 0 else np.inf
    highest = np.inf
    if view.lowest_tangent > -np.inf or view.highest_tangent < np.inf:
        distance = math.hypot(east, north)
        lean = (east * scratch[LEAN_EAST, j] + north * scratch[LEAN_NORTH, j]) / distance
        if view.lowest_tangent > -np.inf:
            lowest = max(
                lowest,
                (view.lowest_tangent * distance - up) / max(scratch[LEAN_UP, j] - view.lowest_tangent * lean, 1e-9),
            )
        if view.highest_tangent < np.inf:
            highest = (view.highest_tangent * distance - up) / max(
                scratch[LEAN_UP, j] - view.highest_tangent * lean, 1e-9
            )
    counts[index] = max(counts[index], 1) + (lowest <= view.target_height <= highest)
    if needed.size and lowest <= highest:
        needed[index] = min(needed[index], lowest)


@kernel
def viewshed_sweep(
    octant: Octant,
    view: View,
    heights: Any,
    source: Layout,
    counts: Any,
    needed: Any,
    target: Layout,
    scratch: Any,
    pieces: Any,
    stop: Any,
) -> bool:
    """Add to `counts`, where 0 is out of range and 1 + n is seen n times, and lower `needed` unless it is empty.

    False if `pieces` was too short.
    """
    begin(pieces)
    for j in range(octant.vertices):
        scratch[ALONG, j] = octant.unit[2] + j * octant.unit[3]
    directions, elevations = scratch[DIRECTION], scratch[ELEVATION]
    last_directions, last_elevations = scratch[LAST_DIRECTION], scratch[LAST_ELEVATION]
    first = max(int(octant.vertex_offset) - 2 * MARGIN, 0)
    last = min(int(octant.vertex_offset) + 2 * MARGIN + 1, octant.vertices)
    known_first = known_last = 0
    for line in range(octant.lines):
        if stop[0] or first >= last:
            break
        _place_line(octant, line, first, last, heights, source, scratch)
        if line == 0:
            for j in range(first, last):
                scratch[LAST_X, j], scratch[LAST_UP, j] = scratch[X, j], scratch[UP, j]
                scratch[LAST_Y, j] = octant.aside[0] * scratch[EAST, j] + octant.aside[1] * scratch[NORTH, j]
            known_first, known_last = first, last
            continue
        if line == 1:
            _cut_first_edges(octant, first, last, scratch)
        last_elevations[first:known_first] = np.nan
        last_elevations[max(known_last, first) : last] = np.nan
        ahead = line - octant.line_offset
        own_first = math.ceil(octant.vertex_offset) if octant.owns_axis else math.floor(octant.vertex_offset) + 1
        own_last = (
            math.floor(octant.vertex_offset + ahead + 1e-9)
            if octant.owns_diagonal
            else math.ceil(octant.vertex_offset + ahead - 1e-9) - 1
        )
        own_first, own_last = max(own_first, target.first_vertex), min(own_last, target.last_vertex)
        if not target.first_line <= line <= target.last_line:
            own_last = -1
        cursor, reference = np.uint32(HEAD), NO_TERRAIN
        for vertex in range(first, last):
            j = np.uint64(vertex)
            i = np.uint64(max(vertex - 1, first))
            direction = min(max(directions[j], -1e6), 1e6)
            # The edge from the last line to vertex i reaches past j only beyond the diagonal.
            overhangs = last_directions[i] > direction or last_directions[i] < directions[i]
            if overhangs and vertex > first:
                cursor = _add_edge(
                    pieces, cursor, octant, directions[i], elevations[i], last_directions[i], last_elevations[i]
                )
                cursor = seek(pieces, cursor, min(max(directions[i], -1e6), 1e6))
            cursor, reference, lowest = advance(pieces, cursor, direction, reference)
            if own_first <= vertex <= own_last:
                index = np.uint64(target.start + line * target.line_step + vertex * target.vertex_step)
                _record(octant, view, scratch, j, reference, index, counts, needed)
            if elevations[i] > lowest or elevations[j] > lowest or last_elevations[i] > lowest:
                cursor = _add_edge(pieces, cursor, octant, directions[i], elevations[i], directions[j], elevations[j])
                if not overhangs:
                    cursor = _add_edge(
                        pieces, cursor, octant, directions[i], elevations[i], last_directions[i], last_elevations[i]
                    )
                if math.isnan(elevations[i] + elevations[j]) or vertex in (0, octant.vertices - 1):
                    for k in (i, j):
                        low, high = directions[k] - RIM_WIDTH, directions[k] + RIM_WIDTH
                        cursor = _add_edge(pieces, cursor, octant, low, elevations[k], high, elevations[k])
                if is_full(pieces):
                    return False
                cursor = seek(pieces, cursor, direction)
            reference = value_at(pieces[cursor], max(direction, pieces[cursor].start))
        j = np.uint64(last - 1)
        _add_edge(pieces, cursor, octant, directions[j], elevations[j], last_directions[j], last_elevations[j])
        for j in range(first, last):
            last_directions[j], last_elevations[j] = directions[j], elevations[j]
        known_first, known_last = first, last
        first, last = _next_range(octant, view, scratch, first, last)
    return not is_full(pieces)


@step
def _next_range(octant: Octant, view: View, scratch: Any, first: int, last: int) -> tuple[int, int]:
    """The vertices that the next line needs: those in the octant and in reach, and a margin."""
    while first < last - 1 and scratch[DIRECTION, first + 1] < octant.first_direction:
        first += 1
    while last > first + 1 and scratch[DIRECTION, last - 2] > octant.last_direction:
        last -= 1
    while last > first + 1 and math.hypot(scratch[EAST, last - 2], scratch[NORTH, last - 2]) > view.reach:
        last -= 1
    return max(first - MARGIN, 0), min(last + MARGIN + 1, octant.vertices)
