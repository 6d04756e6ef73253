"""A linear map that acts on batches: two-dimensional arrays with one vector in each row.

Products are partial functions, not closures, so that they can be sent to worker processes.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._checks import memory
from .._floats import EPS, Array
from .._progress import each

Product = Callable[[Array], Array]


@dataclass(frozen=True)
class Operator:
    """A linear map and its adjoint, both acting on the rows of a batch."""

    shape: tuple[int, int]
    forward: Product
    adjoint: Product
    matrix: Any = None  # the dense, sparse or Dask array behind the products, if there is one
    eps: float = EPS  # the precision of the products

    def __matmul__(self, other: "Operator") -> "Operator":
        forward = partial(_chain, other.forward, self.forward)
        adjoint = partial(_chain, self.adjoint, other.adjoint)
        shape = self.shape[0], other.shape[1]
        return Operator(shape, forward, adjoint, eps=max(self.eps, other.eps))

    @property
    def T(self) -> "Operator":
        """The transpose."""
        matrix = None if self.matrix is None else self.matrix.T
        return Operator(self.shape[::-1], self.adjoint, self.forward, matrix, self.eps)

    def dense(self, what: str, mend: str = "Use a smaller problem", unit: float = 1.0) -> Array:
        """Return a dense copy. An operator is formed by min(m, n) products with unit vectors.

        These are multiplied by ``unit``, which changes the rounding errors. ``mend`` is the advice
        to give if the array is too large.
        """
        memory.check(self.shape, what, mend)
        if isinstance(self.matrix, np.ndarray):
            return self.matrix.copy()
        if sp.issparse(self.matrix):
            return self.matrix.toarray()
        m, n = self.shape
        product, M = self.adjoint if m < n else self.forward, np.empty(sorted(self.shape))
        for block, units in unit_vectors(*M.shape):
            M[block] = product(unit * units) / unit
        return M if m < n else M.T

    def rows(self, block: slice) -> Array:
        """Return some rows as a dense batch, which may share memory with a stored matrix."""
        if isinstance(self.matrix, np.ndarray):
            return self.matrix[block]
        if sp.issparse(self.matrix):
            return self.matrix[block].toarray()
        return self.adjoint(np.eye(block.stop - block.start, self.shape[0], block.start))

    def readable_parts(self) -> Iterator["Operator"]:
        """Yield the operator in blocks of rows. A tall one is formed, at n products a block."""
        m, n = self.shape
        height = int(min(m, memory.limit() / memory.GB_PER_ENTRY / n))
        if height <= n or isinstance(self.matrix, np.ndarray) or sp.issparse(self.matrix):
            yield self
            return
        for start in range(0, m, height):
            part = from_matrix(sp.eye_array(min(height, m - start), m, k=start)) @ self
            yield from_matrix(part.dense("M"))

    def random_product(self) -> Array:
        """Return the product with one fixed random vector. It shows zero, equal or changed rows."""
        return self.forward(np.random.default_rng(0).standard_normal((1, self.shape[1])))[0]

    def row_sizes(self) -> Array:
        """Return the norm of each row to within a small factor, from a few products."""
        probes = np.random.default_rng(0).standard_normal((8, self.shape[1]))
        return abs(self.forward(probes)).max(axis=0)

    def gram(self, middle: Product, what: str) -> Array:
        """Form the m × m matrix A M Aᵀ for a symmetric M, a few rows at a time."""
        m, n = self.shape
        memory.check((m, m), what, "Use fewer data")
        G = np.empty((m, m))
        for block, units in unit_vectors(m, n):
            G[block], done = self.forward(middle(self.adjoint(units))), slice(block.stop)
            mean = (G[block, done] + G[done, block].T) / 2  # symmetric, with no second matrix
            G[block, done], G[done, block] = mean, mean.T
        return G


def _chain(first: Product, second: Product, rows: Array) -> Array:
    return second(first(rows))


def beside(left: Operator, right: Operator) -> Operator:
    """Return [left right]. Its transpose stacks two operators."""
    shape = left.shape[0], left.shape[1] + right.shape[1]
    forward, adjoint = partial(_summed, left, right), partial(_joined, left, right)
    return Operator(shape, forward, adjoint, eps=max(left.eps, right.eps))


def _summed(left: Operator, right: Operator, rows: Array) -> Array:
    return left.forward(rows[:, : left.shape[1]]) + right.forward(rows[:, left.shape[1] :])


def _joined(left: Operator, right: Operator, rows: Array) -> Array:
    return np.hstack([left.adjoint(rows), right.adjoint(rows)])


def block_diagonal(parts: Sequence[Operator]) -> Operator:
    """Return diag(A₁, A₂, …)."""
    m, n = np.sum([part.shape for part in parts], axis=0).tolist()
    transposed = [part.T for part in parts]
    return Operator((m, n), partial(_by_parts, parts), partial(_by_parts, transposed))


def _by_parts(parts: Sequence[Operator], rows: Array) -> Array:
    pieces = np.split(rows, np.cumsum([part.shape[1] for part in parts])[:-1], axis=1)
    return np.hstack([part.forward(piece) for part, piece in zip(parts, pieces, strict=True)])


def blocks(count: int, length: int) -> Iterator[slice]:
    """Split ``count`` vectors of a given length into batches of about 16 MB."""
    size = max(1, 2**21 // length)
    return (slice(start, min(start + size, count)) for start in range(0, count, size))


def unit_vectors(size: int, length: int) -> Iterator[tuple[slice, Array]]:
    """Yield the identity's rows in batches, small enough to be mapped to a given length."""
    for block in each(list(blocks(size, max(size, length))), "products"):
        yield block, np.eye(block.stop - block.start, size, block.start)


def dot(u: Array, v: Array) -> Array:
    """Return the inner products of matching rows."""
    return (u[:, None, :] @ v[:, :, None]).ravel()


def norms(rows: Array) -> Array:
    """Return the Euclidean norm of each row."""
    return np.sqrt(dot(rows, rows))


def from_matrix(M: Any) -> Operator:
    """Wrap a dense or sparse matrix that has already been checked."""
    return Operator(M.shape, partial(_times, M), partial(_times, M.T), M)


def diagonal(weights: Array) -> Operator:
    """Return diag(weights)."""
    weigh = partial(np.multiply, weights)
    return Operator((weights.size, weights.size), weigh, weigh)


def identity(n: int) -> Operator:
    """Return the n × n identity. Its products are the rows themselves, and not copies."""
    return Operator((n, n), np.asarray, np.asarray)


def _times(M: Any, rows: Array) -> Array:
    # If an image's side is a multiple of 256, pixels above one another compete for the cache and
    # slow a sparse product. Padding the vector would save at most 7 % of a run, so it is not done.
    return rows @ M.T if isinstance(M, np.ndarray) else (M @ rows.T).T
