"""When a run ends, and why."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import inputs
from .._floats import EPS, Array, Mask
from .._system.problem import System
from ._best_step import BestStep, Probe
from ._recurrence import Products
from ._results import Stop

PAPERS_TAU = 1.2  # the paper's safeguard factor, which also sets the level of the default rule
# Exact arithmetic needs at most min(m, n) steps. Without reorthogonalisation, rounding can multiply
# that by tens. The default maxiter is this multiple.
STEPS_PER_RANK = 100


@dataclass(frozen=True)
class Rule:
    """The options that decide when a run ends."""

    threshold: float | None  # on the whitened discrepancy
    maxiter: int
    reorthogonalize: bool
    m: int  # the m of τm
    seeks_best_step: bool = False  # if not, the run ends at the threshold, as in the paper

    @staticmethod
    def of(system: System, tau: Any, maxiter: Any, reorthogonalize: bool) -> "Rule":
        """Check a caller's options. The threshold is the paper's ‖b − A x‖² < τm."""
        factor = PAPERS_TAU if tau is None else inputs.positive(tau, "tau")
        maxiter = STEPS_PER_RANK * min(system.m, system.n) if maxiter is None else maxiter
        threshold = float(np.sqrt(factor * system.dof)) if system.has_noise else None
        maxiter = inputs.integer(maxiter, "maxiter", 0)
        seeks_best_step = tau is None and bool(threshold)
        return Rule(threshold, maxiter, bool(reorthogonalize), system.dof, seeks_best_step)

    def probe(self, products: Products) -> Probe | None:
        """Return the second run that the default rule needs. All right-hand sides share it."""
        return Probe(products, self.m, self.reorthogonalize) if self.seeks_best_step else None

    def reaches_the_noise(self, discrepancy: Array, first: Array) -> Mask:
        """Apply the discrepancy principle. A value below rounding error counts as that error."""
        return np.maximum(discrepancy, EPS * first) < (self.threshold or 0)

    def reasons(self, k: int, reached: Mask, asked: bool, converged: Mask) -> dict[Stop, Any]:
        """Return the rows for which each reason to stop holds. The first that holds counts."""
        return {
            Stop.DISCREPANCY: reached,
            Stop.CALLBACK: asked,
            Stop.CONVERGED: converged,
            Stop.MAXITER: k == self.maxiter,
        }

    def reasons_to_keep(self, k: int, best: BestStep, converged: Mask) -> dict[Stop, Any]:
        """Return the same for the default rule, whose result is the best step and not step k."""
        is_last = k == self.maxiter
        is_final = converged | best.is_final(k) | (is_last & best.has_looked_far(k))
        return {
            Stop.DISCREPANCY: (is_final | is_last) & best.kept.at_the_level,
            Stop.NOISE: is_final,
            Stop.MAXITER: is_last,
        }
