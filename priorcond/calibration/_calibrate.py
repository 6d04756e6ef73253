"""Find the maximum of the evidence, and say what is uncertain about it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._checks import inputs
from .._checks.inputs import Array
from .._checks.memory import TooLargeError
from .._checks.progress import stages
from .._checks.warning import AccuracyWarning, warn
from .._system.problem import ZERO_ROWS_SHARE, System
from .._system.singular import Singular, by_gram, by_svd
from .._system.sizes import methods
from ..priors import Prior
from ._evidence import Evidence, Fit, Measure, fit_noise_alone
from ._quadrature import by_quadrature
from ._whiteness import is_centred, repeats, structure

# An SVD of about a second is done whenever it might change the fit. One of about a minute is done
# only if the Gram matrix is not accurate enough.
QUICK_SVD_FLOPS, SLOW_SVD_FLOPS = 2e9, 5e10
FEW_LEFT = 2  # with fewer degrees of freedom, the noise level rests on one combination of the data
FREE_COLUMNS = (
    "Add a column to A for each mean or trend. For a mean, it has ones for the data from which "
    "that mean was subtracted, and zeros elsewhere. Give each new unknown a flat prior, as in "
    "Prior.from_blocks([prior, Prior.from_covariance([1], free=[1])])."
)


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """The outcome of ``calibrate``. Its ``prior`` and ``noise_std`` are ready for ``posterior``.

    Attributes
    ----------
    noise_std : float, (m,) array or None
        The fitted level of the noise, or the one given. With ``relative_noise`` it is the vector
        σ w, and with ``noise_cov`` it is None.
    scale : float
        The fitted factor on the prior's standard deviations.
    prior : Prior
        The prior with covariance scale² C.
    log_evidence : float
        log p(b) at these values. It compares models on the same data, with the same ``free``.
    noise_level : float or None
        The fitted σ as one number, also with ``relative_noise``. It is None if the noise was given.

    Examples
    --------
    >>> import priorcond as pc
    >>> fit = pc.calibrate([[1]], [41], noise_std=9)  # since 41² = 9² + 40²
    >>> fit
    <Calibration: noise_std=9, scale=40, log_evidence=-5.1>
    """

    noise_std: Any
    scale: float
    prior: Prior
    log_evidence: float
    noise_level: float | None = None

    def __repr__(self) -> str:
        noise = f"noise_std={self.noise_std:.3g}, " if isinstance(self.noise_std, float) else ""
        if self.noise_level is not None:
            noise = f"noise_level={self.noise_level:.3g}, "
        return f"<Calibration: {noise}scale={self.scale:.3g}, log_evidence={self.log_evidence:.1f}>"


def calibrate(
    A: Any,
    b: Any,
    *,
    prior: Prior | None = None,
    noise_std: Any = None,
    noise_cov: Any = None,
    noise_rank: int | None = None,
    relative_noise: Any = None,
    seed: Any = 0,
    progress: bool = False,
) -> Calibration:
    """Return the noise level and the prior's scale under which b is likeliest.

    Given the noise, only the scale is fitted. The result is exact up to 3000 data or unknowns, and
    comes from Lanczos quadrature beyond.

    An error in the model that some x can explain is taken for signal. It makes the scale too
    large, and there is no warning. So see whether draws from the fitted prior vary as much as you
    expect of x: ``prior.weighted(fit.scale).sample(5)``. A prior with ``free`` has no draws, so for
    this check make it again without ``free``, and ignore their level. If it is then singular, judge
    the posterior's mean instead.

    Parameters
    ----------
    A : (m, n) matrix
        An array, a sparse matrix, a Dask array, or an operator with ``matvec`` and ``rmatvec``.
    b : (m,) array
        The data.
    prior : Prior, optional
        Its shape is kept, and its scale is fitted. Without one, the unknowns are independent.
    noise_std : float or (m,) array, optional
        The standard deviation of independent noise. A datum with ``inf`` is left out, and may be
        NaN or masked.
    noise_cov : (m, m) matrix or (m,) array, optional
        The covariance of the noise instead, or its variances. ``inf`` on the diagonal leaves a
        datum out. If it is singular, only the data in its range count.
    noise_rank : int, optional
        How many directions of ``noise_cov`` to keep, where rounding hides its rank.
    relative_noise : (m,) array, optional
        The shape w of noise whose size is unknown: its standard deviations are σ w, and σ is
        fitted. ``inf`` leaves a datum out. It excludes ``noise_std`` and ``noise_cov``.
    seed : int or Generator
        Fixes the quadrature's random vectors. Keep it the same when you compare priors.
    progress : bool
        Show a progress bar.

    Returns
    -------
    Calibration
        The noise level, the scaled prior and the evidence.

    Warns
    -----
    AccuracyWarning
        If the data leave the noise or the scale open, or are repeated or centred, if what is left
        as noise has structure, if they scatter far more than the noise given, or if rounding hides
        the noise. Also if rows in which A and b are both zero lower the fitted noise.
    ConvergenceWarning
        If the quadrature for a large problem has not settled within its steps.

    See Also
    --------
    posterior : Takes the fitted noise level and prior.
    cgls : Stops at the fitted noise level.

    Notes
    -----
    This is empirical Bayes, which the paper does not discuss. It maximises the evidence, or
    marginal likelihood: the density of b under N(A mean, scale² A C Aᵀ + σ²I). That needs the
    eigenvalues of A C Aᵀ. For large problems, stochastic Lanczos quadrature replaces them by the
    Ritz values of a few runs of CGLS.

    References
    ----------
    - Rasmussen and Williams, *Gaussian Processes for Machine Learning*, MIT Press (2006).
    - Ubaru, Chen and Saad, *Fast estimation of tr(f(A)) via stochastic Lanczos quadrature*, SIAM J.
      Matrix Anal. Appl. 38 (2017), 1075–1099.

    Examples
    --------
    >>> import numpy as np
    >>> import priorcond as pc
    >>> t = np.linspace(0, 1, 400)
    >>> b = np.sin(6 * t) + 0.1 * np.random.default_rng(0).standard_normal(400)
    >>> fit = pc.calibrate(np.eye(400), b, prior=pc.kernel_prior(t, 0.3))
    >>> round(fit.noise_std, 2)
    0.1
    """
    system = System(A, prior, noise_std, noise_cov, noise_rank, relative_noise=relative_noise)
    data, rng = system.vector(b), inputs.generator(seed)
    _, (d,) = system.start(data)
    if not d.any():
        raise ValueError(
            "b is fitted exactly by the prior's mean and free directions, so nothing is left to "
            "calibrate on."
        )
    unit = 1.0 if system.has_noise else float(abs(d).max())  # so that squares cannot overflow
    with stages(progress, "calibrate"):
        fit = _fit(system, d / unit, rng)
    noise, scale = unit * fit.noise, unit * fit.scale
    if complaint := _complaint(system, data[0], fit):
        warn(complaint.format(noise=noise, scale=scale), AccuracyWarning)

    log_evidence = system.log_det() - system.m * np.log(unit) - fit.deviance / 2
    used, level = (_as_given(noise_std), None) if system.has_noise else (noise, noise)
    if relative_noise is not None:
        used = np.full(system.given_m, noise) * _as_given(relative_noise)
    return Calibration(used, scale, system.prior.weighted(scale), float(log_evidence), level)


def _complaint(system: System, b: Array, fit: Fit) -> str:
    share = 0 if fit.undetermined == "noise" else ZERO_ROWS_SHARE
    if not system.has_noise and (complaint := system.zero_rows_complaint(b[None], share)):
        return complaint
    if fit.scatter:
        return (
            f"The data scatter {fit.scatter:.3g} times as much as the noise given, so the scale "
            "{scale:.3g} may be fitted to noise, and error bars will be too narrow. Either that "
            "level is too low, or the prior is too smooth. Even a measured level can be too low, "
            "since the error of A counts as noise. To fit the level, pass noise_std as "
            f"relative_noise instead, or multiply noise_cov by {fit.scatter**2:.3g}. But keep the "
            "level given for a tall, narrow peak whose noise grows with it, as for counts. A "
            "fitted level can erase such a peak."
        )
    if fit.undetermined == "noise" and (pairs := repeats(system, b)).size:
        return (
            f"The data are repeated: rows {pairs[0, 0]} and {pairs[0, 1]} of A and b are the same "
            f"(repeats in all: {len(pairs)}). Readings that agree exactly seem to have no noise, "
            "so the level {noise:.3g} cannot be trusted. Keep one of each, or pass the level."
        )
    if not system.has_noise and fit.leftover < FEW_LEFT and is_centred(system, b):
        return (
            "The data are centred: their sum has no noise, so the level {noise:.3g} cannot be "
            f"trusted. Pass the level, or let the model fit what was subtracted. {FREE_COLUMNS}"
        )
    if fit.undetermined == "noise" and not fit.resolved:
        return (
            "The data are exact or centred: some combination of them has no noise, so the level "
            "{noise:.3g} cannot be trusted. If they are exact, pass a small noise_std. If means or "
            f"trends were subtracted, let the model fit them. {FREE_COLUMNS}"
        )
    if fit.undetermined == "noise":
        return (
            "The data cannot tell noise from signal: a noise level far below {noise:.3g} explains "
            "them about as well. That happens when data are few and A is well conditioned, or when "
            "they are nearly exact. It also happens when x has a large offset that the prior does "
            "not expect, and both fitted values are then wrong. In that case give the prior the "
            "offset with mean=, or leave it open with free=np.ones(n). Otherwise measure the "
            "noise. If you cannot, try several longer or smoother priors, and keep the one with "
            "the highest log_evidence, even if it still gives this warning."
        )
    if fit.undetermined == "signal":
        return (
            "The data cannot tell signal from noise: the prior's mean and free directions alone "
            "explain them about as well as the scale {scale:.3g} does. If you expected more, check "
            "the noise level, and that A and b belong together."
        )
    if fit.undetermined == "scale":
        return (
            "The scale is poorly determined: a tenth of {scale:.3g} explains the data about as "
            "well. The values are usable, but compare your results with fit.prior.weighted(0.1)."
        )
    if fit.structure:
        return (
            "What calibrate takes for noise has structure: neighbours correlate at "
            f"{fit.structure:.2f}. Either it has missed a weak, fine signal, and both estimates "
            "are wrong, or the noise is correlated and needs noise_cov. To look for a signal, "
            "calibrate on a stretch of a few hundred neighbouring data, or with a rougher prior."
        )
    if not fit.resolved:
        return "The noise is so far below the signal that rounding errors may bias calibrate."
    return ""


def _fit(system: System, d: Array, rng: np.random.Generator) -> Fit:
    """Try the methods, quickest first, until one gives a fit that can be trusted."""
    m, n = system.m, system.n
    if system.prior.free is not None and system.prior.free.shape[1] == n:
        return fit_noise_alone(d, system.has_noise)
    work = max(m, n) * min(m, n) ** 2
    for method in methods(m, n):
        if method == "iteration":
            if estimate := by_quadrature(system, d, rng):
                fit = estimate
                if not fit.structure:
                    break
        elif method == "gram" or work <= SLOW_SVD_FLOPS:
            try:
                spectrum = (by_gram if method == "gram" else by_svd)(system, "calibrate")
            except TooLargeError:
                continue
            fit = _exact_fit(system, spectrum, d)
            # The Gram matrix loses its smallest eigenvalues to rounding. Without them, the evidence
            # can have its maximum in the wrong place. So go on to the SVD if that is quick, or if
            # the residual suggests a missed signal.
            hidden = not spectrum.complete and (work <= QUICK_SVD_FLOPS or fit.structure)
            if method == "dense" or (fit.resolved and not hidden):
                break
    return fit


def _exact_fit(system: System, spectrum: Singular, d: Array) -> Fit:
    fit = _evidence(system, spectrum, d).fit()
    if system.has_noise and spectrum.complete:  # no signal can then have been missed
        return fit
    return fit._replace(structure=structure(system, _residual(spectrum, fit, d)))


def _residual(spectrum: Singular, fit: Fit, d: Array) -> Array:
    """Return what the posterior mean leaves of the data."""
    signal = fit.scale**2 * spectrum.values
    fitted = spectrum.Ut.forward(d[None]) * signal / (signal + fit.noise**2)
    return d - spectrum.Ut.adjoint(fitted)[0]


def _evidence(system: System, spectrum: Singular, d: Array) -> Evidence:
    """Build the evidence. The part of the data outside the eigenvectors has the eigenvalue 0."""
    components = spectrum.Ut.forward(d[None])
    rest = d - spectrum.Ut.adjoint(components)[0] if components.size < d.size else np.zeros(1)
    nodes, weights = np.r_[spectrum.values, 0], np.r_[components[0] ** 2, rest @ rest]
    data, trace = Measure(nodes, weights), Measure(nodes, np.ones(nodes.size))
    return Evidence(data, trace, system.m, system.has_noise, spectrum.resolution)


def _as_given(noise_std: Any) -> Any:
    if noise_std is None:
        return None
    levels = inputs.vector(noise_std, "noise_std", finite=False)
    return float(levels[0]) if levels.size == 1 else levels.copy()
