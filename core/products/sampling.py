"""Area-weighted means on a coarse grid, from a random sample of the fine cells.

A stratum is the part of one coarse cell in one tile. The view factor of each cell's bare plane, (1 + cos slope) / 2,
is known everywhere, so only the terrain's departure from it is sampled, which varies less.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

PILOT = 64  # cells per stratum that estimate its spread
# The standard error is held to the tolerance over this. It is generous, since every coarse cell must hold.
SIGMAS = 4.5
ROUNDS = 3


def estimate_strata(
    owners: np.ndarray,
    areas: np.ndarray,
    slopes: np.ndarray,
    guesses: np.ndarray,
    measure: Callable[[np.ndarray], np.ndarray],
    tolerance: float,
    random: np.random.Generator,
) -> dict[str, np.ndarray]:
    """Sums per stratum. `owners` is each cell's coarse cell or −1; `measure` takes ascending cell numbers."""
    # Neighbours mostly share an owner, so everything is first summed along runs.
    starts = np.flatnonzero(np.append(True, owners[1:] != owners[:-1]))
    lengths = np.diff(np.append(starts, len(owners)))
    ids, run_strata = np.unique(owners[starts], return_inverse=True)
    real = ids >= 0

    def total(values: np.ndarray) -> np.ndarray:
        return np.bincount(run_strata, np.add.reduceat(values, starts))

    counts, area = np.bincount(run_strata, lengths), total(areas)
    guess = total(areas * guesses) / area
    tickets = random.random(len(owners), np.float32)
    rates, wanted = np.zeros(len(ids)), np.where(real, PILOT / counts if tolerance else 1, 0)
    cells, departures = np.empty(0, int), np.empty(0)
    for _ in range(ROUNDS):
        wanted = np.where(wanted > 0.8, 1, wanted)
        low, high = (np.repeat(rate.astype(np.float32)[run_strata], lengths) for rate in (rates, wanted))
        drawn = np.flatnonzero((tickets < high) & (tickets >= low))
        if len(drawn):
            cells, departures = np.append(cells, drawn), np.append(departures, measure(drawn) - guesses[drawn])
        rates, strata, weights = wanted, run_strata[np.searchsorted(starts, cells, side="right") - 1], areas[cells]
        sampled, weight = (
            np.bincount(strata, minlength=len(ids)),
            np.maximum(np.bincount(strata, weights, len(ids)), 1e-30),
        )
        mean = np.bincount(strata, weights * departures, len(ids)) / weight
        spread = (
            np.bincount(strata, weights * (departures - mean[strata]) ** 2, len(ids))
            / weight
            * sampled
            / np.maximum(sampled - 1, 1)
        )
        variance = spread * (1 / np.maximum(sampled, 1) - 1 / counts)
        allowed = np.maximum(tolerance * (guess + mean) / SIGMAS, 1e-9) ** 2
        short = real & (variance > allowed)
        if not short.any():
            break
        # A tenth more than seems needed makes another round rare.
        wanted = np.where(short, np.maximum(1.1 * spread / (allowed * counts + spread), rates), rates)
    sums = {"area": area, "svf": (guess + mean) * area, "variance": variance * area**2, "slope": total(areas * slopes)}
    return {key: values[real] for key, values in {"ids": ids, "cells": counts, "sampled": sampled, **sums}.items()}


class CoarseMeans:
    def __init__(self, size: int) -> None:
        self._sums = {key: np.zeros(size) for key in ("area", "svf", "variance", "slope")}
        self.cells = self.sampled = 0

    def add(self, strata: dict[str, np.ndarray]) -> None:
        for key, total in self._sums.items():
            total[strata["ids"]] += strata[key]
        self.cells += int(strata["cells"].sum())
        self.sampled += int(strata["sampled"].sum())

    def results(self) -> dict[str, np.ndarray]:
        """NaN where a coarse cell holds no fine one."""
        sums, area = self._sums, np.where(self._sums["area"] > 0, self._sums["area"], np.nan)
        return {
            "svf": np.clip(sums["svf"] / area, 0, 1),
            "standard_error": np.sqrt(sums["variance"]) / area,
            "slope": sums["slope"] / area,
        }
