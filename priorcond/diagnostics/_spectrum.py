"""The eigenvalues of the priorconditioned system, and a run's approximations to them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.linalg as la

from .._floats import EPS, Array
from .._system.accuracy import difference
from .._system.data import Data
from .._system.problem import System
from .._system.singular import RESOLVED_EPS, decompose_twice
from .._warnings import ACCURACY, AccuracyWarning, check_accuracy, warn
from ..priors import Prior
from ..solvers import Result


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The outcome of ``spectrum``.

    Attributes
    ----------
    eigenvalues : array
        The nonzero eigenvalues of ÃᵀÃ, decreasing.
    projections : array
        The absolute value of r₀ᵀqᵢ, for each one's eigenvector qᵢ.

    Examples
    --------
    >>> import priorcond as pc
    >>> pc.spectrum([[3, 0], [0, 2]], [1, 1]).projections
    array([3., 2.])
    """

    eigenvalues: Array
    projections: Array


def spectrum(
    A: Any,
    b: Any,
    prior: Prior | None = None,
    *,
    noise_std: Any = None,
    noise_cov: Any = None,
    noise_rank: int | None = None,
) -> Spectrum:
    """Return the spectrum that a run works on, and how the data excite it.

    Nothing is whitened unless the noise is given. Give it to compare with ``ritz_values``.

    Parameters
    ----------
    A : (m, n) matrix
        An array, a sparse matrix, a Dask array, or an operator with ``matvec`` and ``rmatvec``.
    b : (m,) array
        The data.
    prior : Prior, optional
        With one, Ã = A B⁻¹. Without, Ã = A.
    noise_std : float or (m,) array, optional
        The standard deviation of independent noise. A datum with ``inf`` is left out, and may be
        NaN or masked.
    noise_cov : (m, m) matrix or (m,) array, optional
        The covariance of the noise instead, or its variances. ``inf`` on the diagonal leaves a
        datum out. If it is singular, only the data in its range count.
    noise_rank : int, optional
        How many directions of ``noise_cov`` to keep, where rounding hides its rank.

    Returns
    -------
    Spectrum
        The eigenvalues of ÃᵀÃ, and the projections of r₀ = Ãᵀ(b − A mean).

    Warns
    -----
    AccuracyWarning
        If an eigenvalue may be missing, or wrong by more than 1e-4 of itself.

    See Also
    --------
    ritz_values : A run's approximations to these eigenvalues.

    Notes
    -----
    The eigenvalues are the squared singular values of Ã. They come from its smaller Gram matrix or,
    if that is not accurate enough or the problem is small, from its SVD. Together with the
    projections, they decide how fast CGLS converges.

    References
    ----------
    - Calvetti, Pitolli, Somersalo and Vantaggi, *Bayes meets Krylov*, arXiv:1503.06844, Theorem 2.5
      and Table 1.

    Examples
    --------
    >>> import priorcond as pc
    >>> pc.spectrum([[3, 0, 0], [0, 2, 0]], [1, 1]).eigenvalues
    array([9., 4.])
    """
    system = System(A, prior, Data(b), noise_std, noise_cov, noise_rank)
    _, d = system.start()
    (values, Ut, *_), perturbed = decompose_twice(system, "spectrum")
    errors = difference(values, perturbed.values)
    if (errors > ACCURACY).any():
        count = values.size - int((errors > ACCURACY).argmax())
        cause = "They are close to the rounding errors of A and the prior."
        what = f"The smallest {count} of the {values.size} eigenvalues"
        check_accuracy(what, errors.max(), cause)
    sizes = system.A.row_sizes()
    sizes = sizes[sizes > 0]
    if values.size < min(sizes.size, system.n) and sizes.min() < RESOLVED_EPS * EPS * sizes.max():
        warn(
            "Some eigenvalues may be missing: the smallest whitened rows of A are below the "
            "rounding errors of the largest.",
            AccuracyWarning,
        )
    return Spectrum(values, np.sqrt(values) * abs(Ut.forward(d)[0]))


def ritz_values(result: Result) -> list[Array]:
    """Return a run's approximations to the eigenvalues of the whitened system.

    Parameters
    ----------
    result : Result
        A run of ``cgls``. Only its coefficients are used.

    Returns
    -------
    list of arrays
        The eigenvalues of the Lanczos matrices T₁ … Tₖ, each array decreasing.

    See Also
    --------
    spectrum : The eigenvalues themselves.

    Notes
    -----
    CGLS carries out the Lanczos process for ÃᵀÃ, and its coefficients α and β give the tridiagonal
    matrix Tₖ. The Ritz values are computed from the singular values of its bidiagonal factor, which
    keeps the small ones accurate.

    References
    ----------
    - Calvetti, Pitolli, Somersalo and Vantaggi, *Bayes meets Krylov*, arXiv:1503.06844, Section
      2.3.
    - Golub and Meurant, *Matrices, Moments and Quadrature with Applications*, Princeton University
      Press (2010).

    Examples
    --------
    >>> import priorcond as pc
    >>> [theta.round(2) for theta in pc.ritz_values(pc.cgls([[3, 0], [0, 2]], [1, 1]))]
    [array([7.46]), array([9., 4.])]
    """
    if not isinstance(result, Result):
        raise TypeError(f"result must come from cgls, not be a {type(result).__name__}.")
    # Tₖ = RᵀR for a bidiagonal R. Interleaved, R's entries form a tridiagonal matrix whose
    # eigenvalues are ± its singular values, which keeps small Ritz values accurate.
    entries = np.sqrt(np.column_stack([1 / result.alphas, result.betas / result.alphas])).ravel()
    return [
        la.eigvalsh_tridiagonal(np.zeros(2 * k), entries[: 2 * k - 1])[::-1][:k] ** 2
        for k in range(1, result.iterations + 1)
    ]
