"""Reorthogonalisation: three choices of what to remember of the earlier steps.

The residuals are orthogonal exactly when each discrepancy d is orthogonal to the earlier w = A p.
Those vectors have length m, so it is usually enough to store m numbers a step, not n.
"""

import numpy as np

from .._floats import Array
from .._products import dot

# Reorthogonalisation makes the stored d differ a little from b − A x. One step may add at most this
# share of ‖b‖ to the difference. Thousands of such steps still keep it below 1e-7 ‖b‖, and a
# problem that is not badly conditioned stays far below the limit.
DRIFT_LIMIT = 1e-11
# The store grows by a quarter at a time, and by at least as many steps as most runs take.
CHUNK_SHARE, LEAST_CHUNK = 0.25, 32


class DriftError(ArithmeticError):
    """d has drifted from b − A x, by about ε·cond(Ã)², because w was corrected and p was not."""


class Basis:
    """Remembers nothing, like the textbook loop."""

    size = 0

    def conjugate(self, p: Array, w: Array) -> tuple[Array, Array]:
        """Return p and w = A p, with w made orthogonal to the earlier w's."""
        return p, w

    def add(self, p: Array, w: Array, alpha: Array) -> None:
        """Take note of a step of length α along p."""

    def orthogonalize(self, d: Array) -> Array:
        """Return d, made orthogonal to all w's."""
        return d


class DataBasis(Basis):
    """Remembers the w's, and raises ``DriftError`` if that is not enough."""

    def __init__(self, b: Array) -> None:
        self._w = _Store()
        self._drift_limit = DRIFT_LIMIT * np.sqrt(dot(b, b))

    def conjugate(self, p: Array, w: Array) -> tuple[Array, Array]:
        w, self._removed = self._w.project_out(w)
        return p, w

    def add(self, p: Array, w: Array, alpha: Array) -> None:
        if (alpha * np.sqrt(dot(self._removed, self._removed)) > self._drift_limit).any():
            raise DriftError
        self._w.append(_normalizer(w, alpha) * w)
        self.size += 1

    def orthogonalize(self, d: Array) -> Array:
        return self._w.project_out(d)[0]


class FullBasis(DataBasis):
    """Remembers the p's too, and corrects each along with its w, so that nothing drifts."""

    def __init__(self, b: Array) -> None:
        super().__init__(b)
        self._p = _Store()

    def conjugate(self, p: Array, w: Array) -> tuple[Array, Array]:
        w, removed = self._w.project_out(w)
        return self._p.subtract(p, removed), w

    def add(self, p: Array, w: Array, alpha: Array) -> None:
        factor = _normalizer(w, alpha)
        self._w.append(factor * w)
        self._p.append(factor * p)
        self.size += 1


def _normalizer(w: Array, alpha: Array) -> Array:
    """Return 1/‖w‖ as a column, with 0 for a row that did not move."""
    return np.divide(1, np.sqrt(dot(w, w)), out=np.zeros(len(w)), where=alpha > 0)[:, None]


class _Store:
    """A list of vectors for each row of a batch. It grows by chunks, so nothing is ever copied."""

    def __init__(self) -> None:
        self._filled: list[tuple[slice, Array]] = []  # which steps, and their vectors
        self._last = np.empty((0, 0, 0))
        self._size = self._start = 0  # _start: the first step of the last chunk

    def append(self, rows: Array) -> None:
        if self._size - self._start == self._last.shape[1]:
            capacity = max(LEAST_CHUNK, int(CHUNK_SHARE * self._size))
            self._last, self._start = np.empty((len(rows), capacity, rows.shape[1])), self._size
        else:
            self._filled.pop()
        self._last[:, self._size - self._start] = rows
        self._size += 1
        used = self._last[:, : self._size - self._start]
        self._filled.append((slice(self._start, self._size), used))

    def subtract(self, v: Array, weights: Array) -> Array:
        """Return v less a combination of the stored vectors."""
        for steps, chunk in self._filled:
            v = v - (weights[:, None, steps] @ chunk)[:, 0]
        return v

    def project_out(self, v: Array) -> tuple[Array, Array]:
        """Orthogonalise v against orthonormal vectors; return it and the coefficients removed."""
        total = np.zeros((len(v), self._size))
        for _ in range(2):  # twice is enough (Kahan and Parlett)
            weights = np.empty(total.shape)
            for steps, chunk in self._filled:
                weights[:, steps] = (chunk @ v[:, :, None])[:, :, 0]
            v, total = self.subtract(v, weights), total + weights
            # A second pass is needed only if the part removed was larger than the part left.
            if (dot(weights, weights) <= dot(v, v)).all():
                break
        return v, total
