"""The orthogonal sine transform along one axis, by matrix products or by the FFT.

Half of the sines are even about the middle of the axis and half are odd. Folding the data there
leaves two matrices of half the size, and so half the work. Coefficients stay in that order.
"""

import math
from functools import lru_cache

import numpy as np
import scipy.fft

from .._floats import Array


def frequencies(n: int) -> np.ndarray:
    """Return, for each coefficient, the k of its sine, sin(πjk / (n + 1))."""
    k = np.arange(1, n + 1)
    return np.r_[k[::2], k[1::2]] if _by_matrix(n) else k


def transform(x: Array, axis: int, *, inverse: bool = False) -> Array:
    """Return the coefficients along an axis or, with ``inverse``, the values."""
    n = x.shape[axis]
    if not _by_matrix(n):
        return scipy.fft.dst(x, type=1, axis=axis, norm="ortho")
    if axis == x.ndim - 1:  # one product for all lines, instead of one for each
        return transform(x.reshape(-1, n).T, 0, inverse=inverse).T.reshape(x.shape)
    lines = np.ascontiguousarray(x).reshape(-1, n, math.prod(x.shape[axis + 1 :]))
    (even, odd), out = _matrices(n), np.empty(lines.shape)
    half, rest = n // 2, n - n // 2  # they differ if there is a middle point
    if inverse:
        np.matmul(even.T, lines[:, :rest], out=out[:, :rest])
        change = odd.T @ lines[:, rest:]
        np.subtract(out[:, :half], change, out=out[:, ::-1][:, :half])
        out[:, :half] += change
    else:
        folded = lines[:, :rest] + lines[:, ::-1][:, :rest]
        folded[:, half:] /= 2
        np.matmul(even, folded, out=out[:, :rest])
        np.subtract(lines[:, :half], lines[:, ::-1][:, :half], out=folded[:, :half])
        np.matmul(odd, folded[:, :half], out=out[:, rest:])
    return out.reshape(x.shape)


def _by_matrix(n: int) -> bool:
    """Tell whether matrix products beat the FFT, which a large prime factor of n + 1 slows."""
    return n <= 1100 or (n <= 3000 and scipy.fft.next_fast_len(n + 1) != n + 1)


@lru_cache(maxsize=4)
def _matrices(n: int) -> tuple[Array, Array]:
    table = np.sqrt(2 / (n + 1)) * np.sin(np.pi / (n + 1) * np.arange(2 * n + 2))
    k = np.arange(1, n + 1)
    even, odd = (table[np.outer(part, k[: part.size]) % (2 * n + 2)] for part in (k[::2], k[1::2]))
    return even, odd
