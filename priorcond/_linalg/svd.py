"""A singular value decomposition whose accuracy does not depend on row and column scaling."""

import numpy as np
import scipy.linalg as la
from scipy.linalg.lapack import dgejsv

from .._floats import Array

JACOBI_LIMIT = 400  # beyond this many singular values, Jacobi's method is too slow


def svd(M: Array) -> tuple[Array, Array, Array]:
    """Return Uᵀ, s and Vᵀ, where M = U diag(s) Vᵀ.

    Jacobi's method is used if possible: however rows and columns are scaled, it loses no digits.
    """
    if M.shape[0] < M.shape[1]:
        Vt, s, Ut = svd(M.T)
        return Ut, s, Vt
    if M.shape[1] <= JACOBI_LIMIT and M.any():
        order = np.argsort(-abs(M).max(axis=1))  # LAPACK's own sort would take m² operations
        s, U, V, work, _, info = dgejsv(M[order], joba=0, jobu=0, jobv=0, jobr=1, jobt=0, jobp=0)
        if info == 0:
            return U[np.argsort(order)].T, s * (work[0] / work[1]), V.T
    U, s, Vt = la.svd(M, full_matrices=False)
    return U.T, s, Vt
