"""calibrate against a direct search over the Gaussian density."""

import pickle

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from scipy.stats import multivariate_normal

import priorcond as pc
from priorcond._system import sizes
from priorcond.calibration import _quadrature, _search

from .. import classic, large
from ..oracles import close, recorded, spd
from ..uncertainty.methods import counted


def log_density(b, covariance):
    return multivariate_normal(cov=covariance, allow_singular=True).logpdf(b)


def blur(m, seed=0):
    A, x = classic.gravity(m, 30)
    return A, A @ x + 0.05 * np.random.default_rng(seed).standard_normal(m)


PRIORS = {
    "none": None,
    "matern": pc.matern_prior(30, 4, boundary="free", mean=0.5),
    "singular": pc.matern_prior(30, 4, boundary="zero").weighted(np.arange(30) < 28),
    "operator": pc.Prior.from_covariance(aslinearoperator(np.eye(30) + 1)),
}


@pytest.mark.parametrize("m", [20, 50])
@pytest.mark.parametrize("name", PRIORS)
@pytest.mark.parametrize("svd", [0, 1e9])
def test_the_estimate_maximises_the_gaussian_density(m, name, svd, monkeypatch):
    monkeypatch.setattr(sizes, "SMALL_FLOPS", svd)
    monkeypatch.setattr(_search, "QUICK_SVD_FLOPS", svd)
    (A, b), prior = blur(m), PRIORS[name] or pc.Prior.from_covariance(np.ones(30))
    G, d = A @ prior.apply(A.T), b - A @ prior.mean

    def loss(logs):
        return -log_density(d, np.exp(2 * logs[0]) * np.eye(m) + np.exp(2 * logs[1]) * G)

    best = minimize(loss, [-2, 0], method="Nelder-Mead", options={"xatol": 1e-6, "fatol": 1e-9})
    found = pickle.loads(pickle.dumps(pc.calibrate(aslinearoperator(A), b, prior=PRIORS[name])))
    assert_allclose([found.noise_std, found.scale], np.exp(best.x), rtol=1e-4)
    assert found.log_evidence == pytest.approx(-best.fun, abs=1e-7 if svd else 1e-5)
    close(found.prior.apply(A.T), found.scale**2 * prior.apply(A.T))
    close(found.prior.mean, prior.mean)


@pytest.mark.parametrize("form", ["number", "vector", "matrix", "singular"])
def test_given_the_noise_only_the_scale_is_fitted(rng, form):
    A, b = blur(20)
    levels = rng.uniform(0.03, 0.08, 20) if form == "vector" else 0.05
    cov = 0.02 * spd(rng, 20) if form in ("matrix", "singular") else np.eye(20) * levels**2
    if form == "singular":
        P = np.eye(20) - 1 / 20
        A, b, cov = P @ A, P @ b, P @ cov @ P
    noise = {"noise_std": levels} if form in ("number", "vector") else {"noise_cov": cov}
    found = pc.calibrate(A, b, **noise)
    values = [log_density(b, cov + (c * found.scale) ** 2 * A @ A.T) for c in (0.999, 1, 1.001)]
    assert np.argmax(values) == 1
    assert found.log_evidence == pytest.approx(values[1], abs=1e-7)
    assert np.array_equal(found.noise_std, noise.get("noise_std"))


def test_with_free_directions_the_evidence_is_that_of_the_projected_data():
    (A, b), D = blur(20), np.diff(np.eye(30), axis=0)
    prior, Q = pc.Prior.from_factor(D, free=np.ones(30)), la.null_space([A.sum(axis=1)])
    found = pc.calibrate(A, b + 1e3 * A.sum(axis=1), prior=prior)
    G = Q.T @ A @ la.pinv(D.T @ D) @ A.T @ Q
    expected = log_density(Q.T @ b, found.noise_std**2 * np.eye(19) + found.scale**2 * G)
    assert found.log_evidence == pytest.approx(expected, abs=1e-6)
    again = pc.calibrate(A, b, prior=found.prior, noise_std=found.noise_std)
    assert_allclose([again.scale, again.log_evidence], [1, expected], rtol=1e-5)


@given(st.integers(0, 99), st.integers(-100, 100), st.integers(-20, 20))
def test_the_estimate_follows_the_units(seed, of_data, of_prior):
    (A, b), prior = blur(20, seed), PRIORS["singular"]
    base, other = pc.calibrate(A, b, prior=prior), 10.0**of_data
    found = pc.calibrate(A, other * b, prior=prior.weighted(10.0**of_prior))
    assert found.noise_std / other == pytest.approx(base.noise_std, rel=1e-5)
    assert found.scale * 10.0**of_prior / other == pytest.approx(base.scale, rel=1e-5)


