"""CGLS with and without a prior, stopped by the discrepancy principle."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

import numpy as np

from . import _inputs
from ._inputs import EPS, Array
from ._recurrence import Products, steps
from ._system import System
from .operators import blocks, dot, is_dask
from .priors import Prior


class Stop(StrEnum):
    """Why a run ended."""

    DISCREPANCY = "discrepancy"
    CONVERGED = "converged"
    MAXITER = "maxiter"
    CALLBACK = "callback"

    def __repr__(self) -> str:
        return repr(self.value)


class ConvergenceWarning(RuntimeWarning):
    """A run ended without reaching the accuracy that was asked for."""


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The outcome of ``cgls``. Norms and coefficients belong to the whitened system."""

    x: Array
    iterations: int
    stop: Stop
    discrepancy: Array  # ‖b − A xₖ‖ for k = 0 … iterations
    alphas: Array  # α₀ … αₖ₋₁
    betas: Array  # β₀ … βₖ₋₁
    threshold: float | None  # √(τm), or None if no noise was given
    iterates: Array | None = None  # rows x₀ … xₖ, if kept

    def __repr__(self) -> str:
        return f"<Result: {self.x.size} unknowns, {self.iterations} iterations, stop={self.stop!r}>"


@dataclass(frozen=True, eq=False, repr=False)
class ManyResult:
    """The outcome of ``cgls_many``, with one entry for each column of B."""

    x: Array  # (n, T)
    iterations: np.ndarray  # (T,)
    stop: tuple[Stop, ...]
    discrepancy: tuple[Array, ...]
    threshold: float | None

    def __repr__(self) -> str:
        return f"<ManyResult: {len(self.x)} unknowns, {len(self.stop)} columns>"


def cgls(
    A: Any,
    b: Any,
    *,
    prior: Prior | None = None,
    noise_std: Any = None,
    noise_cov: Any = None,
    tau: float = 1.2,
    maxiter: int | None = None,
    reorthogonalize: bool = True,
    keep_iterates: bool = False,
    callback: Callable[[Array], object] | None = None,
    progress: bool = False,
) -> Result:
    """Solve A x ≈ b by CGLS or, given a prior N(mean, C), by priorconditioned CGLS.

    Iterate k minimises the whitened ‖b − A x‖ over the prior mean plus a Krylov subspace of
    C AᵀA (Calvetti, Pitolli, Somersalo and Vantaggi, arXiv:1503.06844, Section 2.1). The run
    stops at the first k ≥ 0 with ‖b − A xₖ‖² < τm. With no noise given, it goes on to the
    least-squares solution of least C-norm.

    Args:
        A: An m × n array, sparse matrix, Dask array, or operator with ``matvec`` and ``rmatvec``.
        b: The m data.
        prior: A ``Prior``, or None for plain CGLS.
        noise_std: The standard deviation of the noise: one number, or one for each datum.
        noise_cov: Its covariance instead. If that is singular, m becomes its rank.
        tau: The safeguard factor τ.
        maxiter: The largest number of steps.
        reorthogonalize: Keep the residuals orthogonal, so that min(m, n) steps are enough.
        keep_iterates: Store every xₖ in ``result.iterates``.
        callback: Called with a copy of xₖ after each step. It stops the run by returning
            True or by raising ``StopIteration``.
        progress: Show a progress bar.
    """
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of the iterate, not {callback!r}.")
    system = System(A, prior, noise_std, noise_cov, rescale=True)
    rule = _Rule(system, tau, maxiter, reorthogonalize)
    mean, data = system.prior.mean, system.data(b)
    iterates = [mean.copy()]

    with _bar(progress, None if maxiter is None else rule.maxiter, "step") as advance:

        def observe(update: Array) -> bool:
            advance(1)
            if keep_iterates:
                iterates.append(mean + update)
            try:
                answer = callback and callback(mean + update)
            except StopIteration:
                return True
            return answer is True or answer is np.True_

        watched = progress or keep_iterates or callback is not None
        (result,) = _run(_products(system), data, rule, observe if watched else None)
    rule.warn([result])
    kept = np.array(iterates) if keep_iterates else None
    return replace(result, x=mean + result.x, iterates=kept)


