"""The posterior through the Cholesky factor of H = I + G. It is fast, but squares the condition."""

import numpy as np

from .._checks.inputs import Array
from .._system.accuracy import SAFETY, Estimate, rounding_errors
from .._system.problem import System
from .._system.triangular import Cholesky
from ..operators import dot, identity
from . import _variances
from ._forms import DataForm, StackedForm
from ._refined import GOAL, RefinedRoute

# Cancelled variances are redone at a few products each, while that costs about as much as H did.
REDONE_PER_DATUM, LEAST_REDONE = 4, 2000


class TallRoute(RefinedRoute):
    """The normal equations, H = ÃᵀÃ + I. The posterior covariance is F H⁻¹Fᵀ."""

    def __init__(self, system: System) -> None:
        self._H = Cholesky(system, "The posterior")
        form = StackedForm(system, system.root, identity(system.root.shape[1]))
        super().__init__(system, form, self._H.error)

    def solve(self, residual: Array, size: float | None) -> tuple[Array, float]:
        return self._H.inverse(self.form.M.adjoint(residual)), 0.0

    def std(self) -> Estimate:
        variance = _variances.for_each(np.arange(self.system.n), self.system, self._sums_of_squares)
        return Estimate(np.sqrt(variance + _variances.of_free_fit(self.system)), self.doubt)

    def _sums_of_squares(self, units: Array) -> Array:
        rows = self._H.lower(self.system.root.adjoint(units))
        return dot(rows, rows)


class WideRoute(RefinedRoute):
    """H = A C Aᵀ + I. The posterior covariance is C − C AᵀH⁻¹A C."""

    def __init__(self, system: System) -> None:
        self._H = Cholesky(system, "The posterior")
        super().__init__(system, DataForm(system), self._H.error)

    def solve(self, residual: Array, size: float | None) -> tuple[Array, float]:
        y = self._H.inverse(residual)
        return np.hstack([self.system.cross_covariance(y), y]), 0.0

    def std(self) -> Estimate:
        system, free = self.system, _variances.of_free_fit(self.system)
        variance, terms = _variances.by_subtraction(
            system, lambda u: system.cross_covariance(self._H.upper(u))
        )
        error = self.doubt * terms
        redone = np.flatnonzero(error > 2 * GOAL * variance)
        if self.doubt < 1 and 0 < redone.size <= max(REDONE_PER_DATUM * system.m, LEAST_REDONE):
            squares, rounding = _variances.for_each(redone, system, self._sums_of_squares)
            variance[redone] = squares + free[redone]
            error[redone] = rounding + self.doubt * error[redone]
        variance = np.maximum(variance, 0)  # a negative one counts as wholly wrong
        relative = error / np.where(error > 0, 2 * variance + error, 1)
        return Estimate(np.sqrt(variance), float(relative.max()))

    def _sums_of_squares(self, units: Array) -> Array:
        """Return the variances of some unknowns, and how far the rounding of C moves them.

        Estimating xᵢ by zᵀd leaves the variance uᵀC u + ‖z‖², where u = eᵢ − Aᵀz. The best z makes
        that least, so an error in z counts only with its square.
        """
        A, C = self.system.A, self.system.covariance
        z = self._H.inverse(A.forward(C.times(units)))
        u = units - A.adjoint(z)
        moved = u @ rounding_errors(C).T
        return np.array([dot(u, C.times(u)) + dot(z, z), SAFETY * dot(moved, moved)])
