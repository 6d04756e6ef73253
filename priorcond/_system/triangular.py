"""Triangular factors of I + G, where G is the smaller Gram matrix of Ã."""

import numpy as np
import scipy.linalg as la

from .._checks import memory
from .._checks.inputs import Array
from .._linalg.qr import SortedQR
from .accuracy import PROBES, SAFETY, Unavailable, rounding_errors
from .matrices import dense, gram
from .problem import System


class Cholesky:
    """I + G = L Lᵀ, to within the relative ``error`` in every direction."""

    def __init__(self, system: System, what: str) -> None:
        H = gram(system, what)
        H[np.diag_indices(len(H))] += 1
        try:
            self._L = la.cholesky(H.T, lower=True, overwrite_a=True, check_finite=False)
        except la.LinAlgError:  # rounding has made H indefinite
            raise Unavailable from None
        self.error = SAFETY * self._measured_error(system) + system.eps

    def lower(self, rows: Array) -> Array:
        """Multiply each row by L⁻¹."""
        return la.solve_triangular(self._L, rows.T, lower=True, check_finite=False).T

    def upper(self, rows: Array) -> Array:
        """Multiply each row by L⁻ᵀ."""
        return la.solve_triangular(self._L, rows.T, "T", lower=True, check_finite=False).T

    def inverse(self, rows: Array) -> Array:
        """Multiply each row by (I + G)⁻¹."""
        return self.upper(self.lower(rows))

    def _measured_error(self, system: System) -> float:
        """Compare L⁻¹(I + G)L⁻ᵀ with I by fresh products, and add what C's rounding can do."""
        A, white = system.A, np.random.default_rng(0).standard_normal((PROBES, len(self._L)))
        v, seen = self.upper(white), A.forward(rounding_errors(system.covariance))
        if system.m <= system.n:
            Gv = A.forward(
                system.covariance.times_with_variance(A.adjoint(v))[0]
            )  # which refuses a negative C
            moved = la.norm(self.lower(seen)) ** 2
        else:
            M = A @ system.root
            Gv = M.adjoint(M.forward(v))
            moved = abs(la.norm(seen) ** 2 - la.norm(self.lower(M.adjoint(seen))) ** 2)
        return float(la.norm(self.lower(v + Gv) - white) / np.sqrt(PROBES) + moved)


def stacked_qr(system: System, what: str) -> SortedQR:
    """Factorise [Ã; I] if A is tall, and the smaller [Ãᵀ; I] if it is wide."""
    memory.check((system.m + system.n, min(system.m, system.n)), what)
    M = dense(system, what)
    M = M if system.m > system.n else M.T
    return SortedQR(np.vstack([M, np.eye(M.shape[1])]))
