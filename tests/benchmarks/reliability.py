"""How good the defaults are: the stopping rule beside the paper's, and a fitted scale."""

import timeit
import tracemalloc
import warnings
from collections import defaultdict
from functools import partial
from itertools import product

import numpy as np

import priorcond as pc
from priorcond.report import Table

from .. import classic, large

SEED = 2000  # the constants of the rule were chosen on other noise
SHARES = 1, 0.7, 0.3  # the level that is given, as a share of the true one
MOST_STEPS = 250  # every run ends here at the latest


def problems():
    """Yield a family, A, x, b, the noise and a prior."""
    rng = np.random.default_rng(SEED)

    def noisy(family, A, x, sigma, length):
        smooth = pc.matern_prior(x.size, length, 2, boundary="free")
        for prior in [None, pc.matern_prior(x.size, length, boundary="zero"), smooth]:
            yield family, A, x, A @ x + sigma * rng.standard_normal(len(A)), sigma, prior

    for problem, m, level in product(classic.PROBLEMS, (20, 64, 1000), 5 * (1e-3, 0.01, 0.1)):
        A, x = problem(m, 64)
        yield from noisy(f"classic, {m} data", A, x, level * abs(A @ x).max(), 8)
    A, bump = classic.abel()
    for height in np.geomspace(1, 0.02, 30):
        yield from noisy("Abel", A, height * bump, 0.02 * (A @ bump).max(), 20)
    yield from large.runs(levels=(0.02, 0.2))


def errors(A, x, b, sigma, prior):
    """Return the least error of any step, and then that of each rule at each level."""
    solve = partial(pc.cgls, A, b, prior=prior, maxiter=MOST_STEPS)
    ends = [solve(noise_std=share * sigma, tau=tau).x for share in SHARES for tau in (None, 1.2)]
    return classic.errors(solve(keep_iterates=True).iterates, x).min(), *classic.errors(ends, x)


def quality():
    groups = defaultdict(list)
    for family, *problem in problems():
        groups[family.replace("_", " ")].append(errors(*problem))
    levels = [f"{rule}, {share:g}" for share in SHARES for rule in ("default", "paper")]
    table = Table(["problems", "runs", *levels, "default over twice the paper's, at 1"])
    for family, rows in groups.items():
        best, found = np.hsplit(np.array(rows), [1])
        means = np.exp(np.log(found / best).mean(axis=0))
        ruined = ((found > 1.01) & (best < 0.7)).sum(axis=0)
        cells = map("{:.3g} ({})".format, means, ruined)
        table.append([family, len(rows), *cells, np.sum(found[:, 0] > 2 * found[:, 1])])
    return table


def workloads():
    """Yield a name, and a solver that lacks only tau."""
    for name, ex in {
        "Example 2": pc.examples.tomography(),
        "512², 20 × 192 beams": pc.examples.tomography(n=512, beams=192, length=12.8),
    }.items():
        yield name, partial(pc.cgls, ex.A, ex.b, prior=ex.prior, noise_std=ex.noise_std)
    rng = np.random.default_rng(SEED)
    A = np.geomspace(1, 0.01, 306)[:, None] * rng.standard_normal((306, 20_000))
    B = A @ rng.standard_normal((20_000, 400)) + 5 * rng.standard_normal((306, 400))
    yield "306 × 20,000 dense, 400 columns", partial(pc.cgls_many, A, B, noise_std=5)
    A, prior = large.blur(256, 2), pc.matern_prior((256, 256), 10, boundary="free")
    b = A @ large.picture("camera", 256) + 0.01 * rng.standard_normal(256**2)
    yield "a blurred 256² photograph", partial(pc.cgls, A, b, prior=prior, noise_std=0.01)


def cost():
    table = Table(
        ["work", "step kept", "the paper's", "time (s)", "ratio", "memory ratio"], spec=".2g"
    )
    for name, solve in workloads():
        steps, times, peaks = [], [], []
        for call in (solve, partial(solve, tau=1.2)):
            times.append(min(timeit.repeat(call, number=1, repeat=5)))
            tracemalloc.start()
            steps.append(round(np.median(call().iterations)))
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        table.append([name, *steps, times[0], times[0] / times[1], peaks[0] / peaks[1]])
    return table


def coverage():
    """Return how much of a draw from the prior the 95 % band covers, if the scale is fitted."""
    rng, t, counts = np.random.default_rng(SEED), np.linspace(0, 1, 120), (2, 5, 10, 30)
    prior, shares = pc.kernel_prior(t, 0.2), defaultdict(list)
    for x, m in product(prior.sample(300, seed=rng), counts):
        A = np.eye(120)[rng.choice(120, m, replace=False)]
        post = pc.posterior(A, A @ x + 0.05 * rng.standard_normal(m), prior=prior, noise_std=0.05)
        shares[m].append(np.mean(abs(post.mean - x) < 1.96 * post.std))
    return Table(
        ["readings", *map(str, counts)], [["covered", *map(np.mean, shares.values())]], ".2f"
    )


def tables():
    with warnings.catch_warnings(action="ignore", category=pc.ConvergenceWarning):
        return cost(), quality(), coverage()
