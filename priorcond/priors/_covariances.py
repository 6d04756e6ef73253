"""The covariance of a prior, as solvers and diagnostics see it, and its general forms."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from .._caching import cached
from .._floats import EPS, Array
from .._linalg import factors
from .._products import Operator, Product, diagonal, dot, from_matrix, identity, unit_vectors

FAST_ENTRIES = 100  # a product that reads this many entries per unknown is as fast as a transform


class Penalty(NamedTuple):
    """A prior written in terms of another unknown u, with x = E u.

    The covariance of u is C. Its precision is BᵀB, and products with B are cheap. So a
    least-squares method can use this prior by adding ‖B u‖² to the squared misfit.
    """

    E: Operator
    B: Operator
    C: "Covariance"


class Covariance(ABC):
    """A positive semidefinite n × n matrix C. Every method acts on the rows of a batch."""

    n: int
    diagonal: Array | None = None  # the variances, if C has no other entries
    eps: float = EPS  # how far rounding may have taken C from being semidefinite
    root_error = 1e-8  # the variances and those that the root gives may differ by this share
    cost: float = 0  # stored entries that a product reads, or 0 for a fast transform or solver
    kernel_size = 0  # the number of points of the largest kernel_prior within C
    operators: tuple[Operator, ...] = ()  # the caller's operators within C, which may change

    @abstractmethod
    def times(self, rows: Array) -> Array:
        """Multiply each row by C, into a new array."""

    @property
    @abstractmethod
    def root(self) -> Operator:
        """An F with F Fᵀ = C."""

    @property
    @abstractmethod
    def inverse_root(self) -> Operator:
        """The paper's B, which is F⁻¹. A singular C raises ``ValueError``."""

    @property
    def is_fast(self) -> bool:
        """Whether a product takes a few operations for each unknown, and not n."""
        return self.cost <= FAST_ENTRIES * self.n

    def times_with_variance(self, u: Array) -> tuple[Array, Array]:
        """Return C u, and the variance uᵀC u of uᵀx, for each row u."""
        z = self.times(u)
        return z, np.maximum(dot(u, z), 0)

    def variances(self) -> Array:
        """Return the diagonal of C. Unless the form gives it, this takes n products."""
        return self._variances.copy()

    @cached
    def _variances(self) -> Array:
        return diagonal_of(self.times, self.n)

    def rounding_error(self, white: Array) -> Array:
        """Map white noise to draws of the part of C that rounding leaves undetermined."""
        return np.zeros(white.shape)

    def penalty(self) -> Penalty | None:
        """Return the prior as a penalty, unless that needs a factorisation of C."""
        return Penalty(identity(self.n), self.inverse_root, self)

    def weighted(self, w: Array) -> "Covariance":
        """Return diag(w) C diag(w)."""
        return Weighted(w, self)


def diagonal_of(times: Product, n: int) -> Array:
    """Return the diagonal of an n × n matrix, from n products."""
    return np.concatenate([dot(e, times(e)) for _, e in unit_vectors(n, n)])


NO_INVERSE = "prior has a singular C, so it has no C-inner product. Add a small multiple of I."


class SingularError(ValueError):
    """A precision matrix, or its factor, leaves some direction without a variance."""


class Diagonal(Covariance):
    """Independent unknowns."""

    diagonal: Array

    def __init__(self, variances: Array) -> None:
        if (variances < 0).any():
            raise ValueError("C has a negative variance. Variances must be zero or positive.")
        self.n = variances.size
        self.diagonal = self._variances = variances.copy()

    def times(self, rows: Array) -> Array:
        return rows * self.diagonal

    def penalty(self) -> Penalty | None:
        """Return None for equal variances, where both forms of iteration are the same."""
        return super().penalty() if 0 < self.diagonal.min() < self.diagonal.max() else None

    def weighted(self, w: Array) -> Covariance:
        return Diagonal(w * self.diagonal * w)

    @property
    def root(self) -> Operator:
        return diagonal(np.sqrt(self.diagonal))

    @property
    def inverse_root(self) -> Operator:
        if not self.diagonal.all():
            raise ValueError(NO_INVERSE)
        return diagonal(1 / np.sqrt(self.diagonal))


