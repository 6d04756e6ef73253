"""What the methods with a factorisation share. They estimate errors by solving a second time."""

from abc import abstractmethod

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from .._caching import cached
from .._floats import Array
from .._products import from_matrix, unit_vectors
from .._system.accuracy import PROBES, RESCALE, SAFETY
from .._warnings import ACCURACY
from ._method import Estimate, Method, relative

# A mean that cancels to zero has no relative accuracy. It is then judged against this share of the
# mean that pure noise gives.
NEGLIGIBLE_SHARE = 1e-6
# A variance is computed again if cancellation may have left a larger relative error than this.
CANCELLATION_LIMIT = ACCURACY / 10


class DirectMethod(Method):
    """A subclass supplies ``solve`` and ``sums_of_squares`` and, if A is wide, ``explained``."""

    checker: "DirectMethod | None" = None  # the method for the second solve, if it is not this one
    most_redone = np.inf  # the most variances to compute again after cancellation

    @abstractmethod
    def solve(self, d: Array, w: Array | None) -> Array:
        """Return the mean for the data d and the prior mean F w, apart from the free directions."""

    @abstractmethod
    def sums_of_squares(self, rows: Array) -> tuple[Array, Array]:
        """Return the variance of vᵀx, apart from the free directions, and its absolute error."""

    def explained(self, units: Array) -> Array:
        """Multiply by a root of C Aᵀ(G + I)⁻¹A C that has m columns."""
        raise NotImplementedError

    def mean(self, misfits: Array, w: Array | None = None) -> Array:
        """Return the mean, including the fit of the free directions."""
        fit, d = self.system.split(misfits)
        return fit + self.solve(d, w)

    def _mean_again(self, misfits: Array, w: Array | None = None) -> Array:
        """Return the mean with other rounding errors, including those in the null space of A."""
        method, w = self.checker or self, w if w is None else RESCALE * w
        return method.mean(RESCALE * misfits, w) / RESCALE

    def means(self, misfits: Array) -> Estimate:
        """Return the means. Estimate their error by solving again where cancellation is worst."""
        x = self.mean(misfits)
        sizes = _norms(x + self.system.prior_mean)
        with np.errstate(all="ignore"):
            worst = np.argsort(-_norms(misfits) / sizes)[:PROBES]
        errors = SAFETY * _norms(x[worst] - self._mean_again(misfits[worst]))
        if relative(errors, sizes[worst]) > ACCURACY:
            noise = np.random.default_rng(0).standard_normal(misfits[:1].shape)
            sizes += NEGLIGIBLE_SHARE * _norms(self.mean(noise))
        return Estimate(x + self.system.prior_mean, relative(errors, sizes[worst]))

    def draws(self, e: Array, w: Array) -> Estimate:
        return Estimate(self.mean(e, w), self._error_of_draws)

    @cached
    def _error_of_draws(self) -> float:
        rng = np.random.default_rng(0)
        e = rng.standard_normal((PROBES, self.system.W_noise.shape[0]))
        w = rng.standard_normal((PROBES, self.system.root.shape[1]))
        x = self.mean(e, w)
        return relative(SAFETY * abs(x - self._mean_again(e, w)).sum(axis=0), abs(x).sum(axis=0))

    def variances(self, rows: Array) -> Estimate:
        squares, errors = self.sums_of_squares(rows)
        # Fitting the free directions removes part of the prior's variance, but not its rounding
        # error.
        if self.system.free:
            _, before = self.system.prior.covariance.times_with_variance(rows)
            errors += (SAFETY * self.system.A.eps) ** 2 * before
        variances = squares + self.free_variances(rows)
        return Estimate(variances, relative(errors, 2 * variances))

    def all_variances(self) -> Estimate:
        """Return all variances. For a wide A, the Woodbury identity needs m products and not n.

        It subtracts from the prior's variances. Those that lose digits are computed again as sums
        of squares.
        """
        units = sp.eye_array(self.system.n, format="csr")
        if self.system.m > self.system.n:
            return self.variances_of(from_matrix(units))
        variances, terms = self.subtracted()
        errors = self.errors_of_subtraction(variances, terms)
        redone, error = np.flatnonzero(errors > CANCELLATION_LIMIT * variances), 0.0
        if 0 < redone.size <= self.most_redone:
            variances[redone], error = self.variances_of(from_matrix(units[redone]))
            errors[redone] = 0
        return Estimate(variances, max(error, relative(errors, 2 * variances)))

    def subtracted(self) -> tuple[Array, Array]:
        """Return the prior's variances less what the data explain, and the size of the terms."""
        system, C = self.system, self.system.prior.covariance
        prior, terms = system.free.variances(C) if system.free else (C.variances(), 0.0)
        explained = np.zeros(system.n)
        for _, units in unit_vectors(system.m, system.m + system.n):
            part = self.explained(units)
            explained += np.einsum("ij,ij->j", part, part)
        return prior - explained, terms + explained

    def errors_of_subtraction(self, variances: Array, terms: Array) -> Array:
        return self.error * terms


def _norms(rows: Array) -> Array:
    """Return the norm of each row, even if its square would overflow."""
    return np.array([la.norm(row, check_finite=False) for row in rows])
