"""The posterior through the Cholesky factor of H = G + I, where G is a Gram matrix.

This is fast, but squares the condition number. So each solution gets one step of iterative
refinement.
"""

from abc import abstractmethod

import numpy as np
import scipy.linalg as la

from .._checks import memory
from .._floats import Array
from .._linalg.factors import inverse_of_lower
from .._products import Product, dot, from_matrix
from .._system.accuracy import PROBES, SAFETY, rounding_errors
from .._system.matrices import finite, gram
from .._system.problem import System
from ._direct import DirectMethod
from ._method import Unavailable

# Cancelled variances are computed again, at a few products each, until that costs as much as H.
REDONE_PER_DATUM, LEAST_REDONE = 4, 2000
# C Aᵀ is stored if a product with it costs at most this share of one without it.
COST_RATIO = 0.75


class GramMethod(DirectMethod):
    """The factorisation H = L Lᵀ, which holds to the relative ``error`` in every direction."""

    def __init__(self, system: System, G: Array) -> None:
        super().__init__(system)
        G[np.diag_indices(len(G))] += 1
        try:
            L = la.cholesky(G.T, lower=True, overwrite_a=True, check_finite=False)
        except la.LinAlgError:  # rounding has made H indefinite
            raise Unavailable from None
        self.L_inverse = inverse_of_lower(L)
        # Compare L⁻¹H L⁻ᵀ with I by fresh products, and add what the rounding of C can do.
        white = np.random.default_rng(0).standard_normal((PROBES, len(G)))
        v = self.L_inverse.adjoint(white)
        mismatch = la.norm(self.L_inverse.forward(v + self.times_gram(v)) - white) / np.sqrt(PROBES)
        moved = self.share_of_h(system.A.forward(rounding_errors(system.covariance)))
        self.error += SAFETY * float(mismatch + moved) + system.eps

    @abstractmethod
    def times_gram(self, v: Array) -> Array:
        """Multiply each row by G, through products with A and C."""

    @abstractmethod
    def share_of_h(self, d: Array) -> float:
        """Return Σ dᵀ(A C Aᵀ + I)⁻¹d over the rows d."""

    def inverse(self, rows: Array) -> Array:
        """Multiply each row by H⁻¹."""
        return self.L_inverse.adjoint(self.L_inverse.forward(rows))


class TallGram(GramMethod):
    """G = ÃᵀÃ. These are the normal equations for z, where x = F z."""

    def __init__(self, system: System) -> None:
        G, self._A_tilde = gram(system, "The posterior"), system.A @ system.root
        super().__init__(system, G)

    def times_gram(self, v: Array) -> Array:
        return self._A_tilde.adjoint(self._A_tilde.forward(v))

    def share_of_h(self, d: Array) -> float:
        return abs(la.norm(d) ** 2 - la.norm(self.L_inverse.forward(self._A_tilde.adjoint(d))) ** 2)

    def solve(self, d: Array, w: Array | None) -> Array:
        A, w = self._A_tilde, np.zeros(1) if w is None else w
        z = self.inverse(A.adjoint(d) + w)
        z += self.inverse(A.adjoint(d - A.forward(z)) + w - z)
        return self.system.root.forward(z)

    def sums_of_squares(self, rows: Array) -> tuple[Array, Array]:
        z = self.L_inverse.forward(self.system.root.adjoint(rows))
        return dot(z, z), np.zeros(len(z))  # nothing cancels, so there is only the error of L


class WideGram(GramMethod):
    """G = A C Aᵀ, by the Woodbury identity. C Aᵀ is stored if that makes products cheaper."""

    _cross_covariance: Product

    def __init__(self, system: System) -> None:
        A, C, self._cross_covariance = system.A, system.covariance, system.cross_covariance
        entries = system.m * system.n
        # Count the entries that one product with C and one with Aᵀ read.
        cost = C.cost + getattr(system.given_A.matrix, "size", entries)
        if C.is_fast or entries > COST_RATIO * cost or not memory.fits(A.shape):
            G = gram(system, "The posterior")
        else:
            with np.errstate(over="ignore", invalid="ignore"):
                AC = system.cross_covariance(np.eye(system.m))
                G, self._cross_covariance = finite(A.forward(AC)), from_matrix(AC).adjoint
        super().__init__(system, G)
        self.most_redone = max(REDONE_PER_DATUM * system.m, LEAST_REDONE) if self.error < 1 else 0

    def times_gram(self, v: Array) -> Array:
        A, C = self.system.A, self.system.covariance
        # This call also refuses an indefinite C.
        return A.forward(C.times_with_variance(A.adjoint(v))[0])

    def share_of_h(self, d: Array) -> float:
        return la.norm(self.L_inverse.forward(d)) ** 2

    def solve(self, d: Array, w: Array | None) -> Array:
        A = self.system.A
        x = np.zeros((1, A.shape[1])) if w is None else self.system.root.forward(w)
        y = self.inverse(d - A.forward(x))
        x = x + self._cross_covariance(y)
        return x + self._cross_covariance(self.inverse(d - A.forward(x) - y))

    def explained(self, units: Array) -> Array:
        return self._cross_covariance(self.L_inverse.adjoint(units))

    def sums_of_squares(self, rows: Array) -> tuple[Array, Array]:
        """Return the variance of vᵀx as uᵀC u + ‖z‖², where u = v − Aᵀz, and its absolute error.

        That sum is the mean squared error of zᵀd as an estimate of vᵀx. The best z minimises it, so
        an error in z enters only with its square.
        """
        A, C = self.system.A, self.system.covariance
        ACv = A.forward(C.times(rows))
        z = self.inverse(ACv)
        u = rows - A.adjoint(z)
        moved = u @ rounding_errors(C).T
        errors = SAFETY * dot(moved, moved) + self.error**2 * abs(dot(z, ACv))
        return dot(u, C.times(u)) + dot(z, z), errors
