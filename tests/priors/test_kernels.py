"""kernel_prior against scikit-learn."""

import re

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

import priorcond as pc

from ..oracles import close


@pytest.mark.parametrize("smoothness", [0.5, 0.8, 1.5, 2.5, 4, np.inf])
@pytest.mark.parametrize("length", [300, [100, 700]])
def test_the_covariance_is_scikit_learns(rng, smoothness, length):
    points = rng.uniform(0, 1000, (30, 2)).round()
    points[1] = points[0]
    prior = pc.kernel_prior(points + 5e6, length, smoothness, 3)
    C = 9 * Matern(length, nu=smoothness)(points)
    close(prior.apply(np.eye(30)), C, 1e-9)
    close(prior.variance, np.diag(C))
    close(np.cov(prior.sample(20_000, seed=0).T), C, 0.05)


@pytest.fixture
def soil(rng):
    points = rng.uniform(0, 10, (260, 2))
    truth = pc.kernel_prior(points, 3, std=2).sample(seed=rng)[0]
    return points, sp.eye_array(200, 260), truth[:200] + 0.3 * rng.standard_normal(200)


def test_calibrate_and_posterior_are_gaussian_process_regression(soil):
    points, A, b = soil
    kernel = ConstantKernel() * Matern(3, "fixed") + WhiteKernel()
    process = GaussianProcessRegressor(kernel, alpha=0).fit(points[:200], b)
    found = pc.calibrate(A, b, prior=pc.kernel_prior(points, 3))
    assert_allclose([found.scale**2, found.noise_std**2], np.exp(process.kernel_.theta), rtol=1e-3)
    assert found.log_evidence == pytest.approx(process.log_marginal_likelihood_value_, abs=1e-5)
    post = pc.posterior(A, b, prior=found.prior, noise_std=found.noise_std)
    mean, std = process.predict(points, return_std=True)
    close(post.mean, mean, 1e-4)
    close(np.hypot(post.std, found.noise_std), std, 1e-3)


def test_too_many_points_to_store_need_only_the_columns_with_data(soil, monkeypatch):
    points, A, b = soil
    stored = pc.posterior(A, b, prior=pc.kernel_prior(points, 3), noise_std=0.3)
    mean, std = stored.mean, stored.std
    monkeypatch.setenv("PRIORCOND_MAX_DENSE_GB", "4e-4")
    prior = pc.kernel_prior(points, 3)
    post = pc.posterior(A, b, prior=prior, noise_std=0.3)
    close(post.mean, mean)
    close(post.std, std)
    with pytest.raises(ValueError, match="Factorising this kernel_prior.*matern_prior"):
        prior.sample()


@pytest.mark.parametrize("joined", [False, True])
@pytest.mark.parametrize(
    ("call", "m", "needed"),
    [(call, 400, 400) for call in (pc.posterior, pc.cgls, pc.cgls_many, pc.calibrate)]
    + [(pc.posterior, 90, 90)],
)
def test_iterating_with_an_unstored_kernel_names_the_limit_that_would_do(
    rng, monkeypatch, call, m, needed, joined
):
    t = np.linspace(0, 10, 400)
    b = np.sin(t[:m]) + 0.1 * rng.standard_normal(m)

    def run():
        prior = pc.kernel_prior(t, 1, std=1, free=None if joined else np.ones(400))
        prior = (
            pc.Prior.from_blocks([prior.weighted(2), pc.matern_prior(3, 1)]) if joined else prior
        )
        call(sp.eye_array(m, prior.n), b, prior=prior, noise_std=0.1)

    monkeypatch.setenv("PRIORCOND_MAX_DENSE_GB", "5e-5")
    with pytest.warns(UserWarning, match="slow.*PRIORCOND_MAX_DENSE_GB") as caught:
        run()
    (size,) = re.findall(r"([\d.e-]+) GB of memory", str(caught[0].message))
    assert len(caught) == 1
    assert float(size) == pytest.approx(8e-9 * needed**2, rel=0.03)
    monkeypatch.setenv("PRIORCOND_MAX_DENSE_GB", size)
    run()  # any warning is an error
