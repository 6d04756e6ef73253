"""Detect overfitting: tell whether a run has fitted the noise, and where it should have stopped.

The L-curve is tested first, since it costs nothing. It raises false alarms, because a smooth prior
or a faint signal makes the first iterates tiny. So a run on perturbed data must confirm it.
"""

from itertools import islice

import numpy as np
import scipy.sparse as sp
from numpy.linalg import norm
from scipy.linalg import clarkson_woodruff_transform

from .._checks.inputs import Array
from .._system.problem import System
from ._recurrence import steps
from ._results import Result
from ._run import products_of

# While a run fits signal, the discrepancy falls faster than the iterate grows. Once it fits noise,
# their product rises: it has passed the corner of the L-curve. These limits were chosen on the
# classic test problems, and docs/accuracy.md has the rates that they give.
NEAR_THE_NOISE = 3.0  # only steps with a discrepancy below this many thresholds are tested
PRODUCT_RISE = 1.3  # a run is suspect if the product has risen by this factor
PLATEAU_RATIO = 1.1  # the corner is the first step within this factor of the least product
# A weak signal can make the iterate grow too, but it lowers the squared discrepancy quickly.
# A step on noise lowers it by some dozens of variances or, with many data, by a small share.
FEW_VARIANCES, SMALL_SHARE = 60, 0.03

# The data are perturbed by this many standard deviations, little enough to keep the run alike.
PERTURBATION = 0.3
# Fitting noise lowers the squared discrepancy by two variances for each degree of freedom, as in
# Mallows' Cp and GCV. The margin allows for chance.
VARIANCES_PER_DOF, CHANCE_MARGIN = 2, 3
# A change of x does harm if half of its square is noise. One sample of noise may show only a third
# of it.
NOISE_SHARE = 1 / 3
NOISE_GROWTH = 2  # there is no warning unless the noise in x has grown by this factor
# A longer iterate is replaced by this many random sums (a count sketch), which keep its norm to 1
# %.
SKETCH_SIZE = 4096


def safe_step(system: System, d: Array, result: Result, reorthogonalize: bool) -> int | None:
    """Return the step at which a run on the misfit d should have stopped, or None if it is fine.

    That is the first step after which no later one improves the fit by more than fitting noise
    would. If there is none, it is the corner of the L-curve, and the evidence of harm must be
    stronger.
    """
    squares, freedom, x, noise = _perturbed_run(system, d, result.iterations, reorthogonalize)
    variances = squares / (system.m - freedom)

    def is_enough(k: int) -> bool:
        spent = freedom[k:] - freedom[k]
        by_chance = variances[k] * (VARIANCES_PER_DOF * spent + CHANCE_MARGIN * np.sqrt(spent))
        return bool((squares[k] - squares[k:] <= by_chance).all())

    enough = next(filter(is_enough, range(1, result.iterations)), None)
    k = enough or l_curve_corner(result) or 1
    change, noise_change = norm(x[-1] - x[k]), norm(noise[-1] - noise[k])
    is_large = change > norm(x[k])
    is_noisy = variances[-1] * noise_change**2 > NOISE_SHARE * change**2
    harmful = (is_large or is_noisy) if enough else (is_large and is_noisy)
    return k if harmful and norm(noise[-1]) > NOISE_GROWTH * norm(noise[k]) else None


def _perturbed_run(system: System, d: Array, k: int, reorthogonalize: bool) -> tuple[Array, ...]:
    """Return, for each step, ‖d‖², the degrees of freedom, x, and what unit noise adds to x.

    The degrees of freedom are the trace of the map from data to fit. A run on data that are
    perturbed by random signs z estimates it, by how much of z it fits. The estimate is Girard's
    (1989), and the signs are Hutchinson's (1990).
    """
    z, sketch = np.random.default_rng(0).choice([-1.0, 1.0], (1, system.m)), sp.eye_array(system.n)
    if system.n > SKETCH_SIZE:
        sketch = clarkson_woodruff_transform(sketch, SKETCH_SIZE, rng=0)
    size, seen = PERTURBATION * system.unit, system.A.adjoint(z)[0]
    both, history = np.vstack([d / size, d / size + z]), []
    for step in islice(steps(products_of(system), both, reorthogonalize), k + 1):
        x, change = step.x[0], step.x[1] - step.x[0]
        history.append((step.discrepancy[0] ** 2, seen @ change, sketch @ x, sketch @ change))
    squares, freedom, x, noise = map(np.array, zip(*history, strict=True))
    freedom = np.maximum(np.maximum.accumulate(freedom), np.arange(k + 1))
    return squares, np.minimum(freedom, system.m - 1), x, noise


def l_curve_corner(result: Result) -> int | None:
    """Return the step at the corner of the L-curve, if the run went well past it."""
    k = result.iterations
    if not result.threshold or not result.m or k < 2 or not result.alphas.all():  # α may underflow
        return None
    # Fitting closer than the threshold counts as no gain.
    discrepancy = np.maximum(result.discrepancy / result.threshold, 1)
    product, earlier = discrepancy * iterate_norms(result), np.arange(1, k)
    near = earlier[discrepancy[earlier] < NEAR_THE_NOISE]
    gain_per_step = 2 * np.log(discrepancy[near] / discrepancy[k]) / (k - near)
    slow = near[gain_per_step < max(FEW_VARIANCES / result.m, SMALL_SHARE)]
    if slow.size == 0 or product[k] <= PRODUCT_RISE * product[slow].min():
        return None
    return int(near[product[near] <= PLATEAU_RATIO * product[near].min()][0])


def iterate_norms(result: Result) -> Array:
    """Return ‖xₖ − mean‖ in the prior's norm, relative to that of step 1, with no product.

    The residuals are orthogonal and pₖ = γₖ Σ_{j ≤ k} rⱼ/γⱼ, so pᵢᵀpₖ = γᵢ γₖ sᵢ for i ≤ k,
    where sᵢ = Σ_{j ≤ i} 1/γⱼ. Summing over xₖ = Σ αᵢ pᵢ gives the norm.
    """
    gamma = np.cumprod(np.r_[1, result.betas[:-1]])
    a, s = gamma * result.alphas / result.alphas[0], np.cumsum(1 / gamma)
    return np.sqrt(np.r_[0, np.cumsum(a * (2 * np.cumsum(a * s) - a * s))])
