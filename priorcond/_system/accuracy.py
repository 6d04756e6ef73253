"""Which method to use on Ã, and how far to trust it.

There are three. A Gram matrix is quick, but squares the condition number; fresh products show what
that has cost. A factorisation of the dense Ã squares nothing; it is done again on a *twin* of the
problem, and whatever differs was decided by rounding. Iteration needs no matrix at all.
"""

from collections.abc import Callable
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from .._checks import memory
from .._checks.inputs import EPS, Array
from .._checks.memory import TooLargeError
from .._checks.warning import ACCURACY
from ..operators import beside, from_matrix
from ..priors import Covariance
from .problem import System

SMALL = 1e8  # in operations: up to here, the dense method takes no time to speak of
LARGE = 3000  # beyond this many data and unknowns, iteration is quicker than any matrix
NOISE = 8 * EPS  # above the errors of a stable algorithm, so that the twin is the worse of the two
SAFETY = 3  # one difference is a random sample of the error, and may be small by luck
RESCALE = 0.7  # not a power of two, so that a product with rescaled input rounds differently
PROBES = 4


class Estimate(NamedTuple):
    """A result and its error. ``refusal`` says why no better method could be tried."""

    value: Any
    error: float
    refusal: str = ""


class Unavailable(Exception):
    """This method cannot give what is asked, though another may."""


Method = Callable[[], Estimate]


def most_accurate(
    system: System,
    gram: Method,
    dense: Method,
    iteration: Method | None = None,
    brief: Method | None = None,
) -> Estimate:
    """Try the methods from the cheapest, until one is accurate or none is left that could be.

    ``brief`` is an iteration that gives up once it has cost as much as the Gram matrix would.
    """
    m, n = system.m, system.n
    if max(m, n) * n * n <= SMALL:
        order = [dense, gram, iteration]
    elif min(m, n) <= LARGE:
        order = [gram, dense, iteration]
    elif brief and memory.fits((min(m, n),) * 2):
        order = [brief, gram, dense, iteration]
    else:
        order = [iteration, gram, dense]
    found, refusal = [], ""
    for method in filter(None, order):
        try:
            found.append(method())
        except TooLargeError as error:
            refusal = refusal or str(error)
        except Unavailable:
            pass
        else:
            if found[-1].error <= ACCURACY or method is dense:
                break
    if not found:
        raise TooLargeError(refusal)
    return min(reversed(found), key=lambda estimate: estimate.error)._replace(refusal=refusal)


def is_small(m: int, n: int) -> bool:
    """Tell whether even a factorisation of the dense Ã takes no time to speak of."""
    return max(m, n) * n * n <= SMALL


def is_large(m: int, n: int) -> bool:
    """Tell whether iteration is likely to be quicker than any matrix."""
    return min(m, n) > LARGE


def rounding_errors(C: Covariance) -> Array:
    """Return a few rows ξ, such that Σ ξ ξᵀ is as large as the rounding errors of C."""
    return C.rounding_error(np.random.default_rng(0).standard_normal((PROBES, C.n))) / np.sqrt(
        PROBES
    )


def twin_of(system: System, what: str) -> System:
    """Return the same problem with other roundings, and a little noise in A and in C."""
    A, C, Z = system.raw.dense(what, unit=RESCALE), system.prior.covariance, system.prior.free
    A = A * (1 + NOISE * np.random.default_rng(0).standard_normal(A.shape))
    twin = copy(system)
    twin.set_up(from_matrix(A), C, None if Z is None else RESCALE * Z)
    twin.root = beside(twin.covariance.root, from_matrix(rounding_errors(twin.covariance).T))
    return twin


def difference(values: Array, twins: Array) -> Array:
    """Return the estimated relative error of each of some nonnegative values."""
    size = np.maximum(values, twins)
    return SAFETY * abs(values - twins) / np.where(size > 0, size, 1)
