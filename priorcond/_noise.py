"""Whitening of the noise."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from . import _factors, _inputs
from ._inputs import Array
from .operators import as_matrix


def whitening(m: int, noise_std: Any, noise_cov: Any) -> Array:
    """Return W, or its diagonal, such that WᵀW is the pseudo-inverse of the noise covariance."""
    if noise_cov is None:
        return 1 / _levels(1.0 if noise_std is None else noise_std, "noise_std", m)
    if noise_std is not None:
        raise ValueError("noise_std and noise_cov are both given. Pass only one of them.")
    noise_cov = _inputs.unwrap(noise_cov)
    if not hasattr(noise_cov, "matvec") and not sp.issparse(noise_cov):
        noise_cov = _inputs.real_array(noise_cov, "noise_cov")
    if _inputs.is_flat(noise_cov.shape) and not hasattr(noise_cov, "matvec"):
        return 1 / np.sqrt(_levels(noise_cov, "noise_cov", m))
    if tuple(noise_cov.shape) != (m, m):
        raise ValueError(
            f"noise_cov has shape {noise_cov.shape}, but A has {m} rows, so it must be {m} × {m}."
        )
    cov = as_matrix(noise_cov, "noise_cov", symmetric=True).copy()
    if (cov.diagonal() > 0).all() and (cov != 0).sum() == m:
        return np.asarray(1 / np.sqrt(cov.diagonal()))
    cov, eps = _factors.covariance(_factors.dense(cov, "noise_cov"), "noise_cov")
    s, values, vectors, null = _factors.scaled_eigen(cov, eps)
    if values.size == 0:
        raise ValueError("noise_cov is zero. Give a positive noise level, or leave it out.")
    W = vectors.T / s / np.sqrt(values)[:, None]
    # Project orthogonally onto the range, one group of channels at a time: across kinds of
    # sensor, the ratio of their units would magnify the rounding in the null vectors.
    projector = null @ null.T
    count, labels = connected_components(abs(projector) > np.sqrt(eps))
    for group in (np.flatnonzero(labels == label) for label in range(count)):
        weights, basis = np.linalg.eigh(projector[np.ix_(group, group)])
        Q = np.linalg.qr(basis[:, weights > 0.5] / s[group, None])[0]
        W[:, group] -= W[:, group] @ Q @ Q.T
    return W


def _levels(value: Any, name: str, m: int) -> Array:
    levels = _inputs.vector(value, name)
    if (levels <= 0).any():
        raise ValueError(
            f"{name} must be positive, not {levels.min():g}. For exact data, leave it out."
        )
    return np.full(m, levels[0]) if levels.size == 1 else _inputs.vector(levels, name, m, "datum")
