"""Check finished runs, and warn of results that should not be trusted."""

import numpy as np

from .._warnings import ConvergenceWarning, warn
from ._best_step import FAR_ABOVE
from ._results import Result, Stop
from ._stopping import Rule


def review(results: list[Result], rule: Rule, default_maxiter: bool) -> None:
    """Give at most one warning of each kind, however many columns there are."""

    def among(some: list[float]) -> str:
        return f" in {len(some)} of {len(results)} columns" if len(results) > 1 else ""

    factors = [r.discrepancy[-1] / np.sqrt(r.m) for r in results if r.stop == Stop.NOISE]
    if large := [factor for factor in factors if factor > np.sqrt(FAR_ABOVE)]:
        warn(
            f"The result leaves {'up to ' if len(large) > 1 else ''}{max(large):.3g} times the "
            f"noise given{among(large)}, and further steps seemed to fit only noise. If that level "
            "is too low or in other units, or if A is not exact, the result is usually good. If "
            "you are sure of both, the prior cannot reach the data: try a rougher prior.",
            ConvergenceWarning,
        )
    stuck = [r.discrepancy[-1] for r in results if r.stop == Stop.CONVERGED]
    if rule.threshold and stuck:
        warn(
            f"The noise level is too small ever to be reached{among(stuck)}: the whitened "
            f"discrepancy gets no lower than {min(stuck):.4g}, and the threshold is "
            f"{rule.threshold:.4g}. The result is the least-squares solution, which may be "
            "dominated by noise. Leave out tau, and the run stops before it fits the noise.",
            ConvergenceWarning,
        )
    if default_maxiter and any(result.stop == Stop.MAXITER for result in results):
        warn(
            f"Gave up after {rule.maxiter} steps. If you passed tau, the noise level may be out of "
            "reach, so leave out tau. Otherwise raise maxiter, or reorthogonalize.",
            ConvergenceWarning,
        )
