"""The evidence by stochastic Lanczos quadrature, for problems too large for any matrix.

A run of CGLS on a vector v is a Gauss quadrature rule for vᵀf(G)v, whose nodes are its Ritz values.
A run on the data gives one term of the evidence. Runs on probes, which are vectors of random signs,
give the other, since vᵀf(G)v is then tr f(G) on average (Ubaru, Chen and Saad, 2017).
"""

import numpy as np
import scipy.linalg as la

from .._checks import memory
from .._floats import Array
from .._progress import each
from .._system.matrices import gram_cost
from .._system.problem import System
from .._system.singular import RESOLVED_EPS
from .._system.sizes import methods
from .._warnings import ConvergenceWarning, warn
from ..solvers import Products, Rule, products_of, run, steps
from ._evidence import Evidence, Fit, Measure
from ._whiteness import structure

# The error of the trace falls with the number of entries in all probes together.
PROBE_ENTRIES, FEWEST_PROBES, MOST_PROBES = 24_000, 3, 12
FIRST_CHECK, CHECK_RATIO = 20, 1.3  # the estimate is compared at steps that grow by this ratio
SETTLED_CHANGE = 0.01  # stop when noise and scale change by less than this between two checks
DEVIANCE_WEIGHT = 10  # the change in −2 log p per datum must be this many times smaller still
MAX_QUADRATURE_STEPS = 4000
# If all vectors together have at most this many entries, reorthogonalisation is cheap.
REORTHOGONAL_ENTRIES = 30_000
# If the singular values fall quickly, a run finds the same few again and again. It restarts with
# reorthogonalisation once it has taken STEPS_PER_VALUE steps for each different Ritz value. With
# more than MAX_VALUES of those, that would cost more time than it saves.
STEPS_PER_VALUE, MAX_VALUES, COPY_DISTANCE = 5, 80, 1e-6
EIGH_COST = 30  # an eigendecomposition takes about as long as this many Cholesky factorisations
DOUBLING_STEPS = 200  # over this many steps, reorthogonalisation doubles the cost of a run


def by_quadrature(
    system: System,
    d: Array,
    rng: np.random.Generator,
    known_scale: float,
    reorthogonalize: bool = False,
) -> Fit | None:
    """Iterate until the estimate settles, or return None once the exact method would be quicker.

    A weak signal at small eigenvalues looks like noise until the Ritz values get there, so the
    estimate may settle too soon. The residual is then correlated, which ``structure`` measures.
    """
    system.warn_of_slow_steps()
    count = int(np.clip(PROBE_ENTRIES // system.m, FEWEST_PROBES, MOST_PROBES))
    size = la.norm(d) / np.sqrt(system.m)
    vectors = np.vstack([d / size, rng.choice([-1.0, 1.0], (count, system.m))])
    reorthogonalize |= vectors.size <= REORTHOGONAL_ENTRIES
    alphas, betas, check, previous = [], [], FIRST_CHECK, None
    states = steps(_in_data_space(system), vectors, reorthogonalize)
    for k, step in enumerate(each(states, "steps")):
        alphas.append(step.alpha)
        betas.append(step.beta)
        done = step.converged.all()
        if k < check and not done:
            continue
        runs = zip(np.array(alphas).T, np.array(betas).T, step.discrepancy, strict=True)
        data, *probes = (_gauss_measure(*one, total=system.m) for one in runs)
        nodes, weights = np.concatenate(probes, axis=1)
        data, trace = Measure(data.nodes, size**2 * data.weights), Measure(nodes, weights / count)
        resolution = RESOLVED_EPS * system.eps
        fit = Evidence(data, trace, system.m, system.has_noise, resolution, known_scale).fit()
        change = _change(fit, previous, system.m) if previous else np.inf
        if done or change < SETTLED_CHANGE:
            break
        if k >= MAX_QUADRATURE_STEPS:
            message = f"calibrate has not settled after {k} steps: it still moves by {change:.0%}."
            warn(f"{message} Try a rougher prior, or a subset of the data.", ConvergenceWarning)
            break
        if k * len(vectors) * (1 + reorthogonalize * k / DOUBLING_STEPS) > _budget(system):
            return None
        if not reorthogonalize and _repeats_itself(probes[0].nodes[:-1], vectors.size):
            return by_quadrature(system, d, rng, known_scale, reorthogonalize=True)
        check, previous = round(CHECK_RATIO * k), fit
    rule = Rule(fit.noise * np.sqrt(system.m), k, reorthogonalize, system.m)
    ((down_to_the_noise, _),) = run(_in_data_space(system), d[None], rule)
    return fit._replace(structure=structure(system, d - down_to_the_noise.x))


def _repeats_itself(ritz: Array, entries: int) -> bool:
    """Tell whether to reorthogonalise, and whether ten steps for each value would fit in memory."""
    different = 1 + int((np.diff(ritz) > COPY_DISTANCE * ritz[1:]).sum())
    is_storable = memory.fits((10 * different, entries))
    return different < min(ritz.size / STEPS_PER_VALUE, MAX_VALUES) and is_storable


def _budget(system: System) -> float:
    """Return the cost of the exact evidence in steps, or inf if it is not the next method."""
    size = min(system.m, system.n)
    is_next = methods(system.m, system.n)[0] == "iteration" and memory.fits((size, size))
    return size + gram_cost(system, EIGH_COST) if is_next else np.inf


def _in_data_space(system: System) -> Products:
    """Return products that carry A p in place of p, so that no vector is longer than m."""
    plain = products_of(system)

    def gradient(d: Array) -> tuple[Array, Array]:
        z, gamma = plain.gradient(d)
        return plain.forward(z), gamma

    return Products(gradient, np.copy, plain.rank, plain.tolerance)


def _gauss_measure(alphas: Array, betas: Array, discrepancy: float, total: float) -> Measure:
    """Return the nodes and weights of a run on a vector of squared norm ``total``.

    Tₖ = RᵀR for a bidiagonal R, and R Rᵀ is G in the basis of the vectors A p. Along these the
    data have the components √(αγ). What the run has not fitted is put at the eigenvalue 0.
    """
    alphas, betas = alphas[alphas > 0], betas[alphas > 0][:-1]
    if alphas.size == 0:
        return Measure(np.zeros(1), np.array([total], dtype=float))
    diagonal, above = 1 / np.sqrt(alphas), -np.sqrt(betas / alphas[:-1])
    bands = [diagonal**2 + np.r_[above**2, 0], np.r_[above * diagonal[1:], 0]]
    # Before SciPy 1.16, eigh_tridiagonal can fail on the repeated Ritz values of a long run.
    nodes, U = la.eig_banded(bands[: alphas.size], lower=True)
    weights = (np.sqrt(alphas * np.cumprod(np.r_[1, betas])) @ U) ** 2
    weights *= max(total - discrepancy**2, 0) / weights.sum()
    return Measure(np.r_[np.maximum(nodes, 0), 0], np.r_[weights, discrepancy**2])


def _change(fit: Fit, previous: Fit, m: int) -> float:
    ratios = np.log([fit.noise / previous.noise, fit.scale / previous.scale])
    deviance = DEVIANCE_WEIGHT * abs(fit.deviance - previous.deviance) / m
    return float(max(*abs(ratios), deviance))
