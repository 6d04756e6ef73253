"""Gaussian priors, given by a covariance, a precision matrix or a factor of the precision."""

from abc import ABC, abstractmethod
from functools import cached_property, partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from . import _factors, _inputs
from ._inputs import Array
from .operators import Operator, as_matrix, as_operator, dot, from_matrix, unit_vectors


class Prior(ABC):
    """The Gaussian N(mean, C). Make one with a ``from_*`` method; C⁻¹ = K = BᵀB."""

    _diagonal: Array | None = None  # the variances, if C is diagonal

    def __init__(self, n: int, mean: Any) -> None:
        self.n = n
        if mean is None:
            self.mean = np.zeros(n)
        else:
            mean = _inputs.vector(mean, "mean")
            mean = np.full(n, mean[0]) if mean.size == 1 else mean
            self.mean = _inputs.vector(mean, "mean", n, "unknown").copy()

    def __repr__(self) -> str:
        return f"<Prior on {self.n} unknowns>"

    @staticmethod
    def from_covariance(C: Any, *, mean: Any = None) -> "Prior":
        """Use a positive semidefinite C: a matrix, an operator or a vector of variances."""
        C = _inputs.unwrap(C)
        if not hasattr(C, "matvec"):
            C = C if sp.issparse(C) else _inputs.real_array(C, "C")
            if _inputs.is_flat(C.shape):
                return _Diagonal(_inputs.vector(C, "C"), mean)
        return _Covariance(as_operator(C, "C", symmetric=True), mean)

    @staticmethod
    def from_precision(K: Any, *, mean: Any = None) -> "Prior":
        """Use a positive definite K = C⁻¹, dense or sparse. It is factorised once."""
        K = _factors.symmetric(as_matrix(K, "K", symmetric=True), "K")
        return _Precision(K, mean, "K is singular or indefinite, and must be positive definite")

    @staticmethod
    def from_factor(B: Any, *, mean: Any = None) -> "Prior":
        """Use a B with BᵀB = C⁻¹: square or tall, with independent columns."""
        B = as_matrix(B, "B").copy()
        if B.shape[0] > B.shape[1]:
            fault = "B is singular: its columns are dependent"
            if sp.issparse(B):
                return _Precision(B.T @ B, mean, fault)
            R = np.asarray(np.linalg.qr(B, mode="r"))
            if (abs(R.diagonal()) <= len(B) * _inputs.EPS * np.linalg.norm(R, axis=0)).any():
                raise ValueError(f"{fault}. {_MEND}")
            B = R
        return _Factor(B, mean)

    def apply(self, v: Any) -> Array:
        """Return C v, for a vector or for each column of a matrix."""
        v = _inputs.real_array(v, "v")
        if v.ndim == 2 and len(v) == self.n:
            return self._apply(v.T).T
        if not _inputs.is_flat(v.shape) and v.size != self.n:
            raise ValueError(f"v has shape {v.shape}, but needs {self.n} rows, one per unknown.")
        return self._apply(_inputs.vector(v, "v", self.n, "unknown")[None]).ravel()

    def sample(self, count: int = 1, *, seed: Any = None) -> Array:
        """Return ``count`` independent draws as rows."""
        count = _inputs.integer(count, "count", 1)
        root = self._root
        white = _inputs.generator(seed).standard_normal((count, root.shape[1]))
        return self.mean + root.forward(white)

    @cached_property
    def variance(self) -> Array:
        """The diagonal of C. Unless the form of the prior gives it, this takes n products."""
        return self._variance()

    def _variance(self) -> Array:
        return np.concatenate([dot(e, self._apply(e)) for _, e in unit_vectors(self.n, self.n)])

    def _energy(self, u: Array) -> tuple[Array, Array]:
        """Return C u and uᵀC u for each row."""
        z = self._apply(u)
        return z, np.maximum(dot(u, z), 0)

    @abstractmethod
    def _apply(self, rows: Array) -> Array:
        """Multiply each row by C, into a new array."""

    @abstractmethod
    def _solve(self, rows: Array) -> Array:
        """Multiply each row by C⁻¹."""

    @property
    @abstractmethod
    def _root(self) -> Operator:
        """An F with F Fᵀ = C."""


def checked(prior: Any, n: int) -> Prior:
    """Return the prior for n unknowns; no prior is the standard Gaussian."""
    if prior is None:
        return _Diagonal(np.ones(n), None)
    if not isinstance(prior, Prior):
        raise TypeError(
            f"prior must be a Prior, not {type(prior).__name__}. Wrap a matrix in "
            "Prior.from_covariance, Prior.from_precision or Prior.from_factor."
        )
    if prior.n != n:
        raise ValueError(f"prior describes {prior.n} unknowns, but A has {n} columns.")
    return prior


_NO_INVERSE = "prior has a singular C, so it has no C-inner product. Add a small multiple of I."


