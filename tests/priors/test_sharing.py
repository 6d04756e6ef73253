"""One prior or posterior serves many threads, and workers that map its arrays read-only."""

import threading
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

import priorcond as pc
from priorcond.uncertainty import _choice

from ..oracles import close, matern_precision, white_prior

N = 300
T = np.linspace(0, 1, N)
D, K = np.diff(np.eye(N), axis=0), matern_precision((15, 20), 3)
C, LEVEL = np.exp(-abs(np.subtract.outer(T, T))), np.ones(N)
PRIORS = {
    "dense B": lambda: pc.Prior.from_factor(D, free=LEVEL),
    "sparse B": lambda: pc.Prior.from_factor(sp.csc_array(D), free=LEVEL),
    "tall B": lambda: pc.Prior.from_factor(np.vstack([D, np.eye(N)])),
    "sparse tall B": lambda: pc.Prior.from_factor(sp.vstack([sp.csr_array(D), sp.eye_array(N)])),
    "dense K": lambda: pc.Prior.from_precision(K.toarray()),
    "sparse K": lambda: pc.Prior.from_precision(K),
    "variances": lambda: pc.Prior.from_covariance(1 + T),
    "dense C": lambda: pc.Prior.from_covariance(C),
    "sparse C": lambda: pc.Prior.from_covariance(K),
    "operator C": lambda: pc.Prior.from_covariance(aslinearoperator(C)),
    "smoothness": lambda: pc.smoothness_prior(N, beta=100, mean=0),
    "line": lambda: pc.matern_prior(N, 10, 2, scale=1, boundary="zero"),
    "grid": lambda: pc.matern_prior((15, 20), 3, scale=1, boundary="zero").weighted(1 + T),
    "free grid": lambda: pc.matern_prior((15, 20), 3, boundary="free", free=LEVEL, scale=1),
    "kernel": lambda: pc.kernel_prior(T, 0.1, std=1, mean=0),
}


def solve(prior, seed):
    A = np.random.default_rng(seed).standard_normal((12, N))
    return pc.cgls(A, A @ np.sin(3 * T), prior=prior).x


def draw(post, seed):
    return np.r_[post.sample(2, seed=seed).ravel(), post.std if post.mean.size < 3000 else []]


def posterior(method):
    if method == "iteration":
        A, prior = (
            sp.eye_array(60**2, format="csr"),
            pc.matern_prior((60, 60), 1, free=np.ones(60**2), scale=1, boundary="zero"),
        )
        return pc.posterior(A, np.sin(np.arange(60**2)), prior=prior, noise_std=1)
    m, n, width, sigma = {
        "wide QR": (20, 2000, 0.3, 1e-5),
        "tall QR": (400, 40, 0.02, 0.01),
        "wide Gram": (30, 2000, 0.02, 0.01),
        "tall Gram": (2000, 300, 0.02, 0.1),
    }[method]
    s = np.linspace(0, 1, n)
    A, prior = (
        pc.airy_matrix(np.linspace(0, 1, m), s, width),
        pc.Prior.from_covariance(np.ones(n), free=s),
    )
    return pc.posterior(A, A @ np.sin(3 * s), prior=prior, noise_std=sigma)


@pytest.fixture(scope="module")
def workers():
    with joblib.Parallel(2, max_nbytes=0) as parallel:  # every array is mapped
        yield parallel


def check_shared(use, make, workers, count):
    shared, alone = make(), make()
    expected = [use(alone, seed) for seed in range(4)]
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(lambda i: use(shared, i % 4), range(count)))
    found += workers(joblib.delayed(use)(shared, seed) for seed in range(4))
    for i, value in enumerate(found):
        close(value, expected[i % 4], 1e-6)


@pytest.mark.parametrize("form", PRIORS)
def test_a_prior_can_be_shared(form, workers):
    check_shared(solve, PRIORS[form], workers, 60)


@pytest.mark.parametrize("method", ["wide QR", "tall QR", "wide Gram", "tall Gram", "iteration"])
def test_a_posterior_can_be_shared(method, workers):
    check_shared(draw, lambda: posterior(method), workers, 40)


def test_two_threads_may_meet_the_same_failed_factorisation(monkeypatch):
    both_are_in = threading.Barrier(2, timeout=30)

    def failing(system):
        both_are_in.wait()
        raise _choice.Unavailable

    post = pc.posterior(np.eye(3), [1, 2, 3], noise_std=1, prior=white_prior(np.eye(3)))
    expected = draw(post, 0)
    post._choice._order.insert(0, failing)
    with ThreadPoolExecutor(2) as pool:
        for found in pool.map(lambda _: post.sample(2, seed=0), range(2)):
            close(found.ravel(), expected[:6])
