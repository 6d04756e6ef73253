"""Matérn priors on scattered points and meshes, in physical units."""

from typing import Any

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import gammaln, kve

from .._caching import cached
from .._checks import inputs, labelling, memory
from .._floats import EPS, Array
from .._products import Operator, blocks, from_matrix
from ._covariances import Covariance
from ._given import GivenCovariance, sparse_if_quicker
from ._prior import Prior

_SMOOTHEST = 30  # beyond this the Bessel function overflows where the kernel is not yet 1
_ALWAYS_STORED = 3000  # up to this many points, C is formed whole at its first use


def kernel_prior(
    points: Any,
    length: Any,
    smoothness: float = 1.5,
    std: float | None = None,
    *,
    mean: Any = None,
    free: Any = None,
) -> Prior:
    """Return the Matérn prior for the values of a field at scattered points.

    The kernel is scikit-learn's. At smoothness 1.5 it is std² (1 + r) exp(−r), with r = √3 distance
    / length.

    Parameters
    ----------
    points : (n, d) or (n,) array
        The coordinates. C is stored, which allows about 11,000 points. Beyond that, each product
        computes the entries that it needs. Draws are then refused, and a call that has to iterate
        with such products gives a warning.
    length : float, or one for each axis
        The correlation length, in the units of the points.
    smoothness : float
        The Matérn ν, at most 30. ``np.inf`` gives the squared exponential.
    std : float, optional
        The standard deviation of the field. By default it is 1, and ``posterior`` fits it.
    mean : float or array, optional
        The prior's mean. By default it is the constant that fits the data best, if that explains
        most of them, and otherwise zero.
    free : (n,) or (n, k) array, optional
        Directions along which the prior is flat, such as ``np.ones(n)`` for an unknown level.

    Returns
    -------
    Prior
        One unknown for each point.

    See Also
    --------
    matern_prior : Much faster, on a regular grid.
    Prior.from_covariance : Any other kernel.

    Notes
    -----
    Each entry of C is the kernel at the distance between two points. If A selects some of the
    points, the posterior is that of Gaussian process regression, or kriging. With a free level, it
    is that of ordinary kriging.

    References
    ----------
    - Rasmussen and Williams, *Gaussian Processes for Machine Learning*, MIT Press (2006).

    Examples
    --------
    >>> import priorcond as pc
    >>> pc.kernel_prior([0, 1, 5], length=2).apply([1, 0, 0]).round(2)
    array([1.  , 0.78, 0.07])
    """
    labels, points = labelling.along(points, 0), inputs.real_array(points, "points")
    points = points[:, None] if points.ndim == 1 else points
    if points.ndim != 2 or points.size == 0:
        raise ValueError(
            f"points has shape {points.shape}, but needs a row for each point and a column for "
            "each coordinate."
        )
    lengths = inputs.per_axis(length, "length", points.shape[1])
    if not np.array_equal(smoothness, np.inf):
        smoothness = inputs.positive(smoothness, "smoothness")
        if smoothness > _SMOOTHEST:
            raise ValueError(f"smoothness must be at most {_SMOOTHEST}, or np.inf for the limit.")
    scaled = (points - points[0]) / lengths  # shifted first, for map coordinates in the millions
    C = _Kernel(scaled, smoothness, 1.0 if std is None else inputs.squarable(std, "std") ** 2)
    return Prior(
        C.n, mean, covariance=C, labels=labels, free=free, fits_level=True, fits_scale=std is None
    )


def _correlation(distance: Array, nu: float) -> Array:
    """Return the Matérn function of a distance that is measured in lengths."""
    if nu == np.inf:
        return np.exp(-(distance**2) / 2)
    r = np.sqrt(2 * nu) * distance
    if nu == 0.5:
        return np.exp(-r)
    if nu == 1.5:
        return (1 + r) * np.exp(-r)
    if nu == 2.5:
        return (1 + r + r**2 / 3) * np.exp(-r)
    with np.errstate(all="ignore"):  # 0 · inf at r = 0, where the limit is 1
        value = np.exp(np.log(2) + nu * np.log(r / 2) - gammaln(nu) - r) * kve(nu, r)
    return np.where(np.isfinite(value), value, 1.0 * (r < 1))


class _Kernel(Covariance):
    """A Matérn kernel. Unless it is stored, each product computes the entries that it needs."""

    def __init__(self, points: Array, nu: float, variance: float) -> None:
        self.n, self._points, self._nu, self._variance = len(points), points, nu, variance
        self.cost, self.kernel_size = self.n**2, self.n
        self._variances = np.full(self.n, variance)

    def _entries(self, rows: Any, columns: Any) -> Array:
        distance = cdist(self._points[rows], self._points[columns])
        return self._variance * _correlation(distance, self._nu)

    @cached
    def _stored(self) -> Covariance:
        advice = "Use fewer points or, on a regular grid, matern_prior"
        memory.check((self.n, self.n), "Factorising this kernel_prior", advice)
        C = np.empty((self.n, self.n))
        for block in blocks(self.n, self.n):
            C[block] = self._entries(block, slice(None))
        return GivenCovariance(from_matrix(C), EPS)

    def _storing_pays(self, rows: Array) -> bool:
        """Tell whether to store C. Rows that touch few of many points need only those columns."""
        few = self.n > _ALWAYS_STORED and rows.any(axis=0).mean() < memory.FEW_POINTS_SHARE
        return "_stored" in vars(self) or (not few and memory.fits((self.n, self.n)))

    def times(self, rows: Array) -> Array:
        if self._storing_pays(rows):
            return self._stored.times(rows)
        needed, result = np.flatnonzero(rows.any(axis=0)), np.empty(rows.shape)
        weights = sparse_if_quicker(rows[:, needed])
        for block in blocks(self.n, max(needed.size, 1)):
            result[:, block] = weights @ self._entries(needed, block)
        return result

    def times_with_variance(self, u: Array) -> tuple[Array, Array]:
        if self._storing_pays(u):
            return self._stored.times_with_variance(u)
        return super().times_with_variance(u)

    def penalty(self) -> None:
        return None

    def rounding_error(self, white: Array) -> Array:
        return np.sqrt(EPS * np.sqrt(self.n) * self._variance) * white

    @property
    def root(self) -> Operator:
        return self._stored.root

    @property
    def inverse_root(self) -> Operator:
        return self._stored.inverse_root
