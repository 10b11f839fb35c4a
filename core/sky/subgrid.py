"""Area-weighted means in a model's cells, from a random sample of the fine cells.

A stratum is the part of one model cell in one tile. The view factor of each cell's bare plane, (1 + cos slope) / 2,
is known everywhere, so only the terrain's departure from it is sampled, which varies less.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..receivers.zonal import ZoneRuns

PILOT = 64  # the fewest cells in a stratum
# The standard error is held to the tolerance over this. It is generous, since every coarse cell must hold.
SIGMAS = 4.5
ROUNDS = 4
DENSE_SHARE = 0.025  # neighbours share their search, so a larger sample costs more than taking every cell
# The beam's factor gets this many times the tolerance, down to a sun of this height.
BEAM_LENIENCY, LOW_SUN = 3.0, 10.0
TERMS = "sky_view", "terrain_config", "northness", "eastness"


class FineCells(NamedTuple):
    """Flat arrays for one tile."""

    areas: np.ndarray
    slopes: np.ndarray
    guesses: np.ndarray
    gradients: np.ndarray  # (2, cells)
    heights: np.ndarray | None  # only where more is wanted than the sky view factor and the slope


class Sample(NamedTuple):
    """Cells in ascending order. One that several zones hold may come once for each."""

    cells: np.ndarray
    strata: np.ndarray
    weights: np.ndarray


class Strata:
    """Neighbours mostly share an owner, so everything is first summed along runs of cells."""

    def __init__(self, runs: ZoneRuns) -> None:
        self._runs = runs
        self.ids, self._of_runs = np.unique(runs.zones, return_inverse=True)
        self.counts, self.held, squares = (np.bincount(self._of_runs, runs.lengths * runs.shares**n) for n in range(3))
        self.unevenness = self.counts * squares / self.held**2  # unequal shares make a sample worth less (Kish)
        self._order = np.argsort(self._of_runs, kind="stable")
        self._ends = np.cumsum(runs.lengths[self._order])

    @classmethod
    def in_groups(cls, runs: ZoneRuns, cells: int) -> Iterator[Strata]:
        """Each with about so many cells at most, however many zones overlap."""
        whole = cls(runs)
        groups = (np.cumsum(whole.counts) - 1) // cells
        for group in np.unique(groups):
            yield cls(runs.only(groups[whole._of_runs] == group)) if groups[-1] else whole

    def total(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self._of_runs, self._runs.sums(values))

    def sample(self, strata: np.ndarray, ranks: np.ndarray, areas: np.ndarray) -> Sample:
        """The cells with these ranks in their strata."""
        ranks = ranks + (np.cumsum(self.counts) - self.counts).astype(int)[strata]
        places = np.searchsorted(self._ends, ranks, side="right")
        runs = self._order[places]
        cells = self._runs.starts[runs] + self._runs.lengths[runs] - (self._ends[places] - ranks)
        order = np.argsort(cells, kind="stable")
        return Sample(cells[order], strata[order], (areas[cells] * self._runs.shares[runs])[order])


def estimate_strata(
    strata: Strata,
    fine: FineCells,
    sizes: np.ndarray,
    measure: Callable[[Sample], np.ndarray],
    tolerance: float,
    generator: np.random.Generator,
    for_beam: bool = False,
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Sums per stratum, and what turns the variance within its sample into the variance of a sum.

    `sizes` are lower bounds on the fine cells in each stratum's model cell. `measure` gives sky view factors.
    """
    counts, area, is_thorough = strata.counts, strata.total(fine.areas), fine.heights is not None
    guess = strata.total(fine.areas * fine.guesses) / area
    # A pilot can miss a small gorge, but the slopes betray it, so plans assume at least their spread.
    least_spread = np.maximum(strata.total(fine.areas * fine.guesses**2) / area - guess**2, 0)
    # A stratum that is 1/n of its coarse cell may have n times the variance.
    leeway = np.maximum(sizes / counts, 1) / strata.unevenness
    size, least = len(counts), np.full(len(counts), float(PILOT))
    squared = (fine.gradients**2).sum(axis=0) if is_thorough else np.empty(0)  # the slope's tangent
    if for_beam and tolerance:
        # Shade alone gives a variance of up to 1/4. Slopes that face a low sun add more, unless they are shaded.
        beam_spread = 0.25 + strata.total(fine.areas * squared) / area / np.tan(np.radians(LOW_SUN)) ** 2 / 8
        least = np.maximum(beam_spread / ((BEAM_LENIENCY * tolerance / SIGMAS) ** 2 * leeway), PILOT)
    cells, groups, weights, departures = np.empty(0, int), np.empty(0, int), np.empty(0), np.empty(0)
    taken: list[np.ndarray] = [np.empty(0, int)] * size
    sampled, mean, spread, tilted_mean, tilted_spread = np.zeros((5, size))
    for _ in range(ROUNDS):
        allowed = np.maximum(tolerance * (guess + mean) / SIGMAS, 1e-9) ** 2 * leeway
        planned = np.maximum(np.maximum(spread, tilted_spread) * (sampled / np.maximum(sampled - 1, 1)), least_spread)
        needed = np.maximum(planned / (allowed + planned / counts), least) if tolerance else counts
        # A tenth more than seems needed makes another round rare.
        wanted = np.where(needed > sampled, np.minimum(np.ceil(1.1 * needed), counts), 0)
        wanted = np.where(is_thorough & (wanted > DENSE_SHARE * counts), counts, wanted)
        short = np.flatnonzero(wanted > sampled)
        if not len(short):
            break
        drawn = [_draw_more(taken[n], int(wanted[n]), int(counts[n]), generator, is_thorough) for n in short]
        for n, ranks in zip(short, drawn):
            taken[n] = np.append(taken[n], ranks)
        new = strata.sample(np.repeat(short, [len(ranks) for ranks in drawn]), np.concatenate(drawn), fine.areas)
        cells, groups, weights = (np.append(*pair) for pair in zip((cells, groups, weights), new))
        departures = np.append(departures, measure(new) - fine.guesses[new.cells])
        sampled = np.bincount(groups, minlength=size).astype(float)
        mean, spread = _moments(departures, groups, weights, size)
        if is_thorough:
            tilted_mean, tilted_spread = _moments(departures * np.sqrt(1 + squared[cells]), groups, weights, size)
    to_variance = (1 - sampled / counts) / np.maximum(sampled - 1, 1) * strata.unevenness * area**2
    sums = {
        "ids": strata.ids,
        "cells": strata.held,
        "sampled": sampled * strata.held / counts,
        "area": area,
        "svf": (guess + mean) * area,
        "variance": spread * to_variance,
        "slope": strata.total(fine.areas * fine.slopes),
    }
    if fine.heights is not None:
        sums |= {
            "sky_view": strata.total(fine.areas * fine.guesses * np.sqrt(1 + squared)) + tilted_mean * area,
            "terrain_config": -tilted_mean * area,
            "sky_view_variance": tilted_spread * to_variance,
            "eastness": -strata.total(fine.areas * fine.gradients[0]),
            "northness": -strata.total(fine.areas * fine.gradients[1]),
            "height": strata.total(fine.areas * fine.heights),
            "height_squared": strata.total(fine.areas * fine.heights**2),
            "exact_area": strata.total(fine.areas.astype(float)),  # a variance of heights cannot bear rounding
        }
    return sums, to_variance


