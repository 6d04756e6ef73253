"""The posterior by iteration, for problems too large for any matrix. Each row is one solve.

Either of the two forms can take thirty times the steps of the other, and nothing tells which
beforehand. So both are run in turns, and the one that finishes first is kept for later calls.
"""

from collections.abc import Callable
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy.linalg import norm

from .._checks.inputs import is_dask
from .._floats import EPS, Array
from .._progress import each
from .._system.accuracy import RESCALE, SAFETY
from .._system.matrices import gram_cost, gram_is_stored
from .._system.problem import System
from .._system.sizes import methods
from .._warnings import ACCURACY
from ._forms import BLOCK_STEPS, DataForm, Form, Iterate, StackedForm
from ._method import Estimate, Method, Unavailable, relative

# The error bound must fall below this, which leaves room for rounding and for a rough ‖C‖.
TOLERANCE = 0.4 * ACCURACY
# Where the Gram matrix would be quick, iteration must be as accurate as that matrix.
FINE_TOLERANCE = 1e-9
# There, iteration may take only this share of the matrix's cost, since std needs it anyway.
TRIAL_SHARE = 0.25
# The leading form runs this many blocks of steps for one of the other, so the other adds 7 %.
TURNS_FOR_LEADER = 15
# A step with a Dask array also waits for the scheduler, and longer if there are more blocks. With
# a few blocks, that takes about as long as an ordinary step on vectors of this length.
SCHEDULER_LENGTH = 1e5
# If Dask forms the Gram matrix in one product, it is far cheaper than ``gram_cost`` says. A step
# then counts as this many, whatever its length.
STORED_GRAM_STEP_COST = 30


class Subproblem(NamedTuple):
    """One solve: the mean for the data d and some prior mean, and the result to take from it."""

    d: Array
    prior_mean: Callable[[Form], Array]
    answer: Callable[[Array], Array]  # maps x to the result
    size: Callable[[Array], float]  # a lower bound on the result, in standard deviations
    largest_size: float = np.inf  # the tolerance is relative to at most this size


class Run:
    """One form's iteration on one subproblem. A repeat has rescaled data and another start."""

    iterate: Iterate

    def __init__(self, form: Form, problem: Subproblem, repeats: "Run | None" = None) -> None:
        self.form, self.problem, self._unit = form, problem, RESCALE if repeats else 1.0
        start_size = float(abs(repeats.iterate.x).mean()) if repeats else 0.0
        d, mean = self._unit * problem.d, self._unit * problem.prior_mean(form)
        self._iterates = form.iterates(d, mean, start_size)
        self.blocks, self.objective, self.is_finished = 0, -np.inf, False

    def advance(self, tolerance: float) -> None:
        self.blocks += 1
        if iterate := next(self._iterates, None):
            self.iterate, self.objective = iterate, iterate.objective
            self.answer = self.problem.answer(iterate.x / self._unit)
            bound, size = iterate.bound / self._unit, self.problem.size(self.answer)
            self.error = relative(bound, size)
        self.is_finished = not iterate or bound <= tolerance * min(size, self.problem.largest_size)


