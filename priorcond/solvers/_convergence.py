"""The tests for a row that cannot be improved, because only rounding error is left."""

import numpy as np

from .._floats import OUT_OF_RANGE, Array, Mask

# The loop squares γ. These limits keep the square within float64, even after γ has fallen.
SMALLEST_GAMMA, LARGEST_GAMMA = 1e-140, 1e140


class Convergence:
    """Keeps track of the rows that are still ``moving``. Every test is relative."""

    def __init__(self, b: Array, gamma: Array, tolerance: float) -> None:
        if not ((gamma == 0) | ((gamma > SMALLEST_GAMMA) & (gamma < LARGEST_GAMMA))).all():
            raise ValueError(OUT_OF_RANGE)
        self.moving: Mask = gamma != 0
        self._tolerance = tolerance
        self._exact_fit = tolerance * np.linalg.norm(b, axis=1)
        self._norm_squared = np.zeros(len(b))  # a lower bound on ‖Ã‖², from the steps so far

    def after_step(self, discrepancy: Array, gamma: Array, exhausted: bool) -> None:
        """Test an iterate. An ``exhausted`` basis spans the whole range of A."""
        fits_the_data = discrepancy <= self._exact_fit
        self.moving &= ~(fits_the_data | self._is_least_squares(discrepancy, gamma) | exhausted)

    def before_step(self, discrepancy: Array, gamma: Array, ww: Array, wd: Array) -> None:
        """Test a search direction p, given wᵀw and wᵀd for w = A p."""
        gradient_is_rounding = abs(wd - gamma) >= gamma / 2  # in exact arithmetic, wᵀd = γ
        self.moving &= ~gradient_is_rounding
        self._norm_squared = np.maximum(self._norm_squared, self.ratio(ww, gamma))
        self.moving &= ~self._is_least_squares(discrepancy, gamma)

    def ratio(self, a: Array, b: Array) -> Array:
        """Return a / b for the moving rows, and 0 for the others."""
        return np.divide(a, b, out=np.zeros(len(a)), where=self.moving)

    def _is_least_squares(self, discrepancy: Array, gamma: Array) -> Mask:
        """Tell whether ‖Ãᵀd‖ is no larger than the rounding error of that product."""
        return gamma <= self._norm_squared * (self._tolerance * discrepancy) ** 2