class Precision(Covariance):
    """C = K⁻¹, through the Cholesky factorisation K = L Lᵀ. ``fault`` describes a singular K."""

    def __init__(self, K: Any, fault: str, B: Any = None) -> None:
        found = factors.definite(K)
        if found is None:
            raise SingularError(fault)
        self.n, self._diagonal = K.shape[0], K.diagonal()
        self.cost = 0 if sp.issparse(K) else K.size
        self._L, self._solve = from_matrix(found[0]), found[1]
        self._B = self._L.T if B is None else from_matrix(B)  # a given B has no fill-in

    def penalty(self) -> Penalty:
        return Penalty(identity(self.n), self._B, self)

    def rounding_error(self, white: Array) -> Array:
        """Draw C δK^½ times white noise, since rounding K by δK changes C by C δK C."""
        return self._solve(np.sqrt(EPS * self._diagonal / np.sqrt(self.n)) * white)

    def times(self, rows: Array) -> Array:
        return self._solve(rows)

    @property
    def root(self) -> Operator:
        return Operator(self._L.shape, self._solve, self._solve) @ self._L

    @property
    def inverse_root(self) -> Operator:
        return self._L.T


class Factor(Covariance):
    """C = (BᵀB)⁻¹, through the LU factorisation of a square B."""

    def __init__(self, B: Any) -> None:
        solvers = factors.lu_solvers(B) if B.shape[0] == B.shape[1] else None
        if solvers is None or factors.is_singular(B, solvers[0], abs(B).sum(axis=1)):
            raise SingularError(f"B, of shape {B.shape}, is singular: BᵀB has no inverse.")
        self.n, self._B, self._inverse = B.shape[1], B, Operator(B.shape, *solvers)
        self.cost = 0 if sp.issparse(B) else B.size

    def times(self, rows: Array) -> Array:
        return self._inverse.forward(self._inverse.adjoint(rows))

    @property
    def root(self) -> Operator:
        return self._inverse

    @property
    def inverse_root(self) -> Operator:
        return from_matrix(self._B)


class Transformed(Covariance):
    """E C Eᵀ: the covariance of E x."""

    def __init__(self, E: Operator, C: Covariance) -> None:
        self.n, self.eps, self.root_error, self._E, self._C = C.n, C.eps, C.root_error, E, C
        self.cost, self.kernel_size, self.operators = C.cost, C.kernel_size, C.operators

    def times(self, rows: Array) -> Array:
        return self._E.forward(self._C.times(self._E.adjoint(rows)))

    def times_with_variance(self, u: Array) -> tuple[Array, Array]:
        z, variance = self._C.times_with_variance(self._E.adjoint(u))
        return self._E.forward(z), variance

    def rounding_error(self, white: Array) -> Array:
        return self._E.forward(self._C.rounding_error(white))

    def penalty(self) -> Penalty | None:
        inner = self._C.penalty()
        return inner and inner._replace(E=self._E @ inner.E)

    @property
    def root(self) -> Operator:
        return self._E @ self._C.root

    @property
    def inverse_root(self) -> Operator:
        raise ValueError(NO_INVERSE)


class Weighted(Transformed):
    """The case of a diagonal E."""

    def __init__(self, w: Array, C: Covariance) -> None:
        super().__init__(diagonal(w), C)
        self._w = w

    def variances(self) -> Array:
        return self._w * self._C.variances() * self._w

    def penalty(self) -> Penalty | None:
        """Weight the penalty. A zero in w is replaced by a typical weight, and E zeroes x."""
        inner, w = self._C.penalty(), np.where(self._w, self._w, abs(self._w).mean() or 1)
        E = diagonal(self._w / w)
        return inner and Penalty(E, inner.B @ diagonal(1 / w), inner.C.weighted(w))

    def weighted(self, w: Array) -> Covariance:
        return Weighted(w * self._w, self._C)

    @property
    def inverse_root(self) -> Operator:
        if not self._w.all():
            raise ValueError(NO_INVERSE)
        return self._C.inverse_root @ diagonal(1 / self._w)
