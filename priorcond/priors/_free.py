"""Free directions, such as an unknown level or trend. The prior is flat, or improper, there."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from .._checks import inputs
from .._floats import POSSIBLY_ZERO, SURELY_ZERO, Array
from ._covariances import Covariance, SingularError

ADVICE = (
    "If there are directions that it does not see, name all of them as free, as in "
    "Prior.from_factor(np.diff(np.eye(n), axis=0), free=np.ones(n)). "
    "Or give them a variance: by a boundary condition, a small multiple of I, or as rows of B."
)
COARSEST_ROUNDING = 1e-4  # the relative rounding error of entries with five digits
# BᵀB keeps an eigenvector in its span, up to this share. Rounding in B turns it much further.
OUTSIDE_SHARE = 1e-3


def checked(free: Any, shape: tuple[int, ...]) -> Array | None:
    """Return an orthonormal basis of a caller's free directions, as columns."""
    if free is None:
        return None
    Z, n = inputs.real_array(free, "free"), int(np.prod(shape))
    if Z.size == n and (Z.shape == shape or inputs.is_flat(Z.shape)):
        Z = Z.reshape(n, 1)
    if Z.ndim != 2 or len(Z) != n:
        raise ValueError(
            f"free has shape {Z.shape}, but needs {n} rows, one per unknown, and a column for "
            f"each direction. For an unknown level, pass np.ones({n})."
        )
    basis = span(Z)
    if Z.shape[1] and (basis is None or basis.shape != Z.shape):
        raise ValueError(
            "free has zero or dependent columns. Keep only independent ones. Powers of large "
            "coordinates look dependent: centre those first, as in (t - t.mean()) / t.std()."
        )
    return basis


def span(Z: Array) -> Array | None:
    """Return an orthonormal basis for the columns of Z, or None if they are all zero."""
    size = abs(Z).max(axis=0)
    return la.orth(Z[:, size > 0] / size[size > 0], SURELY_ZERO) if size.any() else None


def pinned(M: Any, Z: Array | None, make: Callable[[Any], Covariance], is_B: bool) -> Covariance:
    """Make a covariance from a B or K that may be singular on the span of Z.

    For each direction that M maps to zero, one unknown is pinned: it gets a variance about zero.
    That changes x only along Z, where the prior is flat anyway. ``make`` gets the rows of the
    identity for those unknowns.

    If B z is not zero, a free z cancels the part of B x along B z, however small B z is. So a z
    that B may see only through rounding is pinned at once. In three cases it is pinned only if the
    factorisation fails: for K, where rounding has no such effect; for a wide B, which stays
    singular when it is rounded; and if z cancels nothing but itself, as under a Matérn factor.
    """
    n = M.shape[1]
    Z = np.zeros((n, 0)) if Z is None else Z
    terms = abs(M) @ la.norm(Z, axis=1)
    terms = np.where(terms > 0, terms, 1)[:, None]
    seen = M @ Z / terms
    _, s, Vt = la.svd(np.vstack([seen, np.zeros((Z.shape[1],) * 2)]), full_matrices=False)
    s = s / np.sqrt(M.shape[0])
    is_wide = M.shape[0] < n
    zero = (s < SURELY_ZERO).sum()  # the number of directions that M surely does not see
    faint = (s < (POSSIBLY_ZERO if is_wide else COARSEST_ROUNDING)).sum()  # or possibly does not
    doubtful = Z @ Vt[len(s) - faint : len(s) - zero].T
    count = faint if is_B and not is_wide and _cancels_more(M, doubtful, Z) else zero
    while True:
        unseen = Vt[len(s) - count :] @ Z.T
        unknowns = la.qr(unseen, mode="r", pivoting=True)[1][:count]
        try:
            return make(sp.eye_array(n, format="csr")[unknowns])
        except SingularError as error:
            if count == faint:
                raise SingularError(f"{error} {ADVICE}") from None
            count += 1


def _cancels_more(B: Any, doubtful: Array, Z: Array) -> bool:
    """Tell whether BᵀB takes these directions out of the span of Z."""
    image = B.T @ (B @ doubtful)
    outside = image - Z @ (Z.T @ image)
    return bool(np.linalg.norm(outside) > OUTSIDE_SHARE * np.linalg.norm(image))
