"""A joined prior is the block diagonal of its parts."""

import pickle
import tracemalloc

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import aslinearoperator

import priorcond as pc

from ..oracles import close, krylov_minimiser, matern_precision, spd

C, K = spd(np.random.default_rng(0), 3), matern_precision((2, 3), 2)
PARTS = [  # each with its covariance
    (pc.matern_prior((2, 3), 2, mean=1, boundary="zero"), la.inv(K.toarray())),
    (pc.Prior.from_precision(K), la.inv(K.toarray())),
    (pc.Prior.from_covariance(C, mean=[1, 2, 3]), C),
    (pc.Prior.from_covariance(aslinearoperator(C)), C),
    (pc.Prior.from_covariance([2]), [[2]]),
    (pc.Prior.from_covariance([4, 0]), np.diag([4, 0])),
    (pc.Prior.from_covariance(np.ones((2, 2))), np.ones((2, 2))),
    (pc.kernel_prior([0, 1], 1, 0.5), [[1, np.exp(-1)], [np.exp(-1), 1]]),
]


@given(st.lists(st.sampled_from(PARTS), min_size=1, max_size=4), st.booleans())
def test_every_use_is_that_of_the_block_diagonal(parts, weighted):
    priors, covariances = zip(*parts, strict=True)
    prior, whole = pc.Prior.from_blocks(priors), la.block_diag(*covariances)
    n = prior.n
    if weighted:
        w = np.arange(n) % 3 - 0.5 * (n < 2)
        prior, whole = pc.Prior.from_blocks([prior.weighted(w)]), w[:, None] * whole * w
    prior = pickle.loads(pickle.dumps(prior))
    close(prior.mean, np.concatenate([part.mean for part in priors]))
    close(prior.apply(np.eye(n)), whole)
    close(prior.variance, whole.diagonal())
    F = prior.covariance.root.adjoint(np.eye(n))
    close(F @ F.T, whole)
    E, B = (M.forward(np.eye(M.shape[1])).T for M in prior.covariance.penalty()[:2])
    close(E @ la.solve(B.T @ B, E.T), whole)


def test_cgls_and_the_diagnostics_take_it(rng):
    priors, covariances = zip(*PARTS[1:5], strict=True)
    prior, whole = pc.Prior.from_blocks(priors), la.block_diag(*covariances)
    A, b = rng.standard_normal((5, prior.n)), rng.standard_normal(5)
    expected = prior.mean + krylov_minimiser(A, b - A @ prior.mean, whole, 3)
    close(pc.cgls(A, b, prior=prior, maxiter=3).x, expected)
    close(pc.c_cosines(A, prior), pc.c_cosines(A, pc.Prior.from_covariance(whole)), 1e-8)


def test_free_scalars_beside_a_field_need_no_dense_array(rng, monkeypatch):
    monkeypatch.setenv("PRIORCOND_MAX_DENSE_GB", "1e-3")
    scalar, K = pc.Prior.from_covariance([1], free=[1]), matern_precision((30, 30), 3)
    prior = pc.Prior.from_blocks(
        [scalar, pc.matern_prior((30, 30), 3, scale=1, boundary="zero"), scalar]
    )
    picks = sp.eye_array(900, format="csr")[::9].toarray()
    A = np.c_[np.arange(100) % 2, picks, 1e6 * np.linspace(0, 1, 100)]
    covariance = np.linalg.inv(A.T @ A / 0.01 + la.block_diag(0, K.toarray(), 0))
    post = pc.posterior(A, b := rng.standard_normal(100), prior=prior, noise_std=0.1)
    close(post.mean, covariance @ A.T @ b / 0.01, 1e-8)
    close(post.std / np.sqrt(covariance.diagonal()), np.ones(902), 1e-8)
    assert np.std((post.sample(100, seed=0) - post.mean) / post.std) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("priors", [[], PARTS[0][0], [PARTS[0][0], C], [None]])
def test_anything_but_a_list_of_priors_is_refused(priors):
    with pytest.raises(TypeError, match="priors must be a list"):
        pc.Prior.from_blocks(priors)


