"""Notice that a caller's matrix or operator has changed, without a copy of it."""

from .operator import Operator

# A relative change below MIN_CHANGE, or below MIN_CHANGE_EPS roundings, is ignored. Another thread
# count, or an inner solver, can cause it.
MIN_CHANGE, MIN_CHANGE_EPS = 1e-10, 100


class Fingerprint:
    """Remembers the product with one random vector, to compare it with a later one."""

    def __init__(self, M: Operator) -> None:
        self._M, self._remembered = M, M.random_product()

    def has_changed(self) -> bool:
        allowed = max(MIN_CHANGE, MIN_CHANGE_EPS * self._M.eps) * abs(self._remembered).max()
        return not abs(self._M.random_product() - self._remembered).max() <= allowed
