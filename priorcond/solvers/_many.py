"""CGLS for many right-hand sides at once."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._checks.inputs import is_dask
from .._floats import EPS, Array
from .._products import blocks, dot
from .._progress import bar
from .._system.data import Data
from .._system.matrices import gram, gram_is_stored, gram_of_data
from .._system.problem import System
from ..priors import Prior
from ._recurrence import Products
from ._results import ManyResult, Result
from ._review import review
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
# The run on random signs needs fewer digits, and must not end before the columns do.
PROBE_RESOLUTION = 1e-12


def cgls_many(
    A: Any,
    B: Any,
    *,
    prior: Prior | None = None,
    noise_std: Any = None,
    noise_cov: Any = None,
    noise_rank: int | None = None,
    tau: float | None = None,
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
        The same for all columns, as is the noise, but each fits its own unknown level. Without
        one, this is plain CGLS.
    noise_std : float or (m,) array, optional
        The standard deviation of independent noise. A datum with ``inf`` is left out, and may be
        NaN or masked.
    noise_cov : (m, m) matrix or (m,) array, optional
        The covariance of the noise instead, or its variances. ``inf`` on the diagonal leaves a
        datum out. If it is singular, only the data in its range count.
    noise_rank : int, optional
        How many directions of ``noise_cov`` to keep, where rounding hides its rank.
    tau : float, optional
        A number gives the paper's rule, which stops at the first step with ‖b − A x‖² < τm. The
        paper has τ = 1.2. That rule takes fewer steps, but needs an accurate noise level.
    maxiter : int, optional
        The most steps to take, including those that only look ahead. The default, 100 min(m, n),
        can be reached only without reorthogonalisation.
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
        As ``cgls`` does, once for all columns.

    See Also
    --------
    cgls : One right-hand side, with its iterates and coefficients.
    Posterior.mean_for : The MAP estimate for many right-hand sides.

    Notes
    -----
    This is not block CGLS. Each column has its own Krylov subspace, and gets the result of
    ``cgls``. The columns share only their matrix products, and the default rule's run on random
    signs.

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
    given = Data(B, "B", in_columns=True)
    system = System(A, prior, given, noise_std, noise_cov, noise_rank, rescale=True)
    rule = Rule.of(system, tau, maxiter, reorthogonalize)
    start, data = system.start()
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
        products = products_of(system)
        probe = rule.probe(products) if left else None
        for block in blocks(len(left), max(system.n, STORED_STEPS * system.m)):
            batch = run(products, data[left[block]], rule, system.unit, probe)
            for j, (result, _) in zip(left[block], batch, strict=True):
                x[j], found[j] = result.x, replace(result, x=x[j])
            advance(len(batch))
    if start.any():
        x += start
    results = [found[j] for j in range(T)]
    review(results, rule, default_maxiter=maxiter is None)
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
    G = gram(system, "cgls_many")
    products = _gram_products(system, G, GRAM_RESOLUTION)
    if probe := rule.probe(_gram_products(system, G, PROBE_RESOLUTION)):
        H = gram_of_data(system, "cgls_many", power=2)  # as x = C Aᵀy, ‖x‖² = yᵀA C²Aᵀy
        products = replace(products, norm=lambda y: np.sqrt(abs(dot(y @ H, y))))
    for block in blocks(len(data), STORED_STEPS * system.m):
        batch = run(products, data[block], rule, system.unit, probe)
        for j, (result, ran_out_of_digits) in enumerate(batch, block.start):
            if not ran_out_of_digits:
                yield j, result


def _gram_products(system: System, G: Array, resolution: float) -> Products:
    floor = resolution * np.linalg.norm(G)

    def gradient(d: Array) -> tuple[Array, Array]:
        gamma = dot(d @ G, d)
        return d.copy(), np.where(gamma > floor * dot(d, d), gamma, 0)

    return replace(products_of(system), gradient=gradient, forward=lambda p: p @ G)
