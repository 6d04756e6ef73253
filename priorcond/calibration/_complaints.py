"""Say what is uncertain about a fit."""

from .._system.problem import System
from .._warnings import AccuracyWarning, warn
from ._evidence import Fit
from ._whiteness import repeats

FREE_COLUMNS = (
    "Add a column to A for each mean or trend. For a mean, it has ones for the data from which "
    "that mean was subtracted, and zeros elsewhere. Give each new unknown a flat prior, as in "
    "Prior.from_blocks([prior, Prior.from_covariance([1], free=[1])])."
)


def review(system: System, fit: Fit, unit: float, is_refitted: bool, keeps_scale: bool) -> None:
    """Give at most one warning, for a fit to data that were divided by ``unit``."""
    if message := _complaint(system, fit, is_refitted):
        if keeps_scale:
            message += " The scale that the prior states may also be wrong: pc.calibrate fits it."
        warn(message.format(noise=unit * fit.noise, scale=unit * fit.scale), AccuracyWarning)


def _complaint(system: System, fit: Fit, is_refitted: bool) -> str:
    (b,) = system.data
    if is_refitted:
        return (
            "The data scatter {noise:.3g} times as much as the noise given, so that noise was "
            "multiplied by this factor. It may be too low or in other units, or A may not be "
            "exact, since its error counts as noise. If you are sure of both, the prior is "
            "too smooth, and a narrow peak may now be lost: try a rougher prior."
        )
    if fit.refit:
        return (
            f"The data scatter {fit.refit.noise:.3g} times as much as this prior and the noise "
            "given explain. They can be fitted down to that noise, so it was kept. Either the "
            "prior is too smooth for some part of x, such as a narrow peak, or that noise is too "
            "low. The scale {scale:.3g} is then too large, and the smooth parts come out noisy."
        )
    if fit.undetermined == "noise" and (pairs := repeats(system, b)).size:
        return (
            f"The data are repeated: rows {pairs[0, 0]} and {pairs[0, 1]} of A and b are the same "
            f"(repeats in all: {len(pairs)}). Readings that agree exactly seem to have no noise, "
            "so the level {noise:.3g} cannot be trusted. Keep one of each, or pass the level."
        )
    # With many more data than unknowns, the other combinations would still show the noise.
    may_be_centred = fit.lacks_means and system.m <= system.n + 1 and not system.has_noise
    if may_be_centred or (fit.undetermined == "noise" and not fit.resolved):
        return (
            "The data may be exact, centred or resampled: the noise level {noise:.3g} rests on a "
            "few combinations of them, and is far too low if those have no noise. If the data are "
            "exact, pass a small noise_std. If they were interpolated, use the original readings. "
            f"If means or trends were subtracted, let the model fit them. {FREE_COLUMNS}"
        )
    if fit.undetermined == "noise":
        return (
            "The data cannot tell noise from signal: a noise level far below {noise:.3g} explains "
            "them about as well. That happens when data are few and A is well conditioned, or when "
            "they are nearly exact or were resampled. Measure the noise if you can. Otherwise try "
            "several longer or smoother priors, and keep the one with the highest log_evidence "
            "from pc.calibrate, even if it still gives this warning. If x has a large offset that "
            "the prior's mean lacks, give it as mean=, or leave it open with free=np.ones(n)."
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
            "well. The values are usable, but compare your results with those for the fitted "
            "prior's weighted(0.1)."
        )
    if fit.structure:
        return (
            "What is taken for noise has structure: neighbours correlate at "
            f"{fit.structure:.2f}. Either a weak, fine signal was missed, and the estimates "
            "are wrong, or the noise is correlated, as after resampling, and needs noise_cov. To "
            "look for a signal, calibrate on a stretch of a few hundred neighbouring data, or with "
            "a rougher prior."
        )
    if not fit.resolved:
        return "The noise is so far below the signal that rounding errors may bias the fit."
    return ""
