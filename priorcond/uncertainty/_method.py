"""The interface of the posterior's methods. All arrays are batches, with a vector in each row."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .._floats import Array
from .._products import Operator, blocks
from .._progress import each
from .._system.problem import System

# Fitting free directions magnifies the rounding of A's products by up to this factor. That error is
# the same in every solve, so a second solve cannot show it.
FREE_AMPLIFICATION = 1e4


class Estimate(NamedTuple):
    """A result, and the largest relative error in it.

    That is relative to the norm of a mean, or to a standard deviation, also in the case of draws.
    """

    value: Array
    error: float


class Unavailable(Exception):
    """This method cannot give what is asked, though another may."""


class Method(ABC):
    """One way to compute the posterior, with whatever it has factorised."""

    def __init__(self, system: System) -> None:
        self.system = system
        # Every result of this method has at least this relative error.
        self.error = FREE_AMPLIFICATION * system.A.eps if system.free else 0.0

    @abstractmethod
    def means(self, misfits: Array) -> Estimate:
        """Return a posterior mean for each row of ``misfits``.

        A row is the whitened b − A μ for one vector of data b, where μ is the prior's mean.
        """

    @abstractmethod
    def draws(self, e: Array, w: Array) -> Estimate:
        """Randomize-then-optimize: return the mean for random data e and a prior mean F w."""

    @abstractmethod
    def variances(self, rows: Array) -> Estimate:
        """Return the variance of vᵀx for each row v."""

    @abstractmethod
    def all_variances(self) -> Estimate:
        """Return the variance of each unknown."""

    def batches(self, count: int, length: int = 0) -> list[slice]:
        """Split ``count`` means, draws or variances into batches that are computed together."""
        return list(blocks(count, length or self.system.m + self.system.n))

    def variances_of(self, M: Operator) -> Estimate:
        """Return the variance of each entry of M x, in batches."""
        m, n = self.system.m, self.system.n
        batches = each(self.batches(M.shape[0], n + min(m, n)), "variances")
        return joined((self.variances(M.rows(batch)) for batch in batches), M.shape[:1])

    def free_variances(self, rows: Array) -> Array:
        """Return the part of those variances that comes from fitting the free directions."""
        free = self.system.free
        return ((rows @ free.root) ** 2).sum(axis=1) if free else np.zeros(len(rows))


def joined(parts: Iterable[Estimate], shape: tuple[int, ...]) -> Estimate:
    """Put the results for consecutive batches into one array."""
    whole, filled, worst = np.empty(shape), 0, 0.0
    for value, error in parts:
        whole[filled : filled + len(value)] = value
        filled, worst = filled + len(value), max(worst, error)
    return Estimate(whole, worst)


def relative(errors: Any, sizes: Any) -> float:
    """Return the largest relative error. It is 0 for no error, and inf for NaN or a size of 0."""
    with np.errstate(all="ignore"):
        ratios = np.where(errors == 0, 0, errors / np.maximum(sizes, 0))
    return float(np.nan_to_num(ratios, nan=np.inf, posinf=np.inf).max())
