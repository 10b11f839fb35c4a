"""Polynomial stand-ins for functions of (row, col) that are smooth but slow, such as projections."""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np
from numpy.polynomial import polynomial

from .window import Window

Field = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Takes rows and columns that broadcast, and gives (components, *shape)."""

DEGREES = (1, 2, 3, 4, 6, 9)


@functools.cache
def _interpolation(degree: int) -> tuple[np.ndarray, np.ndarray]:
    """Chebyshev nodes, and the coefficients of their Lagrange polynomials.

    No LAPACK here or elsewhere in core: one call sets OpenBLAS's threads spinning on the cores for 0.1 s.
    """
    nodes = np.cos(np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1))
    basis = [polynomial.polyfromroots(np.delete(nodes, index)) for index in range(degree + 1)]
    return nodes, np.transpose([terms / polynomial.polyval(node, terms) for node, terms in zip(nodes, basis)])


def _horner(coefficients: np.ndarray, x: np.ndarray) -> np.ndarray:
    values = coefficients[-1] * x
    for coefficient in coefficients[-2:0:-1]:
        values += coefficient
        values *= x
    values += coefficients[0]
    return values


class SmoothField:
    """Equals `exact` within `tolerance` on the window; where no polynomial does, it calls `exact`."""

    def __init__(
        self,
        exact: Field,
        window: Window,
        tolerance: float | np.ndarray,
        degrees: tuple[int, ...] = DEGREES,
        probes: int = 8,
    ):
        self._exact = exact
        self.centre = window.centre
        self.half_size = window.rows / 2, window.cols / 2
        self.coefficients: np.ndarray | None = None  # (components, row power, column power)
        probe_rows, probe_cols = self._cells(np.arange(probes) * (2 / (probes - 1)) - 1)
        truth = exact(probe_rows, probe_cols)
        for degree in degrees:
            nodes, weights = _interpolation(degree)
            self.coefficients = np.einsum("pi,cij,qj->cpq", weights, exact(*self._cells(nodes)), weights)
            if (np.abs(self(probe_rows, probe_cols) - truth).max(axis=(1, 2)) <= tolerance).all():
                return
        self.coefficients = None

    def __call__(self, rows: np.ndarray, cols: np.ndarray, dtype: type = float) -> np.ndarray:
        if self.coefficients is None:
            return self._exact(rows, cols).astype(dtype, copy=False)
        down, across = self.scaled(np.asarray(rows), np.asarray(cols))
        # The rows are first folded into the coefficients of the columns.
        along = _horner(self.coefficients.transpose(1, 2, 0)[(..., *[None] * down.ndim)], down)
        return _horner(along.astype(dtype, copy=False), across.astype(dtype, copy=False))

    def scaled(self, rows: np.ndarray, cols: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The polynomial's variables, which run from −1 to 1 over the window."""
        return (rows - self.centre[0]) / self.half_size[0], (cols - self.centre[1]) / self.half_size[1]

    def _cells(self, unit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.centre[0] + unit[:, None] * self.half_size[0], self.centre[1] + unit[None, :] * self.half_size[1]
