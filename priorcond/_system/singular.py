"""The squared singular values and the left singular vectors of Ã, and its numerical rank."""

from typing import NamedTuple

import numpy as np
import scipy.linalg as la

from .._checks.memory import TooLargeError
from .._floats import Array
from .._linalg.svd import svd
from .._products import Operator, blocks, from_matrix
from .._warnings import ACCURACY, AccuracyWarning, warn
from .accuracy import difference, perturbed_system
from .matrices import dense, gram, rayleigh_quotients
from .problem import System
from .sizes import is_small

# A value is resolved if it is at least this many times its rounding error.
RESOLVED_EPS = 100
# There is a gap where one squared singular value is this many times the next. For a smooth kernel,
# which has no gap, the ratios between neighbouring values are smaller.
GAP_RATIO = 1e8
TIE = 1e-8  # a value this close to a cutoff counts as equal to it, so that rounding does not decide


class Singular(NamedTuple):
    """Ã Ãᵀ = U diag(values) Uᵀ, with the values decreasing."""

    values: Array
    Ut: Operator
    resolution: float  # values below this share of the largest may be rounding error
    complete: bool = True  # whether the values are accurate, and no wanted one is left out
    has_gap: bool = True  # whether the last value is far above the first that is left out

    def leading(self, count: int) -> "Singular":
        """Keep the first values and their vectors. A count of −1 drops the last one."""
        return self._replace(values=self.values[:count], Ut=from_matrix(self.Ut.matrix[:count]))


def by_gram(system: System, what: str, unwanted: float = 0) -> Singular:
    """Decompose the Gram matrix, and keep the values above ``unwanted``.

    That resolves half the digits of Ã.
    """
    tall = system.m > system.n
    values, vectors = la.eigh(gram(system, what), driver="evd", overwrite_a=True)
    values, vectors = values[::-1], vectors.T[::-1]
    # A tall A needs a larger margin, since U = Ã V / s divides by the singular values.
    resolution = system.eps * (RESOLVED_EPS**2 if tall else RESOLVED_EPS)
    count = int((values > max(resolution * values[0], unwanted)).sum())
    noise, least, dropped = 10 * system.eps * values[0], values[max(count - 1, 0)], vectors[count:]
    # The dropped values must be unwanted, or truly zero, as they are for repeated rows.
    batches = [] if unwanted > resolution * values[0] else blocks(len(dropped), max(system.A.shape))
    largest = (rayleigh_quotients(system, dropped[batch]).max() for batch in batches)
    complete = noise <= ACCURACY * least and all(least * v <= (10 * noise) ** 2 for v in largest)
    values, Ut = values[:count], from_matrix(vectors[:count].copy())
    if tall:
        Ut = from_matrix(Ut.matrix / np.sqrt(values)[:, None]) @ (system.A @ system.root).T
    return Singular(values, Ut, resolution, bool(complete))


def by_svd(system: System, what: str) -> Singular:
    """Take the SVD of Ã itself, which is slower and resolves all its digits."""
    Ut, s, _ = svd(dense(system, what))
    resolution = max(RESOLVED_EPS * system.A.eps, system.covariance.eps) ** 2
    return Singular(s**2, from_matrix(Ut), resolution)


def decompose_twice(system: System, what: str, cutoff: float = 0) -> tuple[Singular, Singular]:
    """Decompose the problem and a perturbed one, and keep the singular values above the cutoff.

    The Gram matrix is tried first, unless the problem is small. If that is accurate enough, its
    decomposition is returned twice.
    """
    unwanted = cutoff * cutoff * (1 + TIE)
    if not is_small(system.m, system.n) and (found := by_gram(system, what, unwanted)).complete:
        return found, found
    try:
        main, perturbed = by_svd(system, what), by_svd(perturbed_system(system, what), what)
    except TooLargeError as refusal:
        found = by_gram(system, what, unwanted) if is_small(system.m, system.n) else found
        if not found.complete:
            warn(
                "Squared singular values below about 1e-10 of the largest (1e-2 in single "
                f"precision) are wrong or missing. To find them, {refusal}",
                AccuracyWarning,
            )
        return found, found
    rank = _rank(main.values, perturbed.values, system)
    has_gap = rank in (0, main.values.size) or main.values[rank - 1] > GAP_RATIO * main.values[rank]
    if (wanted := int((main.values > unwanted).sum())) < rank:
        rank, has_gap = wanted, True  # the caller has set the rank, and not rounding
    return main.leading(rank), perturbed.leading(rank)._replace(has_gap=has_gap)


def _rank(values: Array, perturbed: Array, system: System) -> int:
    """Return the numerical rank: the number of values that are stable under perturbation.

    A value above the usual rounding level needs one stable digit, and a smaller one needs four.
    """
    errors = difference(np.sqrt(values), np.sqrt(perturbed[: values.size]))
    floor = (system.A.eps * (8 + np.sqrt(max(system.m, system.n)))) ** 2 * values[0]
    real = (values > 0) & (((values > floor) & (errors < 1)) | (errors < ACCURACY))
    return values.size if real.all() else int(real.argmin())