def test_columns_of_very_different_size_do_not_hide_the_noise(rng):
    A = np.vander(np.linspace(0, 1000, 200), 4, increasing=True)
    b = A @ [1, 1e-3, 1e-6, 1e-9] + 0.01 * rng.standard_normal(200)
    assert pc.calibrate(A, b).noise_std == pytest.approx(np.sqrt(la.lstsq(A, b)[1] / 196), rel=0.01)


@pytest.mark.parametrize("prior", [None, pc.matern_prior(64, 8)], ids=["plain", "matern"])
def test_stopping_at_the_estimate_is_safe_on_classic_problems(prior):
    errors, best = [], []
    for A, x, b, _ in classic.runs(seeds=25):
        sigma = recorded(lambda A=A, b=b: pc.calibrate(A, b, prior=prior))[0].noise_std
        run, _ = recorded(
            lambda A=A, b=b, s=sigma: pc.cgls(A, b, prior=prior, noise_std=s, tau=1.2)
        )
        errors.append(classic.errors(run.x, x))
        best.append(
            classic.errors(pc.cgls(A, b, prior=prior, keep_iterates=True).iterates, x).min()
        )
    assert np.mean(np.array(errors) > 1) <= 0.005
    assert np.median(np.divide(errors, best)) <= 1.25


@pytest.mark.parametrize("order", [1, 2])
def test_quadrature_agrees_with_the_exact_method(order, monkeypatch):
    ex, prior = pc.examples.tomography(n=64, beams=80), pc.matern_prior((64, 64), 4, order)
    exact = pc.calibrate(ex.A, ex.b, prior=prior)
    monkeypatch.setattr(sizes, "LARGE_SIZE", 0)
    found, again, other = (pc.calibrate(ex.A, ex.b, prior=prior, seed=seed) for seed in (0, 0, 1))
    assert found.noise_std == again.noise_std != other.noise_std
    assert_allclose([found.noise_std, found.scale], [exact.noise_std, exact.scale], rtol=0.05)
    assert found.log_evidence == pytest.approx(exact.log_evidence, abs=0.03 * 1600)


def test_quadrature_that_has_not_settled_says_so(monkeypatch, tomography):
    monkeypatch.setattr(sizes, "LARGE_SIZE", 0)
    monkeypatch.setattr(_quadrature, "MAX_QUADRATURE_STEPS", 25)
    assert (
        "not settled"
        in recorded(lambda: pc.calibrate(tomography.A, tomography.b, prior=tomography.prior))[1]
    )


def test_example_2_cannot_tell_noise_from_signal(tomography):
    ex = tomography
    with pytest.warns(pc.AccuracyWarning, match="cannot tell noise from signal"):
        found = pc.calibrate(ex.A, ex.b, prior=ex.prior)
    options = {"prior": found.prior, "noise_std": found.noise_std}
    assert ex.error(pc.cgls(ex.A, ex.b, **options).x) < 0.46
    assert ex.error(pc.posterior(ex.A, ex.b, **options).mean) < 0.46


@pytest.mark.parametrize("case", ["identity", "one datum", "no signal", "loud noise", "exact"])
def test_degenerate_data_warn_and_give_finite_values(rng, case):
    A, x = classic.gravity(40, 5)
    A, b, noise = {
        "identity": (np.eye(9), rng.standard_normal(9), None),
        "one datum": ([[1, 2]], [3], None),
        "no signal": (A, la.null_space(A.T)[:, 0], None),
        "loud noise": (A, A @ x, 1e3),
        "exact": (A, A @ x, None),
    }[case]
    with pytest.warns(pc.AccuracyWarning, match="are exact" if case == "exact" else "cannot tell"):
        found = pc.calibrate(A, b, noise_std=noise)
    assert 0 < found.noise_std < np.inf
    assert 0 < found.scale < np.inf
    assert type(found.scale) is float
    options = {"prior": found.prior, "noise_std": found.noise_std}
    assert np.isfinite([pc.cgls(A, b, **options).x, pc.posterior(A, b, **options).std]).all()


def test_noise_that_rounding_hides_is_reported(rng, monkeypatch):
    A = rng.standard_normal((400, 300)) * np.geomspace(1, 1e-8, 300)
    b = A @ rng.standard_normal(300) + 1e-6 * rng.standard_normal(400)
    assert pc.calibrate(A, b).noise_std == pytest.approx(1e-6, rel=0.1)
    monkeypatch.setenv("PRIORCOND_MAX_DENSE_GB", "8e-4")  # room for ÃᵀÃ, but not for Ã
    with pytest.warns(pc.AccuracyWarning, match="rounding errors may bias the fit"):
        pc.calibrate(A, b)


