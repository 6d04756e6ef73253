"""Drive the recurrence until every row has stopped, and collect the results."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._floats import Array
from .._system.problem import System
from ._best_step import BestStep, Probe
from ._recurrence import Products, steps
from ._results import Result, Stop
from ._stopping import Rule

# A dot product of length n has an error of about ε√n. This many ε are added, for short ones.
ROUNDING_MARGIN = 8
# The default rule may look far ahead in a few rows. If at most this share is still running after so
# many steps, those rows start again by themselves, which spares the others those steps.
FEW_ROWS, LONG_RUN = 1 / 8, 32


def products_of(system: System) -> Products:
    """Return the products of the whitened system: one each with A, Aᵀ and C for a step."""
    A, C = system.A, system.covariance
    tolerance = A.eps * (ROUNDING_MARGIN + np.sqrt(max(A.shape)))

    def gradient(d: Array) -> tuple[Array, Array]:
        return C.times_with_variance(A.adjoint(d))

    return Products(gradient, A.forward, min(A.shape), tolerance)


class Outcome(NamedTuple):
    """A row's result, whose x does not include the starting point."""

    result: Result
    has_stalled: bool  # the run ended for lack of a gradient, and not with an exact fit


def run(
    products: Products,
    data: Array,
    rule: Rule,
    unit: float = 1.0,
    probe: Probe | None = None,
    observe: Callable[[Array], bool] | None = None,
) -> list[Outcome]:
    """Return the outcome for each row of the data. With a probe, that is the row's best step.

    The products and the data are ``unit`` times those of the whitened system. ``observe`` sees
    each iterate of the first row, and ends the run by returning True.
    """
    # A power of two, which averts overflow.
    scale = np.ldexp(1.0, np.frexp(abs(data).max(axis=1))[1])
    best = BestStep(products, probe, noise=unit / scale) if probe else None
    running, history = np.ones(len(data), dtype=bool), []
    ends: dict[int, tuple[Array, int, Stop, bool]] = {}
    for k, step in enumerate(steps(products, data / scale[:, None], rule.reorthogonalize)):
        discrepancy = step.discrepancy * (scale / unit)
        history.append((discrepancy, step.alpha * unit * unit, step.beta))
        first, moved = history[0][0], (step.alpha > 0) | (k == 0)
        asked = bool(observe and k and moved[0] and observe(step.x[0] * scale[0]))
        reached = moved & rule.reaches_the_noise(discrepancy, first)
        x, kept = step.x, np.where(moved, k, k - 1)
        if best is None:
            reasons = rule.reasons(k, reached, asked, step.converged)
        elif asked:
            reasons = {Stop.CALLBACK: True}
        else:
            best.consider(k, step, reached)
            x, kept, reasons = best.x, best.kept.step, rule.reasons_to_keep(k, best, step.converged)
        for stop, holds in reasons.items():
            for row in (running & holds).nonzero()[0].tolist():
                is_exact = discrepancy[row] <= products.tolerance * first[row]
                wanted_more = best is not None or stop == Stop.CONVERGED
                has_stalled = bool(step.converged[row] and wanted_more and not is_exact)
                ends[row] = x[row] * scale[row], int(kept[row]), stop, has_stalled
                running[row] = False
        few_are_left = probe and k >= LONG_RUN and running.mean() <= FEW_ROWS
        if few_are_left or not running.any():
            break

    norms, alphas, betas = np.array(history).transpose(1, 2, 0).copy()
    outcomes = {}
    for row, (x, k, stop, has_stalled) in ends.items():
        own = norms[row, : k + 1], alphas[row, 1 : k + 1], betas[row, 1 : k + 1]
        outcomes[row] = Outcome(Result(x, k, stop, *own, rule.threshold, rule.m), has_stalled)
    if left := running.nonzero()[0].tolist():
        outcomes |= zip(left, run(products, data[left], rule, unit, probe), strict=True)
    return [outcomes[row] for row in range(len(data))]


def ends_at_the_noise(system: System, d: Array) -> bool:
    """Tell whether the default rule fits the whitened misfit d down to the noise that was given."""
    rule, products = Rule.of(system, None, None, True), products_of(system)
    ((result, _),) = run(products, d[None], rule, system.unit, rule.probe(products))
    return result.stop == Stop.DISCREPANCY
