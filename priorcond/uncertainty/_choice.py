"""The order in which the posterior's methods are tried, until one is accurate enough."""

from collections.abc import Callable

import numpy as np

from .._checks import memory
from .._checks.inputs import is_dask
from .._checks.memory import TooLargeError
from .._products.dask import has_dense_blocks
from .._system.problem import System
from .._system.sizes import posterior_iterates_first
from .._warnings import ACCURACY
from ._gram import TallGram, WideGram
from ._iteration import BudgetedIteration, Iteration
from ._method import Estimate, Method, Unavailable
from ._qr import QR

Kind = Callable[[System], Method]


def methods_for(system: System) -> list[Kind]:
    """Return the methods, quickest first. One whose arrays do not fit raises an error later."""
    m, n = system.m, system.n
    gram = TallGram if m > n else WideGram
    # Iteration is slow for a dense A, as ``posterior_iterates_first`` explains.
    A = system.given_A.matrix
    A_is_dense = has_dense_blocks(A) if is_dask(A) else isinstance(A, np.ndarray)
    is_dense = A_is_dense or not system.covariance.is_fast
    if not memory.fits((min(m, n),) * 2):
        return [Iteration, gram]
    if posterior_iterates_first(m, n, is_dense):
        return [BudgetedIteration, gram, QR, Iteration]
    return [gram, QR, Iteration]


class Choice:
    """Sets each method up once, and starts each task with the method that was best last time."""

    def __init__(self, system: System) -> None:
        self._system, self._order = system, methods_for(system)
        self._methods: dict[Kind, Method] = {}
        self.lacked_memory = False

    def solve(self, task: Callable[[Method], Estimate]) -> Estimate:
        """Try the methods on a task in turn. Return the first accurate result, or the best."""
        answers: dict[Kind, Estimate] = {}
        refusals = []
        for kind in self._order:  # other threads may replace this list, but never change it
            # Iteration would be slower, and no more accurate.
            if kind is Iteration and QR in answers:
                continue
            try:
                method = self._methods[kind] = self._methods.get(kind) or kind(self._system)
                value, error = task(method)
            except TooLargeError as refusal:
                refusals.append(refusal)
            except Unavailable:
                if kind not in self._methods:  # its factorisation has failed, and would fail again
                    self._order = [other for other in self._order if other is not kind]
            else:
                answers[kind] = Estimate(value, max(error, method.error))
                if answers[kind].error <= ACCURACY:
                    break
        if not answers:
            raise refusals[0]
        best = min(reversed(answers), key=lambda kind: answers[kind].error)
        self._order = [best, *(kind for kind in self._order if kind is not best)]
        self.kept = self._methods[best]  # the method that gave the latest answer
        self.lacked_memory |= bool(refusals)
        return answers[best]
