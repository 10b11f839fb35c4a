"""Polynomial stand-ins for functions of (row, col) that are smooth but slow, such as projections."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial import polynomial

from .window import Window

Field = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Takes rows and columns that broadcast, and gives (components, *shape)."""

DEGREES = (1, 2, 3, 4, 6, 9)


class SmoothField:
    """Equals `exact` within `tolerance` on the window; where no polynomial does, it calls `exact`."""

    def __init__(self, exact: Field, window: Window, tolerance: float | np.ndarray, degrees: tuple[int, ...] = DEGREES):
        self._exact = exact
        self.centre = window.centre
        self.half_size = window.rows / 2, window.cols / 2
        self.coefficients: np.ndarray | None = None  # (components, row power, column power)
        probes = np.linspace(-1, 1, 8)
        probe_rows, probe_cols = self._cells(probes)
        truth = exact(probe_rows, probe_cols)
        for degree in degrees:
            nodes = np.cos(np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1))
            inverse = np.linalg.inv(polynomial.polyvander(nodes, degree))
            self.coefficients = inverse @ exact(*self._cells(nodes)) @ inverse.T
            if (np.abs(self(probe_rows, probe_cols) - truth).max(axis=(1, 2)) <= tolerance).all():
                return
        self.coefficients = None

    def __call__(self, rows: np.ndarray, cols: np.ndarray, dtype: type = float) -> np.ndarray:
        if self.coefficients is None:
            return self._exact(rows, cols).astype(dtype, copy=False)
        down = (np.asarray(rows) - self.centre[0]) / self.half_size[0]
        across = ((np.asarray(cols) - self.centre[1]) / self.half_size[1]).astype(dtype)
        # Horner's rule along the columns, after the rows are folded into its coefficients.
        along = polynomial.polyval(down, self.coefficients.transpose(1, 2, 0)).astype(dtype)
        values = along[-1] * across
        for coefficient in along[-2:0:-1]:
            values += coefficient
            values *= across
        values += along[0]
        return values

    def _cells(self, unit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return self.centre[0] + unit[:, None] * self.half_size[0], self.centre[1] + unit[None, :] * self.half_size[1]
