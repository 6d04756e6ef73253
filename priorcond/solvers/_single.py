"""CGLS for one right-hand side."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._checks.inputs import Array
from .._checks.progress import bar
from .._system.problem import System
from ..priors import Prior
from ._results import Result
from ._review import review, review_start
from ._run import products_of, run
from ._stopping import Rule


def cgls(
    A: Any,
    b: Any,
    *,
    prior: Prior | None = None,
    noise_std: Any = None,
    noise_cov: Any = None,
    noise_rank: int | None = None,
    tau: float = 1.2,
    maxiter: int | None = None,
    reorthogonalize: bool = True,
    keep_iterates: bool = False,
    callback: Callable[[Array], object] | None = None,
    progress: bool = False,
) -> Result:
    """Solve A x ≈ b by CGLS or, given a prior N(mean, C), by priorconditioned CGLS.

    Iterate k minimises the whitened ‖b − A x‖ over the prior mean plus a Krylov subspace of C AᵀA.
    The run stops at the first k ≥ 0 with ‖b − A xₖ‖² < τm. With no noise given, it goes on to the
    least-squares solution of least C-norm. A step takes one product each with A, Aᵀ and C.

    A run cannot be resumed. A new run from ``mean=result.x`` has lost the earlier directions, so it
    stalls, and may give false warnings. To watch a long run or to end it, use ``callback``.

    Parameters
    ----------
    A : (m, n) matrix
        An array, a sparse matrix, a Dask array, or an operator with ``matvec`` and ``rmatvec``.
    b : (m,) array
        The data.
    prior : Prior, optional
        Without one, this is plain CGLS. The scale of C makes no difference.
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
    keep_iterates : bool
        Store every xₖ in ``result.iterates``.
    callback : callable, optional
        Gets a copy of xₖ after each step. It ends the run by returning True or by raising
        ``StopIteration``.
    progress : bool
        Show a progress bar.

    Returns
    -------
    Result
        The solution ``x``, and the history of the run.

    Warns
    -----
    ConvergenceWarning
        If the run has fitted the noise, cannot reach the noise level, or runs into the default
        ``maxiter``. Also if it took no step, although the data hold clearly more than noise,
        or if it stopped at the noise level while many rows of A and b are both zero.

    See Also
    --------
    cgls_many : The same for many right-hand sides.
    calibrate : Estimates the noise level.
    posterior : The MAP estimate, with standard deviations.

    Notes
    -----
    CGLS is the conjugate gradient method for the normal equations, and has the iterates of LSQR.
    With C⁻¹ = BᵀB, it is applied to A B⁻¹w = b, so B is a right preconditioner. The loop is
    arranged to need only products with C. Stopping by Morozov's discrepancy principle regularises
    the result, which is therefore not the MAP estimate.

    References
    ----------
    - Calvetti, Pitolli, Somersalo and Vantaggi, *Bayes meets Krylov*, arXiv:1503.06844, Section
      2.1.
    - Hestenes and Stiefel, *Methods of conjugate gradients for solving linear systems*, J. Res.
      Natl. Bur. Stand. 49 (1952), 409–436.

    Examples
    --------
    >>> import priorcond as pc

    One datum cannot fix two unknowns. The prior decides how they share it.

    >>> pc.cgls([[1, 1]], [8]).x
    array([4., 4.])
    >>> pc.cgls([[1, 1]], [8], prior=pc.Prior.from_covariance([1, 3])).x
    array([2., 6.])
    """
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of the iterate, not {callback!r}.")
    system = System(A, prior, noise_std, noise_cov, noise_rank, rescale=True)
    rule = Rule.of(system, tau, maxiter, reorthogonalize)
    several = "For one set of data in each column, use pc.cgls_many."
    given = system.vector(b, several)
    (start,), data = system.start(given)
    iterates = [start.copy()]
    system.warn_of_slow_steps()

    with bar(progress, None if maxiter is None else rule.maxiter, "step") as advance:

        def observe(update: Array) -> bool:
            advance(1)
            if keep_iterates:
                iterates.append(start + update)
            try:
                answer = callback and callback(start + update)
            except StopIteration:
                return True
            return answer is True or answer is np.True_

        watched = progress or keep_iterates or callback is not None
        (result,) = run(products_of(system), data, rule, system.unit, observe if watched else None)
    review(system, given, data, [result], rule, default_maxiter=maxiter is None)
    review_start([result], rule)
    kept = np.array(iterates) if keep_iterates else None
    return replace(result, x=start + result.x, iterates=kept)
