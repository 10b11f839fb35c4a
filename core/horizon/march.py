"""The exact skyline of one point: every mesh edge that each of its sight lines crosses, in Float64.

For a few points this beats building a tree, and it sees behind ridges, which rays cannot.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..compiled import kernel, step
from .crossings import crossed_lines, drop, edge_at, nearness, triangle_at

# What is kept of the highest point in each stretch of a sight line.
TANGENT, DISTANCE, HEIGHT, ROW, COL, RISE_PER_ROW, RISE_PER_COL, END_TANGENT = range(8)
FIELDS = 8
TOO_NEAR = 1e-4  # metres; an edge under the eye's feet has no direction


class Paths(NamedTuple):
    """Sight lines as polylines of (azimuths, knots), cut into stretches of distance."""

    rows: np.ndarray
    cols: np.ndarray
    distances: np.ndarray
    stretches: np.ndarray  # which one each piece belongs to
    curvatures: np.ndarray  # per azimuth


class Eye(NamedTuple):
    height: float
    refraction: float


@step
def _tangent(height: float, distance: float, curvature: float, eye: Eye) -> float:
    scale = 1 + eye.height * curvature
    rise = (height - eye.height) / (1 + height * curvature)
    return rise * nearness(distance, curvature) - scale * drop(distance, curvature, eye.refraction, scale)


@step
def _clip(start: float, change: float, size: int, first: float, last: float) -> tuple[float, float]:
    """Narrow the shares of a piece to where it lies within a block, along one axis."""
    low, high = -1e-6 - start, size - 1 + 1e-6 - start
    if abs(change) < 1e-12:
        return (first, last) if low <= 0 <= high else (1.0, 0.0)
    return max(first, min(low / change, high / change)), min(last, max(low / change, high / change))


@step
def _at(heights: Any, row: int, col: int) -> float:
    rows, cols = heights.shape
    return float(heights[row, col]) if 0 <= row < rows and 0 <= col < cols else np.nan


@step
def surface_height(heights: Any, row: float, col: float) -> float:
    top, left, down, across, down_weight, across_weight = triangle_at(row, col)
    corner = _at(heights, top, left)
    return (
        corner
        + down_weight * (_at(heights, top + down, left) - corner)
        + across_weight * (_at(heights, top, left + across) - corner)
    )


@step
def _central_rise(before: float, centre: float, after: float) -> float:
    """Pillot et al. (2016, Eq. 27), one-sided where a neighbour is missing."""
    for rise in ((after - before) / 2, after - centre, centre - before):
        if not np.isnan(rise):
            return rise
    return 0.0


@kernel
def _keep(
    peak: Any, tangent: float, distance: float, row: float, col: float, heights: Any, top: int, left: int
) -> None:
    if tangent > peak[TANGENT]:
        peak[TANGENT], peak[DISTANCE], peak[ROW], peak[COL] = tangent, distance, row + top, col + left
        peak[HEIGHT] = surface_height(heights, row, col)
        r, c = round(row), round(col)
        peak[RISE_PER_ROW] = _central_rise(_at(heights, r - 1, c), _at(heights, r, c), _at(heights, r + 1, c))
        peak[RISE_PER_COL] = _central_rise(_at(heights, r, c - 1), _at(heights, r, c), _at(heights, r, c + 1))


@kernel
def march(heights: Any, top: int, left: int, paths: Paths, eye: Eye, peaks: Any, stop: Any) -> None:
    """Raise `peaks` (azimuths, stretches, FIELDS) by the block of heights whose first cell is (top, left)."""
    pieces = len(paths.stretches)
    for azimuth in range(len(paths.curvatures)):
        if stop[0]:
            return
        curvature = paths.curvatures[azimuth]
        for piece in range(pieces):
            row, col = paths.rows[azimuth, piece] - top, paths.cols[azimuth, piece] - left
            down, across = paths.rows[azimuth, piece + 1] - top - row, paths.cols[azimuth, piece + 1] - left - col
            first, last = _clip(row, down, heights.shape[0], 0.0, 1.0)
            first, last = _clip(col, across, heights.shape[1], first, last)
            if first > last or np.isnan(down):
                continue
            start, length = paths.distances[piece], paths.distances[piece + 1] - paths.distances[piece]
            best, best_share = -np.inf, 0.0
            for family in range(3):
                low, high, origin, pace = crossed_lines(
                    family, row + first * down, col + first * across, (last - first) * down, (last - first) * across
                )
                for line in range(low, high + 1):
                    share = first + (line - origin) * pace * (last - first)
                    r, c, other_r, other_c, weight = edge_at(family, line, row + share * down, col + share * across)
                    height = (1 - weight) * _at(heights, r, c) + weight * _at(heights, other_r, other_c)
                    distance = start + share * length
                    if distance > TOO_NEAR:
                        tangent = _tangent(height, distance, curvature, eye)
                        if tangent > best:
                            best, best_share = tangent, share
            stretch = paths.stretches[piece]
            peak = peaks[azimuth, stretch]
            _keep(
                peak,
                best,
                start + best_share * length,
                row + best_share * down,
                col + best_share * across,
                heights,
                top,
                left,
            )
            # Where a stretch ends it cuts a triangle, and that point belongs to both sides.
            if last == 1 and (piece == pieces - 1 or paths.stretches[piece + 1] != stretch):
                tangent = _tangent(surface_height(heights, row + down, col + across), start + length, curvature, eye)
                if tangent > peak[END_TANGENT]:
                    peak[END_TANGENT] = tangent
                for side in range(stretch, min(stretch + 2, peaks.shape[1])):
                    _keep(peaks[azimuth, side], tangent, start + length, row + down, col + across, heights, top, left)