def _moments(values: np.ndarray, groups: np.ndarray, weights: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Each group's mean and variance."""
    weight = np.maximum(np.bincount(groups, weights, size), 1e-30)
    mean = np.bincount(groups, weights * values, size) / weight
    return mean, np.bincount(groups, weights * (values - mean[groups]) ** 2, size) / weight


def _draw_more(
    taken: np.ndarray, wanted: int, count: int, generator: np.random.Generator, may_skip: bool
) -> np.ndarray:
    """Numbers below `count` that fill `taken` up to `wanted`, without repeats.

    Skipping the draw where all are wanted is quicker, but it would change the samples that a seed has always given.
    """
    if may_skip and wanted == count:
        return np.delete(np.arange(count), taken)
    among_free = generator.choice(count - len(taken), wanted - len(taken), replace=False)
    return among_free + np.searchsorted(np.sort(taken) - np.arange(len(taken)), among_free, side="right")


class CoarseMeans:
    def __init__(self, size: int, with_terms: bool) -> None:
        keys = ["cells", "area", "svf", "variance", "slope"]
        keys += [*TERMS, "sky_view_variance", "height", "height_squared", "exact_area"] * with_terms
        self._sums = {key: np.zeros(size) for key in keys}
        self.cells = self.sampled = 0.0

    def add(self, strata: dict[str, np.ndarray]) -> None:
        for key, total in self._sums.items():
            total[strata["ids"]] += strata[key]
        self.cells += strata["cells"].sum()
        self.sampled += strata["sampled"].sum()

    def areas(self, ids: np.ndarray) -> np.ndarray:
        """NaN where a coarse cell holds no fine one."""
        return np.where(self._sums["area"][ids] > 0, self._sums["area"][ids], np.nan)

    def counts(self, ids: np.ndarray) -> np.ndarray:
        return self._sums["cells"][ids]

    def results(self, ids: np.ndarray) -> dict[str, np.ndarray]:
        sums, area = {key: values[ids] for key, values in self._sums.items()}, self.areas(ids)
        results = {
            "svf": np.clip(sums["svf"] / area, 0, 1),
            "standard_error": np.sqrt(sums["variance"]) / area,
            "slope": sums["slope"] / area,
        }
        if "sky_view" not in sums:
            return results
        results |= {key: sums[key] / area for key in TERMS}
        height, squared = (
            sums[key] / np.where(area > 0, sums["exact_area"], np.nan) for key in ("height", "height_squared")
        )
        results["sky_view_error"] = np.sqrt(sums["sky_view_variance"]) / area
        return results | {"height_std": np.sqrt(np.maximum(squared - height**2, 0))}
