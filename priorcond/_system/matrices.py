"""Ã = W A F as a dense matrix, and the smaller of its two Gram matrices."""

from typing import Any

import numpy as np

from .._checks import inputs, memory
from .._checks.inputs import is_dask
from .._floats import OUT_OF_RANGE, Array
from .._products import dot
from .._products.dask import dask_gram
from .problem import System

LARGEST_ENTRY = 1e150  # an entry's square must fit float64
# A factorisation does this many flops while an iteration handles one entry of a vector.
FLOPS_PER_ENTRY = 1e5


def dense(system: System, what: str) -> Array:
    """Return Ã."""
    M = system.root.adjoint(system.W.forward(system.given_A.dense(what).T).T)
    if not abs(M).max() < LARGEST_ENTRY:
        raise ValueError(OUT_OF_RANGE)
    return M


def gram(system: System, what: str) -> Array:
    """Return G = Ã Ãᵀ = A C Aᵀ, which needs no root of C, or ÃᵀÃ if A is tall."""
    with np.errstate(over="ignore", invalid="ignore"):
        form = _of_unknowns if system.m > system.n else gram_of_data
        return finite(form(system, what))


def finite(G: Array) -> Array:
    """Return a Gram matrix, unless it has overflowed."""
    if not inputs.is_finite(G):
        raise ValueError(OUT_OF_RANGE)
    return G


def rayleigh_quotients(system: System, rows: Array) -> Array:
    """Return vᵀG v for each row v, from fresh products and not from the stored matrix."""
    if system.m <= system.n:
        return system.covariance.times_with_variance(system.A.adjoint(rows))[1]
    images = system.A.forward(system.root.forward(rows))
    return dot(images, images)


def gram_is_stored(system: System) -> bool:
    """Tell whether A C Aᵀ is one product of stored matrices, which Dask can form on its workers."""
    diagonal = system.covariance.diagonal is not None and system.noise.mixing is None
    return diagonal and system.given_A.matrix is not None and memory.fits((system.given_m,) * 2)


def gram_cost(system: System, factorisations: float = 1) -> float:
    """Return roughly how many steps of an iteration cost as much as factorising the Gram matrix."""
    small, large = sorted([system.m, system.n])
    # For a tall, stored A, the matrix AᵀA is one product, and only those with F take time.
    is_one_product = system.m > system.n and system.given_A.matrix is not None
    forming = small**2 / large if is_one_product else small
    return factorisations * small**3 / (FLOPS_PER_ENTRY * large) + forming


def gram_of_data(system: System, what: str, power: int = 1) -> Array:
    """Return A C Aᵀ or, for the power 2, A C² Aᵀ."""
    C = system.covariance
    if not gram_is_stored(system):
        return system.A.gram(C.times if power == 1 else lambda rows: C.times(C.times(rows)), what)
    G = _weighted_square(system.given_A.matrix, C.variances() ** power)
    return system.W.forward(system.W.forward(G).T)


def _of_unknowns(system: System, what: str) -> Array:
    memory.check((system.n, system.n), what, "Use fewer unknowns")
    # F already removes the free directions, so only the noise is whitened.
    if system.given_A.matrix is None or system.noise.mixing:
        N = system.A.T.gram(np.asarray, what)
    else:
        weights = system.W_noise.adjoint(system.noise.weights[None] * system.unit)[0]
        N = _weighted_square(system.given_A.matrix.T, weights)
    F = system.root
    return F.adjoint(F.adjoint(N).T)


def _weighted_square(M: Any, weights: Any) -> Array:
    """Return M diag(weights) Mᵀ, for a dense, sparse or Dask array."""
    if is_dask(M):
        return dask_gram(M, "A", weights)
    if (weights != weights[0]).any():
        M, weights = M * np.sqrt(weights), [1.0]
    return weights[0] * inputs.real_array(M @ M.T, "A product with A", finite=False)
