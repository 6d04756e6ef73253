import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from scipy.sparse.linalg import spsolve

import priorcond as pc
from priorcond.priors._smoothness import Smoothness

from ..oracles import close, matern_precision

SMALL_FLOPS = [(1,), (2,), (7,), (5, 5), (4, 9), (3, 4, 5)]


@pytest.mark.parametrize(
    "shape", [*SMALL_FLOPS, (160, 160), (256, 3), (511, 4), (1215, 2), (1200, 2), (2, 1599, 2)]
)
@pytest.mark.parametrize("order", [1, 2, 3])
def test_matern_product_is_a_sparse_solve(rng, shape, order):
    v = expected = rng.standard_normal((np.prod(shape), 2))
    v.flags.writeable = False
    for _ in range(order):
        expected = spsolve(matern_precision(shape, 4), expected).reshape(v.shape)
    prior = pc.matern_prior(shape, 4, order, scale=3, boundary="zero")
    close(prior.apply(v), 9 * expected)
    close(prior.apply(v[:, 0]), 9 * expected[:, 0])


@pytest.mark.parametrize("shape", SMALL_FLOPS)
@pytest.mark.parametrize("order", [1, 1.5])
def test_matern_variance_and_draws_follow_the_matrix_power(shape, order):
    values, Q = la.eigh(matern_precision(shape, 2).toarray())
    C = 4 * Q * values**-order @ Q.T
    prior = pc.matern_prior(shape, 2, order, 2, boundary="zero", mean=np.ones(shape))
    close(prior.apply(np.eye(len(C))), C)
    close(prior.variance, np.diag(C))
    draws = prior.sample(30_000, seed=0) - 1
    close(draws.T @ draws / 30_000, C, 0.06)


def test_smoothness_prior_has_the_papers_factor():
    L = 3 * np.array([[0.2, 0, 0, 0], [-1, 2, -1, 0], [0, -1, 2, -1], [0, 0, 0, 0.2]])
    close(pc.smoothness_prior(4, 0.2, 3).apply(np.eye(4)), la.inv(L.T @ L))


@pytest.mark.parametrize("n", [3, 4, 25, 150, 3000])
def test_default_alpha_equates_end_and_middle_variance(n):
    variance = pc.smoothness_prior(n).variance
    close(variance[[0, -1]], variance[[n // 2, n // 2]], 1e-7)


def test_default_alpha_of_example_1():
    assert pc.smoothness_prior(150).variance[0] ** -0.5 == pytest.approx(0.0026935, abs=5e-8)


def second_differences(n, boundary):
    steps = np.diff(np.eye(n + 2)[:, 1:-1] if boundary == "zero" else np.eye(n), axis=0)
    return steps.T @ steps


@pytest.mark.parametrize("shape", SMALL_FLOPS)
@pytest.mark.parametrize("boundary", ["zero", "free"])
@pytest.mark.parametrize("order", [1, 1.5, 2])
def test_matern_with_a_length_for_each_axis_and_either_boundary(shape, boundary, order):
    lengths, K = np.array([1.5, 6, 3])[: len(shape)], np.ones((1, 1))
    for n, length in zip(shape, lengths, strict=True):
        K = np.kron(K, np.eye(n)) + np.kron(
            np.eye(len(K)), length**2 * second_differences(n, boundary)
        )
    values, Q = la.eigh(K / lengths.prod() ** (2 / len(shape)))
    C = 4 * Q * values**-order @ Q.T
    prior = pc.matern_prior(shape, lengths, order, 2, boundary=boundary)
    close(prior.apply(np.eye(len(C))), C)
    close(prior.variance, np.diag(C))
    draws = prior.sample(20_000, seed=0)
    close(draws.T @ draws / 20_000, C, 0.07)


@pytest.mark.parametrize("boundary", ["zero", "free"])
@pytest.mark.parametrize("shape", [(9, 1), (1, 6), (1, 8, 5), (8, 1, 5), (1, 7, 1)])
def test_an_axis_of_one_cell_is_absent(shape, boundary):
    lengths, kept = np.array([1.5, 6, 3])[: len(shape)], np.array(shape) > 1
    prior = pc.matern_prior(shape, lengths, 2, boundary=boundary, mean=np.ones(shape))
    flat = pc.matern_prior(np.array(shape)[kept], lengths[kept], 2, boundary=boundary)
    close(prior.apply(np.eye(prior.n)), flat.apply(np.eye(prior.n)))


def correlation_at_5_pixels(shape, **options):
    prior, middle = pc.matern_prior(shape, 10, 2, **options), np.array(shape) // 2
    i = np.ravel_multi_index(middle, shape)
    return prior.apply(np.eye(1, prior.n, i))[i + 5] / np.sqrt(prior.variance[[i, i + 5]].prod())


def test_a_thin_grid_keeps_its_correlation_under_the_default_boundary():
    assert correlation_at_5_pixels((1, 64, 64), boundary="zero") == pytest.approx(0.82, abs=0.01)
    assert correlation_at_5_pixels((3, 64, 64), boundary="zero") < 0.1
    assert correlation_at_5_pixels((3, 64, 64)) > 0.8


@pytest.mark.parametrize("weight", [None, 2])
def test_variances_are_computed_once_and_handed_out_as_copies(monkeypatch, weight):
    prior = pc.matern_prior((5, 6), 2)
    prior = prior.weighted(weight) if weight else prior
    expected, first = prior.apply(np.eye(30)).diagonal(), prior.variance
    monkeypatch.setattr("scipy.fft.fft", lambda *_: pytest.fail("computed again"))
    first *= 2
    close(prior.variance, expected)


@pytest.mark.parametrize("n", [3, 4, 40])
def test_every_use_of_the_smoothness_prior_is_that_of_its_dense_factor(n):
    B = 3 * np.vstack([0.2 * np.eye(n)[0], -np.diff(np.eye(n), 2, axis=0), 0.2 * np.eye(n)[-1]])
    C = pc.smoothness_prior(n, 0.2, 3).covariance
    close(C.inverse_root.adjoint(np.eye(n)), B)
    close(C.root.adjoint(np.eye(n)), la.inv(B))
    close(C.root.forward(np.eye(n)), la.inv(B).T)
    close(C.variances(), la.inv(B.T @ B).diagonal())


@pytest.mark.parametrize("sigma", [0.1, 1e-3])
def test_std_under_the_smoothness_prior_takes_no_product_for_each_unknown(rng, sigma, monkeypatch):
    n, rows, green = 6000, [], Smoothness._green
    A = sp.eye_array(n, format="csr")[30::60]
    b = np.sin(np.linspace(0, 6, 100)) + sigma * rng.standard_normal(100)
    post = pc.posterior(A, b, prior=pc.smoothness_prior(n), noise_std=sigma)
    monkeypatch.setattr(Smoothness, "_green", lambda C, w: rows.append(len(w)) or green(C, w))
    std = post.std
    assert sum(rows) < n / 4
    close(std[::30] / post.std_of(sp.eye_array(n, format="csr")[::30]), np.ones(200), 1e-6)
