"""Estimates of the rounding error in a factorisation of Ã.

A Gram matrix is quick, but squares the condition number. New products with A and C show how many
digits that has cost. A factorisation of the dense Ã squares nothing. It is repeated on a slightly
perturbed problem, and the difference between the two results estimates their error.
"""

from copy import copy

import numpy as np

from .._floats import EPS, Array
from .._products import beside, from_matrix
from ..priors import Covariance
from .problem import System

# A is perturbed by more than a stable algorithm's errors, so that the estimate is not too small.
RELATIVE_PERTURBATION = 8 * EPS
# One difference is a random sample of the error and may be small, so it is multiplied by this.
SAFETY = 3
RESCALE = 0.7  # not a power of two, so that a product with rescaled input rounds differently
PROBES = 4  # this many random vectors give an error's size to within a factor of SAFETY


def rounding_errors(C: Covariance) -> Array:
    """Return a few rows ξ, such that Σ ξ ξᵀ is as large as the rounding errors of C."""
    white = np.random.default_rng(0).standard_normal((PROBES, C.n))
    return C.rounding_error(white) / np.sqrt(PROBES)


def perturbed_system(system: System, what: str) -> System:
    """Return the same problem with other rounding errors, and tiny random changes in A and C."""
    A, C, Z = system.given_A.dense(what, unit=RESCALE), system.prior.covariance, system.prior.free
    A = A * (1 + RELATIVE_PERTURBATION * np.random.default_rng(0).standard_normal(A.shape))
    perturbed = copy(system)
    perturbed.set_up(from_matrix(A), C, None if Z is None else RESCALE * Z)
    errors = from_matrix(rounding_errors(perturbed.covariance).T)
    perturbed.root = beside(perturbed.covariance.root, errors)
    return perturbed


def difference(values: Array, perturbed: Array) -> Array:
    """Estimate the relative error of nonnegative values from those of the perturbed problem."""
    size = np.maximum(values, perturbed)
    return SAFETY * abs(values - perturbed) / np.where(size > 0, size, 1)
