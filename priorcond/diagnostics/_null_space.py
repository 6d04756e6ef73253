"""How far a vector, or a prior, reaches into the null space of A."""

from typing import Any

import numpy as np
import scipy.linalg as la

from .. import priors
from .._checks import inputs, labelling, memory
from .._floats import EPS, Array
from .._products import Operator, as_operator, blocks
from .._system.accuracy import SAFETY, rounding_errors
from .._system.problem import System
from .._system.singular import RESOLVED_EPS, Singular, decompose_twice
from .._system.sizes import is_small
from .._warnings import ACCURACY, check_accuracy
from ..priors import Covariance, Prior

BLURRED = "A has singular values or rows near its rounding error, which blur its null space"
# With no gap in the singular values, warn if lowering the rank by one changes ν by more than this.
RANK_EFFECT = 0.01


def null_fraction(A: Any, x: Any, *, cutoff: float | None = None) -> Any:
    """Return how much of a vector the data cannot see.

    Parameters
    ----------
    A : (m, n) matrix
        An array, a sparse matrix, a Dask array, or an operator with ``matvec`` and ``rmatvec``.
    x : (n,) or (k, n) array
        A vector, or one in each row, such as ``result.iterates``.
    cutoff : float, optional
        Singular values of A that are at most this count as zero, which gives the *effective* null
        space. A good start is the noise level divided by a typical entry of x. A change of x of
        that typical size, within this space, then moves the data less than the noise does. If the
        noise differs between the data, whiten A first. A cutoff below the rounding level of A gives
        an arbitrary rank.

    Returns
    -------
    float or (k,) array
        ν = ‖P x‖ / ‖x‖, where P projects orthogonally onto the null space of A. For x = 0 it is 0.

    Warns
    -----
    AccuracyWarning
        If rounding may move ν by more than 1e-4. Singular values at rounding level count as zero.
        If no gap separates them from the others, also if a rank of one less moves ν by 0.01.

    See Also
    --------
    c_cosines : How far a prior can reach into the null space, before any data.

    Notes
    -----
    ν is the sine of the angle between x and the row space of A. It is 0 for the iterates of plain
    CGLS. Without a cutoff, the null space is the numerical one, of A with its rows scaled to about
    the same size. With a cutoff, A is taken as given.

    References
    ----------
    - Calvetti, Pitolli, Somersalo and Vantaggi, *Bayes meets Krylov*, arXiv:1503.06844, Section 3.1
      and Figure 3.

    Examples
    --------
    >>> import priorcond as pc
    >>> round(pc.null_fraction([[1, 0]], [3, 4]), 6)
    0.8
    >>> round(pc.null_fraction([[5, 0], [0, 0.01]], [3, 4], cutoff=1), 6)
    0.8
    """
    operator = as_operator(A, "A")
    n = operator.shape[1]
    if x is None:
        raise ValueError("x is None. For result.iterates, run cgls with keep_iterates=True.")
    given, x = x, inputs.real_array(x, "x")
    if x.ndim == 2 and x.shape[1] == n:
        rows, labels = x, labelling.along(given, 1)
    elif inputs.is_flat(x.shape) or x.size == n:
        rows = inputs.vector(x, "x", n, "column of A")[None]
        labels = labelling.along(given, 0)
    else:
        raise ValueError(f"x has shape {x.shape}, but its rows need {n} entries, like A's.")
    labelling.agree({"A's columns": labelling.along(A, 1), "x": labels})
    _check_size(operator, "null_fraction")
    if cutoff is None:
        main, perturbed = _row_spaces(operator, "null_fraction")
    elif (cutoff := inputs.number(cutoff, "cutoff")) < 0:
        raise ValueError(f"cutoff must be zero or positive, like a singular value, not {cutoff:g}.")
    else:
        main, perturbed = decompose_twice(System(operator.T, None), "null_fraction", cutoff)
    nu = _fractions(main.Ut, rows)
    again = nu if perturbed is main else _fractions(perturbed.Ut, rows)
    error = SAFETY * abs(again - nu).max(initial=0)
    if not perturbed.has_gap:
        cut = abs(_fractions(perturbed.leading(-1).Ut, rows) - nu).max(initial=0)
        error += SAFETY * cut if error > ACCURACY or cut > RANK_EFFECT else 0
    advice = (
        "Pass a cutoff above that rounding error, such as the noise level divided by a typical "
        "entry of x."
    )
    check_accuracy("null_fraction", error, f"{BLURRED}. {advice}")
    return nu if rows is x else float(nu[0])


def _check_size(A: Operator, what: str) -> None:
    """Refuse an A that is too large. Later checks see Aᵀ, and would swap data and unknowns."""
    m, n = A.shape
    advice = "Use fewer data" if m <= n else "Use fewer unknowns"
    memory.check((min(m, n), min(m, n)), what, advice)


def _fractions(Qt: Operator, rows: Array) -> Array:
    nu = np.zeros(len(rows))
    for block in blocks(*rows.shape):
        size = abs(rows[block]).max(axis=1, keepdims=True)
        whole = rows[block] / np.where(size > 0, size, 1)
        nu[block] = la.norm(_outside(Qt, whole), axis=1) / np.maximum(la.norm(whole, axis=1), 1)
    return nu


