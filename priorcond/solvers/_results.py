"""What the solvers return."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from .._checks.inputs import Array


class Stop(StrEnum):
    """Why a run ended. A member equals its name in lower case. The first that applies counts.

    Attributes
    ----------
    DISCREPANCY
        The discrepancy fell below the noise level.
    CALLBACK
        The callback asked for it.
    CONVERGED
        No further step could improve the fit.
    MAXITER
        The run took ``maxiter`` steps.

    Examples
    --------
    >>> import priorcond as pc
    >>> pc.cgls([[1, 1]], [2], noise_std=0.1).stop == "discrepancy"
    True
    """

    DISCREPANCY = "discrepancy"
    CONVERGED = "converged"
    MAXITER = "maxiter"
    CALLBACK = "callback"

    def __repr__(self) -> str:
        return repr(self.value)


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of ``cgls``, after k steps. Norms and coefficients belong to the whitened system.

    Attributes
    ----------
    x : (n,) array
        The solution.
    iterations : int
        The number of steps, k.
    stop : Stop
        Why the run ended.
    discrepancy : (k + 1,) array
        ‖b − A xⱼ‖ for j = 0 … k.
    alphas : (k,) array
        The step lengths of the recurrence.
    betas : (k,) array
        At each step, the weight of the old search direction in the new one.
    iterates : (k + 1, n) array or None
        The rows x₀ … xₖ, if they were kept.
    threshold : float or None
        The level √(τm) that stops a run, or None if no noise was given.
    m : int
        The m of τm: how many independent data there are.

    Examples
    --------
    >>> import priorcond as pc
    >>> result = pc.cgls([[1, 1]], [2], noise_std=0.5)
    >>> result
    <Result: 2 unknowns, 1 iterations, stop='discrepancy'>
    >>> result.discrepancy
    array([4., 0.])
    """

    x: Array
    iterations: int
    stop: Stop
    discrepancy: Array
    alphas: Array
    betas: Array
    threshold: float | None
    iterates: Array | None = None
    m: int | None = None

    def __repr__(self) -> str:
        return f"<Result: {self.x.size} unknowns, {self.iterations} iterations, stop={self.stop!r}>"


@dataclass(frozen=True, eq=False, repr=False)
class ManyResult:
    """The outcome of ``cgls_many``, with one entry for each of the T columns of B.

    Attributes
    ----------
    x : (n, T) array
        The solutions.
    iterations : (T,) array
        The numbers of steps.
    stop : tuple of Stop
        Why each run ended.
    discrepancy : tuple of arrays
        The whitened ‖b − A xₖ‖ of each run, from k = 0.
    threshold : float or None
        The level √(τm) that stops a run, or None if no noise was given.
    m : int
        The m of τm: how many independent data there are.

    Examples
    --------
    >>> import priorcond as pc
    >>> many = pc.cgls_many([[1, 1]], [[0.1, 5]], noise_std=1)
    >>> many, many.iterations
    (<ManyResult: 2 unknowns, 2 columns>, array([0, 1]))
    """

    x: Array
    iterations: np.ndarray
    stop: tuple[Stop, ...]
    discrepancy: tuple[Array, ...]
    threshold: float | None
    m: int | None = None

    def __repr__(self) -> str:
        return f"<ManyResult: {len(self.x)} unknowns, {len(self.stop)} columns>"
