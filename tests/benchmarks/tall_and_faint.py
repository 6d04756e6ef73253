"""The warning about fitted noise with hundreds or thousands of data, and with faint signals."""

import re
from collections import defaultdict
from itertools import product

import numpy as np

import priorcond as pc
from priorcond.report import Table

from .. import classic
from ..oracles import recorded

FIRST_SEED = 2000  # the limits of the warning were chosen on other noise
SHARES = (1, 0.9, 0.7)  # of the true level, as it is stated
BEST_WITHIN = 60  # steps


def priors(n, length):
    return [None, pc.matern_prior(n, length), pc.matern_prior(n, length, 2, boundary="free")]


def problems():
    """Yield a family, A, x, b, the noise and the priors."""
    rng = np.random.default_rng(FIRST_SEED)
    families = {
        "classic, tall": ((200, 500, 1000, 5000), [0.01] * 8),
        "classic, faint": ((200, 1000), [0.1, 0.3, 1] * 3),
    }
    for family, (sizes, levels) in families.items():
        for problem, m in product(classic.PROBLEMS, sizes):
            A, x = problem(m, 64)
            for sigma in np.multiply(levels, abs(A @ x).max()):
                yield family, A, x, A @ x + sigma * rng.standard_normal(m), sigma, priors(64, 8)
    A, x = classic.abel()
    X, B, sigma = classic.fading(A, x, 100, FIRST_SEED)
    for x, b in zip(X, B.T, strict=True):
        yield "Abel, fading", A, x, b, sigma, priors(200, 20)


def outcomes(A, x, b, sigma, prior):
    """Yield the errors at the stop, at the best step and at the step named, and if it warned."""
    options = {"prior": prior, "keep_iterates": True}
    best = classic.errors(pc.cgls(A, b, maxiter=BEST_WITHIN, **options).iterates, x).min()
    for share in SHARES:
        run, text = recorded(lambda s=share: pc.cgls(A, b, noise_std=s * sigma, **options))
        errors, named = classic.errors(run.iterates, x), re.search(r"maxiter=(\d+)", text)
        yield errors[-1], best, errors[int(named[1])] if named else np.nan, bool(text)


def table():
    groups = defaultdict(list)
    for family, *problem, each in problems():
        groups[family] += [row for prior in each for row in outcomes(*problem, prior)]
    groups["all"] = sum(groups.values(), [])
    result = Table(["problems", "runs", "ruined: warned", "good: warned", "step named: harmful"])
    for name, rows in groups.items():
        error, best, at_named, warned = np.array(rows).T
        good, harmful = (error < 2 * best) & (error <= 1), at_named > 1.2 * error
        kinds = [warned[error > 1], warned[good], harmful[np.isfinite(at_named)]]
        result.append([name, len(rows), *(f"{kind.sum():.0f} of {kind.size}" for kind in kinds)])
    return result
