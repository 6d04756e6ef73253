"""The covariance of second differences on a line, in closed form.

With B x = w, x is the straight line between its two ends, plus Σⱼ g(i, j) wⱼ / β. Here
g(i, j) = min(i, j) (L − max(i, j)) / L is the Green function of the second difference on 0 … L.
Running sums give that to nearly all digits, where elimination would lose a factor of up to n².
"""

import numpy as np
import scipy.sparse as sp

from .._floats import EPS, Array
from .._products import Operator, from_matrix
from ._covariances import Covariance


class Smoothness(Covariance):
    """C = (BᵀB)⁻¹, where B is β times the second differences, with α in its two corners."""

    root_error = 100 * EPS

    def __init__(self, n: int, alpha: float | None, beta: float) -> None:
        self.n, self._beta = n, beta
        i, rest = np.arange(n, dtype=float), np.arange(n, dtype=float)[::-1]  # i, and L − i
        self._i, self._rest = i, rest
        # Σⱼ g(i, j)², which is the variance if both ends are fixed.
        bridge = i * rest * (2 * i * rest + 1) / (6 * (n - 1))
        lines = np.array([rest, i]) / (n - 1)
        # If α is not given, the ends get the same variance as the middle.
        self._alpha = alpha or np.sqrt(2 * lines[:, n // 2].prod() / bridge[n // 2])
        self._lines = lines / self._alpha
        self._variances = ((self._lines**2).sum(axis=0) + bridge) / beta**2

    def _green(self, rows: Array) -> Array:
        below = np.cumsum(self._i * rows, axis=1) - self._i * rows
        above = np.cumsum((self._rest * rows)[:, ::-1], axis=1)[:, ::-1]
        return (self._rest * below + self._i * above) / (self.n - 1)

    def _solve(self, w: Array) -> Array:
        return (self._green(w) + w[:, [0, -1]] @ self._lines) / self._beta

    def _solve_transposed(self, rows: Array) -> Array:
        w = self._green(rows)
        w[:, [0, -1]] = rows @ self._lines.T
        return w / self._beta

    def times(self, rows: Array) -> Array:
        return self._solve(self._solve_transposed(rows))

    @property
    def root(self) -> Operator:
        return Operator((self.n, self.n), self._solve, self._solve_transposed)

    @property
    def inverse_root(self) -> Operator:
        inner = np.ones(self.n - 2)
        bands = [np.r_[-inner, 0], np.r_[self._alpha, 2 * inner, self._alpha], np.r_[0, -inner]]
        return from_matrix(self._beta * sp.diags_array(bands, offsets=[-1, 0, 1], format="csr"))
