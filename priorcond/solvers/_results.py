"""What the solvers return."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from .._floats import Array


class Stop(StrEnum):
    """Why a run ended. A member equals its name in lower case.

    Attributes
    ----------
    DISCREPANCY
        The result is at the noise level: its discrepancy is below the threshold.
    NOISE
        The result is above that level, but later steps gained no more than they would on noise.
        Only the default rule ends so.
    CALLBACK
        The callback asked for it.
    CONVERGED
        No further step could improve the fit. The default rule reports one of the first two.
    MAXITER
        The run took ``maxiter`` steps before the rule had decided.

    Examples
    --------
    >>> import priorcond as pc
    >>> pc.cgls([[1, 1]], [2], noise_std=0.1).stop == "discrepancy"
    True
    """

    DISCREPANCY = "discrepancy"
    NOISE = "noise"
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
        The step k of the solution. The default rule also takes later steps, and discards them.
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
        The level √(τm), with τ = 1.2 under the default rule, or None if no noise was given.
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
    m: int
    iterates: Array | None = None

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
        The step of each solution.
    stop : tuple of Stop
        Why each run ended.
    discrepancy : tuple of arrays
        The whitened ‖b − A xₖ‖ of each run, from k = 0.
    threshold : float or None
        The level √(τm), with τ = 1.2 under the default rule, or None if no noise was given.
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
    m: int

    def __repr__(self) -> str:
        return f"<ManyResult: {len(self.x)} unknowns, {len(self.stop)} columns>"