def test_the_evidence_under_a_large_sparse_noise_covariance(rng):
    m = 1200
    cov = sp.diags_array([0.3, 1.0, 0.3], offsets=[-1, 0, 1], shape=(m, m)) * 1e-4
    A, x = classic.gravity(m, 30)
    b = A @ x + 0.01 * rng.standard_normal(m)
    found = pc.calibrate(A, b, noise_cov=cov)
    values = [
        log_density(b, cov.toarray() + (c * found.scale) ** 2 * A @ A.T) for c in (0.99, 1, 1.01)
    ]
    assert np.argmax(values) == 1
    assert found.log_evidence == pytest.approx(values[1], abs=1e-5)


def test_a_likeliest_noise_of_zero_is_left_by_one_standard_error_whatever_the_rounding(rng):
    points = rng.uniform(0, 10, (150, 2))
    b = pc.kernel_prior(points, 3, 1.5).sample(seed=0)[0]
    for length in np.geomspace(0.5, 8, 25):
        prior = pc.kernel_prior(points, length, 0.5)
        found, C = (
            recorded(lambda p=prior: pc.calibrate(np.eye(150), b, prior=p))[0],
            prior.apply(np.eye(150)),
        )
        noiseless = log_density(b, C * (b @ la.solve(C, b)) / 150)
        assert found.log_evidence == pytest.approx(noiseless - 0.5, abs=0.01)


def test_data_without_a_signal_are_not_called_free_of_noise():
    A, _ = classic.gravity(40, 5)
    with pytest.warns(pc.AccuracyWarning, match="cannot tell signal from noise"):
        pc.calibrate(A, la.null_space(A.T)[:, 0])


def test_a_plain_signal_whose_scale_is_open_is_not_called_noise():
    A, b = np.diag([1e4, 1, 0, 0]), np.array([800, 3, 1, -1])  # χ² is 640,000 with no signal
    fit, text = recorded(lambda: pc.calibrate(A, b, noise_std=1))
    values = [log_density(b, np.eye(4) + (c * fit.scale * A) ** 2) for c in (1, 0.1, 0)]
    assert values[0] - 2.7 / 2 < values[1] > values[2] + 1e5
    assert text.startswith("The scale is poorly determined")
    assert "belong together" not in text


def relaxation_map(echoes, calls):
    """Return an NMR problem, whose singular values fall quickly, and its noise level."""
    T, i = np.logspace(-1, 4, 56), np.arange(56)
    K1 = 1 - 2 * np.exp(-np.geomspace(1, 3000, 16)[:, None] / T)
    K2 = np.exp(-0.1 * np.arange(1, echoes + 1)[:, None] / T)
    A = LinearOperator(
        (16 * echoes, 56**2),
        lambda x: (K1 @ x.reshape(56, 56) @ K2.T).ravel(),
        lambda y: (K1.T @ y.reshape(16, echoes) @ K2).ravel(),
        dtype=float,
    )
    b = A @ np.exp(-np.add.outer((i - 30) ** 2, (i - 22) ** 2).ravel() / 25)
    sigma = 2e-5 * abs(b).max()
    return counted(A, calls), b + sigma * np.random.default_rng(0).standard_normal(b.size), sigma


@pytest.mark.parametrize("echoes", [468, 469])  # below and above 7500 data
def test_quickly_falling_singular_values_take_few_products(echoes):
    A, b, sigma = relaxation_map(echoes, calls := [])
    fit, _ = recorded(lambda: pc.calibrate(A, b, prior=pc.matern_prior((56, 56), 5, order=2)))
    assert fit.noise_std == pytest.approx(sigma, rel=0.02)
    assert len(calls) < 6000  # it takes 30,000 if the run is never reorthogonalised


def test_quadrature_gives_way_to_the_exact_evidence_where_that_is_quicker(rng, monkeypatch):
    A, prior, calls = large.blur(20, 1), pc.matern_prior((20, 20), 10, 2), []
    b = A @ large.picture("camera", 20) + 1e-3 * rng.standard_normal(400)
    exact, _ = recorded(lambda: pc.calibrate(A, b, prior=prior))
    monkeypatch.setattr(sizes, "LARGE_SIZE", 0)
    found, _ = recorded(lambda: pc.calibrate(counted(A, calls), b, prior=prior))
    assert found.scale == pytest.approx(exact.scale, rel=1e-6)
    assert len(calls) < 4 * 2 * 400  # the Gram matrix alone takes two products for each datum
