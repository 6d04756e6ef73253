"""When a run ends, and why."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import inputs
from .._checks.inputs import EPS, Array, Mask
from .._system.problem import System
from ._results import Stop

# Exact arithmetic needs at most min(m, n) steps. Without reorthogonalisation, rounding can multiply
# that by tens. The default maxiter is this multiple.
STEPS_PER_RANK = 100


@dataclass(frozen=True)
class Rule:
    """The options that decide when a run ends."""

    threshold: float | None  # on the whitened discrepancy
    maxiter: int
    reorthogonalize: bool
    m: int | None = None  # the m of τm

    @staticmethod
    def of(system: System, tau: Any, maxiter: Any, reorthogonalize: bool) -> "Rule":
        """Check a caller's options. The threshold is the paper's ‖b − A x‖² < τm."""
        tau = inputs.positive(tau, "tau")
        maxiter = STEPS_PER_RANK * min(system.m, system.n) if maxiter is None else maxiter
        threshold = float(np.sqrt(tau * system.dof)) if system.has_noise else None
        maxiter = inputs.integer(maxiter, "maxiter", 0)
        return Rule(threshold, maxiter, bool(reorthogonalize), system.dof)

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
