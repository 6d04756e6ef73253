"""Tests of whether the noise is independent: for correlated neighbours, and for repeats."""

import numpy as np
from scipy.linalg import norm

from .._floats import SURELY_ZERO, Array
from .._system.problem import System

# Measured noise correlates by 0.2 to 0.4 between neighbours, and a missed signal by 0.9.
MIN_CORRELATION = 0.5
STANDARD_ERRORS = 6  # a correlation must also be this many standard errors from zero
SAMPLED_PAIRS = 1000  # this many pairs of neighbours give the correlation to about 0.03
PROJECTIONS = 8  # this many random projections tell places apart in three dimensions
# Neighbours are close in every projection. So the data are sorted by one, and searched this far to
# each side, or as far as there are unknowns, which keeps the search cheaper than the fit.
SEARCH_RADIUS = 500


def structure(system: System, residual: Array) -> float:
    """Return the correlation between neighbouring residuals, or 0 if noise could account for it.

    A datum's neighbour is the one whose row of A C Aᵀ is most alike, judged by random projections.
    So the order of the data plays no part.
    """
    rng = np.random.default_rng(0)
    images = system.A.forward(system.cross_covariance(rng.uniform(-1, 1, (PROJECTIONS, system.m))))
    images /= abs(images).max() or 1
    images /= np.maximum(np.sqrt(np.einsum("ij,ij->j", images, images)), np.finfo(float).tiny)
    order = np.argsort(images[0])
    images, residual = images[:, order], residual[order]
    some = rng.choice(system.m, min(system.m, SAMPLED_PAIRS), replace=False)
    reach = max(SEARCH_RADIUS, system.n)
    neighbours = []
    for i in some:
        first = max(i - reach, 0)
        likeness = images[:, i] @ images[:, first : i + reach + 1]
        likeness[i - first] = -np.inf
        neighbours.append(first + likeness.argmax())
    u, v = residual[some], residual[neighbours]
    correlation = float(u @ v / (norm(u) * norm(v) or 1))
    threshold = max(MIN_CORRELATION, STANDARD_ERRORS / np.sqrt(some.size))
    return correlation if correlation > threshold else 0


def repeats(system: System, b: Array) -> np.ndarray:
    """Return pairs of indices at which both b and the row of A are the same."""
    used = np.flatnonzero(system.noise.used)
    images = system.given_A.random_product()
    order = used[np.lexsort([images[used], b[used]])]
    pairs = np.column_stack([order[:-1], order[1:]])
    first, second = np.array([images, b])[:, pairs].transpose(2, 0, 1)
    return np.sort(pairs[np.isclose(first, second, rtol=SURELY_ZERO, atol=0).all(axis=0)])
