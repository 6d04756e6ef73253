"""Matérn covariances on a grid. Sines or cosines diagonalise K, along any number of its axes."""

import math
from abc import abstractmethod
from functools import partial, reduce
from typing import Any

import numpy as np
import scipy.fft
import scipy.sparse as sp
from scipy.linalg.lapack import dpttrf, dpttrs

from .._caching import cached
from .._floats import Array
from .._products import Operator, from_matrix, identity
from . import _sine
from ._covariances import Covariance, Penalty


class Matern(Covariance):
    """C = scale² K^(−order). The eigenvectors of K, its waves, depend on the boundary condition."""

    def __init__(self, grid: tuple[int, ...], lengths: Array, order: float, scale: float) -> None:
        self.n = math.prod(grid)
        self._grid, self._order, self._scale = grid, order, scale
        mean = lengths[0] * np.exp(np.log(lengths / lengths[0]).mean())
        self._shift, self._stiffness = mean**-2.0, (lengths / mean) ** 2
        self._axes = [  # the eigenvalues of each axis's second differences
            4 * stiffness * np.sin(self._frequencies(n) / 2) ** 2
            for n, stiffness in zip(grid, self._stiffness, strict=True)
        ]
        least = self._shift + sum(values.min() for values in self._axes)
        if abs(2 * np.log10(scale) - order * np.log10(least)) > 300:  # C's largest eigenvalue
            raise ValueError(
                f"order = {order:g} is too high for this length and scale: the variance does not "
                "fit float64. Orders from 1 to 3 are usual."
            )

    @abstractmethod
    def _frequencies(self, n: int) -> Array:
        """Return the radians per pixel of each wave on an axis of n pixels."""

    @abstractmethod
    def _along(self, x: Array, axis: int, inverse: bool) -> Array:
        """Return the coefficients of the waves along an axis or, with ``inverse``, the values."""

    @abstractmethod
    def _sum_of_squares(self, values: Array) -> Array:
        """Return Σₖ valuesₖ waveₖ(j)² for each pixel j of the last axis, by one FFT."""

    @abstractmethod
    def _differences(self, n: int) -> Any:
        """Return the sparse D of one axis, whose DᵀD has these waves as its eigenvectors."""

    def penalty(self) -> Penalty | None:
        """Return a sparse B for orders 1 and 2, where differences are cheaper than transforms."""
        if self._order not in (1, 2):
            return super().penalty()
        rows = [np.sqrt(self._shift) * sp.eye_array(self.n)]
        for axis, n in enumerate(self._grid):
            before = sp.eye_array(math.prod(self._grid[:axis]))
            after = sp.eye_array(math.prod(self._grid[axis + 1 :]))
            D = np.sqrt(self._stiffness[axis]) * self._differences(n)
            rows.append(sp.kron(sp.kron(before, D, "coo"), after, "coo"))
        B = sp.vstack(rows, format="csr")  # K = BᵀB
        B = B if self._order == 1 else sp.dia_array(B.T @ B)
        return Penalty(identity(self.n), from_matrix(B / self._scale), self)

    def _spectrum(self, axes: int) -> Array:
        return reduce(np.add.outer, self._axes[:axes], np.array(self._shift))

    @cached
    def _eigenvalues(self) -> Array:
        return np.asarray(self._scale**2 * self._spectrum(len(self._grid)) ** -self._order)

    def _transform(self, rows: Array, axes: int, inverse: bool = False) -> Array:
        x = rows.reshape(-1, *self._grid)
        for axis in range(1, axes + 1):
            x = self._along(x, axis, inverse)
        return x.reshape(-1, self.n)

    def _filter(self, rows: Array, gains: Array) -> Array:
        axes = len(self._grid)
        return self._transform(self._transform(rows, axes) * gains.ravel(), axes, inverse=True)

    def times(self, rows: Array) -> Array:
        return self._filter(rows, self._eigenvalues)

    @cached
    def _variances(self) -> Array:
        x = self._eigenvalues
        for _ in self._grid:
            x = np.moveaxis(self._sum_of_squares(x), -1, 0)
        return x.ravel()

    @property
    def root(self) -> Operator:
        product = partial(self._filter, gains=np.sqrt(self._eigenvalues))
        return Operator((self.n, self.n), product, product)

    @property
    def inverse_root(self) -> Operator:
        product = partial(self._filter, gains=1 / np.sqrt(self._eigenvalues))
        return Operator((self.n, self.n), product, product)


class FreeMatern(Matern):
    """The Neumann Laplacian, whose waves are cos(πk(j + ½)/n)."""

    def _frequencies(self, n: int) -> Array:
        return np.pi * np.arange(n) / n

    def _differences(self, n: int) -> Any:
        return sp.eye_array(n - 1, n, k=1) - sp.eye_array(n - 1, n)

    def _along(self, x: Array, axis: int, inverse: bool) -> Array:
        return (scipy.fft.idct if inverse else scipy.fft.dct)(x, axis=axis, norm="ortho")

    def _sum_of_squares(self, values: Array) -> Array:
        n = values.shape[-1]  # 2 cos²a = 1 + cos 2a, and the constant wave has half the weight
        cosines = scipy.fft.fft(values * np.exp(-1j * self._frequencies(n))).real
        return (values[..., 1:].sum(axis=-1, keepdims=True) + cosines) / n


class ZeroMatern(Matern):
    """The Dirichlet Laplacian, whose waves are sin(πk(j + 1)/(n + 1))."""

    def _frequencies(self, n: int) -> Array:
        return np.pi * _sine.frequencies(n) / (n + 1)

    def _differences(self, n: int) -> Any:
        return sp.eye_array(n + 1, n) - sp.eye_array(n + 1, n, k=-1)

    def _along(self, x: Array, axis: int, inverse: bool) -> Array:
        return _sine.transform(x, axis, inverse=inverse)

    def _sum_of_squares(self, values: Array) -> Array:
        n = values.shape[-1]  # 2 sin²a = 1 − cos 2a
        values = values[..., _sine.frequencies(n).argsort()]
        cosines = scipy.fft.fft(np.insert(values, 0, 0, axis=-1)).real
        return (cosines[..., :1] - cosines[..., 1:]) / (n + 1)

    @cached
    def _tridiagonal(self) -> tuple[Array, Array]:
        """Factors of K, which is tridiagonal once all axes but the last are transformed."""
        stiffness, others = self._stiffness[-1], self._spectrum(len(self._grid) - 1)[..., None]
        coupling = np.full(self._grid, -stiffness)
        coupling[..., -1] = 0
        diagonal = np.broadcast_to(others + 2 * stiffness, self._grid).flatten()
        d, e, _ = dpttrf(diagonal, coupling.ravel()[:-1], overwrite_d=True, overwrite_e=True)
        return d, e

    def times(self, rows: Array) -> Array:
        if self._order not in (1, 2) or self.n == 1:
            return super().times(rows)
        axes = len(self._grid) - 1  # elimination along the last axis beats two more transforms
        x = self._transform(rows, axes).T
        for _ in range(int(self._order)):
            x, _ = dpttrs(*self._tridiagonal, x, overwrite_b=axes > 0)
        if self._scale != 1:
            x *= self._scale**2
        return self._transform(x.T, axes, inverse=True)
