"""The generalised singular value decomposition, in the form of the paper's Theorem 2.1."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg as la

from .._checks import memory
from .._floats import Array
from .._linalg import factors
from .._products import as_matrix, as_operator


@dataclass(frozen=True, eq=False)
class GSVD:
    """The factors in A = U [0, diag(s_a)] X⁻¹ and B = V diag(I, s_b) X⁻¹.

    Attributes
    ----------
    U : (m, m) array
        The orthogonal factor of A.
    V : (n, n) array
        The orthogonal factor of B.
    X : (n, n) array
        An invertible matrix, whose first n − m columns span the null space of A.
    s_a : (m,) array
        The diagonal for A, which rises.
    s_b : (m,) array
        The diagonal for B, which falls, with s_a² + s_b² = 1.

    Examples
    --------
    >>> import numpy as np
    >>> import priorcond as pc
    >>> g = pc.gsvd([[3, 0]], 4 * np.eye(2))
    >>> g.s_a.round(6), g.s_b.round(6)
    (array([0.6]), array([0.8]))
    """

    U: Array
    V: Array
    X: Array
    s_a: Array
    s_b: Array


def gsvd(A: Any, B: Any) -> GSVD:
    """Return the generalised singular value decomposition of the paper's Theorem 2.1.

    Parameters
    ----------
    A : (m, n) matrix
        It needs full row rank.
    B : (n, n) matrix
        It must be invertible.

    Returns
    -------
    GSVD
        The factors.

    See Also
    --------
    spectrum : The squares of s_a / s_b, for problems of a larger size.

    Notes
    -----
    The method is a QR factorisation of the stacked pair and a CS decomposition of its Q, so that
    neither B⁻¹ nor BᵀB is formed. That Q is dense, with m + n rows and columns.

    References
    ----------
    - Calvetti, Pitolli, Somersalo and Vantaggi, *Bayes meets Krylov*, arXiv:1503.06844, Theorems
      2.1 and 2.2.
    - Paige and Saunders, *Towards a generalized singular value decomposition*, SIAM J. Numer. Anal.
      18 (1981), 398–405.

    Examples
    --------
    >>> import numpy as np
    >>> import priorcond as pc
    >>> A = np.array([[1, 2, 3]])
    >>> np.allclose(A @ pc.gsvd(A, np.eye(3)).X[:, :2], 0)
    True
    """
    (m, n), b_shape = as_operator(A, "A").shape, as_operator(B, "B").shape
    if m > n:
        raise ValueError(f"A is {m} × {n}, but gsvd needs no more rows than columns.")
    if b_shape != (n, n):
        raise ValueError(
            f"B has shape {b_shape}, but gsvd handles only a square B, here {n} × {n}. "
            "For a tall B, pass the R of its QR factorisation."
        )
    memory.check((m + n, m + n), "gsvd, whose size is m + n,", "Use fewer data or unknowns")
    A, B = factors.dense(as_matrix(A, "A"), "gsvd"), factors.dense(as_matrix(B, "B"), "gsvd")
    if (rank := np.linalg.matrix_rank(A)) < m:
        raise ValueError(f"A has rank {rank}, not the full row rank {m}. Drop dependent rows.")
    if (rank := np.linalg.matrix_rank(B)) < n:
        raise ValueError(f"B is singular, of rank {rank} < {n}, but gsvd needs an invertible B.")

    # Scale both to norm 1, so that the rounding errors of one do not hide the other.
    size_a, size_b = la.norm(A, 2), la.norm(B, 2)
    Q, R = la.qr(np.vstack([A / size_a, B / size_b]))
    (U, V), theta, (Zt, _) = la.cossin(Q, m, n, separate=True)
    a, b = size_a * np.cos(theta), size_b * np.sin(theta)
    rising, norms = np.argsort(-theta), np.hypot(a, b)
    X = la.solve_triangular(R[:n], Zt.T) / np.r_[norms, np.full(n - m, size_b)]
    # LAPACK puts the null space last in Z and, through SciPy, likewise in V.
    columns = np.r_[m:n, rising]
    a, b = a[rising] / norms[rising], b[rising] / norms[rising]
    return GSVD(U[:, rising], V[:, columns], X[:, columns], a, b)
