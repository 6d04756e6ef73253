"""Whitening of the noise, and data that are left out."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from .._checks import inputs
from .._floats import EPS, Array, Mask
from .._linalg import factors, semidefinite
from .._linalg.qr import SortedQR
from .._linalg.semidefinite import CLEAR_GAP, SMALL_SPARSE, Eigen
from .._products import Operator, as_matrix, diagonal, from_matrix
from .._warnings import warn

# An eigenvalue below SUSPECT_VALUE, at unit diagonal, and SUSPECT_GAP times below the next larger
# one, probably comes from rounding in the data.
SUSPECT_VALUE, SUSPECT_GAP = 1e-3, 300
EMPTY_BINS = (
    "For counts, run pc.posterior with noise_std=np.sqrt(np.maximum(counts, 1)). Its mean x is "
    "then too low, so repeat it with noise_std=np.sqrt(np.maximum(A @ x, 1))."
)
SMALL_LEVEL = "For exact data, make the standard deviation about a millionth of their size."


@dataclass(frozen=True)
class Whitening:
    """The whitening W: it selects the ``used`` data, decorrelates them, and weights the results.

    WᵀW is the pseudo-inverse of the noise covariance.
    """

    used: Mask
    weights: Array
    mixing: Operator | None = None
    factor: Any = None  # the Cholesky factor whose inverse is ``mixing``, if there is one

    def log_det(self) -> float:
        """Return the logarithm of the product of W's singular values."""
        total = np.log(self.weights).sum()
        if self.factor is not None:
            total -= factors.log_det(self.factor)
        elif self.mixing:
            total += SortedQR(self.mixing.matrix.T).log_det
        return float(total)

    def operator(self, unit: float) -> Operator:
        """Return W times a number."""
        W = diagonal(unit * self.weights)
        if self.mixing:
            W = W @ self.mixing
        if not self.used.all():
            W = W @ from_matrix(sp.eye_array(self.used.size, format="csr")[self.used])
        return W


def whitening(
    empty: Mask, noise_std: Any, noise_cov: Any, noise_rank: Any, relative_noise: Any
) -> Whitening:
    """Check a caller's description of the noise. The ``empty`` rows are left out."""
    m = empty.size
    forms = {"noise_std": noise_std, "noise_cov": noise_cov, "relative_noise": relative_noise}
    given = {name: value for name, value in forms.items() if value is not None}
    if len(given) > 1:
        raise ValueError(f"{' and '.join(given)} are given together. Pass only one of them.")
    if noise_cov is None:
        if noise_rank is not None:
            raise ValueError("noise_rank is the rank of noise_cov, which is not given.")
        name, value = given.popitem() if given else ("noise_std", 1.0)
        return _independent(_levels(value, name, empty))
    rank = None if noise_rank is None else inputs.integer(noise_rank, "noise_rank", 1)
    cov, flat = inputs.matrix_or_diagonal(noise_cov, "noise_cov", finite=False)
    if flat is not None:
        return _independent(np.sqrt(_levels(flat, "noise_cov", empty)), rank)
    if tuple(cov.shape) != (m, m):
        raise ValueError(f"noise_cov has shape {cov.shape}, but A has {m} rows: use {m} × {m}.")
    if hasattr(cov, "matvec"):
        cov = as_matrix(cov, "noise_cov", symmetric=True)
    variances = np.where(empty, np.inf, cov.diagonal())
    used = _used(variances, "noise_cov")
    if not used.all():
        cov = (sp.csr_array(cov) if sp.issparse(cov) else cov)[used][:, used]
    cov = inputs.matrix(cov, "noise_cov").copy()
    if (variances > 0).all() and (cov != 0).sum() == used.sum():
        return _independent(np.sqrt(_levels(variances, "noise_cov", empty)), rank)
    result = _correlated(cov, used, rank)
    if (exact := np.flatnonzero(variances == 0)).size:
        warn(
            f"noise_cov gives {exact.size} of the data no variance, the first at index {exact[0]}. "
            f"They are dropped, and not taken as exact. {EMPTY_BINS} To drop them on purpose, put "
            "inf on the diagonal. For exact data, put a tiny variance, such as 1e-10 of the others."
        )
    return result


def _levels(value: Any, name: str, empty: Mask) -> Array:
    m, levels = empty.size, inputs.real_array(value, name, finite=False)
    several = "Columns share their noise: to give one its own, solve it by itself with pc.cgls."
    if levels.shape == (m, m):
        several = (
            "A covariance matrix S goes in noise_cov. If only its shape is known, take L = "
            "np.linalg.cholesky(S) and fit = pc.calibrate(np.linalg.solve(L, A), "
            "np.linalg.solve(L, b)), with your prior. Then noise_cov is fit.noise_level**2 * S."
        )
    levels = np.full(m, levels.item()) if levels.size == 1 else levels
    levels = inputs.vector(levels, name, m, "datum", finite=False, several=several)
    levels = np.where(empty, np.inf, levels)
    if np.isnan(levels).any():
        raise ValueError(f"{name} has NaN or masked entries. To leave a datum out, give it inf.")
    if (levels <= 0).any():
        may_be_counts = levels[levels < np.inf].any()
        advice = f" {EMPTY_BINS} {SMALL_LEVEL}" if may_be_counts else f" {SMALL_LEVEL}"
        advice = advice if levels.min() == 0 else ""
        raise ValueError(f"{name} must be positive, not {levels.min():g}.{advice}")
    _used(levels, name)
    return levels


