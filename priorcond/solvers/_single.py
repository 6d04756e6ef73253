"""CGLS for one right-hand side."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from .._floats import Array
from .._progress import bar
from .._system.data import Data
from .._system.problem import System
from ..priors import Prior
from ._results import Result
from ._review import review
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
    tau: float | None = None,
    maxiter: int | None = None,
    reorthogonalize: bool = True,
    keep_iterates: bool = False,
    callback: Callable[[Array], object] | None = None,
    progress: bool = False,
) -> Result:
    """Solve A x ≈ b by CGLS or, given a prior N(mean, C), by priorconditioned CGLS.

    Iterate k minimises the whitened ‖b − A x‖ over the prior mean plus a Krylov subspace of C AᵀA.
    A step takes one product each with A, Aᵀ and C.

    Given the noise, the result is the last step that gains more than it would on pure noise. With
    no noise given, the run goes on to the least-squares solution of least C-norm, which is not
    regularised.

    A run cannot be resumed. A new run from ``mean=result.x`` has lost the earlier directions, so it
    stalls. To watch a long run or to end it, use ``callback``.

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
    keep_iterates : bool
        Store every xₖ in ``result.iterates``.
    callback : callable, optional
        Gets a copy of xₖ after each step, including those that only look ahead. If it returns True
        or raises ``StopIteration``, that xₖ is the result.
    progress : bool
        Show a progress bar.

    Returns
    -------
    Result
        The solution ``x``, and the history of the run.

    Warns
    -----
    ConvergenceWarning
        If the result leaves over twice the noise given, or the run reaches the default ``maxiter``.
        With ``tau``, if it cannot reach the noise level.

    See Also
    --------
    cgls_many : The same for many right-hand sides.
    calibrate : Estimates the noise level.
    posterior : The MAP estimate, with standard deviations.

    Notes
    -----
    CGLS is the conjugate gradient method for the normal equations, and has the iterates of LSQR.
    With C⁻¹ = BᵀB, it is applied to A B⁻¹w = b, so B is a right preconditioner. The loop is
    arranged to need only products with C. Stopping early regularises the result, which is
    therefore not the MAP estimate.

    The paper stops by Morozov's discrepancy principle, which ``tau`` selects. The default rule is
    ours, and notebook 12 explains it. It looks ahead, and makes a second run on random signs, to
    see what the same steps gain on pure noise. Those signs are fixed, so a call is repeatable, but
    another order of the rows can move the step: usually a little, and far if the choice is close.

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
    given = Data(b, several="For one set of data in each column, use pc.cgls_many.")
    system = System(A, prior, given, noise_std, noise_cov, noise_rank, rescale=True)
    rule = Rule.of(system, tau, maxiter, reorthogonalize)
    (start,), data = system.start()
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

        watcher = observe if progress or keep_iterates or callback is not None else None
        products = products_of(system)
        ((result, _),) = run(products, data, rule, system.unit, rule.probe(products), watcher)
    review([result], rule, default_maxiter=maxiter is None)
    kept = np.array(iterates[: result.iterations + 1]) if keep_iterates else None
    return replace(result, x=start + result.x, iterates=kept)