class _Diagonal(Prior):
    _diagonal: Array

    def __init__(self, variances: Array, mean: Any) -> None:
        if (variances < 0).any():
            raise ValueError("C has a negative variance. Variances must be zero or positive.")
        super().__init__(variances.size, mean)
        self._diagonal = variances.copy()

    def _apply(self, rows: Array) -> Array:
        return rows * self._diagonal

    def _solve(self, rows: Array) -> Array:
        if not self._diagonal.all():
            raise ValueError(_NO_INVERSE)
        return rows / self._diagonal

    def _variance(self) -> Array:
        return self._diagonal.copy()

    @property
    def _root(self) -> Operator:
        return from_matrix(sp.diags_array(np.sqrt(self._diagonal)))


class _Covariance(Prior):
    def __init__(self, C: Operator, mean: Any) -> None:
        self._eps = C.eps
        if C.matrix is not None:
            matrix, self._eps = _factors.covariance(C.matrix, "C")
            C = from_matrix(matrix)
        super().__init__(C.shape[0], mean)
        self._C, self._norm = C, 0.0
        u = np.random.default_rng(0).standard_normal((1, self.n))
        for _ in range(3):  # the power method, for the size of C's rounding errors
            u = C.forward(u / (np.linalg.norm(u) or 1))
            self._norm = float(np.linalg.norm(u))
        self._energy(u / (self._norm or 1))

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the factorisation, which cannot be pickled and is redone when needed."""
        return {name: value for name, value in vars(self).items() if name != "_definite"}

    def _apply(self, rows: Array) -> Array:
        return self._C.forward(rows)

    def _energy(self, u: Array) -> tuple[Array, Array]:
        """Return zero energy for a u that lies in the null space of C, up to rounding."""
        z = self._apply(u)
        energy, doubt = dot(u, z), 100 * self._eps ** (2 / 3) * self._norm * dot(u, u)
        if (energy < -doubt).any():
            raise ValueError(
                "C is indefinite: uᵀCu < 0 for some u. A covariance must be positive semidefinite."
            )
        if (energy < doubt).any():
            C = self._C.matrix
            if C is None:  # gauge |C| |u| by random signs, and the error by rounding differently
                mixed = self._apply(u * np.random.default_rng(0).standard_normal(self.n))
                error = 10 * (self._eps * abs(mixed) + abs(z - self._apply(3 * u) / 3))
            else:
                error = self._eps * (abs(C) @ abs(u).T).T
            energy[energy <= dot(abs(u), error)] = 0
        return z, energy

    @cached_property
    def _matrix(self) -> Any:
        if self._C.matrix is not None:
            return self._C.matrix
        formed = self._C.dense("Factorising the operator C", "Use a sparse form of the prior")
        return _factors.covariance(formed, "C")[0]

    @cached_property
    def _definite(self) -> Any:
        found = _factors.cholesky(self._matrix)
        scale = np.sqrt(abs(self._matrix.diagonal()))
        return found if found and not _factors.is_singular(self._matrix, found[1], scale) else None

    def _solve(self, rows: Array) -> Array:
        if not self._definite:
            raise ValueError(_NO_INVERSE)
        return np.asarray(self._definite[1](rows))

    def _variance(self) -> Array:
        C = self._C.matrix
        return super()._variance() if C is None else np.array(C.diagonal())

    @cached_property
    def _root(self) -> Operator:
        if self._definite:
            return from_matrix(self._definite[0])
        C = _factors.dense(self._matrix, "Sampling from a singular C")
        s, values, Q, _ = _factors.scaled_eigen(C, self._eps)
        return from_matrix(s[:, None] * Q * np.sqrt(values))


_MEND = "Add a boundary condition or a small multiple of I, so that every direction has a variance."


class _Precision(Prior):
    def __init__(self, K: Any, mean: Any, fault: str) -> None:
        found = _factors.cholesky(K)
        if found is None or _factors.is_singular(K, found[1], np.sqrt(K.diagonal())):
            raise ValueError(f"{fault}. {_MEND}")
        super().__init__(K.shape[0], mean)
        self._K, self._F, self._inverse = from_matrix(K), from_matrix(found[0]), found[1]

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Prior.from_precision, mean=self.mean), (self._K.matrix,)

    def _apply(self, rows: Array) -> Array:
        return self._inverse(rows)

    def _solve(self, rows: Array) -> Array:
        return self._K.forward(rows)

    @property
    def _root(self) -> Operator:
        return Operator(self._K.shape, self._inverse, self._inverse) @ self._F


class _Factor(Prior):
    def __init__(self, B: Any, mean: Any) -> None:
        solvers = _factors.lu_solvers(B) if B.shape[0] == B.shape[1] else None
        if solvers is None or _factors.is_singular(B, solvers[0], abs(B).sum(axis=1)):
            raise ValueError(f"B, of shape {B.shape}, is singular: BᵀB has no inverse. {_MEND}")
        super().__init__(B.shape[1], mean)
        self._B, self._inverse = from_matrix(B), Operator(B.shape, *solvers)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Prior.from_factor, mean=self.mean), (self._B.matrix,)

    def _apply(self, rows: Array) -> Array:
        return self._inverse.forward(self._inverse.adjoint(rows))

    def _solve(self, rows: Array) -> Array:
        return self._B.adjoint(self._B.forward(rows))

    @property
    def _root(self) -> Operator:
        return self._inverse
