import numpy as np
import pytest
import scipy.linalg as la
from numpy.testing import assert_allclose
from scipy.sparse.linalg import LinearOperator, cg

import priorcond as pc

from ..oracles import close, matern_precision, prescribed, spd, white_prior


@pytest.mark.parametrize(("m", "rank"), [(5, 5), (8, 3), (20, 12)])
@pytest.mark.parametrize("form", ["none", "matern", "precision"])
def test_posterior_is_the_dense_formula(rng, m, rank, form):
    A, b, cov = prescribed(rng, m, 12, 10, rank)[0], rng.standard_normal(m), 0.1 * spd(rng, m)
    K, mean = matern_precision((3, 4), 2).toarray(), rng.standard_normal(12)
    prior = {
        "none": None,
        "matern": pc.matern_prior((3, 4), 2, mean=mean, scale=1, boundary="zero"),
        "precision": pc.Prior.from_precision(K, mean=mean),
    }[form]
    K, mean = (K, mean) if prior else (np.eye(12), np.zeros(12))
    covariance = la.inv(A.T @ la.solve(cov, A) + K)
    post = pc.posterior(A, b, prior=prior or white_prior(A), noise_cov=cov)
    close(post.mean, covariance @ (A.T @ la.solve(cov, b) + K @ mean))
    close(post.std, np.sqrt(np.diag(covariance)))
    draws = post.sample(40_000, seed=0)
    assert (abs(draws.mean(axis=0) - post.mean) < 4 * post.std / 200).all()
    close(np.cov(draws.T), covariance, 0.03)


def test_example_1_despite_its_tiny_noise(deconvolution):
    ex = deconvolution
    F = la.cholesky(ex.prior.apply(np.eye(150)), lower=True)
    Q, R = la.qr(np.vstack([ex.A @ F / ex.noise_std, np.eye(150)]), mode="economic")
    root = F @ la.inv(R)
    post = pc.posterior(ex.A, ex.b, prior=ex.prior, noise_std=ex.noise_std)
    close(post.mean, root @ Q[:6].T @ ex.b / ex.noise_std, 1e-8)
    assert_allclose(post.std, la.norm(root, axis=1), rtol=1e-6)


def test_example_2_at_full_size_solves_the_normal_equations(tomography):
    ex, K = tomography, matern_precision((160, 160), 4) / 0.1**2
    A, pixel = ex.A / ex.noise_std, np.eye(1, 25600, 12_345)[0]
    H = LinearOperator(K.shape, lambda x: A.T @ (A @ x) + K @ x)
    prior = pc.matern_prior(ex.shape, 4, scale=0.1, boundary="zero")
    post = pc.posterior(ex.A, ex.b, prior=prior, noise_std=ex.noise_std)
    close(H @ post.mean, A.T @ ex.b / ex.noise_std, 1e-9)
    assert post.std @ pixel == pytest.approx(np.sqrt(cg(H, pixel, rtol=1e-10)[0] @ pixel), rel=1e-7)


def test_bands_cover_truths_drawn_from_the_prior(deconvolution, rng):
    ex, scores = deconvolution, []
    for truth in ex.prior.sample(400, seed=rng):
        b = ex.A @ truth + 0.05 * rng.standard_normal(6)
        post = pc.posterior(ex.A, b, prior=ex.prior, noise_std=0.05)
        scores.append((truth - post.mean) / post.std)
    assert np.mean(np.abs(scores) < 1.96) == pytest.approx(0.95, abs=0.015)
    assert np.mean(np.abs(scores) < 0.6745) == pytest.approx(0.5, abs=0.03)
