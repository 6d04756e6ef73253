"""What a prior leaves open, its level and its scale, is taken from the data."""

import numpy as np
import pytest
import scipy.linalg as la
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d
from scipy.optimize import minimize_scalar
from scipy.stats import multivariate_normal

import priorcond as pc
from priorcond._system import sizes

from ..oracles import close, recorded

N = 120
T, ONES = np.linspace(0, 1, N), np.ones(N)
WAVE, BLUR = np.sin(7 * T), gaussian_filter1d(np.eye(N), 3, axis=0)[::2]
BUILT_IN = {
    "matern": lambda **options: pc.matern_prior(N, 20, 2, **options),
    "kernel": lambda **options: pc.kernel_prior(T, 0.3, **options),
    "smoothness": lambda **options: pc.smoothness_prior(N, **options),
}
built_in = pytest.mark.parametrize("make", BUILT_IN.values(), ids=BUILT_IN)
MATERN, SCALAR = BUILT_IN["matern"](), pc.Prior.from_covariance([1], free=[1])


def data(x, A=BLUR, seed=0):
    return A @ x + 0.05 * np.random.default_rng(seed).standard_normal(len(A))


def results(A, b, prior, sigma):
    """Return the estimates of x under the defaults, and then two standard deviations."""
    given, fitted = (pc.posterior(A, b, prior=prior, noise_std=s) for s in (sigma, None))
    run = pc.cgls(A, b, prior=prior, noise_std=sigma)
    return np.array([run.x, given.mean, fitted.mean, given.std, fitted.std])


@built_in
@given(st.integers(-9, 9), st.integers(-9, 9), st.sampled_from([0, 290]))
def test_units_scale_every_result_and_do_nothing_else(make, e_x, e_b, offset):
    b, x_unit, b_unit = data(WAVE + offset), 10.0**e_x, 10.0**e_b
    found = results(BLUR * b_unit / x_unit, b * b_unit, make(), 0.05 * b_unit) / x_unit
    for one, expected in zip(found, results(BLUR, b, make(), 0.05), strict=True):
        assert la.norm(one - expected) < 1e-5 * la.norm(WAVE)


@built_in
def test_an_offset_only_shifts_every_result_to_within_the_noise(make):
    shifted, plain = (results(BLUR, data(WAVE + c), make(), 0.05) for c in (100, 0))
    assert np.sqrt(np.mean((shifted[:3] - 100 - plain[:3]) ** 2, axis=1)).max() < 0.05 / 2
    close(shifted[3:], plain[3:], 0.1)


@built_in
def test_the_level_is_the_best_constant_in_every_function(make, rng):
    sigma, b = rng.uniform(0.04, 0.06, 60), data(WAVE + 290)
    level = np.average(b, weights=sigma**-2)  # the rows of A sum to 1
    for call in [
        lambda prior: pc.cgls(BLUR, b, prior=prior, noise_std=sigma).x - level,
        lambda prior: pc.posterior(BLUR, b, prior=prior, noise_std=sigma).mean - level,
        lambda prior: pc.posterior(BLUR, b, prior=prior.weighted(2), noise_std=sigma).prior.mean,
        lambda prior: pc.calibrate(BLUR, b, prior=prior, noise_std=sigma).prior.mean,
        lambda prior: pc.calibrate(BLUR, b, prior=prior, noise_std=sigma).log_evidence,
        lambda prior: pc.spectrum(BLUR, b, prior, noise_std=sigma).projections,
    ]:
        close(call(make()), call(make(mean=level)), 1e-6)


def test_each_column_has_its_own_level():
    B = np.column_stack([data(WAVE + c) for c in (0, 290, -1e4)])
    singles = [pc.cgls(BLUR, b, prior=MATERN, noise_std=0.05).x for b in B.T]
    close(pc.cgls_many(BLUR, B, prior=MATERN, noise_std=0.05).x.T, singles)


def start(prior, A=BLUR, x=WAVE + 290):
    return pc.cgls(A, A @ x, prior=prior, maxiter=0).x


def test_no_level_is_fitted_if_the_user_has_stated_one():
    own = pc.Prior.from_covariance(MATERN.apply(np.eye(N)))
    zero = pc.matern_prior(N, 20, boundary="zero")
    for prior in [None, own, zero, pc.Prior.from_blocks([MATERN]), BUILT_IN["kernel"](mean=0)]:
        assert not start(prior).any()
    close(
        start(BUILT_IN["matern"](free=T)), T * la.lstsq(BLUR @ T[:, None], BLUR @ (WAVE + 290))[0]
    )


