"""Noise as it comes: uneven, with gaps, with copies, or with a signal hidden in it."""

import re

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

import priorcond as pc
from priorcond._system import sizes

from .. import classic
from ..oracles import close, recorded


@pytest.fixture
def uneven(rng):
    A, x = classic.gravity(60, 30)
    w = np.where(rng.random(60) < 0.2, np.inf, rng.uniform(1, 8, 60))
    return A, np.where(w < np.inf, A @ x + 0.02 * w * rng.standard_normal(60), np.nan), w


def test_relative_noise_maximises_the_density_of_b_itself(uneven):
    (A, b, w), prior = uneven, pc.matern_prior(30, 4, boundary="zero")
    ok = w < np.inf
    G = A[ok] @ prior.apply(A[ok].T)

    def loss(logs):
        sigma, scale = np.exp(logs)
        return -multivariate_normal(cov=np.diag((sigma * w[ok]) ** 2) + scale**2 * G).logpdf(b[ok])

    best = minimize(loss, [-4, 0], method="Nelder-Mead", options={"xatol": 1e-6, "fatol": 1e-9})
    for unit in (1, 1e-9):
        found = pc.calibrate(A, b, prior=prior, relative_noise=unit * w)
        assert_allclose(found.noise_std, np.exp(best.x[0]) * w, rtol=1e-4)
        assert_allclose(
            [found.scale, found.log_evidence], [np.exp(best.x[1]), -best.fun], rtol=1e-4
        )
    assert pc.cgls(A, b, noise_std=found.noise_std).m == ok.sum()
    even = pc.calibrate(A, b, prior=prior, relative_noise=np.where(ok, 1, np.inf))
    assert even.log_evidence < found.log_evidence


def test_the_advice_for_gaps_fits_the_noise(uneven):
    A, b, w = uneven
    with pytest.raises(ValueError, match="relative_noise") as caught:
        pc.calibrate(A, b)
    assert "relative_noise=np.where(ok, 1, np.inf) to pc.posterior" in str(caught.value)
    ok = w < np.inf
    for call in (pc.calibrate, pc.posterior):
        found = call(A, b, relative_noise=np.where(ok, 1, np.inf))
        close(found.noise_std[ok], np.full(ok.sum(), pc.calibrate(A[ok], b[ok]).noise_std), 1e-6)


def test_copied_rows_are_named(rng):
    t = np.sort(rng.uniform(0, 10, 60))
    b, prior = np.sin(t) + 0.3 * rng.standard_normal(60), pc.kernel_prior(t, 2, 0.5)
    rows = np.r_[:60, 7, 30]
    _, text = recorded(lambda: pc.calibrate(np.eye(60)[rows], b[rows], prior=prior))
    assert re.search(r"repeated: rows (7 and 60|30 and 61) .*in all: 2", text)
    assert "usable" not in text
    once, text = recorded(lambda: pc.calibrate(np.eye(60), b, prior=prior))
    assert (once.noise_std, text) == (pytest.approx(0.3, rel=0.3), "")


def test_rounded_replicates_that_sometimes_agree_are_quiet(rng):
    t, rows = np.arange(30) / 3, np.repeat(np.arange(30), 3)
    b = (np.sin(t[rows]) + 0.3 * rng.standard_normal(90)).round(1)
    found = pc.calibrate(np.eye(30)[rows], b, prior=pc.kernel_prior(t, 2))
    assert found.noise_std == pytest.approx(0.3, rel=0.2)


def daily_cycle(size, rng):
    h = np.arange(size)
    return h, 10 * np.sin(2 * np.pi * h / size) + 0.5 * np.sin(
        2 * np.pi * h / 24
    ) + 0.1 * rng.standard_normal(size)


def test_a_daily_cycle_deep_in_the_spectrum_is_not_taken_for_noise(rng):
    h, b = daily_cycle(3001, rng)
    found = pc.calibrate(sp.eye_array(3001), b, prior=pc.kernel_prior(h, 500))
    assert_allclose([found.noise_std, found.scale], [0.095, 132], rtol=0.04)


@pytest.mark.parametrize("shuffled", [False, True])
def test_where_no_matrix_fits_a_missed_signal_is_reported_and_a_stretch_finds_it(rng, shuffled):
    (h, b), prior = daily_cycle(12_000, rng), pc.matern_prior(12_000, 2000, 2, boundary="free")
    A, order = sp.eye_array(12_000, format="csr"), rng.permutation(h) if shuffled else h
    with pytest.warns(
        pc.AccuracyWarning, match=r"structure: neighbours correlate at 0\.[89].*stretch"
    ):
        pc.calibrate(A[order], b[order], prior=prior)
    assert pc.calibrate(A[:600], b[:600], prior=prior).noise_std == pytest.approx(0.1, rel=0.1)


@pytest.mark.parametrize("largest_exact", [0, 3000])
def test_correlated_noise_is_reported_until_it_is_given(rng, monkeypatch, largest_exact):
    monkeypatch.setattr(sizes, "LARGE_SIZE", largest_exact)
    t = np.linspace(0, 1, 500)
    cov = 0.01 * 0.8 ** abs(np.subtract.outer(range(500), range(500)))
    b, prior = np.sin(6 * t) + rng.multivariate_normal(0 * t, cov), pc.kernel_prior(t, 0.3, np.inf)
    with pytest.warns(pc.AccuracyWarning, match="structure.*noise_cov"):
        pc.calibrate(np.eye(500), b, prior=prior)
    assert 0.3 < pc.calibrate(np.eye(500), b, prior=prior, noise_cov=cov).scale < 3


