"""Elimination of the free directions, along which the prior is improper.

Their coefficients are fitted to the data by least squares. The remaining data and the remaining
prior form an ordinary problem. This is Eldén's transformation to standard form (BIT 22, 1982).
"""

from functools import partial

import numpy as np
import scipy.linalg as la

from .._floats import POSSIBLY_ZERO, SURELY_ZERO, Array
from .._linalg.qr import SortedQR
from .._products import Operator
from .._warnings import AccuracyWarning, warn
from ..priors import Covariance, Transformed


class FreePart:
    """The QR factorisation A Z = Q R, for the free directions Z and a whitened A."""

    def __init__(self, A: Operator, Z: Array) -> None:
        self._k, (m, _) = Z.shape[1], A.shape
        _check_determined(A, Z)
        self._qr = SortedQR(A.forward(Z.T).T)
        # Z R⁻¹ is a square root of the covariance of the fitted part.
        self.root = Z @ self._qr.solve(np.eye(self._k)).T
        self._QtA = A.adjoint(self._qr.rotate_back(np.eye(self._k, m)))
        self.log_det = self._qr.log_det
        # If the free directions use up all data, one row of zeros stands for the empty remainder.
        self.complement = Operator((max(m - self._k, 1), m), self._drop, self._restore)

    def fit(self, misfit: Array) -> Array:
        """Return the combination of Z that best fits each row."""
        return self._qr.rotate(misfit)[:, : self._k] @ self.root.T

    def _drop(self, rows: Array) -> Array:
        rest = self._qr.rotate(rows)[:, self._k :]
        return rest if rest.size else np.zeros((len(rows), 1))

    def _restore(self, rows: Array) -> Array:
        padded = np.pad(rows, ((0, 0), (self._k, 0)))
        return self._qr.rotate_back(padded[:, : self.complement.shape[1]])

    def covariance(self, C: Covariance) -> Covariance:
        """Return E C Eᵀ, where E = I − Z R⁻¹QᵀA takes from x the part that the fit accounts for."""
        forward = partial(_less, self._QtA.T, self.root)
        adjoint = partial(_less, self.root, self._QtA.T)
        return Transformed(Operator((C.n, C.n), forward, adjoint), C)

    def variances(self, C: Covariance) -> tuple[Array, Array]:
        """Return the variances of x when only Z has been fitted, and the size of their terms.

        They are the diagonal of E C Eᵀ, plus the variance that the noise causes in the fit. The
        size of the terms shows how much has cancelled.
        """
        CH, root, own = C.times(self._QtA), self.root, C.variances()
        HCH = CH @ self._QtA.T + np.eye(self._k)
        variances = own - 2 * (root * CH.T).sum(axis=1) + ((root @ HCH) * root).sum(axis=1)
        return variances, own + (abs(root) @ np.sqrt(abs(HCH.diagonal()))) ** 2


def _less(U: Array, V: Array, rows: Array) -> Array:
    return rows - rows @ U @ V.T


def _check_determined(A: Operator, Z: Array) -> None:
    """Refuse a free direction that A maps to zero, in whatever units the unknowns are given."""
    least, _ = _least_seen(A, Z.T)
    if least > (barely := max(POSSIBLY_ZERO, 1e4 * A.eps)):
        return
    # Test again in a better scaled basis, in which each direction is 1 at an unknown of its own.
    unknowns = la.qr(Z.T, mode="r", pivoting=True)[1][: Z.shape[1]]
    Y = la.solve(Z[unknowns].T, Z.T)
    Y[abs(Y) < SURELY_ZERO] = 0
    units = la.norm(A.forward(Y * np.random.default_rng(0).standard_normal(len(Z))), axis=1)
    rescaled, worst = _least_seen(A, Y / np.where(units > 0, units, 1)[:, None])
    least = max(least, rescaled)
    advice = (
        f"It moves the unknown of index {unknowns[worst]}. Add data that see it, or take it out of "
        "free and give it a variance. If the prior has a factor B, append it to B as a row."
    )
    if least <= max(SURELY_ZERO, 10 * A.eps):
        fault = "The data leave a direction in free undetermined: A maps it to zero."
        raise ValueError(f"{fault} {advice}")
    if least <= barely:
        message = f"The data barely determine a direction in free: A shrinks it to {least:.0e}."
        warn(f"{message} {advice}", AccuracyWarning)


def _least_seen(A: Operator, Y: Array) -> tuple[float, int]:
    """Return the least gain of A on the span of Y's rows, and the row that is most to blame.

    The gain is relative to that for vectors with entries of the same size and random signs.
    """
    mixed = np.random.default_rng(0).standard_normal((4, A.shape[1])) * la.norm(Y, axis=0)
    terms = la.norm(A.forward(mixed), axis=0) / 2
    seen = A.forward(Y) / np.where(terms > 0, terms, 1)
    U, s, _ = la.svd(np.pad(seen, ((0, 0), (0, len(Y)))), full_matrices=False)
    return s[-1] / np.sqrt((terms > 0).sum() or 1), int(abs(U[:, -1]).argmax())
