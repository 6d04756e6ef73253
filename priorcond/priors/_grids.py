"""The paper's two priors, both on regular grids."""

import math
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._checks import inputs
from .._checks.inputs import Array
from .._checks.warning import warn
from ._matern import FreeMatern, ZeroMatern
from ._prior import Prior

# A warning is given above this factor. Even a cube's zero boundary shortens the correlation by √3.
MAX_SHORTENING = 3


def smoothness_prior(
    n: int, alpha: Any = None, beta: float = 1.0, *, mean: Any = None, free: Any = None
) -> Prior:
    """Return Example 1's prior, for a smooth curve on a regular grid.

    B is β times the second differences, with α in its two corners.

    Parameters
    ----------
    n : int
        The number of grid points, at least 3.
    alpha : float, optional
        The ends have standard deviation 1/(αβ). By default their variance equals that of the middle
        point.
    beta : float
        The second differences have standard deviation 1/β.
    mean : float or array, optional
        The prior's mean, which is zero by default.
    free : (n,) or (n, k) array, optional
        Directions along which the prior is flat, such as ``np.ones(n)`` for an unknown level.

    Returns
    -------
    Prior
        N(mean, (BᵀB)⁻¹).

    See Also
    --------
    matern_prior : A prior with a correlation length, in up to three dimensions.
    Prior.from_factor : Any other B.

    Notes
    -----
    This is a second-order smoothness prior. Second differences do not see a straight line, so the
    two corner entries are needed to make B invertible. The paper calls this matrix L.

    References
    ----------
    - Calvetti, Pitolli, Somersalo and Vantaggi, *Bayes meets Krylov*, arXiv:1503.06844, Section
      3.1.

    Examples
    --------
    >>> import priorcond as pc
    >>> pc.smoothness_prior(3).variance.round(2)
    array([0.5, 0.5, 0.5])
    """
    n, beta = inputs.integer(n, "n", 3), inputs.positive(beta, "beta")
    if alpha is None:
        # x is a straight line between its ends, each of variance 1/α², plus a bridge
        # whose variance is the sum of squares of the second difference's Green function.
        i, j, last = n // 2, np.arange(n), n - 1
        green = np.minimum(i, j) / last * (last - np.maximum(i, j))
        alpha = np.sqrt(2 * (i / last) * (1 - i / last) / (green @ green))
    alpha = inputs.positive(alpha, "alpha")
    inner = np.ones(n - 2)
    bands = [np.r_[-inner, 0], np.r_[alpha, 2 * inner, alpha], np.r_[0, -inner]]
    return Prior.from_factor(beta * sp.diags_array(bands, offsets=[-1, 0, 1]), mean=mean, free=free)


def matern_prior(
    shape: Any,
    length: Any,
    order: float = 1,
    scale: float = 1.0,
    *,
    boundary: str = "zero",
    mean: Any = None,
    free: Any = None,
) -> Prior:
    """Return Example 2's prior, for a field on a regular grid.

    C = scale² K^(−order), with K = −Δ + I / length². The Laplacian Δ is in pixel units, and pixels
    are numbered in C order: for Fortran's or MATLAB's, reverse the shape and the lengths. ``mean``,
    ``free`` and weights may have the grid's shape.

    Parameters
    ----------
    shape : int or tuple of int
        The grid, of one to three dimensions. An axis of one cell counts as absent.
    length : float, or one for each axis
        The correlation length in pixels. With one for each axis, K = (I − Σ lengthᵢ² Δᵢ) / λ²,
        where λ is their geometric mean.
    order : float
        A higher order gives a smoother field.
    scale : float
        A factor on the field, and not its standard deviation, which also depends on the length, the
        order and the place. That is ``np.sqrt(prior.variance)``.
    boundary : {"zero", "free"}
        The field fades at a zero boundary, and is level at a free one (Dirichlet or Neumann).
    mean : float or array, optional
        The prior's mean, which is zero by default.
    free : (n,) or (n, k) array, optional
        Directions along which the prior is flat, such as ``np.ones(n)`` for an unknown level.

    Returns
    -------
    Prior
        A product with its C takes a few fast transforms.

    Warns
    -----
    UserWarning
        If the zero boundary of a short axis wipes out the correlation along the long ones.

    See Also
    --------
    kernel_prior : A Matérn prior on scattered points.
    Prior.from_precision : Any other K.

    Notes
    -----
    This is the Whittle–Matérn prior, discretised by finite differences. The paper's has order 1 and
    a zero boundary. In d dimensions, order − d/2 corresponds to the smoothness ν of the Matérn
    kernel. The discrete sine or cosine transform diagonalises K, which makes products with C fast.

    References
    ----------
    - Calvetti, Pitolli, Somersalo and Vantaggi, *Bayes meets Krylov*, arXiv:1503.06844, Section
      3.2.
    - Roininen, Huttunen and Lasanen, *Whittle–Matérn priors for Bayesian statistical inversion with
      applications in electrical impedance tomography*, Inverse Probl. Imaging 8 (2014), 561–586.

    Examples
    --------
    >>> import numpy as np
    >>> import priorcond as pc

    A field with a standard deviation of 2 everywhere:

    >>> prior = pc.matern_prior((40, 30), length=5)
    >>> prior = prior.weighted(2 / np.sqrt(prior.variance))
    >>> np.allclose(prior.variance, 4)
    True
    """
    grid = tuple(inputs.integer(size, "shape", 1) for size in inputs.vector(shape, "shape"))
    if len(grid) > 3:
        raise ValueError(f"shape must have one to three entries, not {len(grid)}.")
    if not isinstance(boundary, str) or boundary not in ("zero", "free"):
        raise ValueError(f"boundary must be 'zero' or 'free', not {boundary!r}.")
    if isinstance(order, str):
        raise ValueError(
            f"order is the field's smoothness, a number such as 1 or 2, and not {order!r}. Pixels "
            "are numbered in C order. For Fortran order, reverse the shape and the lengths."
        )
    lengths, order = inputs.per_axis(length, "length", len(grid)), inputs.positive(order, "order")
    inputs.squarable(lengths.max() if boundary == "free" else min(lengths.max(), 1), "length")
    axes = [i for i, size in enumerate(grid) if size > 1] or [0]  # an axis of one cell is ignored
    sizes, lengths = tuple(grid[i] for i in axes), lengths[axes]
    if boundary == "zero":
        _check_thickness(np.array(sizes), lengths)
    kind = FreeMatern if boundary == "free" else ZeroMatern
    covariance = kind(sizes, lengths, order, inputs.squarable(scale, "scale"))
    return Prior(math.prod(grid), mean, covariance=covariance, free=free, grid=grid)


def _check_thickness(sizes: np.ndarray, lengths: Array) -> None:
    """Warn if the zero boundary of a thin axis shortens the correlation along the longest one.

    The least eigenvalue of that axis's second differences adds to the multiple of I in K.
    """
    added = (2 * lengths.clip(max=1e100) * np.sin(np.pi / 2 / (sizes + 1))) ** 2
    longest = sizes == sizes.max()
    factor = np.sqrt(1 + added[~longest].sum() / (1 + added[longest].min()))
    if factor > MAX_SHORTENING:
        axis = np.where(longest, 0, added).argmax()
        warn(
            f"The grid is only {sizes[axis]} cells thick where the length is {lengths[axis]:g}. "
            "The zero boundary there makes the correlation along its longest axis about "
            f'{factor:.2g} times shorter. Pass boundary="free" to keep it.'
        )
