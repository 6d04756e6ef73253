"""The posterior is right to 1e-4, or says how right it is."""

import pickle

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import priorcond as pc
from priorcond.uncertainty import _forms

from ..oracles import (
    close,
    from_the_model,
    posterior_by_qr,
    posterior_exactly,
    recorded,
    single_precision,
    spd,
    white_prior,
)
from .methods import force


def smoothness_root(n):
    return la.inv(
        pc.smoothness_prior(n, beta=1, mean=0).covariance.inverse_root.forward(np.eye(n)).T
    )


def hard_cases():
    """Return A, b, the prior, a root of its covariance and the noise, by name."""
    rng = np.random.default_rng(0)
    years, t, s = np.arange(1990.0, 2021), np.linspace(0, 1000, 25), np.linspace(0, 1, 200)
    trend, cubic = np.c_[years**0, years], np.vander(t, 4, increasing=True)
    airy, tall = pc.airy_matrix(np.linspace(0.05, 0.95, 100), s), rng.standard_normal((20_000, 3))
    cases = {
        "trend": (trend, 0.02 * years, pc.Prior.from_covariance([1e10] * 2), 1e5 * np.eye(2), 0.1),
        "one exact datum": (np.eye(3), [1, 2, 3], None, np.eye(3), np.array([1e-9, 0.1, 0.1])),
        "interpolation": (
            np.eye(1000)[::25],
            np.sin(s[::5]),
            pc.smoothness_prior(1000, beta=1, mean=0),
            smoothness_root(1000),
            1e-3,
        ),
        "blur": (
            airy,
            airy @ np.sin(3 * s),
            pc.smoothness_prior(200, beta=1, mean=0),
            smoothness_root(200),
            1e-3,
        ),
        "cubic": (cubic, cubic @ [1, 1e-3, 1e-6, 1e-9], None, np.eye(4), 0.01),
        "tall": (tall, tall @ [1, 2, 3], None, np.eye(3), 0.1),
    }
    return {
        name: (A, b + sigma * rng.standard_normal(len(A)), prior or white_prior(A), F, sigma)
        for name, (A, b, prior, F, sigma) in cases.items()
    }


HARD = hard_cases()


@pytest.fixture(params=["QR first", "Gram first"])
def _order(request, monkeypatch):
    if request.param == "QR first":
        force(monkeypatch, "QR")


in_both_orders = pytest.mark.usefixtures("_order")


@in_both_orders
@pytest.mark.parametrize("name", HARD)
def test_hard_cases_are_simply_right(name):
    A, b, prior, F, sigma = HARD[name]
    mean, std = posterior_by_qr(A, b, F, sigma)
    post = pickle.loads(pickle.dumps(pc.posterior(A, b, prior=prior, noise_std=sigma)))
    close(post.mean, mean, 1e-5)
    assert (abs(post.mean - mean) < 1e-4 * std).all()
    assert_allclose(post.std, std, rtol=1e-5)
    scores = (post.sample(1000, seed=0) - mean) / std
    assert_allclose(np.sqrt((scores**2).mean(axis=0)), 1, atol=0.1)


def test_hard_cases_against_closed_forms():
    def std(name):
        A, b, prior, _, sigma = HARD[name]
        return pc.posterior(A, b, prior=prior, noise_std=sigma).std

    spread = 31 * (31**2 - 1) / 12  # Σ (t − t̄)² of linear regression
    assert_allclose(std("trend"), 0.1 * np.sqrt([1 / 31 + 2005**2 / spread, 1 / spread]), rtol=1e-6)
    assert_allclose(std("interpolation")[::25], 1e-3, rtol=1e-6)
    found = pc.posterior(
        np.eye(3), [1, 2, 3], noise_std=[1e-9, 0.1, 0.1], prior=white_prior(np.eye(3))
    )
    assert_allclose(found.mean, [1, 2 / 1.01, 3 / 1.01], rtol=1e-12)


sizes = st.integers(1, 7)


@in_both_orders
@given(
    st.integers(0, 2**32 - 1), sizes, sizes, st.integers(-8, 8), st.integers(0, 9), st.booleans()
)
def test_any_prior_scale_and_graded_noise_are_right(seed, m, n, scale, grading, correlated):
    rng = np.random.default_rng(seed)
    A, b, sigma = (
        rng.standard_normal((m, n)),
        rng.standard_normal(m),
        10 ** -rng.uniform(0, grading, m),
    )
    C = 100.0**scale * (spd(rng, n) if correlated else np.eye(n))
    mean, std = posterior_exactly(A, b, C, sigma)
    post = pc.posterior(A, b, prior=pc.Prior.from_covariance(C), noise_std=sigma)
    close(post.mean, mean, 1e-4)
    assert_allclose(post.std, std, rtol=1e-4)