@pytest.mark.parametrize("largest_exact", [0, 3000])
@pytest.mark.parametrize("form", ["noise_std", "noise_cov"])
def test_a_level_that_the_data_reject_is_refitted(rng, monkeypatch, largest_exact, form):
    monkeypatch.setattr(sizes, "LARGE_SIZE", largest_exact)
    t, A = np.linspace(0, 1, 250), np.vstack(2 * [np.eye(250)])
    b, prior = A @ np.sin(6 * t) + 0.1 * rng.standard_normal(500), pc.kernel_prior(t, 0.3)
    stated = {"noise_std": 0.01, "noise_cov": 1e-4 * np.eye(500)}[form]
    fit, text = recorded(lambda: pc.calibrate(A, b, prior=prior, **{form: stated}))
    assert f"The data scatter {fit.noise_level:.3g} times as much as the noise given" in text
    assert fit.noise_level == pytest.approx(10, rel=0.1)
    assert fit.noise_std == (0.01 * fit.noise_level if form == "noise_std" else None)
    unknown = pc.calibrate(A, b, prior=prior)
    assert_allclose([fit.scale, fit.log_evidence], [unknown.scale, unknown.log_evidence], 0.02)
    post, same_text = recorded(lambda: pc.posterior(A, b, prior=prior, **{form: stated}))
    assert (same_text, post.noise_std) == (text, pytest.approx(fit.noise_std))
    assert post.noise_level == pytest.approx(fit.noise_level)
    assert np.mean(abs(post.mean - np.sin(6 * t)) < 1.96 * post.std) > 0.85


@pytest.mark.parametrize("share", [0.6, 1, 10])
def test_a_level_that_is_roughly_right_or_too_high_is_not_belied(share):
    for A, _, b, sigma in classic.runs(seeds=3):
        _, text = recorded(lambda A=A, b=b, s=share * sigma: pc.calibrate(A, b, noise_std=s))
        assert "scatter" not in text


def test_neighbours_are_found_among_many_data(rng):
    t = rng.permutation(np.linspace(-1, 1, 200_000))
    A, noise = np.vander(t, 5), rng.standard_normal(t.size)
    assert pc.calibrate(A, t + noise).noise_level == pytest.approx(1, rel=0.01)
    with pytest.warns(pc.AccuracyWarning, match="structure"):  # a cycle of 40 readings
        pc.calibrate(A, t + np.sin(2 * np.pi * t * 2500) + 0.3 * noise)


def test_the_prior_may_absorb_correlated_noise_as_the_docs_say():
    t, cov = np.linspace(0, 1, 200), 0.01 * 0.7 ** abs(np.subtract.outer(range(200), range(200)))
    for seed in range(4):
        b = np.sin(6 * t) + np.linalg.cholesky(cov) @ np.random.default_rng(seed).normal(size=200)
        assert 0.03 < pc.calibrate(np.eye(200), b, prior=pc.kernel_prior(t, 0.3)).noise_level < 0.08


def test_a_prior_that_is_too_rough_lowers_the_level_and_the_evidence_shows_it(rng):
    u, m = np.linspace(0, 1, 282), 40_000
    x = np.outer(np.sin(np.pi * u), np.sin(2 * np.pi * u)).ravel()
    A = sp.eye_array(x.size, format="csr")[rng.choice(x.size, m, replace=False)]
    b = A @ x + 0.25 * rng.standard_normal(m)
    rough, smooth = (
        pc.calibrate(A, b, prior=pc.matern_prior((282, 282), 11, k, boundary="zero"))
        for k in (1, 2)
    )
    assert [rough.noise_std, smooth.noise_std] == pytest.approx([0.82 * 0.25, 0.25], rel=0.02)
    assert smooth.log_evidence > rough.log_evidence + 1000


def on_an_offset(offset, own_matrix=False, **options):
    """Return the noise fitted to readings of offset + sin t with noise 0.1, and any warning."""
    t = np.linspace(0, 10, 40)
    b = offset + np.sin(t) + 0.1 * np.random.default_rng(0).standard_normal(40)
    prior = pc.kernel_prior(t, 2)
    if own_matrix:
        prior = pc.Prior.from_covariance(prior.apply(np.eye(40)), **options)
    return recorded(lambda: pc.calibrate(np.eye(40), b, prior=prior).noise_std)


@pytest.mark.parametrize("offset", [20, 1013])
def test_an_offset_does_not_change_the_fitted_noise(offset):
    assert on_an_offset(offset) == (pytest.approx(on_an_offset(0)[0], rel=0.02), "")


@pytest.mark.parametrize("cure", [{"mean": 1013}, {"free": np.ones(40)}], ids=["mean", "free"])
def test_a_large_offset_under_the_users_own_matrix_is_named_and_both_cures_work(cure):
    _, text = on_an_offset(1013, own_matrix=True)
    assert re.search("cannot tell noise from signal.*large offset.*mean=.*free=", text)
    assert on_an_offset(1013, True, **cure) == (pytest.approx(on_an_offset(0)[0], rel=0.02), "")


@pytest.mark.parametrize(
    ("m", "given", "is_rejected"),
    [(200, 0.01, True), (200, 0.4, True), (200, 0.6, False), (200, 1, False), (5, 0.2, False)],
)
def test_a_wholly_free_line_rejects_a_level_that_is_far_too_low(m, given, is_rejected):
    A, prior = np.vander(np.linspace(0, 1, m), 2), pc.Prior.from_covariance([1, 1], free=np.eye(2))
    b = A @ [2, 3] + np.random.default_rng(0).standard_normal(m)
    level = np.sqrt(np.linalg.lstsq(A, b)[1][0] / (m - 2))
    fit, text = recorded(lambda: pc.calibrate(A, b, prior=prior, noise_std=given))
    assert (f"The data scatter {level / given:.3g} times" in text) == bool(text) == is_rejected
    assert_allclose(fit.noise_std, level if is_rejected else given)
