"""Drive the recurrence until every row has stopped, and collect the results."""

from collections.abc import Callable

import numpy as np

from .._checks.inputs import Array
from .._system.problem import System
from ._recurrence import Products, steps
from ._results import Result, Stop
from ._stopping import Rule

# A dot product of length n has an error of about ε√n. This many ε are added, for short ones.
ROUNDING_MARGIN = 8


def products_of(system: System) -> Products:
    """Return the products of the whitened system: one each with A, Aᵀ and C for a step."""
    A, C = system.A, system.covariance
    tolerance = A.eps * (ROUNDING_MARGIN + np.sqrt(max(A.shape)))

    def gradient(d: Array) -> tuple[Array, Array]:
        return C.times_with_variance(A.adjoint(d))

    return Products(gradient, A.forward, min(A.shape), tolerance)


def run(
    products: Products,
    data: Array,
    rule: Rule,
    unit: float = 1.0,
    observe: Callable[[Array], bool] | None = None,
) -> list[Result]:
    """Return a result for each row of the data. Its x does not include the starting point.

    The products and the data are ``unit`` times those of the whitened system. ``observe`` sees
    each iterate of the first row, and ends the run by returning True.
    """
    # A power of two, which averts overflow.
    scale = np.ldexp(1.0, np.frexp(abs(data).max(axis=1))[1])
    running, history = np.ones(len(data), dtype=bool), []
    ends: dict[int, tuple[Array, int, Stop]] = {}
    for k, step in enumerate(steps(products, data / scale[:, None], rule.reorthogonalize)):
        discrepancy = step.discrepancy * (scale / unit)
        history.append((discrepancy, step.alpha * unit * unit, step.beta))
        moved = (step.alpha > 0) | (k == 0)
        asked = bool(observe and k and moved[0] and observe(step.x[0] * scale[0]))
        reached = moved & rule.reaches_the_noise(discrepancy, history[0][0])
        for stop, holds in rule.reasons(k, reached, asked, step.converged).items():
            for j in (running & holds).nonzero()[0].tolist():
                ends[j] = step.x[j] * scale[j], k if moved[j] else k - 1, stop
                running[j] = False
        if not running.any():
            break

    norms, alphas, betas = np.array(history).transpose(1, 2, 0).copy()
    results = []
    for j, (x, k, stop) in sorted(ends.items()):
        own = norms[j, : k + 1], alphas[j, 1 : k + 1], betas[j, 1 : k + 1]
        results.append(Result(x, k, stop, *own, rule.threshold, m=rule.m))
    return results