def _used(levels: Array, name: str) -> Mask:
    if (levels == np.inf).all():
        raise ValueError(f"{name} is inf for every datum, so no data are left.")
    return levels != np.inf


def _independent(std: Array, rank: int | None = None) -> Whitening:
    used = std < np.inf
    if rank is not None:
        _check_rank(rank, used.sum())
        used[np.argsort(np.where(used, -std, 0), kind="stable")[rank:]] = False
    return Whitening(used, 1 / std[used])


def _correlated(cov: Any, used: Mask, rank: int | None) -> Whitening:
    eps, cov = factors.rounding(cov), factors.symmetric(cov, "noise_cov")
    m = cov.shape[0]
    # An eigenvalue below SUSPECT_VALUE may need a warning, and so an eigendecomposition. A large
    # sparse matrix is not checked for that.
    is_large = sp.issparse(cov) and m > SMALL_SPARSE
    is_clear = semidefinite.is_safely_definite(cov, eps, 0 if is_large else SUSPECT_VALUE)
    is_clear = is_clear or (is_large and semidefinite.has_real_small_values(cov, eps))
    if rank in (None, m) and is_clear:
        unit = np.sqrt(cov.diagonal().min())
        if found := factors.cholesky(cov / unit**2):
            F, solve = found[0], Operator((m, m), found[1], found[1])  # F⁻¹ = Fᵀ(F Fᵀ)⁻¹
            mixing = from_matrix(F).T @ solve if sp.issparse(F) else factors.inverse_of_lower(F)
            return Whitening(used, np.full(m, 1 / unit), mixing, F)
    cov = factors.dense(cov, "Finding the range of noise_cov")
    W = _on_the_range(cov, Eigen(cov, eps, "noise_cov"), rank)
    size = 2.0 ** np.frexp(abs(W).max())[1]
    return Whitening(used, np.full(len(W), size), from_matrix(W / size))


def _on_the_range(cov: Array, eigen: Eigen, rank: int | None) -> Array:
    """Return the dense W, with one row for each eigenvalue of the covariance that is kept."""
    if eigen.rank == 0:
        raise ValueError(f"noise_cov is zero. {SMALL_LEVEL}")
    if rank is None:
        rank = eigen.rank
        _review(eigen)
    else:
        _check_rank(rank, (eigen.values > 4 * eigen.error).sum())
        if eigen.gap(rank) < CLEAR_GAP:  # there is no gap: keep the principal components
            # With subset_by_index, eigh can return too few of a set of equal values.
            values, vectors = (part[..., -rank:] for part in la.eigh(cov))
            if values[0] > len(cov) * EPS * values[-1]:
                return vectors.T / np.sqrt(values)[:, None]
    W = eigen.Q[:, :rank].T / eigen.s / np.sqrt(eigen.values[:rank])[:, None]

    # Project orthogonally onto the range. Groups of channels that share no null vector are
    # projected separately, since different units would magnify the rounding errors between them.
    projector = eigen.Q[:, rank:] @ eigen.Q[:, rank:].T
    linked = abs(projector) > min(np.sqrt(1 / eigen.gap(rank)), 0.1 / len(cov))
    count, labels = connected_components(linked)
    for group in (np.flatnonzero(labels == label) for label in range(count)):
        weights, basis = np.linalg.eigh(projector[np.ix_(group, group)])
        Q = np.linalg.qr(basis[:, weights > 0.5] / eigen.s[group, None])[0]
        W[:, group] -= W[:, group] @ Q @ Q.T
    return W


def _review(eigen: Eigen) -> None:
    """Warn if the rank is uncertain. Whitening would give a spurious direction the most weight."""
    kept = eigen.values[: eigen.rank]
    gaps = np.where(kept[1:] < SUSPECT_VALUE, kept[:-1] / kept[1:], 0)
    if eigen.is_ambiguous:
        warn(
            "noise_cov has eigenvalues that are positive, but as small as the rounding that its "
            f"digits suggest. So its rank is taken as {eigen.rank}. If the data were projected, "
            f"pass noise_rank={eigen.rank}. If it is exact, pass noise_rank={len(eigen.s)}."
        )
    elif gaps.size and gaps.max() >= SUSPECT_GAP:
        rank = int(gaps.argmax()) + 1
        warn(
            f"noise_cov has a gap in its spectrum: eigenvalue {rank + 1} is {gaps.max():.2g} times "
            f"smaller than eigenvalue {rank}. If the data were projected or re-referenced, what is "
            f"left there is rounding: pass noise_rank={rank}. To keep it, pass "
            f"noise_rank={eigen.rank}."
        )
    elif not eigen.rank_is_clear:
        warn(
            f"The spectrum of noise_cov falls to rounding error with no clear gap, so its rank, "
            f"taken as {eigen.rank}, is a guess. Pass noise_rank, or add some independent noise."
        )


def _check_rank(rank: int, available: int) -> None:
    if rank > available:
        raise ValueError(
            f"noise_rank is {rank}, but noise_cov has only {available} directions above rounding."
        )
