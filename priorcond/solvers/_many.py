"""CGLS for many right-hand sides at once."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._checks.inputs import EPS, Array
from .._checks.progress import bar
from .._system.matrices import gram, gram_is_stored
from .._system.problem import System
from ..operators import blocks, dot, is_dask
from ..priors import Prior
from ._recurrence import Products
from ._results import ManyResult, Result, Stop
from ._review import review, review_start
from ._run import products_of, run
from ._stopping import Rule

# One column takes about this many steps. Forming G = A C Aᵀ costs as much as m steps.
TYPICAL_STEPS = 20
# Above this size G takes over 128 MB, and a product with it seldom beats one with a sparse A.
LARGEST_GRAM = 4000
# A batch is sized to hold the reorthogonalisation of this many steps.
STORED_STEPS = 64
# G has half the digits of A. If γ falls below this share of ‖G‖ ‖d‖², the column is solved again
# with A.
GRAM_RESOLUTION = 1e-8


def cgls_many(
    A: Any,
    B: Any,
    *,
    prior: Prior | None = None,
    noise_std: Any = None,
    noise_cov: Any = None,
    noise_rank: int | None = None,
    tau: float = 1.2,
    maxiter: int | None = None,
    reorthogonalize: bool = True,
    progress: bool = False,
) -> ManyResult:
    """Run ``cgls`` on every column of B. Each column stops by itself.

    If that is quicker, G = A C Aᵀ is formed once and the iteration finds y in x = mean + C Aᵀy.

    Parameters
    ----------
    A : (m, n) matrix
        An array, a sparse matrix, a Dask array, or an operator with ``matvec`` and ``rmatvec``.
    B : (m, T) array
        One set of data in each column.
    prior : Prior, optional
        The same for all columns, as is the noise. Without one, this is plain CGLS.
    noise_std : float or (m,) array, optional
        The standard deviation of independent noise. A datum with ``inf`` is left out, and may be
        NaN or masked.
    noise_cov : (m, m) matrix or (m,) array, optional
        The covariance of the noise instead, or its variances. ``inf`` on the diagonal leaves a
        datum out. If it is singular, only the data in its range count.
    noise_rank : int, optional
        How many directions of ``noise_cov`` to keep, where rounding hides its rank.
    tau : float
        The safeguard factor τ of the stopping rule. With thousands of data 1.2 stops early, in
        silence: ``posterior`` has no such factor, but needs the prior's scale from ``calibrate``.
    maxiter : int, optional
        The most steps to take. The default, 100 min(m, n), can be reached only without
        reorthogonalisation.
    reorthogonalize : bool
        Keep the residuals orthogonal, so that min(m, n) steps are enough. That stores m numbers a
        step, and step k costs O(km) more. So switch it off for hundreds of steps with a sparse or
        fast A, where it can take most of the time. A very ill-conditioned run repeats its steps
        once, and then stores n more numbers a step.
    progress : bool
        Show a progress bar over the columns.

    Returns
    -------
    ManyResult
        The solutions, in the columns of ``x``, and how each run ended.

    Warns
    -----
    ConvergenceWarning
        As ``cgls`` does, once for all columns. Also if no column took a step.

    See Also
    --------
    cgls : One right-hand side, with its iterates and coefficients.
    Posterior.mean_for : The MAP estimate for many right-hand sides.

    Notes
    -----
    This is not block CGLS. Each column has its own Krylov subspace, and gets the result of
    ``cgls``. The columns share only their matrix products.

    References
    ----------
    - Calvetti, Pitolli, Somersalo and Vantaggi, *Bayes meets Krylov*, arXiv:1503.06844, Section
      2.1.
    - Hestenes and Stiefel, *Methods of conjugate gradients for solving linear systems*, J. Res.
      Natl. Bur. Stand. 49 (1952), 409–436.

    Examples
    --------
    >>> import priorcond as pc
    >>> pc.cgls_many([[1, 1]], [[2, 4, 6]]).x
    array([[1., 2., 3.],
           [1., 2., 3.]])
    """
    system = System(A, prior, noise_std, noise_cov, noise_rank, rescale=True)
    rule = Rule.of(system, tau, maxiter, reorthogonalize)
    given = system.columns(B, "B")
    start, data = system.start(given)
    T = len(data)
    found: dict[int, Result] = {}

    with bar(progress, T, "column") as advance:
        if _gram_pays(system, T):
            y = np.zeros(data.shape)
            for j, result in _through_gram(system, data, rule):
                y[j], found[j] = result.x, result
                advance(1)
            x = system.cross_covariance(y)
        else:
            system.warn_of_slow_steps()
            x = np.empty((T, system.n))
        left = [j for j in range(T) if j not in found]
        for block in blocks(len(left), max(system.n, STORED_STEPS * system.m)):
            batch = run(products_of(system), data[left[block]], rule, system.unit)
            for j, result in zip(left[block], batch, strict=True):
                x[j], found[j] = result.x, replace(result, x=x[j])
            advance(len(batch))
    if start.any():
        x += start
    results = [found[j] for j in range(T)]
    review(system, given, data, results, rule, default_maxiter=maxiter is None)
    # A free level or trend alone may well explain the data.
    review_start(results, rule, expects_a_step=system.prior.free is None)
    iterations = np.array([result.iterations for result in results])
    stops = tuple(result.stop for result in results)
    discrepancies = tuple(result.discrepancy for result in results)
    return ManyResult(x.T, iterations, stops, discrepancies, rule.threshold, rule.m)


def _gram_pays(system: System, columns: int) -> bool:
    stays_on_workers = gram_is_stored(system) or not is_dask(system.given_A.matrix)
    small = system.m <= min(system.n, TYPICAL_STEPS * columns, LARGEST_GRAM)
    return small and stays_on_workers and system.A.eps == EPS


def _through_gram(system: System, data: Array, rule: Rule) -> Iterator[tuple[int, Result]]:
    """Yield the columns that could be finished with G, each with its y in place of x."""
    products = _gram_products(system)
    for block in blocks(len(data), STORED_STEPS * system.m):
        for j, result in enumerate(run(products, data[block], rule, system.unit), block.start):
            exact = result.discrepancy[-1] <= products.tolerance * result.discrepancy[0]
            ran_out_of_digits = result.stop == Stop.CONVERGED and not exact
            if not ran_out_of_digits:
                yield j, result


def _gram_products(system: System) -> Products:
    G = gram(system, "cgls_many")
    floor = GRAM_RESOLUTION * np.linalg.norm(G)

    def gradient(d: Array) -> tuple[Array, Array]:
        gamma = dot(d @ G, d)
        return d.copy(), np.where(gamma > floor * dot(d, d), gamma, 0)

    return replace(products_of(system), gradient=gradient, forward=lambda p: p @ G)
