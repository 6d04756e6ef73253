"""Checks and factorisations for the square matrices of priors and noise models.

Every test here is made after scaling, so that mixed physical units do not look like singularity.
"""

from functools import partial
from typing import Any

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.linalg.lapack import dgetrf
from scipy.sparse.linalg import splu

from .._checks import memory
from .._floats import EPS, SINGLE_EPS, Array
from .._products import Operator, Product


def rounding(M: Any) -> float:
    """Return the precision in which M was stored, whatever its dtype is now."""
    values = M.data if sp.issparse(M) else M
    with np.errstate(over="ignore", under="ignore"):
        single = np.array_equal(values.astype(np.float32), values)
        half = single and np.array_equal(values.astype(np.float16), values)
    # Numbers that even float16 holds, such as 1.5, are taken as exact.
    binary = SINGLE_EPS if single and not half else EPS
    return max(binary, _decimal_rounding(values.ravel()))


def _decimal_rounding(values: Array) -> float:
    """Return the precision of numbers that went through a text file, from a sample of them."""
    sample = values[np.random.default_rng(0).integers(values.size, size=min(values.size, 200))]
    sample = sample[sample != 0]
    texts = (np.format_float_scientific(abs(value), trim="-") for value in sample)
    digits = np.array([len(text.split("e")[0].replace(".", "")) for text in texts])
    if digits.size == 0 or not 5 <= digits.max() <= 14 or np.median(digits) < 4:
        return EPS
    if np.unique(sample).size < 4 and digits.min() < 5:  # typed in, such as 1 and 0.99999
        return EPS
    eps = 10.0 ** (1 - int(digits.max())) / 4
    return max(eps, SINGLE_EPS) if digits.max() <= 9 else eps  # float32 prints up to nine


def unit_diagonal(M: Any) -> tuple[Any, Array]:
    """Return R and s with M = diag(s) R diag(s), and ones on R's diagonal where M's is positive."""
    diagonal = M.diagonal()
    s = np.sqrt(np.where(diagonal > 0, diagonal, abs(diagonal).max() or 1.0))
    return M * (1 / s) * (1 / s)[:, None], s


def symmetric(M: Any, name: str) -> Any:
    """Return a copy of M that is exactly symmetric, if M is so up to rounding."""
    if M.shape[0] != M.shape[1]:
        raise ValueError(f"{name} must be square, but has shape {M.shape}.")
    if not sp.issparse(M) and la.issymmetric(M):
        return M.copy()
    M = M.copy()
    R, _ = unit_diagonal(M)
    eps = rounding(M)
    allowed = max(4 * eps, (100 if eps >= SINGLE_EPS else 4) * SINGLE_EPS)
    if abs(R - R.T).max() > allowed * abs(R).max():
        raise ValueError(
            f"{name} is not symmetric. If that is only rounding, pass ({name} + {name}.T) / 2."
        )
    return (M + M.T) / 2


class SparseLU:
    """Solves with a sparse matrix. Sent to another process, it is factorised again there."""

    def __init__(self, M: Any, symmetric: bool) -> None:
        self._arguments = M, symmetric
        M = sp.csc_array(M, copy=True)  # splu sorts it in place
        if symmetric:  # no row exchanges, so that L U is Cholesky's factorisation, rescaled
            self.lu = splu(M, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
        else:
            self.lu = splu(M)

    def __reduce__(self) -> tuple[Any, ...]:
        return SparseLU, self._arguments

    def solve(self, rows: Array, trans: str = "N") -> Array:
        return self.lu.solve(rows.T, trans).T


def _solve_cholesky(F: Array, rows: Array) -> Array:
    return la.cho_solve((F, True), rows.T, check_finite=False).T


def inverse_of_lower(L: Array) -> Operator:
    """Return L⁻¹ for a dense, lower triangular L."""
    return Operator(L.shape, partial(_solve_lower, L, "N"), partial(_solve_lower, L, "T"))


def _solve_lower(L: Array, trans: str, rows: Array) -> Array:
    return la.solve_triangular(L, rows.T, trans, lower=True, check_finite=False).T


def _solve_lu(lu: Array, pivots: np.ndarray, rows: Array, trans: int = 0) -> Array:
    """Solve with LU factors. SciPy changes the pivots in place, so each call gets a copy."""
    return la.lu_solve((lu, pivots.copy()), rows.T, trans, check_finite=False).T


def cholesky(M: Any) -> tuple[Any, Product] | None:
    """Return F with M = F Fᵀ and a solver for M, or None unless M is positive definite."""
    try:
        if not sp.issparse(M):
            F = la.cholesky(M, lower=True, check_finite=False)
            return F, partial(_solve_cholesky, F)
        solver = SparseLU(M, symmetric=True)
    except (la.LinAlgError, RuntimeError):
        return None
    lu = solver.lu
    pivots = lu.U.diagonal()
    if (pivots <= 0).any() or not np.array_equal(lu.perm_r, lu.perm_c):
        return None
    root = sp.csr_array(sp.csr_array(lu.L) * np.sqrt(pivots))[lu.perm_r]
    return root, solver.solve


def log_det(F: Any) -> float:
    """Return log |det F| for an F from ``cholesky``. Each of its rows ends on a pivot."""
    pivots = F.sorted_indices().data[F.indptr[1:] - 1] if sp.issparse(F) else F.diagonal()
    return float(np.log(pivots).sum())


def definite(M: Any) -> tuple[Any, Product] | None:
    """Return what ``cholesky`` does, or None also if only rounding keeps M from being singular."""
    found = cholesky(M)
    return found if found and not is_singular(M, found[1], np.sqrt(M.diagonal())) else None


def lu_solvers(B: Any) -> tuple[Product, Product] | None:
    """Return solvers for B and Bᵀ, or None if elimination breaks down."""
    if not sp.issparse(B):
        lu, pivots, zero_pivot = dgetrf(B)
        solve = partial(_solve_lu, lu, pivots)
        return None if zero_pivot else (solve, partial(solve, trans=1))
    try:
        solver = SparseLU(B, symmetric=False)
    except RuntimeError:
        return None
    return solver.solve, partial(solver.solve, trans="T")


def is_singular(M: Any, solve: Product, scale: Array) -> bool:
    """Tell whether M is singular to rounding: a solve then returns a huge null vector."""
    v = np.random.default_rng(0).standard_normal((3, M.shape[0]))
    with np.errstate(all="ignore"):
        terms = (abs(M) @ abs(solve(v * scale)).T).T / scale
        return not abs(v).max() > 8 * EPS * np.sqrt(M.shape[0]) * terms.max()


def dense(M: Any, what: str) -> Array:
    """Return a matrix as a dense array, within the memory limit."""
    memory.check(M.shape, what)
    return np.asarray(M.toarray() if sp.issparse(M) else M)
