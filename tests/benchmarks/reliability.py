"""How often a run that the noise level stops is ruined, and how often a warning says so."""

import re
from collections import defaultdict
from itertools import product
from typing import NamedTuple

import numpy as np

import priorcond as pc
from priorcond.report import Table

from .. import classic, large
from ..oracles import recorded

SEED = 2000  # the limits of the warning were chosen on other noise
TALL_STEPS = 60  # for the tall, faint and Abel problems, the best step is sought among these
LARGE_STEPS = 400  # every run on a large problem ends here at the latest
HARMFUL_RATIO = 1.2  # a named step is harmful if its error is this many times the run's final one
RUINED_ERROR = 1 + 1e-12  # a larger relative error is worse than x = 0, allowing for rounding


class Outcome(NamedTuple):
    error: float
    best: float  # the least error of any step
    at_named: float  # the error at the step that the warning names, or NaN
    warned: bool
    ruined: bool
    good: bool


def outcomes(A, x, b, prior, levels, steps, is_large=False):
    """Yield the outcome for each stated noise level. The best step is sought within ``steps``."""
    options = {"prior": prior, "keep_iterates": True}
    all_errors = classic.errors(pc.cgls(A, b, maxiter=steps, **options).iterates, x)
    best = all_errors.min()
    if is_large:
        options["maxiter"] = steps
    for level in levels:
        run, text = recorded(lambda level=level: pc.cgls(A, b, noise_std=level, **options))
        errors, named = classic.errors(run.iterates, x), re.search(r"maxiter=(\d+)", text)
        error, at_named = errors[-1], errors[int(named[1])] if named else np.nan
        if is_large:  # their errors rise slowly, so the limits are stricter
            is_late = run.iterations > all_errors.argmin()
            ruined, good = is_late and error > 2 * best, error <= 1.1 * best
        else:
            ruined, good = error > RUINED_ERROR, error <= min(2 * best, RUINED_ERROR)
        yield Outcome(error, best, at_named, bool(text), ruined, good)


def classic_runs():
    names = ["classic, true level", "classic, level 30 % low", "classic, calibrated"]
    priors = [None, pc.matern_prior(64, 8)]
    for (A, x, b, sigma), prior in product(classic.runs(seeds=100), priors):
        fit, _ = recorded(lambda A=A, b=b, prior=prior: pc.calibrate(A, b, prior=prior))
        levels = [sigma, 0.7 * sigma, fit.noise_std]
        yield from zip(names, outcomes(A, x, b, prior, levels, None), strict=True)


def tall_and_faint_problems():
    """Yield a family, A, x, b, the noise and the priors' length."""
    rng = np.random.default_rng(SEED)
    families = {
        "classic, tall": ((200, 500, 1000, 5000), [0.01] * 8),
        "classic, faint": ((200, 1000), [0.1, 0.3, 1] * 3),
    }
    for family, (sizes, levels) in families.items():
        for problem, m in product(classic.PROBLEMS, sizes):
            A, x = problem(m, 64)
            for sigma in np.multiply(levels, abs(A @ x).max()):
                yield family, A, x, A @ x + sigma * rng.standard_normal(m), sigma, 8
    A, x = classic.abel()
    X, B, sigma = classic.fading(A, x, 100, SEED)
    for x, b in zip(X, B.T, strict=True):
        yield "Abel, fading", A, x, b, sigma, 20


def tall_and_faint_runs():
    for family, A, x, b, sigma, length in tall_and_faint_problems():
        smooth = pc.matern_prior(x.size, length, 2, boundary="free")
        for prior in [None, pc.matern_prior(x.size, length), smooth]:
            for outcome in outcomes(A, x, b, prior, [sigma, 0.9 * sigma, 0.7 * sigma], TALL_STEPS):
                yield family, outcome


def large_runs():
    for family, A, x, b, sigma, prior in large.runs():
        levels = [sigma, 0.85 * sigma, 0.7 * sigma]
        for outcome in outcomes(A, x, b, prior, levels, LARGE_STEPS, is_large=True):
            yield family.replace("_", " "), outcome


def table():
    groups = defaultdict(list)
    for runs in (classic_runs, tall_and_faint_runs, large_runs):
        for family, outcome in runs():
            groups[family].append(outcome)
    header = ["problems", "runs", "ruined: warned", "good: warned", "step named: harmful"]
    result = Table([*header, "median error / best"])
    for family, rows in groups.items():
        error, best, at_named, warned, ruined, good = map(np.array, zip(*rows, strict=True))
        harmful = (at_named > HARMFUL_RATIO * error)[np.isfinite(at_named)]
        counts = [
            f"{kind.sum()} of {kind.size}" for kind in (warned[ruined], warned[good], harmful)
        ]
        result.append([family, len(rows), *counts, f"{np.median(error / best):.3g}"])
    return result
