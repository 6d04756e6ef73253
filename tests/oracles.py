"""Dense linear algebra that shares no code with the package."""

import io
import warnings
from fractions import Fraction
from pathlib import Path

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

import priorcond as pc

ROOT = Path(__file__).parent.parent


def close(actual, expected, tolerance=1e-10):
    """Assert equal shapes, and agreement relative to the norm of what is expected."""
    assert np.shape(actual) == np.shape(expected)
    error = np.linalg.norm(np.subtract(actual, expected))
    assert error <= tolerance * np.linalg.norm(expected), f"error {error:.2e}"


def prescribed(rng, m, n, condition=10.0, rank=None):
    """Return a matrix with singular values from 1 down to 1/condition, and its pseudo-inverse."""
    rank = rank or min(m, n)
    U, V = (la.qr(rng.standard_normal((size, size)))[0][:, :rank] for size in (m, n))
    s = np.geomspace(1, 1 / condition, rank)
    return U * s @ V.T, V / s @ U.T


def white_prior(A):
    """Return N(0, I) for the unknowns of A. Unlike no prior, it states its scale."""
    return pc.Prior.from_covariance(np.ones(np.shape(A)[1]))


def spd(rng, n, condition=30.0):
    F = prescribed(rng, n, n, np.sqrt(condition))[0]
    return F @ F.T


def krylov_minimiser(A, b, C, k):
    """Minimise ‖b − Ax‖ over an explicit basis of span{(CAᵀA)ʲ CAᵀb : j < k}."""
    basis = (C @ A.T @ b)[:, None]
    for _ in range(k - 1):
        basis = la.qr(basis, mode="economic")[0]
        basis = np.c_[basis, C @ A.T @ A @ basis[:, -1]]
    return basis @ la.lstsq(A @ basis, b)[0]


def matern_precision(shape, length):
    laplacian = sp.csr_array((1, 1))
    for n in shape:
        D = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(n, n))
        laplacian = sp.kronsum(D, laplacian)
    return sp.csc_array(laplacian + sp.eye_array(laplacian.shape[0]) / length**2)


def chord(point, direction, low, high):
    """Return the length of a line inside a closed box, by clipping it against each axis."""
    enter, leave = -np.inf, np.inf
    for p, d, lo, hi in zip(point, direction / la.norm(direction), low, high, strict=True):
        if abs(d) > 1e-14:
            a, b = sorted([(lo - p) / d, (hi - p) / d])
            enter, leave = max(enter, a), min(leave, b)
        elif not lo - 1e-14 <= p <= hi + 1e-14:
            return 0.0
    return max(leave - enter, 0.0)


def pixel_chords(n, width, point, direction):
    h = width / n
    corners = [
        np.array([-width / 2 + column * h, width / 2 - (row + 1) * h])
        for row in range(n)
        for column in range(n)
    ]
    return np.array([chord(point, direction, low, low + h) for low in corners])


def posterior_by_qr(A, b, F, sigma):
    """Return the mean and the stds for C = F Fᵀ, from a pivoted QR of the stacked system."""
    sigma = np.broadcast_to(sigma, len(A))
    stacked = np.vstack([A @ F / sigma[:, None], np.eye(F.shape[1])])
    order = np.argsort(-abs(stacked).max(axis=1))
    Q, R, P = la.qr(stacked[order], mode="economic", pivoting=True)
    root = la.solve_triangular(R, F[:, P].T, trans="T").T
    return root @ (Q.T @ np.r_[b / sigma, np.zeros(F.shape[1])][order]), la.norm(root, axis=1)


def posterior_exactly(A, b, C, sigma):
    """Return the same in rational arithmetic, which has no rounding at all."""
    exact = np.vectorize(Fraction, otypes=[object])
    A, C, m = exact(A), exact(C), len(A)
    T = np.hstack([A @ C @ A.T + np.diag(exact(sigma) ** 2), exact(b)[:, None], A @ C])
    for i in range(m):  # Gauss–Jordan
        T[i] /= T[i, i]
        others = np.arange(m) != i
        T[others] -= np.outer(T[others, i], T[i])
    gain = C @ A.T @ T[:, m:]
    return gain[:, 0].astype(float), np.sqrt(np.diag(C - gain[:, 1:]).astype(float))


def from_the_model(rng, A, C, sigma):
    """Return data, and whether they are within the limit that docs/accuracy.md sets on the mean.

    x is drawn from the prior. The readings scatter by σ, or by as much more as that limit allows.
    """
    room = 1e10 * sigma.min() / np.sqrt(C.max())
    x = la.cholesky(C, lower=True) @ rng.standard_normal(len(C))
    scatter = max(room, 1) ** rng.random()
    return A @ x + scatter * sigma * rng.standard_normal(len(A)), room >= 1


def single_precision(M):
    """Return an operator that works in float32."""
    M = M.astype("f4")
    return LinearOperator(M.shape, lambda x: M @ np.float32(x), lambda y: M.T @ np.float32(y))


def through_text(M, fmt):
    np.savetxt(file := io.StringIO(), M, fmt)
    return np.loadtxt(io.StringIO(file.getvalue()))


def recorded(call):
    """Return what a call returns, and the text of its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        value = call()
    return value, " ".join(str(w.message) for w in caught)