@pytest.mark.parametrize("variance", [0, 1, 1e12])
def test_the_variance_of_a_free_scalar_plays_no_part(rng, variance):
    """A quadratic trend over 13 years in seconds, and a few waves, as in pulsar timing."""
    t, sigma = np.sort(rng.uniform(0, 4.1e8, 300)), 1e-6
    phases = 2 * np.pi * np.outer(t / 4.1e8, [1, 2, 3])
    waves = np.c_[np.sin(phases), np.cos(phases)]
    A, b = np.c_[waves, np.vander(t, 3)], waves @ rng.normal(0, 1e-5, 6) + rng.normal(0, sigma, 300)
    scalar = pc.Prior.from_covariance([variance], free=[1])
    prior = pc.Prior.from_blocks([pc.Prior.from_covariance(np.full(6, 1e-10)), *[scalar] * 3])

    units = la.norm(A, axis=0)
    root = la.pinv(np.vstack([A / sigma, np.eye(6, 9) / 1e-5]) / units) / units[:, None]
    post = pc.posterior(A, b, prior=prior, noise_std=sigma)
    np.testing.assert_allclose(post.mean, root[:, :300] @ b / sigma, rtol=1e-6)
    np.testing.assert_allclose(post.std, la.norm(root, axis=1), rtol=1e-6)
    run = pc.cgls(A, b, prior=prior, noise_std=sigma)
    assert la.norm(b - A @ run.x) / sigma == pytest.approx(run.discrepancy[-1])
    assert (abs(run.x - post.mean) < 10 * post.std).all()


def test_a_prior_that_is_all_free_gives_least_squares(rng):
    A, b = rng.standard_normal((30, 3)), rng.standard_normal(30)
    prior = pc.Prior.from_factor(np.tri(3), free=rng.standard_normal((3, 3)))
    post = pc.posterior(A, b, prior=prior, noise_std=1)
    close(post.mean, la.lstsq(A, b)[0])
    close(pc.cgls(A, b, prior=prior).x, post.mean)
    close(post.std**2, la.inv(A.T @ A).diagonal())
    fit = pc.calibrate(A, b, prior=prior)
    close(pc.posterior(A, b, prior=prior).std, fit.noise_std * post.std)
    assert fit.noise_std**2 == pytest.approx(la.lstsq(A, b)[1] / 27)
    assert fit.log_evidence == pytest.approx(-27 / 2 * (np.log(2 * np.pi * fit.noise_std**2) + 1))
    close(pc.posterior(A, b, prior=fit.prior, noise_std=fit.noise_std).mean, post.mean)


def test_the_advice_for_two_free_levels_leads_to_a_result(rng):
    D, level = np.diff(np.eye(20), axis=0), np.ones(20)
    A, b = np.c_[np.eye(20), np.eye(20)[rng.permutation(20)]], 5 + rng.standard_normal(20)
    spline = pc.Prior.from_factor(D, free=level)
    with pytest.raises(ValueError, match="take it out of free.*append it to B as a row"):
        pc.cgls(A, b, prior=pc.Prior.from_blocks([spline, spline]))
    with pytest.raises(ValueError, match="as rows of B"):
        pc.Prior.from_factor(D)

    K = D.T @ D + np.outer(level, level)
    expected = la.solve(A.T @ A + la.block_diag(D.T @ D, K), A.T @ b)
    prior = pc.Prior.from_blocks([spline, pc.Prior.from_factor(np.vstack([D, level]))])
    close(pc.posterior(A, b, prior=prior, noise_std=1).mean, expected)


def test_many_free_levels_are_joined_within_two_copies_and_the_memory_limit(monkeypatch):
    parts = 100 * [pc.matern_prior(500, 10, free=np.ones(500))]
    tracemalloc.start()
    free = pc.Prior.from_blocks(parts).weighted(2).free
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * free.nbytes
    close(abs(free), np.kron(np.eye(100), np.full((500, 1), 500**-0.5)))
    monkeypatch.setenv("PRIORCOND_MAX_DENSE_GB", "0.03")
    with pytest.raises(ValueError, match="Joining the free directions.*50000 × 100"):
        pc.Prior.from_blocks(parts)
