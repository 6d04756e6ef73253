"""Check finished runs, and warn of results that should not be trusted."""

from scipy.special import chdtrc

from .._checks.inputs import Array
from .._checks.warning import ConvergenceWarning, warn
from .._system.problem import System
from ._overfit import iterate_norms, l_curve_corner, safe_step
from ._results import Result, Stop
from ._stopping import Rule

TESTED_COLUMNS = 3  # at most this many are tested for overfitting, since each costs two more runs
LISTED_COLUMNS = 30  # a message lists at most this many columns, which fill a line or two
BY_CHANCE = 1e-6  # pure noise gives a false alarm in this share of calls


def review(
    system: System, b: Array, data: Array, results: list[Result], rule: Rule, default_maxiter: bool
) -> None:
    """Give at most one warning of each kind, however many columns there are.

    ``b`` holds the data as given, and ``data`` the whitened misfits from which the runs started.
    """
    at_the_noise = any(result.stop == Stop.DISCREPANCY for result in results)
    if at_the_noise and (complaint := system.zero_rows_complaint(b)):
        warn(complaint, ConvergenceWarning)
    overfitting, step = _overfitting(system, data, results, rule)
    if rule.threshold and (faults := _unreached(results) + overfitting):
        advice = "Check noise_std or noise_cov; pc.calibrate estimates the level from the data."
        warning = ConvergenceWarning(faults + advice)
        warning._safe_step = step
        warn(warning)
    if default_maxiter and any(result.stop == Stop.MAXITER for result in results):
        message = f"Gave up after {rule.maxiter} steps. Raise maxiter, or reorthogonalize."
        warn(message, ConvergenceWarning)


def review_start(results: list[Result], rule: Rule, expects_a_step: bool = False) -> None:
    """Warn if a run took no step, although its data hold clearly more than noise.

    With ``expects_a_step``, also warn if no run took one, which suggests a wrong noise level.
    """
    idle = [r.discrepancy[0] for r in results if r.iterations == 0 and r.stop == Stop.DISCREPANCY]
    if idle and rule.m and chdtrc(rule.m, max(idle) ** 2) < BY_CHANCE / len(idle):  # the tail of χ²
        where = " in some columns" if len(results) > 1 else ""
        warn(
            f"No step was taken{where}, although the data hold clearly more than the noise given. "
            "With so many data, tau allows too much. Use pc.posterior, with the prior that "
            "pc.calibrate returns. Or fit the noise level with "
            f"pc.calibrate, and pass that level with tau={1 + 3 * (2 / rule.m) ** 0.5:.4f}. "
            "With a level that is only a little too low, that tau can ruin the result. "
            "The fitted level is too low if the prior is too rough.",
            ConvergenceWarning,
        )
    elif expects_a_step and len(idle) == len(results):
        warn(
            "No column took a step: all of B is within the noise level of A times the prior mean, "
            "so that mean is returned. Check the size and the units of noise_std or noise_cov; "
            "pc.calibrate estimates the level from the data.",
            ConvergenceWarning,
        )


def _unreached(results: list[Result]) -> str:
    stuck = [result for result in results if result.stop == Stop.CONVERGED]
    if not stuck:
        return ""
    lowest = min(result.discrepancy[-1] for result in stuck)
    among = f" in {len(stuck)} of {len(results)} columns" if len(results) > 1 else ""
    return (
        f"The noise level is too small ever to be reached{among}: the "
        f"whitened discrepancy gets no lower than {lowest:.4g}, and the threshold is "
        f"{stuck[0].threshold:.4g}. The result is the least-squares solution, which may be "
        "dominated by noise. "
    )


def _overfitting(system: System, data: Array, results: list[Result], rule: Rule) -> tuple[str, int]:
    """Test the columns that the L-curve suspects of overfitting, largest growth first.

    Return the message and the safe step for the first that is confirmed, or "" and 0.
    """
    corners = {j: step for j, result in enumerate(results) if (step := l_curve_corner(result))}
    suspects = sorted(corners, key=lambda j: -_growth(results[j], corners[j]))
    for rank, j in enumerate(suspects[:TESTED_COLUMNS]):
        if step := safe_step(system, data[j], results[j], rule.reorthogonalize):
            return _fitted_noise(results, suspects[rank:], step), step
    return "", 0


def _fitted_noise(results: list[Result], columns: list[int], step: int) -> str:
    """Describe the overfitting. A batch gets no maxiter, which would spoil the other columns."""
    growth = _growth(results[columns[0]], step)
    fault = f"after step {step} the solution grew {growth:.2g}-fold for little gain in fit."
    if len(results) == 1:
        advice = f"Stop there with maxiter={step}, or raise the noise level or tau."
        return f"The run seems to have fitted the noise: {fault} {advice} "
    listed = ", ".join(map(str, columns[:LISTED_COLUMNS]))
    if len(columns) > LISTED_COLUMNS:
        listed += ", …"
    count = f"up to {len(columns)}" if len(columns) > 1 else "1"
    return (
        f"The run seems to have fitted the noise in {count} "
        f"of {len(results)} columns: in column {columns[0]}, {fault} Solve each suspect by itself "
        f"with pc.cgls, which checks it and names its own step. From the worst, they are {listed}. "
    )


def _growth(result: Result, step: int) -> float:
    norms = iterate_norms(result)
    return float(norms[-1] / norms[step])
