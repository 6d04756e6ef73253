"""The numerical rank and the range of a covariance matrix.

Measured covariances are often singular, and have since been through float32 or a text file. Every
test is made at unit diagonal, so that mixed physical units do not look like singularity.
"""

from typing import Any

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import eigsh

from .._floats import EPS, SINGLE_EPS, Array
from . import factors

CLEAR_GAP = 30  # this ratio between two neighbouring eigenvalues separates signal from rounding
SMALL_SPARSE = 1000  # up to this size, a sparse matrix gets the full, dense checks
# Rounding turns zero eigenvalues into small ones of both signs. By chance, this many in one block
# may all be positive.
FEW_POSITIVE = 3
# If the entries repeat a pattern, more may be positive, but they stay below this value.
LEAST_REAL = 4 * SINGLE_EPS


class Eigen:
    """M = diag(s) Q diag(values) Qᵀ diag(s), with the values decreasing.

    ``rank`` of them stand above rounding error. If ``is_ambiguous``, the others may be real too. An
    indefinite M raises ``ValueError``.
    """

    def __init__(self, M: Array, eps: float, name: str) -> None:
        R, self.s = factors.unit_diagonal(M)
        values, Q = la.eigh(R, driver="evd")
        self.values, self.Q = values[::-1], Q[:, ::-1]
        _check_lowest(values[0], R, eps, name)
        level = max(_rounding_level(R, eps, values[-1]), -4 * values[0])
        self.rank = int((values > level).sum())
        is_positive = _rounding_level(R, EPS, values[-1]) < values[0] <= level
        may_be_real = is_positive and not self._drops_only_averages()
        if may_be_real and values[0] > LEAST_REAL and _are_many(len(M) - self.rank, M):
            self.rank = len(M)
        self.is_ambiguous = may_be_real and self.rank < len(M)

    def _drops_only_averages(self) -> bool:
        """Tell whether the null vectors are sums over groups, as under an average reference.

        The projector onto those has no negative entry, and it takes a constant to zeros and ones.
        Rounding moves both by far less than the 5 % that is allowed here.
        """
        N = np.linalg.qr(self.Q[:, self.rank :] / self.s[:, None])[0]
        constant = N @ N.sum(axis=0)
        is_a_mask = np.allclose(constant, constant.round(), atol=0.05)
        return is_a_mask and (N @ N.T).min() > -0.05 / len(N)

    def gap(self, rank: int) -> float:
        """Return the last eigenvalue within ``rank``, over the largest in size beyond it."""
        if rank in (0, len(self.values)):
            return np.inf
        return float(self.values[rank - 1] / max(abs(self.values[rank:]).max(), EPS))

    @property
    def rank_is_clear(self) -> bool:
        """Whether the gap after ``rank`` values is large, and larger than the one before it."""
        before = self.gap(self.rank - 1) if 1 < self.rank < len(self.values) else 1
        return self.gap(self.rank) >= max(CLEAR_GAP, CLEAR_GAP * before / 3)

    @property
    def error(self) -> float:
        """How far the small eigenvalues may be off, judging by the negative ones."""
        return float(max(-self.values[-1], EPS * self.values[0]))

    def root(self) -> Array:
        """Return F with F Fᵀ = M. Where no gap shows the rank, every positive value is kept."""
        rank = self.rank if self.rank_is_clear else (self.values > 0).sum()
        if rank == 0:
            return np.zeros((len(self.s), 1))
        return self.s[:, None] * self.Q[:, :rank] * np.sqrt(self.values[:rank])


def is_safely_definite(M: Any, eps: float, least: float = 0) -> bool:
    """Tell whether all eigenvalues, at unit diagonal, are above rounding error and ``least``."""
    R, _ = factors.unit_diagonal(M)
    return _is_definite(R, -max(least, _rounding_level(R, eps, abs(R).sum(axis=0).max())))


def has_real_small_values(M: Any, eps: float) -> bool:
    """Tell whether ``Eigen`` would keep a sparse M's small eigenvalues, without finding them."""
    R, _ = factors.unit_diagonal(M)
    if not _is_definite(R, -LEAST_REAL):
        return False
    level = _rounding_level(R, eps, abs(R).sum(axis=0).max())
    shifted = factors.SparseLU(R - level * sp.eye_array(R.shape[0]), symmetric=True)
    return _are_many((shifted.lu.U.diagonal() < 0).sum(), M)  # by Sylvester's law of inertia


def _are_many(count: int, M: Any) -> bool:
    """Tell whether so many eigenvalues are not positive by chance. Blocks may repeat one error."""
    block_sizes = np.bincount(connected_components(M != 0)[1])
    return bool(count > FEW_POSITIVE * (block_sizes > 1).sum())


def is_exactly_semidefinite(M: Any) -> bool:
    """Tell whether M has no negative eigenvalue beyond the rounding of float64."""
    R, _ = factors.unit_diagonal(M)
    return _is_definite(R, _rounding_level(R, EPS, max(1, abs(R).sum(axis=0).max())))


def probe(M: Any, eps: float, name: str) -> None:
    """Look for a negative eigenvalue of a large sparse M by a few products. It may be missed."""
    R, _ = factors.unit_diagonal(M)
    start, top = np.random.default_rng(0).standard_normal(R.shape[0]), abs(R).sum(axis=0).max() + 1
    lowest = top - eigsh(top * sp.eye_array(R.shape[0]) - R, 1, v0=start, tol=1e-3)[0][0]
    _check_lowest(min(lowest, R.diagonal().min()), R, eps, name)


def _is_definite(R: Any, shift: float) -> bool:
    identity = sp.eye_array(R.shape[0]) if sp.issparse(R) else np.eye(len(R))
    return factors.cholesky(R + shift * identity) is not None


def _rounding_level(R: Any, eps: float, largest: float) -> float:
    """Bound the change in an eigenvalue from the eigensolver, and from errors of 2·eps in R."""
    frobenius = np.linalg.norm(R.data if sp.issparse(R) else R)
    return float(max(10 * R.shape[0] * EPS * largest, 2 * eps * frobenius))


def _check_lowest(lowest: float, R: Any, eps: float, name: str) -> None:
    """Refuse a negative eigenvalue beyond float32 rounding, which rescaling may have hidden."""
    allowed = max(4 * max(eps, SINGLE_EPS), min(eps, SINGLE_EPS) ** (2 / 3))
    if lowest < -allowed * max(1.0, abs(R).sum(axis=0).max()):
        raise ValueError(
            f"{name} is indefinite: scaled to a unit diagonal, it has a negative eigenvalue of "
            f"{lowest:.2g}, which is beyond rounding. A covariance must be positive semidefinite. "
            "Check how it was computed, and save it with at least seven significant digits."
        )