def cgls_many(
    A: Any,
    B: Any,
    *,
    prior: Prior | None = None,
    noise_std: Any = None,
    noise_cov: Any = None,
    tau: float = 1.2,
    maxiter: int | None = None,
    reorthogonalize: bool = True,
    progress: bool = False,
) -> ManyResult:
    """Run ``cgls`` on every column of the m × T matrix B. Each column stops by itself.

    Where it pays, G = A C Aᵀ is formed once and the iteration works on y, with x = mean + C Aᵀy.
    """
    system = System(A, prior, noise_std, noise_cov, rescale=True)
    rule = _Rule(system, tau, maxiter, reorthogonalize)
    B = _inputs.real_array(B, "B")
    if _inputs.is_flat(B.shape) and B.size == system.data_count:
        B = B.reshape(-1, 1)
    if B.ndim != 2 or len(B) != system.data_count or B.size == 0:
        raise ValueError(
            f"B has shape {B.shape}, but needs {system.data_count} rows, like A, "
            "and one column for each right-hand side."
        )
    data = np.ascontiguousarray(system.misfit(B.T))
    (T, m), n = data.shape, system.n
    local = system.gram_is_direct or not is_dask(system.raw.matrix)
    results: dict[int, Result] = {}

    with _bar(progress, T, "column") as advance:
        if local and m <= min(n, 20 * T, 4000) and system.A.eps == EPS:
            products, y = _gram_products(system), np.zeros((T, m))
            for block in blocks(T, 64 * m):
                for j, result in enumerate(_run(products, data[block], rule), block.start):
                    # Forming G squares the condition number. A column that ran out of digits
                    # is left for the loop below.
                    exact = result.discrepancy[-1] <= products.tolerance * result.discrepancy[0]
                    if result.stop != Stop.CONVERGED or exact:
                        results[j], y[j] = result, result.x
                        advance(1)
            x = system.lift(y)
        else:
            x = np.empty((T, n))
        left = [j for j in range(T) if j not in results]
        for block in blocks(len(left), max(n, 64 * m)):
            found = _run(_products(system), data[left[block]], rule)
            for j, result in zip(left[block], found, strict=True):
                x[j], results[j] = result.x, replace(result, x=x[j])
            advance(len(found))
    if system.prior.mean.any():
        x += system.prior.mean
    ordered = [results[j] for j in range(T)]
    rule.warn(ordered)
    return ManyResult(
        x.T,
        np.array([result.iterations for result in ordered]),
        tuple(result.stop for result in ordered),
        tuple(result.discrepancy for result in ordered),
        rule.threshold,
    )


class _Rule:
    """The options that decide when a run ends."""

    def __init__(self, system: System, tau: Any, maxiter: Any, reorthogonalize: bool) -> None:
        tau = _inputs.positive(tau, "tau")
        self.threshold = float(np.sqrt(tau * system.m)) if system.has_noise else None
        self.unit = system.unit
        self.reorthogonalize, self._default = bool(reorthogonalize), maxiter is None
        maxiter = 100 * min(system.m, system.n) if maxiter is None else maxiter
        self.maxiter = _inputs.integer(maxiter, "maxiter", 0)

    def warn(self, results: list[Result]) -> None:
        stuck = [result for result in results if result.stop == Stop.CONVERGED]
        if stuck and self.threshold:
            where = f" in {len(stuck)} of {len(results)} columns" if len(results) > 1 else ""
            message = (
                f"The noise level is too small ever to be reached{where}: the whitened discrepancy "
                f"cannot be brought below {self.threshold:.3g}. The result is the least-squares "
                "solution, which may be dominated by noise. Check noise_std or noise_cov."
            )
            warnings.warn(message, ConvergenceWarning, stacklevel=3)
        if self._default and any(result.stop == Stop.MAXITER for result in results):
            message = f"Gave up after {self.maxiter} steps. Raise maxiter, or reorthogonalize."
            warnings.warn(message, ConvergenceWarning, stacklevel=3)


def _products(system: System) -> Products:
    A, prior = system.A, system.prior
    tolerance = A.eps * (8 + np.sqrt(max(A.shape)))
    return Products(lambda d: prior._energy(A.adjoint(d)), A.forward, min(A.shape), tolerance)


def _gram_products(system: System) -> Products:
    G = system.gram("cgls_many")
    floor = 1e-8 * np.linalg.norm(G)

    def gradient(d: Array) -> tuple[Array, Array]:
        gamma = dot(d @ G, d)
        return d.copy(), np.where(gamma > floor * dot(d, d), gamma, 0)

    return replace(_products(system), gradient=gradient, forward=lambda p: p @ G)


def _run(
    products: Products, data: Array, rule: _Rule, observe: Callable[[Array], bool] | None = None
) -> list[Result]:
    """Iterate until every row of the data has stopped. Each result's x excludes the mean."""
    scale = np.ldexp(1.0, np.frexp(abs(data).max(axis=1))[1])  # exact, and averts overflow
    running, history = np.ones(len(data), dtype=bool), []
    ends: dict[int, tuple[Array, int, Stop]] = {}
    for k, step in enumerate(steps(products, data / scale[:, None], rule.reorthogonalize)):
        misfit = step.discrepancy * (scale / rule.unit)
        history.append((misfit, step.alpha * rule.unit * rule.unit, step.beta))
        moved = (step.alpha > 0) | (k == 0)
        asked = bool(observe and k and moved[0] and observe(step.x[0] * scale[0]))
        known = np.maximum(misfit, EPS * history[0][0])  # no claims below rounding
        reasons = {
            Stop.DISCREPANCY: moved & (known < (rule.threshold or 0)),
            Stop.CALLBACK: asked,
            Stop.CONVERGED: step.converged,
            Stop.MAXITER: k == rule.maxiter,
        }
        for stop, holds in reasons.items():
            for j in (running & holds).nonzero()[0].tolist():
                ends[j], running[j] = (step.x[j] * scale[j], k if moved[j] else k - 1, stop), False
        if not running.any():
            break
    norms, alphas, betas = np.array(history).transpose(1, 2, 0).copy()
    return [
        Result(
            x, k, stop, norms[j, : k + 1], alphas[j, 1 : k + 1], betas[j, 1 : k + 1], rule.threshold
        )
        for j, (x, k, stop) in sorted(ends.items())
    ]


@contextmanager
def _bar(shown: bool, total: int | None, unit: str) -> Iterator[Callable[[int], object]]:
    if not shown:
        yield lambda count: None
        return
    from tqdm.auto import tqdm

    with tqdm(total=total, unit=unit, desc="CGLS") as bar:
        yield bar.update
