"""Fit the noise level and the prior's scale to the data."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import norm

from .._checks import inputs
from .._floats import SURELY_ZERO
from .._progress import stages
from .._system.data import Data
from .._system.problem import System
from ..priors import Prior, with_level
from ..solvers import ends_at_the_noise
from ._complaints import review
from ._search import best_fit


@dataclass(frozen=True, eq=False, repr=False)
class Calibration:
    """The outcome of ``calibrate``. Its ``prior`` and ``noise_std`` are ready for ``posterior``.

    Attributes
    ----------
    noise_std : float, (m,) array or None
        The noise to use: the level given or fitted, or with ``relative_noise`` the vector σ w. With
        ``noise_cov`` it is None, and a ``noise_level`` multiplies that matrix by its square.
    scale : float
        The fitted factor on the prior's standard deviations.
    prior : Prior
        The prior with covariance scale² C. An unknown level has become its mean.
    log_evidence : float
        log p(b) at these values. It compares models on the same data, with the same ``free``.
    noise_level : float or None
        The fitted σ as one number, or the factor on a given noise that the data reject. It is None
        if the noise given was kept.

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
        if self.noise_level and not np.array_equal(self.noise_level, self.noise_std):
            noise += f"noise_level={self.noise_level:.3g}, "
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

    Given the noise, only the scale is fitted. The exception is data that scatter over twice as
    much, and that ``cgls`` cannot fit down to that noise either. One factor on the noise is then
    fitted too, with a warning. The result is exact up to 3000 data or unknowns, and comes from
    Lanczos quadrature beyond.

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
        the noise.
    ConvergenceWarning
        If the quadrature for a large problem has not settled within its steps.

    See Also
    --------
    posterior : Makes this fit for whatever its arguments leave open.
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
    system = System(
        A, prior, Data(b), noise_std, noise_cov, noise_rank, relative_noise=relative_noise
    )
    with stages(progress, "calibrate"):
        return fitted(system, inputs.generator(seed))


def fitted(system: System, rng: np.random.Generator, keeps_scale: bool = False) -> Calibration:
    """Fit the noise unless it is given, and the scale unless it is to be kept."""
    (level,), misfit = system.fit_levels()
    _, (d,) = system.split(misfit)
    if norm(d) <= SURELY_ZERO * norm(system.W_noise.forward(system.data)[0]):
        raise ValueError(
            "b is fitted exactly by the prior's mean, level or free directions, so nothing is left "
            "to fit the scale or the noise to. If b is constant, give the prior its mean. Or give "
            "pc.posterior the noise and state the scale: by the prior's argument scale, std or "
            "beta, or by prior.weighted(scale). For no prior, use Prior.from_covariance(variances)."
        )
    unit = 1.0 if system.has_noise else float(abs(d).max())  # so that squares cannot overflow
    fit = best_fit(system, d / unit, rng, known_scale=1 / unit if keeps_scale else 0)
    # A narrow peak also scatters more than the prior expects, and a larger noise would erase it.
    # But CGLS can fit such a peak down to the noise that was given.
    refit = fit.refit if fit.refit and not ends_at_the_noise(system, d) else None
    fit = refit or fit
    noise, scale = unit * fit.noise, 1.0 if keeps_scale else unit * fit.scale
    review(system, fit, unit, refit is not None, keeps_scale)

    log_evidence = system.log_det() - system.m * np.log(unit) - fit.deviance / 2
    noise_std = None if system.noise_std is None else noise * system.noise_std
    noise_level = noise if refit or not system.has_noise else None
    prior = with_level(system.prior, level)
    prior = prior if keeps_scale else prior.weighted(scale)
    return Calibration(noise_std, scale, prior, float(log_evidence), noise_level)
