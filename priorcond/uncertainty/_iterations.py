"""The CGLS recurrence on each of the two forms, with a bound on its error at every step."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.linalg import norm

from .._checks import memory
from .._checks.inputs import Array
from .._system.accuracy import SAFETY
from .._system.problem import System
from ..operators import dot
from ..priors import Penalty
from ..solvers import Products, products_of, steps
from ._forms import DataForm, StackedForm

PLAIN_STEPS = 2000  # a run that needs more has lost orthogonality, and goes on with it restored
STACKED_STEPS = 20_000
FRESH_BOUND = 15  # a product with C renews the bound this often; in between it follows ‖r‖


class State(NamedTuple):
    """An iterate. No entry of its x is off by more than ``bound`` standard deviations."""

    v: Array
    bound: float
    spread: float  # no direction has a larger standard deviation
    discrepancy: float = 0.0


class Priorconditioned(DataForm):
    """PCGLS on [A I]. It is quick if the data determine few directions."""

    def __init__(self, system: System, spread: float) -> None:
        super().__init__(system)
        self.spread = spread

    def _gradient(self, d: Array) -> tuple[Array, Array]:
        z, gamma = self.system.covariance.times_with_variance(self.system.A.adjoint(d))
        return np.hstack([z, d]), gamma + dot(d, d)

    def states(self, b: Array) -> Iterator[State]:
        """The discrepancy is the bound."""
        products = replace(
            products_of(self.system),
            gradient=self._gradient,
            forward=self.M.forward,
            rank=self.system.m,
        )
        storable = int(memory.limit() * 1e9 / 8 / sum(self.M.shape))
        for step in islice(steps(products, b, reorthogonalize=False), PLAIN_STEPS):
            yield State(step.x, step.discrepancy[0], self.spread)
            if step.converged[0]:
                return
        for later in islice(steps(products, b - self.M.forward(step.x), True), storable):
            yield State(step.x + later.x, later.discrepancy[0], self.spread)
            if later.converged[0]:
                return

    def energy(self, state: State, b: Array) -> float:
        """Return the squared misfit plus the prior's penalty, which is eᵀA x as x = C Aᵀe."""
        e, fit = state.v[:, self.system.n :], self.system.A.forward(self.x(state.v))
        return float(norm(b - fit) ** 2 + dot(e, fit)[0])


class Plain(StackedForm):
    """Plain CGLS on the paper's [A; B]. It is quick if the data cover all the unknowns."""

    def __init__(self, system: System, penalty: Penalty, spread: float) -> None:
        super().__init__(system, penalty.E, penalty.B)
        self._C, self.spread = penalty.C, spread
        self._trace = 0.0  # the largest that any run has found

    def states(self, b: Array) -> Iterator[State]:
        """For the residual r of the normal equations, rᵀC r bounds the squared error.

        Under a very wide prior, rounding keeps that from ever being small. A run that has got down
        to rounding has seen the spectrum, and puts the trace of its Tₖ⁻¹ in place of C.
        """
        r, gamma = b, np.zeros(1)

        def gradient(d: Array) -> tuple[Array, Array]:
            nonlocal r, gamma
            r = self.M.adjoint(d)
            gamma = dot(r, r)
            return r, gamma

        run = steps(Products(gradient, self.M.forward, b.size, 0.0), b, reorthogonalize=False)
        trace, length = 0.0, 1.0  # the length is ‖p‖² / γ
        for k, step in enumerate(islice(run, STACKED_STEPS)):
            if k % FRESH_BOUND == 0:
                ratio = self._C.times_with_variance(r)[1][0] / (gamma[0] or 1)
            trace, length = trace + step.alpha[0] * length, 1 + step.beta[0] * length
            state = State(step.x, np.sqrt(ratio * gamma[0]), self.spread, step.discrepancy[0])
            if step.converged[0]:
                self._trace = max(self._trace, trace)
                if 0 < self._trace < ratio:
                    state = state._replace(
                        bound=np.sqrt(self._trace * gamma[0]), spread=np.sqrt(self._trace)
                    )
                yield state
                return
            yield state

    def energy(self, state: State, b: Array) -> float:
        """Return the squared misfit plus the prior's penalty."""
        return state.discrepancy**2


def largest_std(system: System) -> float:
    """Estimate the root of C's largest eigenvalue, by the power method.

    The vectors keep to the unknowns that A touches, since a kernel's product is dear on the others.
    """
    z = system.A.adjoint(np.random.default_rng(0).standard_normal((1, system.m)))
    touched = z != 0
    for _ in range(3):
        z, energy = system.covariance.times_with_variance(touched * z / (norm(z) or 1))
    return float(np.sqrt(SAFETY / (energy[0] or 1)) * norm(z))