def c_cosines(A: Any, prior: Prior | None) -> Array:
    """Return how strongly a prior couples what the data see to what they do not.

    Parameters
    ----------
    A : (m, n) matrix
        An array, a sparse matrix, a Dask array, or an operator with ``matvec`` and ``rmatvec``.
    prior : Prior or None
        Its C must be invertible, and it must have no free directions.

    Returns
    -------
    array
        The cosines of the principal angles between N(A) and R(Aᵀ) in the inner product xᵀC⁻¹y,
        decreasing. All vanish exactly when the prior cannot reach the null space.

    Warns
    -----
    AccuracyWarning
        If rounding may move a cosine by more than 1e-4.

    See Also
    --------
    null_fraction : The share of one vector in the null space.
    gsvd : A basis in which the null space and its C-orthogonal complement separate.

    Notes
    -----
    These are the canonical correlations between the parts of a draw from the prior that lie in N(A)
    and in R(Aᵀ). The paper's index is an infimum of cosines, which is nearly always 0. The first
    value here is their supremum.

    References
    ----------
    - Calvetti, Pitolli, Somersalo and Vantaggi, *Bayes meets Krylov*, arXiv:1503.06844, Section
      2.2.
    - Björck and Golub, *Numerical methods for computing angles between linear subspaces*, Math.
      Comp. 27 (1973), 579–594.

    Examples
    --------
    >>> import priorcond as pc
    >>> pc.c_cosines([[1, 0]], pc.Prior.from_covariance([[1, 0.6], [0.6, 1]])).round(6)
    array([0.6])
    """
    operator = as_operator(A, "A")
    prior = priors.checked(prior, operator.shape[1])
    C = prior.proper("C-inner product")
    labelling.agree({"A's columns": labelling.along(A, 1), "the prior": prior.labels})
    _check_size(operator, "c_cosines")
    # This product also refuses a singular C.
    error = la.norm(C.inverse_root.forward(rounding_errors(C))) ** 2
    Qt, other = (space.Ut for space in _row_spaces(operator, "c_cosines"))
    r, n = Qt.shape
    if r in (0, n):
        return np.zeros(0)
    quick = None if is_small(n, r) or other is not Qt else _by_gram_matrices(Qt, C)
    cosines, perturbed = _cosines(Qt, C) if quick is None else (quick, quick)
    if other is not Qt:
        _, perturbed = _cosines(other, C)
    error += SAFETY * abs(cosines - perturbed).max() if cosines.size == perturbed.size == r else 1
    check_accuracy("c_cosines", error, f"The prior is too ill-conditioned, or {BLURRED}.")
    return cosines[: min(r, n - r)]


def _by_gram_matrices(Qt: Operator, C: Covariance) -> Array | None:
    """Return what ``_cosines`` does, to half the digits, or None if those are too few.

    The Gram matrices of B Q and FᵀQ are QᵀK Q and QᵀC Q. Their inner products are just QᵀQ.
    """
    inverse_roots, rounding = [], RESOLVED_EPS * max(Qt.eps, C.eps)
    for G in ((Qt @ C.inverse_root.T).gram(np.asarray, "c_cosines"), Qt.gram(C.times, "c_cosines")):
        values, vectors = la.eigh(G, driver="evd")
        if not values[0] * ACCURACY**2 > rounding * values[-1]:
            return None
        inverse_roots.append(vectors / np.sqrt(values))
    inner = inverse_roots[0].T @ Qt.gram(np.asarray, "c_cosines") @ inverse_roots[1]
    return np.sqrt(1 - la.svdvals(inner)[::-1].clip(max=1) ** 2)


def _cosines(Qt: Operator, C: Covariance) -> tuple[Array, Array]:
    """Return the cosines, and those of a perturbed problem, for a Q that spans R(Aᵀ).

    B N(A) is the complement of the span of FᵀQ. So the cosines wanted are the sines of the angles
    between the spans of B Q and FᵀQ.
    """
    U, other_U = decompose_twice(System(C.inverse_root @ Qt.T, None), "c_cosines")
    V, other_V = decompose_twice(System(C.root.T @ Qt.T, None), "c_cosines")
    sines = _sines(U.Ut, V.Ut)
    return sines, sines if other_U is U and other_V is V else _sines(other_U.Ut, other_V.Ut)


def _sines(Ut: Operator, Vt: Operator) -> Array:
    squares = la.eigvalsh(Ut.gram(lambda rows: _outside(Vt, rows), "c_cosines"))
    return np.sqrt(squares[::-1].clip(0, 1))


def _outside(Qt: Operator, rows: Array) -> Array:
    """Return the part of each row that is orthogonal to the span of Q."""
    for _ in range(2):
        rows = rows - Qt.adjoint(Qt.forward(rows))
    return rows


def _row_spaces(A: Operator, what: str) -> tuple[Singular, Singular]:
    """Return an orthonormal basis of R(Aᵀ), and that of a perturbed problem.

    Rows are scaled to about the same size, so that their units play no part. A row at rounding
    level counts as zero. The perturbed problem keeps such rows, and so shows whether they matter.
    """
    sizes = A.row_sizes()

    def above(least: float) -> tuple[Singular, Singular]:
        scaling = Prior(sizes.size, None).weighted(1 / np.where(sizes > least, sizes, np.inf))
        return decompose_twice(System(A.T, scaling), what)

    faint = EPS * sizes.max()
    main, perturbed = above(faint)
    has_faint_rows = ((sizes > 0) & (sizes <= faint)).any()
    return main, above(1e-100 * faint)[1] if has_faint_rows else perturbed
