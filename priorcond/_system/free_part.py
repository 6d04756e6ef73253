"""The part of a problem that its free directions take.

The data fix their coefficients outright. What is left of the data, and of the prior, is an
ordinary problem (Eldén's standard form, BIT 22, 1982).
"""

from functools import partial

import numpy as np
import scipy.linalg as la

from .._checks.inputs import POSSIBLY_ZERO, SURELY_ZERO, Array
from .._checks.warning import AccuracyWarning, warn
from .._linalg.qr import SortedQR
from ..operators import Operator
from ..priors import Covariance, Transformed


class FreePart:
    """The free directions Z as one whitened operator A sees them, with A Z = Q R."""

    def __init__(self, A: Operator, Z: Array) -> None:
        self._k, (m, _) = Z.shape[1], A.shape
        _check_determined(A, Z)
        self._qr = SortedQR(A.forward(Z.T).T)
        self.root = Z @ self._qr.solve(np.eye(self._k)).T  # Z R⁻¹: a root of their covariance
        self._QtA = A.adjoint(self._qr.rotate_back(np.eye(self._k, m)))
        self.log_det = self._qr.log_det
        # With as many directions as data nothing is left, and one zero stands for that.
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
        """Return the variances after the fit alone, and the size of the terms that cancelled.

        They are the diagonal of E C Eᵀ, plus what the fit makes of the noise.
        """
        CH, root, own = C.times(self._QtA), self.root, C.variances()
        HCH = CH @ self._QtA.T + np.eye(self._k)
        variances = own - 2 * (root * CH.T).sum(axis=1) + ((root @ HCH) * root).sum(axis=1)
        return variances, own + (abs(root) @ np.sqrt(abs(HCH.diagonal()))) ** 2


def _less(U: Array, V: Array, rows: Array) -> Array:
    return rows - rows @ U @ V.T


def _check_determined(A: Operator, Z: Array) -> None:
    """Refuse a direction that A does not see. The units of the unknowns must not decide that."""
    least, _ = _least_seen(A, Z.T)
    if least > (barely := max(POSSIBLY_ZERO, 1e4 * A.eps)):
        return
    # Look again, in a basis where each direction has an unknown of its own, and a unit of its own.
    unknowns = la.qr(Z.T, mode="r", pivoting=True)[1][: Z.shape[1]]
    Y = la.solve(Z[unknowns].T, Z.T)
    Y[abs(Y) < SURELY_ZERO] = 0
    units = la.norm(A.forward(Y * np.random.default_rng(0).standard_normal(len(Z))), axis=1)
    rescaled, worst = _least_seen(A, Y / np.where(units > 0, units, 1)[:, None])
    least = max(least, rescaled)
    advice = (
        f"It moves the unknown of index {unknowns[worst]}. Add data that see it, or take it out of "
        "free and give it a variance."
    )
    if least <= max(SURELY_ZERO, 10 * A.eps):
        raise ValueError(
            f"The data leave a direction in free undetermined: A maps it to zero. {advice}"
        )
    if least <= barely:
        message = f"The data barely determine a direction in free: A shrinks it to {least:.0e}."
        warn(f"{message} {advice}", AccuracyWarning)


def _least_seen(A: Operator, Y: Array) -> tuple[float, int]:
    """Return how far A shrinks the worst combination of the rows of Y, and its main row.

    The measure is what A gives for vectors of the same size and random signs.
    """
    mixed = np.random.default_rng(0).standard_normal((4, A.shape[1])) * la.norm(Y, axis=0)
    terms = la.norm(A.forward(mixed), axis=0) / 2
    seen = A.forward(Y) / np.where(terms > 0, terms, 1)
    U, s, _ = la.svd(np.pad(seen, ((0, 0), (0, len(Y)))), full_matrices=False)
    return s[-1] / np.sqrt((terms > 0).sum() or 1), int(abs(U[:, -1]).argmax())
