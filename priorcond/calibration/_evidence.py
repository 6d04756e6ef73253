"""The evidence as a function of one number, and its maximum.

Whitened data d are distributed as N(0, σ²(I + ψ G)), where G = A C Aᵀ and ψ = scale²/σ². So

    −2 log p(d) = m log(2πσ²) + log det(I + ψ G) + dᵀ(I + ψ G)⁻¹d / σ².

Both terms with G are sums over its eigenvalues. For a given ψ, the best σ² is dᵀ(I + ψ G)⁻¹d / m.
If the noise is known, σ = 1 instead, and if the scale is known, σ² = scale²/ψ.
"""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from .._floats import Array

FLAT = 0.01  # a smaller change in −2 log p is negligible
ONE_ERROR = 1.0  # −2 log p rises by this much at one standard error from its minimum
SIGNIFICANT = 2.7  # a larger rise is significant at 5 %, in a one-sided likelihood-ratio test
# A given noise level is rejected if the fitted one is NOISE_RATIO times larger, and lowers −2 log p
# by DECISIVE_GAIN.
NOISE_RATIO, DECISIVE_GAIN = 2, 20
TENFOLD = np.log(100)  # this change in log ψ makes the noise level, or the scale, ten times smaller
UNRESOLVED_SHARE = 0.01  # an unresolved eigenvalue may add this share to the noise variance
# Subtracting means leaves a few directions with no signal, far below all others. A noise ten times
# the fitted one would then still get few degrees of freedom: under FEW_SHARE of all, and under
# FEW_GROWTH times those that the fitted noise gets.
FEW_SHARE, FEW_GROWTH = 0.25, 10
GRID_STEP = 0.25  # the spacing in log ψ; the evidence has no feature narrower than about 1


class Measure(NamedTuple):
    """Stands for a sum over the spectrum of G: Σ weights · f(nodes)."""

    nodes: Array
    weights: Array


class Fit(NamedTuple):
    """An estimate. ``undetermined`` is "noise", "signal" or "scale" if the data leave that open."""

    noise: float
    scale: float
    deviance: float  # −2 log p(d)
    undetermined: str
    resolved: bool  # whether the noise stands above the rounding errors of G
    rests_on_few: bool = False  # whether the noise is found only in a few directions with no signal
    lacks_means: bool = False  # whether those directions are sums of the data
    structure: float = 0  # how much neighbouring residuals correlate, if that is beyond chance
    refit: "Fit | None" = None  # the fit with an unknown noise, if the data reject the one given


def fit_noise_alone(d: Array, noise_is_known: bool) -> Fit:
    """Fit data that hold no signal, as under a prior that is all free. Any scale will do."""
    variance = 1.0 if noise_is_known else float(d @ d / d.size)
    fit = Fit(
        noise=float(np.sqrt(variance)),
        scale=1,
        deviance=d.size * np.log(2 * np.pi * variance) + d @ d / variance,
        undetermined="",
        resolved=True,
    )
    return _with_refit(fit, fit_noise_alone(d, noise_is_known=False)) if noise_is_known else fit


def _with_refit(given: Fit, fitted: Fit) -> Fit:
    """Return the fit for the given noise level, and attach the other fit if that is far better."""
    if fitted.noise > NOISE_RATIO and given.deviance - fitted.deviance > DECISIVE_GAIN:
        return given._replace(refit=fitted)
    return given


