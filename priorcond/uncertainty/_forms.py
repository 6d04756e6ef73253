"""Two least-squares problems whose solution is the posterior mean, solved by CGLS.

Each writes the prior as x = E u, where u has the covariance C and a given mean. Each also bounds
the error of its iterates.
"""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.linalg import norm

from .._checks import memory
from .._floats import Array
from .._products import beside, dot, identity
from .._system.problem import System
from ..priors import Penalty
from ..solvers import Products, products_of, steps

# The error is estimated after each block of this many steps. That costs about one more step.
BLOCK_STEPS = 10
# After this many steps a run has lost orthogonality, and goes on with reorthogonalisation.
ORTHOGONAL_STEPS = 2000
MAX_STACKED_STEPS = 20_000  # a run stops here, and its remaining error is reported


class Iterate(NamedTuple):
    """An iterate. No linear function of x is off by more than ``bound`` standard deviations."""

    x: Array
    bound: float
    objective: float  # the squared misfit plus the prior's penalty, which the mean minimises
    is_stationary: bool = False  # the gradient is at rounding level, even if the bound is not


class DataForm:
    """PCGLS on [A I] (x, e) = d, under the covariance diag(C, I). Its discrepancy is the bound.

    It is quick if the data determine few directions, and needs only products with C.
    """

    def __init__(self, system: System) -> None:
        self._system, self.E, self.C = system, identity(system.n), system.covariance
        self._M = beside(system.A, identity(system.m))

    def _gradient(self, d: Array) -> tuple[Array, Array]:
        z, gamma = self.C.times_with_variance(self._system.A.adjoint(d))
        return np.hstack([z, d]), gamma + dot(d, d)

    def iterates(self, d: Array, mean: Array, start_size: float) -> Iterator[Iterate]:
        """Start from the prior's mean, as this form must. ``start_size`` is ignored."""
        system, M = self._system, self._M
        products = Products(self._gradient, M.forward, system.m, products_of(system).tolerance)
        d, start = d - system.A.forward(mean), np.zeros((1, M.shape[1]))
        storable = int(memory.limit() / memory.GB_PER_ENTRY / sum(M.shape))
        for reorthogonalize, most in [(False, ORTHOGONAL_STEPS), (True, storable)]:
            run = steps(products, d - M.forward(start), reorthogonalize)
            for step in islice(run, BLOCK_STEPS, max(most, BLOCK_STEPS) + 1, BLOCK_STEPS):
                x, e = np.split(start + step.x, [system.n], axis=1)
                fit = system.A.forward(x)  # as x = C Aᵀe, the penalty is eᵀA x
                yield Iterate(mean + x, step.discrepancy[0], norm(d - fit) ** 2 + dot(e, fit)[0])
                if step.converged[0]:
                    return
            start = start + step.x


class StackedForm:
    """Plain CGLS on [A E; B] u ≈ (d, B mean). Its residual r gives the bound √(rᵀC r).

    That is the paper's stacked matrix [A; B], written for the unknown u in x = E u.
    It is quick if the data cover all the unknowns, and needs a cheap B.
    """

    def __init__(self, system: System, penalty: Penalty) -> None:
        self.E, self._B, self.C = penalty
        self._M = beside((system.A @ self.E).T, self._B.T).T

    def iterates(self, d: Array, mean: Array, start_size: float) -> Iterator[Iterate]:
        """Start from a random u with entries of the size ``start_size``."""
        M, r = self._M, mean

        def gradient(misfit: Array) -> tuple[Array, Array]:
            nonlocal r
            r = M.adjoint(misfit)
            return r, dot(r, r)

        # The seed is not 0, since a caller's random A may have that seed, and the start would then
        # lie in R(Aᵀ).
        rng = np.random.default_rng(mean.shape)
        start = rng.normal(0, start_size, mean.shape) if start_size else np.zeros(mean.shape)
        misfit = np.hstack([d, self._B.forward(mean)]) - M.forward(start)
        run = steps(Products(gradient, M.forward, misfit.size, 0.0), misfit, reorthogonalize=False)
        for step in islice(run, BLOCK_STEPS, MAX_STACKED_STEPS + 1, BLOCK_STEPS):
            x, bound = self.E.forward(start + step.x), np.sqrt(self.C.times_with_variance(r)[1][0])
            yield Iterate(x, bound, step.discrepancy[0] ** 2, step.converged[0])
            if step.converged[0]:
                return


Form = DataForm | StackedForm
