"""Notice that a caller's matrix or operator has changed, without a copy of it."""

import numpy as np

from .._checks.inputs import Array
from ._operator import Operator

# A relative change below MIN_CHANGE, or below MIN_CHANGE_EPS roundings, is ignored. Another thread
# count, or an inner solver, can cause it.
MIN_CHANGE, MIN_CHANGE_EPS = 1e-10, 100


class Fingerprint:
    """Remembers the product with one random vector, to compare it with a later one."""

    def __init__(self, M: Operator) -> None:
        self._M = M
        self._remembered = self._product()

    def _product(self) -> Array:
        return self._M.forward(np.random.default_rng(0).standard_normal((1, self._M.shape[1])))

    def has_changed(self) -> bool:
        allowed = max(MIN_CHANGE, MIN_CHANGE_EPS * self._M.eps) * abs(self._remembered).max()
        return not abs(self._product() - self._remembered).max() <= allowed
