"""A QR factorisation that stays accurate when rows differ greatly in size.

Sorting the rows and pivoting the columns keeps each row's error small against that row
(Cox and Higham, 1998). Q stays in the form of Householder reflections.
"""

import numpy as np
import scipy.linalg as la
from scipy.linalg.lapack import dormqr

from .._floats import Array

_BLOCK = 64  # LAPACK's workspace for applying this many reflections at once


class SortedQR:
    """X[:, columns] = Q [R; 0], for a tall X and a square, orthogonal Q."""

    def __init__(self, X: Array) -> None:
        self._order = np.argsort(-abs(X).max(axis=1), kind="stable")
        qr = la.qr(X[self._order], overwrite_a=True, mode="raw", pivoting=True, check_finite=False)
        self._reflections, self.R, self.columns = qr

    @property
    def log_det(self) -> float:
        """The logarithm of the product of X's singular values."""
        return float(np.log(abs(self.R.diagonal())).sum())

    def rotate(self, rows: Array) -> Array:
        """Multiply each row by Qᵀ."""
        return self._reflect("T", rows[:, self._order])

    def rotate_back(self, rows: Array) -> Array:
        """Multiply each row by Q."""
        result = np.empty(rows.shape)
        result[:, self._order] = self._reflect("N", rows)
        return result

    def solve(self, rows: Array) -> Array:
        """For each row c, return the w with X w = Q [c; 0]."""
        w = np.empty(rows.shape)
        w[:, self.columns] = la.solve_triangular(self.R, rows.T, check_finite=False).T
        return w

    def solve_transposed(self, rows: Array) -> Array:
        """Apply the transpose of ``solve``."""
        return la.solve_triangular(self.R, rows[:, self.columns].T, trans="T", check_finite=False).T

    def _reflect(self, how: str, rows: Array) -> Array:
        workspace = _BLOCK * (len(rows) + _BLOCK + 1)
        # LAPACK writes to the reflections while it works. They may be shared, or read-only.
        reflections, scales = (np.array(part, order="F") for part in self._reflections)
        return dormqr("L", how, reflections, scales, rows.T, workspace)[0].T
