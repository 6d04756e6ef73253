"""The priorconditioned CGLS recurrence, for a batch of right-hand sides, one in each row.

The paper runs CGLS on Ã = A B⁻¹. Its residual is r = Ãᵀd, where d = b − A x is the discrepancy.
Keeping z = B⁻¹r = C Aᵀd and γ = ‖r‖² in place of r, the loop needs no factor B:

    α = γ / ‖A p‖²,   x ← x + α p,   d ← d − α A p,
    z = C Aᵀd,   γ′ = (Aᵀd)ᵀz,   β = γ′ / γ,   p ← z + β p.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np

from .._floats import Array, Mask
from .._products import Product, dot, norms
from ._bases import Basis, DataBasis, DriftError, FullBasis
from ._convergence import Convergence


@dataclass(frozen=True)
class Products:
    """All that the recurrence knows of a problem."""

    gradient: Callable[[Array], tuple[Array, Array]]  # d ↦ (z, γ)
    forward: Product  # p ↦ A p
    rank: int  # an upper bound
    tolerance: float  # the relative size of a product's rounding error
    norm: Product = norms  # x ↦ ‖x‖, for the default stopping rule


class Step(NamedTuple):
    """The state of all rows after one step. The next step overwrites ``x``."""

    x: Array
    discrepancy: Array
    alpha: Array  # 0 for a row that did not move
    beta: Array
    converged: Mask


def recurrence(products: Products, b: Array, basis: Basis) -> Iterator[Step]:
    """Yield the iterates for k = 0, 1, … A row that has converged stands still."""
    d = b.copy()
    p, gamma = products.gradient(d)
    x = np.zeros(p.shape)
    alpha = beta = np.zeros(len(b))
    tests = Convergence(b, gamma, products.tolerance)
    while True:
        discrepancy = np.sqrt(dot(d, d))
        tests.after_step(discrepancy, gamma, exhausted=basis.size >= products.rank)
        yield Step(x, discrepancy, alpha, beta, ~tests.moving)

        p, w = basis.conjugate(p, products.forward(p))  # w = A p
        ww = dot(w, w)
        tests.before_step(discrepancy, gamma, ww, dot(w, d))
        alpha = tests.ratio(gamma, ww)
        x += alpha[:, None] * p
        d = d - alpha[:, None] * w

        basis.add(p, w, alpha)
        d = basis.orthogonalize(d)
        z, new_gamma = products.gradient(d)
        beta, gamma = tests.ratio(new_gamma, gamma), new_gamma
        p *= beta[:, None]
        p += z


def steps(products: Products, b: Array, reorthogonalize: bool) -> Iterator[Step]:
    """Run the recurrence with the cheapest basis that keeps it accurate."""
    taken = 0
    try:
        for step in recurrence(products, b, DataBasis(b) if reorthogonalize else Basis()):
            yield step
            taken += 1
    except DriftError:
        # Rare. Start again with the costlier basis, and skip the steps that the caller has seen.
        replay = recurrence(products, b, FullBasis(b))
        yield from islice(replay, taken, None)