@in_both_orders
@given(st.integers(0, 2**32 - 1), sizes, sizes, st.integers(-8, 8), st.booleans())
def test_repeated_rows_and_float32_are_right_or_reported(seed, m, n, scale, single):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((3, n), dtype="f4")[rng.integers(3, size=m)].astype(float)
    sigma, C = 10 ** -rng.uniform(0, 6, m), 100.0**scale * spd(rng, n)
    b, is_within_the_limit = from_the_model(rng, A, C, sigma)
    mean, std = posterior_exactly(A, b, C, sigma)
    operator, prior = single_precision(A) if single else A, pc.Prior.from_covariance(C)
    post, text = recorded(lambda: pc.posterior(operator, b, prior=prior, noise_std=sigma))
    if is_within_the_limit:
        assert "mean may be" in text or la.norm(post.mean - mean) <= 1e-4 * la.norm(mean)
    found, text = recorded(lambda: post.std)
    assert "std may be" in text or abs(found / std - 1).max() <= 1e-4


def test_a_float32_operator_is_right_on_the_blur():
    A, b, prior, F, sigma = HARD["blur"]
    mean, std = posterior_by_qr(A.astype("f4").astype(float), b, F, sigma)
    post, text = recorded(
        lambda: pc.posterior(single_precision(A), b, prior=prior, noise_std=sigma)
    )
    close(post.mean, mean, 1e-4)
    assert text == "" or "single precision" in text


def test_what_rounding_decides_is_reported_with_a_figure():
    s = np.linspace(0, 1, 40)
    prior = pc.Prior.from_covariance(np.exp(-(np.subtract.outer(s, s) ** 2)))
    post, _ = recorded(lambda: pc.posterior(np.eye(40)[::3], s[::3], prior=prior, noise_std=1e-6))
    with pytest.warns(
        pc.AccuracyWarning, match=r"std may be accurate only to about \de-0\d"
    ) as caught:
        assert (post.std > 0).all()
    assert caught[0].filename == __file__


def test_a_mean_that_cancels_to_zero_is_quiet():
    assert (
        abs(
            pc.posterior(
                [[0.3], [0.3]], [1, -1], noise_std=0.7, prior=white_prior([[0.3], [0.3]])
            ).mean
        )
        < 1e-15
    )


def test_cancelled_variances_are_redone_where_no_dense_array_fits(monkeypatch):
    A, b, prior, F, sigma = HARD["interpolation"]
    monkeypatch.setenv("PRIORCOND_MAX_DENSE_GB", "1e-4")
    post = pc.posterior(sp.csr_array(A), b, prior=prior, noise_std=sigma)
    found, text = recorded(lambda: post.std)
    assert_allclose(found, posterior_by_qr(A, b, F, sigma)[1], rtol=1e-4)
    assert text == "" or "PRIORCOND_MAX_DENSE_GB" in text


def test_mean_and_draws_at_30000_data(rng):
    n, sigma = 60_000, 0.1
    A, b = sp.eye_array(n, format="csr")[::2], rng.standard_normal(n // 2)
    K = sp.diags_array([-1.0, 2.25, -1.0], offsets=[-1, 0, 1], shape=(n, n))
    post = pc.posterior(A, b, prior=pc.Prior.from_precision(K), noise_std=sigma)
    precision = sp.csc_array(K + A.T @ A / sigma**2)
    close(post.mean, sp.linalg.spsolve(precision, A.T @ b / sigma**2), 1e-6)
    draws = post.sample(4, seed=0) - post.mean
    variances = la.inv(precision[:100, :100].toarray()).diagonal()[50:52]  # far from any end
    assert_allclose([draws[:, i::2].var() for i in (0, 1)], variances, rtol=0.015)
    with pytest.raises(ValueError, match=r"std is out of reach.*limit is 1 GB.*sample\("):
        _ = post.std
    with pytest.raises(ValueError, match="sample needs.*Draw fewer"):
        post.sample(10_000)


def test_krylov_iteration_restores_orthogonality_when_it_must(monkeypatch):
    A, b, prior, F, sigma = HARD["blur"]
    force(monkeypatch, "data form")
    monkeypatch.setattr(_forms, "ORTHOGONAL_STEPS", 20)
    post = pc.posterior(A, b, prior=prior, noise_std=sigma)
    close(post.mean, posterior_by_qr(A, b, F, sigma)[0], 1e-5)


def test_an_ill_conditioned_precision_matrix_agrees_with_its_factor():
    n, t = 3000, np.linspace(-1, 1, 3000)
    D = 300 * sp.diags_array([1.0, -2, 1], offsets=[0, 1, 2], shape=(n - 2, n))
    A, Z = sp.eye_array(n, format="csr")[50::100], np.vander(t, 2)
    found, expected = (
        pc.posterior(A, A @ np.sin(4 * t), prior=prior, noise_std=0.1)
        for prior in (pc.Prior.from_precision(D.T @ D, free=Z), pc.Prior.from_factor(D, free=Z))
    )
    close(found.mean, expected.mean, 1e-5)
    assert_allclose(found.std, expected.std, rtol=1e-5)


def test_draws_go_back_to_the_gram_matrix_if_that_is_surer_of_them():
    t = np.linspace(0, 1, 100)
    prior = pc.kernel_prior(t, 0.2, np.inf, std=1, mean=0)
    post = pc.posterior(np.eye(100), np.sin(6 * t), prior=prior, noise_std=1e-4)
    std = post.std  # which takes the QR
    assert np.std((post.sample(500, seed=0) - post.mean) / std) == pytest.approx(1, abs=0.03)
