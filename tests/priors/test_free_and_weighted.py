"""Flat directions and weighted priors, against the dense precision form."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import priorcond as pc

from ..oracles import (
    close,
    from_the_model,
    krylov_minimiser,
    matern_precision,
    posterior_exactly,
    recorded,
    single_precision,
    spd,
)

N = 12
T = np.arange(N) + 1990.0
LEVEL, LINE = np.ones((N, 1)), np.c_[np.ones(N), T]
D1, D2 = (np.diff(np.eye(N), k, axis=0) for k in (1, 2))
K0 = matern_precision((3, 4), 2).toarray()
C0, W0 = la.inv(K0), np.linspace(0.5, 3, N)


def flat_along(K, Z):
    """Return the precision of u + Z c, where u has the precision K and c is arbitrary."""
    P = la.orth(Z)
    return K - K @ P @ la.pinv(P.T @ K @ P, atol=1e-10) @ P.T @ K


def cases():
    """Return each prior with its precision matrix."""
    P, kernel = pc.Prior, pc.kernel_prior(T, 3, std=1, mean=0).apply(np.eye(N))
    smooth = la.inv(pc.smoothness_prior(N, beta=1, mean=0).apply(np.eye(N)))
    return {
        "differences": (P.from_factor(D1, free=np.ones(N)), D1.T @ D1),
        "sparse second differences": (P.from_factor(sp.csr_array(D2), free=LINE), D2.T @ D2),
        "tall": (P.from_factor(np.vstack([D1, D2]), free=LEVEL), D1.T @ D1 + D2.T @ D2),
        "sparse tall": (
            P.from_factor(sp.csr_array(np.vstack([D1, D1])), free=LEVEL),
            2 * D1.T @ D1,
        ),
        "partly singular": (P.from_factor(D1, free=LINE), flat_along(D1.T @ D1, LINE)),
        "precision": (P.from_precision(D2.T @ D2, free=LINE), D2.T @ D2),
        "sparse precision": (P.from_precision(sp.csr_array(D1.T @ D1), free=LEVEL), D1.T @ D1),
        "precisions": (P.from_precision(np.arange(N), free=np.eye(N)[0]), np.diag(np.arange(N))),
        "covariance": (P.from_covariance(C0, free=LINE), flat_along(K0, LINE)),
        "variances": (P.from_covariance(W0, free=LEVEL), flat_along(np.diag(1 / W0), LEVEL)),
        "matern": (
            pc.matern_prior((3, 4), 2, free=np.ones((3, 4)), scale=1, boundary="zero"),
            flat_along(K0, LEVEL),
        ),
        "kernel": (pc.kernel_prior(T, 3, free=LINE, std=1), flat_along(la.inv(kernel), LINE)),
        "smoothness": (pc.smoothness_prior(N, free=LEVEL, beta=1), flat_along(smooth, LEVEL)),
        "weighted": (
            pc.matern_prior((3, 4), 2, scale=1, boundary="zero").weighted(W0),
            K0 / np.outer(W0, W0),
        ),
        "weighted and free": (
            P.from_factor(D1, free=LEVEL).weighted(W0),
            D1.T @ D1 / np.outer(W0, W0),
        ),
    }


CASES = cases()


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("m", [2, 7, 20])
def test_the_posterior_is_that_of_the_precision_matrix(rng, name, m):
    (prior, K), A, b = CASES[name], rng.standard_normal((m, N)), rng.standard_normal(m)
    noise = spd(rng, m)
    covariance = la.inv(A.T @ la.solve(noise, A) + K)
    post = pc.posterior(A, b, prior=pickle.loads(pickle.dumps(prior)), noise_cov=noise)
    close(post.mean, covariance @ A.T @ la.solve(noise, b), 1e-7)
    close(post.std, np.sqrt(np.diag(covariance)), 1e-7)
    close(np.cov(post.sample(20_000, seed=0).T), covariance, 0.05)


@pytest.mark.parametrize("name", CASES)
def test_the_limit_of_cgls_is_the_fit_of_least_energy(rng, name):
    (prior, K), A, B = CASES[name], rng.standard_normal((7, N)), rng.standard_normal((7, 3))
    X = la.solve(np.block([[K, A.T], [A, np.zeros((7, 7))]]), np.vstack([np.zeros((N, 3)), B]))[:N]
    close(pc.cgls(A, B[:, 0], prior=prior).x, X[:, 0], 1e-7)
    close(pc.cgls_many(A, B, prior=prior).x, X, 1e-7)


def test_iterates_are_those_of_the_projected_problem(rng):
    A, b = rng.standard_normal((9, N)), rng.standard_normal(9)
    prior = pc.Prior.from_factor(D2, free=LINE, mean=T**2 / 1e6)
    run = pc.cgls(A, b, prior=prior, noise_std=1e-4, tau=1.2, maxiter=3, keep_iterates=True)
    Q, d = la.null_space((A @ LINE).T), b - A @ prior.mean
    assert (run.m, run.threshold**2) == (7, pytest.approx(1.2 * 7))
    for k in (0, 1, 3):
        u = krylov_minimiser(Q.T @ A, Q.T @ d, la.pinv(D2.T @ D2), k) if k else np.zeros(N)
        close(run.iterates[k], prior.mean + u + LINE @ la.lstsq(A @ LINE, d - A @ u)[0], 1e-8)
    close(run.discrepancy, la.norm(b - run.iterates @ A.T, axis=1) / 1e-4, 1e-8)


@given(st.integers(0, 2**32 - 1), st.integers(-6, 6))
def test_a_shift_along_free_shifts_the_result_and_nothing_else(seed, exponent):
    rng = np.random.default_rng(seed)
    A, b, shift = rng.standard_normal((8, N)), rng.standard_normal(8), 10.0**exponent
    options = {"prior": CASES["differences"][0], "noise_std": 0.1}
    run, shifted = pc.cgls(A, b, **options), pc.cgls(A, b + A.sum(axis=1) * shift, **options)
    assert shifted.iterations == run.iterations
    close(shifted.x - shift, run.x, 1e-6)


def test_as_many_free_directions_as_data_take_no_step():
    run = pc.cgls(np.eye(N)[[2, 6]], [1, 3], prior=CASES["precision"][0], noise_std=0.1)
    assert (run.iterations, run.m) == (0, 0)
    close(run.x, np.arange(N) / 2)


def test_differences_on_a_long_line_give_the_interpolating_spline(rng):
    n = 5000
    D = sp.diags_array([1.0, -2, 1], offsets=[0, 1, 2], shape=(n - 2, n))
    prior = pc.Prior.from_factor(D, free=np.vander(np.arange(n), 2))
    A, b = sp.eye_array(n, format="csr")[::100], rng.standard_normal(50)
    post = pc.posterior(A, b, prior=prior, noise_std=0.1)
    close(
        post.mean, sp.linalg.spsolve(sp.csc_array(D.T @ D + A.T @ A / 0.01), A.T @ b / 0.01), 1e-5
    )
    assert_allclose(post.std[::100], 0.1, rtol=1e-4)


def test_without_free_the_error_shows_the_line_to_write():
    line = "Prior.from_factor(np.diff(np.eye(n), axis=0), free=np.ones(n))"
    for B, free in [(D1, None), (D2, LEVEL)]:
        with pytest.raises(ValueError, match="singular") as caught:
            pc.Prior.from_factor(B, free=free)
        assert line in str(caught.value)


@pytest.mark.parametrize(
    "use",
    [pc.Prior.sample, lambda p: p.variance, lambda p: p.apply(T), lambda p: pc.c_cosines(D1, p)],
)
def test_what_has_no_meaning_for_a_flat_direction_says_so(use):
    with pytest.raises(ValueError, match="prior is flat along free, so it has no"):
        use(CASES["differences"][0])


@pytest.mark.parametrize("function", [pc.cgls, pc.cgls_many, pc.calibrate, pc.posterior])
@pytest.mark.parametrize("A", [D1 / 3, np.eye(N)[:1], np.eye(N)[[3, 3, 3]]])
def test_data_that_leave_a_free_direction_undetermined_say_so(function, A):
    with pytest.raises(ValueError, match="leave a direction in free undetermined"):
        function(A, np.ones(len(A)), prior=CASES["precision"][0], noise_std=1)


def test_data_that_barely_see_a_free_direction_give_a_warning():
    with pytest.warns(pc.AccuracyWarning, match="barely determine a direction in free"):
        pc.cgls(D1 + 1e-10, T[1:], prior=CASES["differences"][0])


@pytest.mark.parametrize("w", [2.5, W0, T > 1994, (T > 1994).reshape(3, 4), -W0])
def test_weighted_scales_the_covariance_and_keeps_the_mean(w):
    base = pc.matern_prior((3, 4), 2, mean=7, scale=1, boundary="zero")
    prior, w = base.weighted(w).weighted(2), 2 * np.ravel(w) * np.ones(N)
    close(prior.apply(np.eye(N)), C0 * np.outer(w, w))
    close(prior.variance, np.diag(C0) * w**2)
    close(prior.sample(3, seed=0) - 7, w * (base.sample(3, seed=0) - 7))
    close(base.apply(np.eye(N)), C0)
    assert (pc.cgls(np.ones((1, N)), [1], prior=prior).x[w == 0] == 7).all()


@given(st.integers(0, 2**32 - 1), st.integers(2, 7), st.integers(-6, 8), st.booleans())
def test_rounding_along_a_free_direction_is_harmless_or_reported(seed, m, scale, single):
    rng = np.random.default_rng(seed)
    A, sigma = np.eye(4)[rng.integers(4, size=m)], 10 ** -rng.uniform(0, 10, m)
    C = 100.0**scale * spd(rng, 4)
    b, is_within_the_limit = from_the_model(rng, A, C, sigma)
    nearly_flat = np.vectorize(Fraction, otypes=[object])(C) + 10**80
    mean, std = posterior_exactly(A, b, nearly_flat, sigma)
    operator, prior = (
        single_precision(A) if single else A,
        pc.Prior.from_covariance(C, free=[1] * 4),
    )
    post, text = recorded(lambda: pc.posterior(operator, b, prior=prior, noise_std=sigma))
    if is_within_the_limit:
        assert "mean may be" in text or la.norm(post.mean - mean) <= 1e-4 * la.norm(mean)
    found, text = recorded(lambda: post.std)
    assert "std may be" in text or abs(found / std - 1).max() <= 1e-4


def test_a_precision_matrix_that_squaring_has_spoilt_is_sent_to_its_factor(rng):
    n, t = 1000, np.linspace(-1, 1, 1000)
    D, Z, b = np.diff(np.eye(n), 3, axis=0), np.vander(t, 3), rng.standard_normal(100)
    with pytest.raises(ValueError, match=r"ill-conditioned.*use Prior.from_factor\(D, free=Z\)"):
        pc.Prior.from_precision(D.T @ D, free=Z)
    A = np.eye(n)[::10]
    post = pc.posterior(A, b, prior=pc.Prior.from_factor(D, free=Z), noise_std=1)
    close(post.mean, la.lstsq(np.vstack([A, D]), np.r_[b, np.zeros(n - 3)])[0], 1e-6)


def test_a_cubic_in_map_coordinates_is_told_to_centre_them():
    t = 5.4e6 + np.linspace(0, 800, 40)
    with pytest.raises(ValueError, match=r"dependent columns.*centre.*t.mean\(\)"):
        pc.kernel_prior(t, 100, free=np.vander(t, 4), std=1)
    u = (t - t.mean()) / t.std()
    prior = pc.kernel_prior(t, 100, free=np.vander(u, 4), std=1)
    close(pc.cgls(np.eye(40)[::5], u[::5] ** 3, prior=prior, noise_std=0.1).x, u**3)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_trend_in_raw_coordinates_is_quiet_in_any_unit(rng, unit):
    t = 2459000 + 30 * rng.random(120)
    Z, b, field = np.c_[np.ones(120), unit * t], np.sin(t), pc.kernel_prior(t, 1.5, std=1, mean=0)
    prior = pc.Prior.from_blocks([field, pc.Prior.from_covariance(np.eye(2), free=np.eye(2))])
    A, centred = np.c_[np.eye(120), Z], np.c_[np.ones(120), t - t.mean()]
    same = pc.posterior(
        np.eye(120), b, prior=pc.kernel_prior(t, 1.5, free=centred, std=1), noise_std=0.1
    )
    close(A @ pc.posterior(A, b, prior=prior, noise_std=0.1).mean, same.mean, 1e-6)
    A[:, -1] = unit * (1 + 1e-9 * rng.random(120))  # nearly the level again
    with pytest.warns(pc.AccuracyWarning, match="barely determine.*index 12[01]"):
        pc.cgls(A, b, prior=prior, maxiter=1)


@pytest.mark.parametrize("missing", [0, 17, 39])
@pytest.mark.parametrize("as_block", [False, True])
def test_the_offset_that_no_datum_sees_is_named(rng, missing, as_block):
    groups = np.repeat(np.eye(40), 3, axis=0)
    seen = groups[:, missing] == 0
    if as_block:
        A, named = np.c_[np.eye(120), groups][seen], [120 + missing]
        offsets = pc.Prior.from_covariance(np.ones(40), free=np.eye(40))
        prior = pc.Prior.from_blocks([pc.matern_prior(120, 3, scale=1, boundary="zero"), offsets])
    else:
        A, named = np.eye(120)[seen], np.flatnonzero(~seen)
        prior = pc.matern_prior(120, 3, free=groups, scale=1, boundary="zero")
    with pytest.raises(ValueError, match=rf"undetermined.*index ({'|'.join(map(str, named))})\."):
        pc.cgls(A, rng.random(117), prior=prior)
