"""The posterior through a QR factorisation of the dense Ã = W A F. Nothing is squared.

With x = F z, the mean minimises ‖d − Ã z‖² + ‖z − w‖². If Ã is tall, that is a least-squares
problem with [Ã; I]. If it is wide, the pair (z, d − Ã z) is the solution of [Ã I] v = d that is
closest to (w, 0): the data fix its part along the first m columns of Q, and leave the rest.
"""

import numpy as np

from .._checks import memory
from .._floats import Array
from .._linalg.qr import SortedQR
from .._products import dot
from .._system.accuracy import RESCALE, SAFETY, perturbed_system
from .._system.matrices import dense
from .._system.problem import System
from ._direct import DirectMethod


class QR(DirectMethod):
    """The most accurate method, which needs an m × n array. A perturbed problem shows its error."""

    def __init__(self, system: System, is_perturbed: bool = False) -> None:
        super().__init__(system)
        memory.check((system.m + system.n, min(system.m, system.n)), "The posterior")
        self._F, self._m, self._r = system.root, system.m, system.root.shape[1]
        self._tall, M = system.m > system.n, dense(system, "The posterior")
        M = M if self._tall else M.T
        self._qr = SortedQR(np.vstack([M, np.eye(M.shape[1])]))
        self.error = 0.0  # the perturbed problem also shows the error of the free directions
        if not is_perturbed:
            self.checker = QR(perturbed_system(system, "The posterior"), is_perturbed=True)

    def solve(self, d: Array, w: Array | None) -> Array:
        # Pad w with zeros, since the root of the perturbed problem has more columns.
        w = _padded(np.zeros((len(d), 0)) if w is None else w, self._r)
        if self._tall:
            rotated = self._qr.rotate(np.hstack([d, w]))
            return self._F.forward(self._qr.solve(rotated[:, : self._r]))
        rotated = self._qr.rotate(_padded(w, self._r + self._m))
        rotated[:, : self._m] = self._qr.solve_transposed(d)
        return self.explained(rotated)

    def explained(self, units: Array) -> Array:
        pairs = self._qr.rotate_back(_padded(units, self._r + self._m))
        return self._F.forward(pairs[:, : self._r])

    def errors_of_subtraction(self, variances: Array, terms: Array) -> Array:
        again, _ = (self.checker or self).subtracted()
        # The prior's variances come from C, and the explained part from its root F.
        return self.system.covariance.root_error * terms + SAFETY * abs(variances - again)

    def sums_of_squares(self, rows: Array) -> tuple[Array, Array]:
        f = self._F.adjoint(rows)
        if self._tall:
            z = self._qr.solve_transposed(f)
        else:
            z = self._qr.rotate(_padded(f, self._r + self._m))[:, self._m :]
        squares = dot(z, z)
        if self.checker is None:
            return squares, np.zeros(len(z))
        again = self.checker.sums_of_squares(RESCALE * rows)[0] / RESCALE**2
        return squares, SAFETY * abs(squares - again)


def _padded(rows: Array, length: int) -> Array:
    return np.pad(rows, ((0, 0), (0, length - rows.shape[1])))