class Iteration(Method):
    """The method that needs only products. It can compute all but ``all_variances``."""

    tolerance = TOLERANCE

    def __init__(self, system: System) -> None:
        super().__init__(system)
        system.warn_of_slow_steps(gram_size=min(system.m, system.n))
        self._forms: list[Form] = [DataForm(system)]
        if penalty := system.covariance.penalty():
            self._forms.insert(0, StackedForm(system, penalty))
        self._largest_std = largest_std(system)
        # These are the steps that the latest solve took, and the budget for all later solves.
        self._steps, self.steps_left = 0, np.inf

    def batches(self, count: int, length: int = 0) -> list[slice]:
        if count * self._steps > self.steps_left:
            raise Unavailable
        return [slice(i, i + 1) for i in range(count)]

    def means(self, misfits: Array) -> Estimate:
        fit, d = self.system.split(misfits)
        # A draw has a size of at most √n. A large level in x must not relax the tolerance.
        problem = Subproblem(
            d,
            prior_mean=lambda form: np.zeros((1, form.C.n)),
            answer=lambda x: self.system.prior_mean + fit + x,
            size=lambda mean: norm(mean[0]) / (self._largest_std or 1),
            largest_size=np.sqrt(self.system.n),
        )
        return self._solve(problem)

    def draws(self, e: Array, w: Array) -> Estimate:
        fit, d = self.system.split(e)
        problem = Subproblem(d, lambda form: form.C.root.forward(w), lambda x: fit + x, lambda _: 1)
        return self._solve(problem)

    def variances(self, rows: Array) -> Estimate:
        problem = Subproblem(
            d=np.zeros((1, self.system.m)),
            prior_mean=lambda form: form.C.times(form.E.adjoint(rows)),
            answer=lambda x: self.free_variances(rows) + x @ rows[0],
            size=lambda variance: np.sqrt(abs(variance[0])),
        )
        return self._solve(problem)

    def all_variances(self) -> Estimate:
        raise Unavailable

    def _solve(self, problem: Subproblem) -> Estimate:
        """Take the form that finishes first or, if its answer is not accurate, the better one."""
        runs, found = [Run(form, problem) for form in self._forms], []
        while runs:
            run = self._race(runs)
            runs.remove(run)
            found.append(Estimate(run.answer, self._error(run)))
            if found[-1].error <= ACCURACY:
                self._steps = run.blocks * BLOCK_STEPS
                if run.blocks > 1:  # a shorter run does not show which form is quicker
                    self._forms = [run.form]
                break
        return min(found, key=lambda estimate: estimate.error)

    def _race(self, runs: list[Run]) -> Run:
        for _ in each(count(), "blocks"):
            self.steps_left -= BLOCK_STEPS
            if self.steps_left < 0:
                raise Unavailable
            ranked = sorted(runs, key=lambda run: run.objective)
            leader, last = ranked[0], ranked[-1]
            run = last if leader.blocks > TURNS_FOR_LEADER * last.blocks else leader
            run.advance(self.tolerance)
            if run.is_finished:
                break
        return run

    def _error(self, run: Run) -> float:
        """Return the error bound or, if rounding may matter, the difference from a second run.

        Under differences on a long line, C is so large that rounding keeps the bound from ever
        being small. And the rounding of Aᵀd moves x in the null space of A, which the bound does
        not cover.
        """
        A, problem = self.system.A, run.problem
        prior_mean = run.form.E.forward(problem.prior_mean(run.form))
        shuffled = problem.d * np.random.default_rng(0).choice([-1, 1], self.system.m)
        terms = norm(A.adjoint(shuffled)) * self._largest_std + norm(A.forward(prior_mean))
        bound_is_useless = run.iterate.is_stationary and run.error > TOLERANCE
        if not bound_is_useless and A.eps * terms <= TOLERANCE * problem.size(run.answer):
            return run.error
        second = self._race([Run(run.form, problem, repeats=run)])
        gap = SAFETY * norm(run.answer - second.answer) + EPS * norm(problem.answer(prior_mean))
        return max(relative(gap, norm(run.answer)), 0 if bound_is_useless else run.error)


class BudgetedIteration(Iteration):
    """Iteration that gives up permanently once it has cost as much as the Gram matrix."""

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self.steps_left = gram_cost(system)
        if is_dask(system.given_A.matrix):
            step_cost = 1 + SCHEDULER_LENGTH / max(system.m, system.n)
            self.steps_left /= STORED_GRAM_STEP_COST if gram_is_stored(system) else step_cost
        if methods(system.m, system.n)[0] != "iteration":
            self.tolerance, self.steps_left = FINE_TOLERANCE, TRIAL_SHARE * self.steps_left


def largest_std(system: System) -> float:
    """Estimate the root of C's largest eigenvalue, by three steps of the power method.

    The vectors are zero where A has a zero column, which makes a kernel's products much cheaper.
    """
    z = system.A.adjoint(np.random.default_rng(0).standard_normal((1, system.m)))
    touched = z != 0
    for _ in range(3):
        z, variance = system.covariance.times_with_variance(touched * z / (norm(z) or 1))
    return float(np.sqrt(SAFETY / (variance[0] or 1)) * norm(z))