@dataclass(frozen=True)
class Evidence:
    """The marginal likelihood. ``data`` gives dᵀf(G)d, and ``trace`` gives tr f(G)."""

    data: Measure
    trace: Measure
    m: int
    noise_is_known: bool
    resolution: float  # eigenvalues below this share of the largest are rounding error
    known_scale: float = 0  # if this is not 0, only the noise is fitted

    @property
    def largest(self) -> float:
        return float(max(self.data.nodes.max(), self.trace.nodes.max()))

    def _terms(self, t: Any) -> tuple[Any, Any]:
        """Return σ² and −2 log p, where t is the logarithm of ψ times the largest eigenvalue."""
        psi = np.exp(t)[..., None] / self.largest
        squares = 1 / (1 + psi * self.data.nodes) @ self.data.weights
        log_det = np.log1p(psi * self.trace.nodes) @ self.trace.weights
        variance = 1.0 if self.noise_is_known else squares / self.m
        if self.known_scale:
            variance = self.known_scale**2 / psi[..., 0]
        return variance, self.m * np.log(2 * np.pi * variance) + log_det + squares / variance

    def deviance(self, t: Any) -> Any:
        return self._terms(t)[1]

    def _leftover(self, t: float) -> float:
        """Return the degrees of freedom that the signal leaves to the noise."""
        signal = np.exp(t) * self.trace.nodes / self.largest
        return self.m - signal / (1 + signal) @ self.trace.weights

    def fit(self) -> Fit:
        """Search a grid, since there may be several local maxima, and then refine."""
        if self.largest == 0:
            raise ValueError("A maps all that the prior allows to zero, so no scale can be fitted.")
        top = -np.log(self.resolution)
        if self.noise_is_known:  # the signal may be any number of times the noise
            top += np.log1p(self.data.weights.sum())
        bottom = -np.log(1e4 * self.m)
        if self.known_scale:  # the noise may be as large as all the data
            bottom += min(0, np.log(self.known_scale**2 * self.largest / self.data.weights.sum()))
        grid = np.arange(bottom, top, GRID_STEP)
        values = self.deviance(grid)
        i = int(values.argmin())
        bounds = grid[max(i - 1, 0)], grid[min(i + 1, grid.size - 1)]
        t = minimize_scalar(self.deviance, bounds=bounds, options={"xatol": 1e-9}).x
        least = self.deviance(t)

        rises = {} if self.known_scale else {"signal": self.deviance(t - TENFOLD) - least}
        if not self.noise_is_known:
            rises = {"noise": self.deviance(t + TENFOLD) - least} | rises
        undetermined = next((name for name, rise in rises.items() if rise < SIGNIFICANT), "")
        if values.max() < least + SIGNIFICANT and not self.noise_is_known:
            undetermined = "noise"
        if undetermined and min(rises.values()) < FLAT:
            # On a plateau both rises are only rounding errors. Move towards the end of the grid at
            # which the deviance is higher.
            towards = 1 if self.noise_is_known or values[-1] > values[0] else -1
            undetermined = "signal" if values[-1] > least + SIGNIFICANT else undetermined
            t = self._off_the_boundary(grid[i::towards], values[i::towards], least + ONE_ERROR)
        if undetermined == "signal" and values[0] > least + SIGNIFICANT:
            undetermined = "scale"  # a tenth of it would do, but no signal at all would not
        variance, deviance = self._terms(t)
        scale = float(np.sqrt(variance * np.exp(t) / self.largest))
        resolved = bool(np.exp(t) * self.resolution <= UNRESOLVED_SHARE)
        left, left_by_tenfold = self._leftover(t), self._leftover(t - TENFOLD)
        is_few = left_by_tenfold < min(FEW_SHARE * self.m, FEW_GROWTH * left)
        fit = Fit(float(np.sqrt(variance)), scale, deviance, undetermined, resolved, is_few)
        if self.noise_is_known:
            return _with_refit(fit, replace(self, noise_is_known=False).fit())
        return fit

    def _off_the_boundary(self, path: Array, values: Array, level: float) -> float:
        """Return the point one standard error from a maximum at zero, which no solver accepts."""
        beyond = np.flatnonzero(values > level)
        if beyond.size == 0:  # the evidence is flat: give signal and noise equal variances
            return float(np.log(self.largest * self.m / (self.trace.weights @ self.trace.nodes)))
        if beyond[0] == 0:
            return float(path[0])
        return brentq(lambda t: self.deviance(t) - level, path[beyond[0] - 1], path[beyond[0]])
