"""The mean light on cells in each step of a series, from a few looks at the sun against their horizons.

The cells lie in one square of longitude and latitude. Whatever varies over it comes as the four terms of a bilinear
form, along the last axis. Each formula is written once, for an index `at`, as in `shade`.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..jit.compiled import each, kernel, step
from ..sky.crown_bands import OPAQUE

ZERO, ONE, TINY = np.float32(0), np.float32(1), np.float32(1e-12)
BEFORE, AFTER, CAUGHT, BEAM, DIFFUSE, REFLECTED, RAYS = range(7)  # rows of the work space; each kind of ray has one


class SunLooks(NamedTuple):
    """The sun and the sky in some steps, which each have the same number of looks."""

    sectors: np.ndarray  # (looks + 1): the one before the sun, where looks begin and end
    turns: np.ndarray  # (looks + 1, 4): how far the sun is past it, in sectors
    elevations: np.ndarray  # (looks + 1, 4), in degrees
    shines: np.ndarray  # (looks)
    crown_sectors: np.ndarray  # (looks): where the sun stands in their middle
    crown_bands: np.ndarray
    towards: np.ndarray  # (looks, east, north and up, 4)
    rays: np.ndarray  # (looks, kinds, 4): what they add to their step, in W/m²; beams, then any circumsolar light
    spread: np.ndarray  # (steps, kinds, 4): isotropic light, the horizon band, then global light for each kind of beam


class SquareCells(NamedTuple):
    numbers: np.ndarray  # their places in the result
    weights: np.ndarray  # the share of their light that this sky gives
    across: np.ndarray  # (east and north, cells), from 0 to 1 in the square
    beams: np.ndarray  # (kinds of beam, cells): the share of each that they take


@step
def _bilinear(terms: np.ndarray) -> tuple[Any, Any, Any, Any]:
    return terms[0], terms[1], terms[2], terms[3]


@step
def _value(terms: Any, east: Any, north: Any) -> Any:
    return terms[0] + terms[1] * east + (terms[2] + terms[3] * east) * north


@step
def _clearance(looks: SunLooks, edge: int, horizons: np.ndarray, across: np.ndarray, degrees: np.ndarray) -> None:
    """How far the sun stands above each horizon."""
    first, second = horizons[looks.sectors[edge]], horizons[(looks.sectors[edge] + 1) % len(horizons)]
    turn, elevation, east, north = _bilinear(looks.turns[edge]), _bilinear(looks.elevations[edge]), across[0], across[1]
    for at in each(len(degrees)):
        horizon = first[at] + (second[at] - first[at]) * _value(turn, east[at], north[at])
        degrees[at] = _value(elevation, east[at], north[at]) - horizon


@step
def _catch(towards: np.ndarray, gradients: np.ndarray, across: np.ndarray, work: np.ndarray) -> None:
    """The share of a ray that each surface catches, over the cosine of its slope.

    The sun crosses a horizon at an even pace within a look, so a shadow's edge does not come in jumps.
    """
    x, y, z = _bilinear(towards[0]), _bilinear(towards[1]), _bilinear(towards[2])
    before, after, caught = work[BEFORE], work[AFTER], work[CAUGHT]
    east, north, rise_east, rise_north = across[0], across[1], gradients[0], gradients[1]
    for at in each(len(caught)):
        u, v = east[at], north[at]
        facing = _value(z, u, v) - rise_east[at] * _value(x, u, v) - rise_north[at] * _value(y, u, v)
        clear = np.maximum(before[at], ZERO) + np.maximum(after[at], ZERO)
        caught[at] = np.maximum(facing, ZERO) * clear / (np.abs(before[at]) + np.abs(after[at]) + TINY)


@step
def _pass_crowns(cells: Any, sector: int, band: int, caught: np.ndarray) -> None:
    if len(cells.crowns):
        bits, opacities, bit = cells.crowns[sector], cells.opacities, np.uint64(1) << np.uint64(band)
        for at in each(len(caught)):
            caught[at] *= ONE - opacities[at] * ((bits[at] & bit) > 0)
    if len(cells.graded):
        stopped = cells.graded[sector, band]
        for at in each(len(caught)):
            caught[at] *= ONE - stopped[at] / OPAQUE


@step
def _add(terms: np.ndarray, across: np.ndarray, factors: np.ndarray, sums: np.ndarray) -> None:
    form, east, north = _bilinear(terms), across[0], across[1]
    for at in each(len(sums)):
        sums[at] += _value(form, east[at], north[at]) * factors[at]


@step
def _add_product(first: np.ndarray, second: np.ndarray, sums: np.ndarray) -> None:
    for at in each(len(sums)):
        sums[at] += first[at] * second[at]


@step
def _clear(row: np.ndarray) -> None:
    for at in each(len(row)):
        row[at] = ZERO


@step
def _hand_over(parts: np.ndarray, square: SquareCells, work: np.ndarray, result: np.ndarray) -> None:
    beam, diffuse, reflected, mixed, weights = work[BEAM], work[DIFFUSE], work[REFLECTED], work[CAUGHT], square.weights
    of_beam, of_diffuse, of_reflected, numbers = parts[0], parts[1], parts[2], square.numbers
    for at in each(len(mixed)):
        light = of_beam * np.maximum(beam[at], ZERO) + of_diffuse * np.maximum(diffuse[at], ZERO)
        mixed[at] = (light + of_reflected * reflected[at]) * weights[at]
    for at in each(len(mixed)):
        result[numbers[at]] += mixed[at]


@kernel
def add_means(
    looks: SunLooks,
    cells: Any,
    square: SquareCells,
    albedo: np.ndarray,
    parts: np.ndarray,
    work: np.ndarray,
    light: Any,
) -> None:
    """Add to `light`, (results, steps, cells of the tile). Each result has a row in `parts`: beam, diffuse, reflected.

    `cells` are `SunlitCells`. `albedo` is (steps or 1, cells). `work` has a last row with the cosines of their slopes.
    """
    per_step, kinds, across = len(looks.shines) // len(looks.spread), looks.rays.shape[1], square.across
    upright, known_edge = work[RAYS + kinds], -1
    for moment in range(len(looks.spread)):
        own = range(moment * per_step, (moment + 1) * per_step)
        if not (looks.shines[own.start : own.stop].any() or looks.spread[moment].any()):
            continue
        for row in range(BEAM, RAYS + kinds):
            _clear(work[row])
        for look in own:
            if looks.shines[look]:
                if known_edge != look:
                    _clearance(looks, look, cells.horizons, across, work[AFTER])
                for at in each(len(upright)):
                    work[BEFORE, at] = work[AFTER, at]
                known_edge = look + 1
                _clearance(looks, known_edge, cells.horizons, across, work[AFTER])
                _catch(looks.towards[look], cells.gradients, across, work)
                _pass_crowns(cells, looks.crown_sectors[look], looks.crown_bands[look], work[CAUGHT])
                for kind in range(kinds):
                    _add(looks.rays[look, kind], across, work[CAUGHT], work[RAYS + kind])
        for kind in range(kinds):
            if kind < len(square.beams):
                _add_product(work[RAYS + kind], square.beams[kind], work[BEAM])
                _add(looks.spread[moment, 2 + kind], across, square.beams[kind], work[REFLECTED])
            else:
                _add_product(work[RAYS + kind], upright, work[DIFFUSE])
        for kind in range(2):
            _add(looks.spread[moment, kind], across, cells.shares[kind], work[DIFFUSE])
        beam, reflected, ground, in_view = work[BEAM], work[REFLECTED], albedo[moment % len(albedo)], cells.shares[2]
        for at in each(len(upright)):
            beam[at] *= upright[at]
        for at in each(len(upright)):
            reflected[at] *= ground[at] * in_view[at]
        for result in range(len(parts)):
            _hand_over(parts[result], square, work, light[result, moment])
