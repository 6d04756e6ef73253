"""How far to trust a factorisation of Ã.

A Gram matrix is quick, but squares the condition number; fresh products show what that has cost. A
factorisation of the dense Ã squares nothing; it is done again on a *twin* of the problem, and
whatever differs was decided by rounding.
"""

from copy import copy

import numpy as np

from .._checks.inputs import EPS, Array
from ..operators import beside, from_matrix
from ..priors import Covariance
from .problem import System

RELATIVE_PERTURBATION = (
    8 * EPS
)  # above the errors of a stable algorithm, so that the twin is the worse of the two
SAFETY = 3  # one difference is a random sample of the error, and may be small by luck
RESCALE = 0.7  # not a power of two, so that a product with rescaled input rounds differently
PROBES = 4  # random vectors, which show the size of an error to within a factor of SAFETY


def rounding_errors(C: Covariance) -> Array:
    """Return a few rows ξ, such that Σ ξ ξᵀ is as large as the rounding errors of C."""
    white = np.random.default_rng(0).standard_normal((PROBES, C.n))
    return C.rounding_error(white) / np.sqrt(PROBES)


def perturbed_system(system: System, what: str) -> System:
    """Return the same problem with other roundings, and a little noise in A and in C."""
    A, C, Z = system.given_A.dense(what, unit=RESCALE), system.prior.covariance, system.prior.free
    A = A * (1 + RELATIVE_PERTURBATION * np.random.default_rng(0).standard_normal(A.shape))
    twin = copy(system)
    twin.set_up(from_matrix(A), C, None if Z is None else RESCALE * Z)
    twin.root = beside(twin.covariance.root, from_matrix(rounding_errors(twin.covariance).T))
    return twin


def difference(values: Array, twins: Array) -> Array:
    """Return the estimated relative error of each of some nonnegative values."""
    size = np.maximum(values, twins)
    return SAFETY * abs(values - twins) / np.where(size > 0, size, 1)