@pytest.mark.parametrize(("share", "is_fitted"), [(0.89, False), (0.91, True)])
def test_a_level_must_explain_nine_tenths_of_the_data(share, is_fitted):
    x = np.sqrt(share) + np.sqrt(1 - share) * np.tile([-1, 1], N // 2)
    close(start(MATERN, np.eye(N), x), is_fitted * np.sqrt(share) * ONES)


def test_a_level_that_a_hardly_sees_is_not_fitted():
    assert not start(MATERN, np.diff(np.eye(N), axis=0) + 1e-3 * np.eye(N - 1, N), T).any()


def test_x_stays_zero_outside_a_mask():
    mask = T < 0.6
    b, prior = data(mask * (WAVE + 290)), MATERN.weighted(mask)
    for x in results(BLUR, b, prior, 0.05)[:3]:
        assert not x[~mask].any()
        assert abs(x - WAVE - 290)[mask].max() < 0.2


def test_mean_for_keeps_the_level_and_the_scale():
    post = pc.posterior(BLUR, data(WAVE + 290), prior=MATERN, noise_std=0.05)
    C, mean, b = post.prior.apply(np.eye(N)), post.prior.mean, data(5 * WAVE - 50)
    gain = C @ BLUR.T @ la.inv(BLUR @ C @ BLUR.T + 0.05**2 * np.eye(60))
    close(post.mean_for(b), mean + gain @ (b - BLUR @ mean), 1e-8)


HALF = pc.matern_prior(N // 2, 20)
IS_FITTED = {
    "none": (None, True),
    "matern": (MATERN, True),
    "zero boundary and a mean": (pc.matern_prior(N, 20, boundary="zero", mean=1), True),
    "mask": (MATERN.weighted(T < 2), True),
    "mask of floats": (MATERN.weighted(1.0 * (T > 0)), True),
    "two parts": (pc.Prior.from_blocks([HALF, HALF]), True),
    "a free scalar": (pc.Prior.from_blocks([pc.matern_prior(N - 1, 20), SCALAR]), True),
    "scale": (BUILT_IN["matern"](scale=1), False),
    "std": (BUILT_IN["kernel"](std=1), False),
    "beta": (BUILT_IN["smoothness"](beta=1), False),
    "a number": (MATERN.weighted(1), False),
    "weights": (MATERN.weighted(ONES), False),
    "masked after a scale": (MATERN.weighted(2).weighted(T < 2), False),
    "matrix": (pc.Prior.from_covariance(ONES), False),
    "one part": (pc.Prior.from_blocks([HALF, HALF.weighted(1)]), False),
    "calibrated": (pc.calibrate(BLUR, data(9 * WAVE), prior=MATERN).prior, False),
}


@pytest.mark.parametrize("name", IS_FITTED)
def test_only_a_scale_that_is_not_stated_is_fitted(name):
    (prior, is_fitted), b = IS_FITTED[name], data(WAVE)
    post = pc.posterior(BLUR, b, prior=prior, noise_std=0.05)
    expected = pc.calibrate(BLUR, b, prior=prior, noise_std=0.05).prior if is_fitted else prior
    close(post.prior.covariance.variances(), expected.covariance.variances(), 1e-6)
    close(post.mean, pc.posterior(BLUR, b, prior=post.prior, noise_std=post.noise_std).mean)
    assert ("scale=" in repr(post), "noise" in repr(post)) == (is_fitted, False)


def test_with_no_noise_given_one_call_is_the_whole_recipe():
    b = data(WAVE + 290)
    post, fit = pc.posterior(BLUR, b, prior=MATERN), pc.calibrate(BLUR, b, prior=MATERN)
    close(post.std, pc.posterior(BLUR, b, prior=fit.prior, noise_std=fit.noise_std).std, 1e-6)
    assert post.noise_std == pytest.approx(fit.noise_std)
    values = f"level={b.mean():.4g}, scale={fit.scale:.4g}, noise_level={fit.noise_std:.4g}"
    assert repr(post) == f"<Posterior on {N} unknowns, with the fitted {values}>"


@pytest.mark.parametrize(("largest_exact", "tolerance"), [(3000, 1e-4), (0, 0.1)])
@pytest.mark.parametrize("std", [1e-6, 0.1, 30])
def test_under_a_stated_scale_only_the_noise_is_fitted(std, largest_exact, tolerance, monkeypatch):
    monkeypatch.setattr(sizes, "SMALL_FLOPS", 0)
    monkeypatch.setattr(sizes, "LARGE_SIZE", largest_exact)
    prior, b = pc.kernel_prior(T, 0.3, 2.5, std, mean=0), data(WAVE)
    G = BLUR @ prior.apply(BLUR.T)

    def loss(log_sigma):
        return -multivariate_normal(cov=G + np.exp(2 * log_sigma) * np.eye(60)).logpdf(b)

    post, _ = recorded(lambda: pc.posterior(BLUR, b, prior=prior))
    best = minimize_scalar(loss, bounds=(-5, 1), options={"xatol": 1e-8}).x
    assert post.noise_std == pytest.approx(np.exp(best), rel=tolerance)
    assert post.prior is prior


def test_the_warnings_of_the_fit_reach_the_caller():
    with pytest.warns(pc.AccuracyWarning, match="cannot tell signal from noise") as caught:
        pc.posterior(BLUR, data(0 * WAVE), prior=MATERN, noise_std=0.1)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("b", [np.zeros(60), BLUR @ (0.3 * ONES)], ids=["zeros", "constant"])
def test_data_that_leave_nothing_to_fit_need_a_stated_scale(b):
    with pytest.raises(ValueError, match=r"nothing is left.*prior\.weighted\(scale\)"):
        pc.posterior(BLUR, b, prior=MATERN, noise_std=0.05)
    post = pc.posterior(BLUR, b, prior=MATERN.weighted(2), noise_std=0.05)
    precision = BLUR.T @ BLUR / 0.05**2 + la.inv(4 * MATERN.apply(np.eye(N)))
    close(post.std**2, la.inv(precision).diagonal(), 1e-8)


def test_two_instruments_need_their_relative_noise():
    units = np.where(np.arange(60) % 2, 1e3, 1)
    A, b = units[:, None] * BLUR, units * data(WAVE)
    close(pc.posterior(A, b, prior=MATERN, relative_noise=units).mean, WAVE, 0.06)


def test_a_stated_scale_that_is_far_too_small_is_named_and_calibrate_mends_it():
    A, prior = np.vstack(2 * [np.eye(N)]), pc.kernel_prior(T, 0.3, std=1, mean=0)
    b = 1000 * data(WAVE, A)
    with pytest.warns(pc.AccuracyWarning, match="scale that the prior states may also be wrong"):
        pc.posterior(A, b, prior=prior)
    close(pc.posterior(A, b, prior=pc.calibrate(A, b, prior=prior).prior).mean, 1000 * WAVE, 0.03)
