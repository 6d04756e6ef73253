"""Choose a method for the evidence, and find its maximum."""

import numpy as np

from .._checks.memory import TooLargeError
from .._floats import Array
from .._system.problem import System
from .._system.singular import Singular, by_gram, by_svd
from .._system.sizes import methods
from ._evidence import Evidence, Fit, Measure, fit_noise_alone
from ._quadrature import by_quadrature
from ._whiteness import structure

# An SVD of about a second is done whenever it might change the fit. One of about a minute is done
# only if the Gram matrix is not accurate enough.
QUICK_SVD_FLOPS, SLOW_SVD_FLOPS = 2e9, 5e10
# If means were subtracted, the fit cannot explain at least this share of a constant.
CONSTANT_SHARE = 0.05


def best_fit(system: System, d: Array, rng: np.random.Generator, known_scale: float) -> Fit:
    """Try the methods, quickest first, until one gives a fit that can be trusted."""
    m, n = system.m, system.n
    if system.prior.is_all_free:
        return fit_noise_alone(d, system.has_noise)
    work = max(m, n) * min(m, n) ** 2
    for method in methods(m, n):
        if method == "iteration":
            if estimate := by_quadrature(system, d, rng, known_scale):
                fit = estimate
                if not fit.structure:
                    break
        elif method == "gram" or work <= SLOW_SVD_FLOPS:
            try:
                spectrum = (by_gram if method == "gram" else by_svd)(system, "calibrate")
            except TooLargeError:
                continue
            fit = _exact_fit(system, spectrum, d, known_scale)
            # The Gram matrix loses its smallest eigenvalues to rounding. Without them, the evidence
            # can have its maximum in the wrong place. So go on to the SVD if that is quick, or if
            # the residual suggests a missed signal.
            hidden = not spectrum.complete and (work <= QUICK_SVD_FLOPS or fit.structure)
            if method == "dense" or (fit.resolved and not hidden):
                break
    return fit


def _exact_fit(system: System, spectrum: Singular, d: Array, known_scale: float) -> Fit:
    fit = _evidence(system, spectrum, d, known_scale).fit()
    # Sites that were measured twice also give a few directions with no signal, but their noise is
    # real. Those directions are differences of data, whereas subtracted means give sums.
    if fit.rests_on_few:
        left = _residual(spectrum, fit, np.ones(d.size))
        fit = fit._replace(lacks_means=bool(left @ left > CONSTANT_SHARE * d.size))
    if system.has_noise and spectrum.complete:  # no signal can then have been missed
        return fit
    return fit._replace(structure=structure(system, _residual(spectrum, fit, d)))


def _residual(spectrum: Singular, fit: Fit, d: Array) -> Array:
    """Return what the posterior mean leaves of the data."""
    signal = fit.scale**2 * spectrum.values
    fitted = spectrum.Ut.forward(d[None]) * signal / (signal + fit.noise**2)
    return d - spectrum.Ut.adjoint(fitted)[0]


def _evidence(system: System, spectrum: Singular, d: Array, known_scale: float) -> Evidence:
    """Build the evidence. The part of the data outside the eigenvectors has the eigenvalue 0."""
    components = spectrum.Ut.forward(d[None])
    rest = d - spectrum.Ut.adjoint(components)[0] if components.size < d.size else np.zeros(1)
    nodes, weights = np.r_[spectrum.values, 0], np.r_[components[0] ** 2, rest @ rest]
    data, trace = Measure(nodes, weights), Measure(nodes, np.ones(nodes.size))
    return Evidence(data, trace, system.m, system.has_noise, spectrum.resolution, known_scale)
