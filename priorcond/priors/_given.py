"""A covariance that is given as such: a matrix or an operator, which may be singular."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._caching import cached
from .._floats import EPS, Array
from .._linalg import factors, semidefinite
from .._linalg.semidefinite import SMALL_SPARSE, Eigen
from .._products import Operator, dot, from_matrix
from .._products.fingerprint import Fingerprint
from ._covariances import NO_INVERSE, Covariance, diagonal_of

# An operator counts as this many dense products, since it takes one vector at a time.
OPERATOR_COST = 10
SPARSE_DENSITY = 0.02  # below this share of nonzeros, a sparse product beats a dense one


def sparse_if_quicker(rows: Array) -> Any:
    """Return rows in sparse form if they are mostly zero, as those of a selection are."""
    return sp.csr_array(rows) if np.count_nonzero(rows) < SPARSE_DENSITY * rows.size else rows


def checked(C: Operator) -> "GivenCovariance":
    """Refuse an indefinite C. If only rounding hides that C is singular, restore its rank."""
    if C.matrix is None:
        return GivenCovariance(C, C.eps)
    eps, M = factors.rounding(C.matrix), factors.symmetric(C.matrix, "C")
    if sp.issparse(M) and M.shape[0] > SMALL_SPARSE:
        semidefinite.probe(M, eps, "C")
        return GivenCovariance(from_matrix(M), eps)
    dense = M.toarray() if sp.issparse(M) else M
    is_definite = semidefinite.is_safely_definite(dense, eps)
    if is_definite or (eps == EPS and semidefinite.is_exactly_semidefinite(dense)):
        return GivenCovariance(from_matrix(M), EPS)
    eigen = Eigen(dense, eps, "C")
    if eigen.rank == len(dense) or eigen.is_ambiguous:  # keeping a small variance does no harm
        return GivenCovariance(from_matrix(M), EPS)
    if eigen.rank_is_clear:
        F = eigen.root()
        return GivenCovariance(from_matrix(F @ F.T), EPS)
    return GivenCovariance(from_matrix(M), max(eps, eigen.error / eigen.values[0]))


class GivenCovariance(Covariance):
    """A given C. Solvers need only its products, so it is factorised only on first demand."""

    def __init__(self, C: Operator, eps: float) -> None:
        self.n, self.eps, self._C, self._kept = C.shape[0], eps, C, _Derived(C, eps)
        self.cost = OPERATOR_COST * self.n**2 if C.matrix is None else C.matrix.size
        self.operators = (C,) if C.matrix is None else ()
        self.times_with_variance(self._kept.leading)  # this call refuses a clearly indefinite C

    @property
    def _current(self) -> "_Derived":
        """The quantities derived from C, which are reset if the caller's operator has changed."""
        if self._kept.fingerprint and self._kept.fingerprint.has_changed():
            self._kept = _Derived(self._C, self.eps)
        return self._kept

    def times(self, rows: Array) -> Array:
        C = self._C.matrix
        return sparse_if_quicker(rows) @ C if isinstance(C, np.ndarray) else self._C.forward(rows)

    def times_with_variance(self, u: Array) -> tuple[Array, Array]:
        """Return C u and uᵀC u. A variance within rounding error of zero is returned as zero."""
        z = self.times(u)
        variance, allowed = dot(u, z), 100 * self.eps ** (2 / 3) * self._kept.norm * dot(u, u)
        if (variance < -allowed).any():
            raise ValueError("C is indefinite: uᵀCu < 0 for some u, which no covariance allows.")
        if (variance < allowed).any():
            C = self._C.matrix
            if C is None:  # estimate the error from a random product and a rescaled one
                mixed = self.times(u * np.random.default_rng(0).standard_normal(self.n))
                error = 10 * (self.eps * abs(mixed) + abs(z - self.times(3 * u) / 3))
            else:
                error = self.eps * (abs(C) @ abs(u).T).T
            variance[variance <= dot(abs(u), error)] = 0
        return z, variance

    def variances(self) -> Array:
        return np.array(self._current.diagonal)

    def penalty(self) -> None:
        return None

    def rounding_error(self, white: Array) -> Array:
        """Assume that each entry of C has a relative error of eps.

        The size of the entries in a row is taken from its variance. An operator has no stored
        variances, so the norm of the row is estimated instead.
        """
        is_stored = self._C.matrix is not None
        sizes = self.variances() if is_stored else np.linalg.norm(self.times(white), axis=0)
        return np.sqrt(self.eps * np.sqrt(self.n) * abs(sizes)) * white

    @property
    def root(self) -> Operator:
        return from_matrix(self._current.root)

    @property
    def inverse_root(self) -> Operator:
        if not (definite := self._current.definite):
            raise ValueError(NO_INVERSE)
        L, solve = definite
        return from_matrix(L).T @ Operator((self.n, self.n), solve, solve)


class _Derived:
    """All that is computed from one state of C. A fingerprint tells when an operator changes."""

    def __init__(self, C: Operator, eps: float) -> None:
        self._C, self._eps = C, eps
        self.fingerprint = Fingerprint(C) if C.matrix is None else None
        u = np.random.default_rng(0).standard_normal((1, C.shape[0]))
        for _ in range(3):  # the power method, for the size of C's rounding errors
            u = C.forward(u / (np.linalg.norm(u) or 1))
        self.norm = float(np.linalg.norm(u))
        self.leading = u / (self.norm or 1)

    @cached
    def diagonal(self) -> Array:
        C = self._C
        return diagonal_of(C.forward, C.shape[0]) if C.matrix is None else C.matrix.diagonal()

    @cached
    def _matrix(self) -> Any:
        if self._C.matrix is not None:
            return self._C.matrix
        formed = self._C.dense("Factorising the operator C", "Use a sparse form of the prior")
        return factors.symmetric(formed, "C")

    @cached
    def definite(self) -> Any:
        return factors.definite(self._matrix)

    @cached
    def root(self) -> Any:
        if self.definite:
            return self.definite[0]
        return Eigen(factors.dense(self._matrix, "Factorising a singular C"), self._eps, "C").root()
