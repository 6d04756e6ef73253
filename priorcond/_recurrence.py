"""The CGLS recurrence, for a batch of right-hand sides at once.

With Ã = A B⁻¹, the paper's residual is r = Ãᵀd, where d = b − A x is the discrepancy. The loop
keeps z = B⁻¹r = C Aᵀd and γ = ‖r‖² instead, so that it needs no factor B.

The r's are orthogonal exactly when each d is orthogonal to the earlier w = A p. Those vectors
have length m, so reorthogonalisation stores m numbers a step, not n.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._inputs import Array
from .operators import Product, dot

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Products:
    """What the recurrence needs of a problem."""

    gradient: Callable[[Array], tuple[Array, Array]]  # d ↦ (z, γ)
    forward: Product  # p ↦ A p
    rank: int  # an upper bound
    tolerance: float  # the relative size of a product's rounding error


class Step(NamedTuple):
    """The state of all rows after one step. The next step overwrites ``x``."""

    x: Array
    discrepancy: Array
    alpha: Array  # 0 for a row that did not move
    beta: Array
    converged: Mask


def steps(products: Products, b: Array, reorthogonalize: bool) -> Iterator[Step]:
    """Yield the CGLS iterates for k = 0, 1, …

    Reorthogonalising w but not p lets d drift from b − A x, by about ε·cond(Ã)². In the rare run
    where that shows, the steps so far are replayed with the p's stored and corrected too.
    """
    k = 0
    for step in _steps(products, b, reorthogonalize, store_directions=False):
        yield step
        k += 1
    yield from islice(_steps(products, b, reorthogonalize, store_directions=True), k, None)


def _steps(
    products: Products, b: Array, reorthogonalize: bool, store_directions: bool
) -> Iterator[Step]:
    d = b.copy()
    p, gamma = products.gradient(d)
    if not ((gamma == 0) | ((gamma > 1e-140) & (gamma < 1e140))).all():
        raise ValueError("A and the prior are too large or small for float64. Change their units.")
    x = np.zeros(p.shape)
    alpha = beta = top = np.zeros(len(b))  # top: a lower bound on ‖Ã‖²
    converged, start, tol = gamma == 0, np.sqrt(dot(b, b)), products.tolerance
    W, P = _Stack(d.shape), _Stack(x.shape)
    for k in count():
        misfit = np.sqrt(dot(d, d))
        converged = converged | (misfit <= tol * start) | (gamma <= top * (tol * misfit) ** 2)
        converged |= reorthogonalize and k >= products.rank
        yield Step(x, misfit, alpha, beta, converged)

        w = products.forward(p)
        if reorthogonalize:
            w, removed = W.project_out(w)
            if store_directions:
                p = p - P.combine(removed)
        ww = dot(w, w)
        # In exact arithmetic wᵀd = γ. Where it is not, the gradient is only rounding error.
        converged = converged | (abs(dot(w, d) - gamma) >= gamma / 2)
        top = np.maximum(top, _ratio(ww, gamma, ~converged))
        converged |= gamma <= top * (tol * misfit) ** 2
        alpha = _ratio(gamma, ww, ~converged)
        x += alpha[:, None] * p
        d = d - alpha[:, None] * w
        if reorthogonalize:
            unit = _ratio(np.ones(len(b)), np.sqrt(ww), ~converged)[:, None]
            W.append(unit * w)
            if store_directions:
                P.append(unit * p)
            elif (alpha * np.sqrt(dot(removed, removed)) > 1e-11 * start).any():
                return
            d, _ = W.project_out(d)
        z, new = products.gradient(d)
        beta, gamma = _ratio(new, gamma, ~converged), new
        p *= beta[:, None]
        p += z


def _ratio(a: Array, b: Array, where: Mask) -> Array:
    return np.divide(a, b, out=np.zeros(len(a)), where=where)


class _Stack:
    """A growing list of vectors for each row of a batch."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._store, self._size = np.empty((shape[0], 0, shape[1])), 0

    def append(self, rows: Array) -> None:
        if self._size == self._store.shape[1]:
            old, self._store = self._store, np.empty((len(rows), 2 * self._size + 8, rows.shape[1]))
            self._store[:, : self._size] = old
        self._store[:, self._size] = rows
        self._size += 1

    def combine(self, weights: Array) -> Array:
        return (weights[:, None, :] @ self._store[:, : self._size])[:, 0]

    def project_out(self, v: Array) -> tuple[Array, Array]:
        """Orthogonalise v against orthonormal vectors; return it and the coefficients removed."""
        total = np.zeros((len(v), self._size))
        for _ in range(2):
            weights = (self._store[:, : self._size] @ v[:, :, None])[:, :, 0]
            v, total = v - self.combine(weights), total + weights
            if (dot(weights, weights) <= dot(v, v)).all():  # little cancelled: once is enough
                break
        return v, total
