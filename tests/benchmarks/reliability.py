"""How often a stopped run is ruined on the classic problems, and how often it says so."""

from itertools import product

import numpy as np

import priorcond as pc
from priorcond.report import Table

from .. import classic
from ..oracles import recorded
from . import many_data, tall_and_faint

LEVELS = {
    "true": lambda A, b, prior, sigma: sigma,
    "30 % low": lambda A, b, prior, sigma: 0.7 * sigma,
    "calibrated": lambda A, b, prior, sigma: pc.calibrate(A, b, prior=prior).noise_std,
}


def outcome(A, x, b, sigma, prior, level):
    run, text = recorded(lambda: pc.cgls(A, b, prior=prior, noise_std=level(A, b, prior, sigma)))
    best = classic.errors(pc.cgls(A, b, prior=prior, keep_iterates=True).iterates, x).min()
    return classic.errors(run.x, x), best, "fitted the noise" in text or "too small" in text


def tables():
    return [classic_table(), tall_and_faint.table(), many_data.table()]


def classic_table():
    priors = {"none": None, "Matérn": pc.matern_prior(64, 8)}
    result = Table(
        [
            "prior",
            "noise level",
            "ruined",
            "of these, warned",
            "good",
            "of these, warned",
            "median error / best",
        ]
    )
    for name, level in product(priors, LEVELS):
        rows = [outcome(*run, priors[name], LEVELS[level]) for run in classic.runs(seeds=100)]
        error, best, warned = np.array(rows).T
        counts = [
            int(n)
            for kind in (error > 1, error < 2 * best)
            for n in (kind.sum(), warned[kind].sum())
        ]
        result.append([name, level, *counts, np.median(error / best)])
    return result
