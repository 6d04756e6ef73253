"""Free directions, such as an unknown level or trend. The prior is flat, or improper, there."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from .._checks import inputs
from .._checks.inputs import POSSIBLY_ZERO, SURELY_ZERO, Array
from .._linalg import factors
from ._covariances import Covariance, SingularError

ADVICE = (
    "If there are directions that it does not see, name all of them as free, as in "
    "Prior.from_factor(np.diff(np.eye(n), axis=0), free=np.ones(n)). "
    "Or give them a variance: by a boundary condition, a small multiple of I, or as rows of B."
)
COARSEST_ROUNDING = 1e-4  # the relative rounding error of entries with five digits
# Rounding errors have random signs in at least this share of the rows. In the others they cancel.
RANDOM_SHARE = 1 / 3
# Random signs differ between at least this share of neighbouring rows, and smooth ones do not.
CHANGING_SHARE = 0.1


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
    that B sees only through rounding is pinned at once. Rounding in K has no such effect, and its
    directions are pinned only if the factorisation fails.
    """
    n = M.shape[1]
    Z = np.zeros((n, 0)) if Z is None else Z
    terms = abs(M) @ la.norm(Z, axis=1)
    terms = np.where(terms > 0, terms, 1)[:, None]
    seen = M @ Z / terms
    _, s, Vt = la.svd(np.vstack([seen, np.zeros((Z.shape[1],) * 2)]), full_matrices=False)
    s = s / np.sqrt(M.shape[0])
    exact = rounded = (s < SURELY_ZERO).sum()
    while rounded < len(s) and _is_rounding(M, seen @ Vt[-1 - rounded], abs(M) @ Z / terms):
        rounded += 1
    count, most = rounded if is_B else exact, max(rounded, (s < POSSIBLY_ZERO).sum())
    while True:
        unseen = Vt[len(s) - count :] @ Z.T
        unknowns = la.qr(unseen, mode="r", pivoting=True)[1][:count]
        try:
            return make(sp.eye_array(n, format="csr")[unknowns])
        except SingularError as error:
            if count == most:
                raise SingularError(f"{error} {ADVICE}") from None
            count += 1


def _is_rounding(M: Any, seen: Array, smooth: Array) -> bool:
    """Tell whether M sees a free direction only because its entries were rounded.

    ``seen`` is the product with that direction, relative to each row's terms. It is rounding if it
    is below the precision that M's digits show. Rescaling hides the digits, so it is also rounding
    if its signs are random. A real term, such as εI, follows the columns of ``smooth`` instead.
    """
    size = np.sqrt(np.mean(seen**2))
    if size > COARSEST_ROUNDING or M.shape[0] < M.shape[1]:  # a wide M stays singular when rounded
        return False
    signs = np.sign(seen) * (abs(seen) > SURELY_ZERO)
    random = signs - smooth @ la.lstsq(smooth, signs)[0]
    changes_often = np.mean(np.diff(signs) != 0) > CHANGING_SHARE
    is_random = np.mean(random**2) > RANDOM_SHARE and changes_often
    entries = sp.csr_array(M).data
    # Whole numbers count as exact, with two exceptions. They may be float32 numbers that are too
    # large to have a fraction. Or the signs change often, as they do after rounding in a text file.
    is_coarse = abs(entries).max() > 2**24 and (entries == entries.astype(np.float32)).all()
    is_exact = not (entries % 1).any() and not is_coarse and not changes_often
    precision = 10 * factors.rounding(entries)  # the errors of a row's entries add up
    return bool(is_random or (size < precision and not is_exact))
