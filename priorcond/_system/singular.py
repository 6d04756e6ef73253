"""The singular values and left vectors of Ã, with a judgement of which of them are real."""

from typing import NamedTuple

import numpy as np
import scipy.linalg as la

from .._checks.inputs import Array
from .._checks.memory import TooLargeError
from .._checks.warning import ACCURACY, AccuracyWarning, warn
from .._linalg.svd import svd
from ..operators import Operator, blocks, from_matrix
from .accuracy import difference, perturbed_system
from .matrices import dense, gram, rayleigh_quotients
from .problem import System
from .sizes import is_small

RESOLVED_EPS = 100  # an eigenvalue or singular value counts from this many rounding errors upwards
GAP_RATIO = 1e8  # the squared singular values of a smooth kernel fall by less from one to the next


class Singular(NamedTuple):
    """Ã Ãᵀ = U diag(values) Uᵀ, with the values decreasing."""

    values: Array
    Ut: Operator
    resolution: float  # values below this share of the largest may be rounding error
    complete: bool = True  # whether the values are accurate, and those left out are truly zero
    has_gap: bool = True  # whether the last value is far above the first that is left out

    def leading(self, count: int) -> "Singular":
        """Keep some values, and their vectors."""
        return self._replace(values=self.values[:count], Ut=from_matrix(self.Ut.matrix[:count]))


def by_gram(system: System, what: str) -> Singular:
    """Decompose the Gram matrix. That resolves half the digits of Ã."""
    tall = system.m > system.n
    values, vectors = la.eigh(gram(system, what), driver="evd", overwrite_a=True)
    values, vectors = values[::-1], vectors.T[::-1]
    resolution = system.eps * (
        RESOLVED_EPS**2 if tall else RESOLVED_EPS
    )  # if tall, U = Ã V / s divides
    count = int((values > resolution * values[0]).sum())
    noise, least, dropped = 10 * system.eps * values[0], values[max(count - 1, 0)], vectors[count:]
    # The dropped values must be truly zero, as they are for repeated rows.
    batches = blocks(len(dropped), max(system.m, system.n))
    largest = (rayleigh_quotients(system, dropped[batch]).max() for batch in batches)
    complete = noise <= ACCURACY * least and all(least * v <= (10 * noise) ** 2 for v in largest)
    values, Ut = values[:count], from_matrix(vectors[:count].copy())
    if tall:
        Ut = from_matrix(Ut.matrix / np.sqrt(values)[:, None]) @ (system.A @ system.root).T
    return Singular(values, Ut, resolution, bool(complete))


def by_svd(system: System, what: str) -> Singular:
    """Decompose Ã itself, for when the other half of the digits matters."""
    Ut, s, _ = svd(dense(system, what))
    resolution = max(RESOLVED_EPS * system.A.eps, system.covariance.eps) ** 2
    return Singular(s**2, from_matrix(Ut), resolution)


def decompose_twice(system: System, what: str) -> tuple[Singular, Singular]:
    """Return the nonzero part of the decomposition twice. What differs between the two is error.

    The Gram matrix comes first, unless the problem is so small that the SVD costs nothing.
    """

    if not is_small(system.m, system.n) and (found := by_gram(system, what)).complete:
        return found, found
    try:
        main, twin = by_svd(system, what), by_svd(perturbed_system(system, what), what)
    except TooLargeError as refusal:
        found = by_gram(system, what) if is_small(system.m, system.n) else found
        if not found.complete:
            warn(
                "Squared singular values below about 1e-10 of the largest (1e-2 in single "
                f"precision) are wrong or missing. To find them, {refusal}",
                AccuracyWarning,
            )
        return found, found
    rank = _rank(main.values, twin.values, system)
    has_gap = rank in (0, main.values.size) or main.values[rank - 1] > GAP_RATIO * main.values[rank]
    return main.leading(rank), twin.leading(rank)._replace(has_gap=has_gap)


def _rank(values: Array, twins: Array, system: System) -> int:
    """Count the values that the twin has accurately, or roughly if above the usual floor."""
    errors = difference(np.sqrt(values), np.sqrt(twins[: values.size]))
    floor = (system.A.eps * (8 + np.sqrt(max(system.m, system.n)))) ** 2 * values[0]
    real = (values > 0) & (((values > floor) & (errors < 1)) | (errors < ACCURACY))
    return values.size if real.all() else int(real.argmin())
