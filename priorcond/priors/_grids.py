"""The paper's two priors, both on regular grids."""

from typing import Any

from .._checks import inputs
from ._matern import FreeMatern, ZeroMatern
from ._prior import Prior
from ._smoothness import Smoothness


def smoothness_prior(
    n: int, alpha: Any = None, beta: float | None = None, *, mean: Any = None, free: Any = None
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
    beta : float, optional
        The second differences have standard deviation 1/β. By default β = 1, and ``posterior``
        fits the scale.
    mean : float or array, optional
        The prior's mean. By default it is the constant that fits the data best, if that explains
        most of them, and otherwise zero. Pass 0 for the paper's method.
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
    n = inputs.integer(n, "n", 3)
    alpha = None if alpha is None else inputs.squarable(alpha, "alpha")
    C = Smoothness(n, alpha, 1.0 if beta is None else inputs.squarable(beta, "beta"))
    return Prior(n, mean, covariance=C, free=free, fits_level=True, fits_scale=beta is None)


def matern_prior(
    shape: Any,
    length: Any,
    order: float = 1,
    scale: float | None = None,
    *,
    boundary: str = "free",
    mean: Any = None,
    free: Any = None,
) -> Prior:
    """Return a Matérn prior, for a field on a regular grid. Example 2's has a zero boundary.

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
    scale : float, optional
        A factor on the field, and not its standard deviation, which also depends on the length, the
        order and the place. That is ``np.sqrt(prior.variance)``. By default the factor is 1, and
        ``posterior`` fits it.
    boundary : {"free", "zero"}
        The field is level at a free boundary (Neumann). At a zero boundary it fades (Dirichlet),
        which suits an object on black, and the mean is then zero by default. The zero boundary of a
        thin axis also shortens the correlation along the others.
    mean : float or array, optional
        The prior's mean. By default it is the constant that fits the data best, if that explains
        most of them, and otherwise zero.
    free : (n,) or (n, k) array, optional
        Directions along which the prior is flat, such as ``np.ones(n)`` for an unknown level.

    Returns
    -------
    Prior
        A product with its C takes a few fast transforms.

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

    A field with a mean of 300, and a standard deviation of 2 everywhere:

    >>> prior = pc.matern_prior((40, 30), length=5, mean=300)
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
    kind = FreeMatern if boundary == "free" else ZeroMatern
    C = kind(sizes, lengths, order, 1.0 if scale is None else inputs.squarable(scale, "scale"))
    fits_level, fits_scale = boundary == "free", scale is None
    return Prior(
        C.n, mean, covariance=C, free=free, grid=grid, fits_level=fits_level, fits_scale=fits_scale
    )
