"""The covariance of independent parts, each of which keeps its own form."""

from collections.abc import Iterator

import numpy as np

from .._floats import Array
from .._products import Operator, block_diagonal, identity
from ._covariances import FAST_ENTRIES, Covariance, Diagonal, Penalty


class Blocks(Covariance):
    """diag(C₁, C₂, …)."""

    def __init__(self, parts: list[Covariance]) -> None:
        self._parts, self.n = parts, sum(C.n for C in parts)
        self.eps, self.cost = max(C.eps for C in parts), sum(C.cost for C in parts)
        self.root_error = max(C.root_error for C in parts)
        self.kernel_size = max(C.kernel_size for C in parts)
        self.operators = tuple(operator for C in parts for operator in C.operators)
        if all(C.diagonal is not None for C in parts):
            self.diagonal = self.variances()

    def _split(self, x: Array) -> Iterator[tuple[Covariance, Array]]:
        ends = np.cumsum([C.n for C in self._parts])
        return zip(self._parts, np.split(x, ends[:-1], axis=-1), strict=True)

    def times(self, rows: Array) -> Array:
        return np.hstack([C.times(part) for C, part in self._split(rows)])

    def times_with_variance(self, u: Array) -> tuple[Array, Array]:
        z, variances = zip(*(C.times_with_variance(v) for C, v in self._split(u)), strict=True)
        return np.hstack(z), np.sum(variances, axis=0)

    def variances(self) -> Array:
        return np.concatenate([C.variances() for C in self._parts])

    def rounding_error(self, white: Array) -> Array:
        return np.hstack([C.rounding_error(part) for C, part in self._split(white)])

    def weighted(self, w: Array) -> Covariance:
        return Blocks([C.weighted(part) for C, part in self._split(w)])

    def penalty(self) -> Penalty | None:
        """Join the parts' penalties, unless the factors of the stored parts would be too dense."""
        if sum(C.n**2 for C in self._parts if C.cost) > FAST_ENTRIES * self.n:
            return None
        E, B, C = zip(*(C.penalty() or _as_white(C.root) for C in self._parts), strict=True)
        return Penalty(block_diagonal(E), block_diagonal(B), Blocks(list(C)))

    @property
    def root(self) -> Operator:
        return block_diagonal([C.root for C in self._parts])

    @property
    def inverse_root(self) -> Operator:
        return block_diagonal([C.inverse_root for C in self._parts])


def _as_white(F: Operator) -> Penalty:
    """Return the penalty of a part that has only a root F: x = F u, for a white u."""
    return Penalty(F, identity(F.shape[1]), Diagonal(np.ones(F.shape[1])))
