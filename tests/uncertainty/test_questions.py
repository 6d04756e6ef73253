"""One posterior answers many questions, on every method, and for the A of the call."""

import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.sparse.linalg import LinearOperator, aslinearoperator, cg, spsolve

import priorcond as pc
from priorcond._system import sizes
from priorcond.priors import _kernels
from priorcond.uncertainty import _direct

from .. import large
from ..oracles import close, matern_precision, spd, white_prior
from .methods import METHODS, counted, force

N = 24


def prior_and_precision(kind, rng):
    mean, K = rng.standard_normal(N), matern_precision((4, 6), 2).toarray()
    if kind == "proper":
        return pc.matern_prior((4, 6), 2, mean=mean, scale=1, boundary="zero"), K
    if kind == "free":
        D = np.diff(np.eye(N), axis=0)
        return pc.Prior.from_factor(sp.csr_array(D), mean=mean, free=np.ones(N)), D.T @ D
    C, field = spd(rng, 3), matern_precision((4, 5), 2).toarray()
    parts = [
        pc.matern_prior((4, 5), 2, mean=mean[:20], scale=1, boundary="zero"),
        pc.Prior.from_covariance([1], free=[1]),
        pc.Prior.from_covariance(C, mean=mean[21:]),
    ]
    return pc.Prior.from_blocks(parts), la.block_diag(field, 0, la.inv(C))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("m", [10, 40])
@pytest.mark.parametrize("kind", ["proper", "free", "joined"])
@pytest.mark.parametrize("correlated", [False, True])
def test_every_answer_is_the_dense_formula(rng, monkeypatch, method, m, kind, correlated):
    (prior, K), A = prior_and_precision(kind, rng), rng.standard_normal((m, N))
    cov = spd(rng, m) if correlated else np.diag(rng.uniform(0.1, 1, m))
    B, M, ok = rng.standard_normal((m, 3)), rng.standard_normal((4, N)), np.arange(m) != 2
    weighed = la.solve(cov[np.ix_(ok, ok)], A[ok]).T
    covariance = la.inv(weighed @ A[ok] + K)
    means = covariance @ (weighed @ B[ok] + (K @ prior.mean)[:, None])
    cov[2, 2], B[2] = np.inf, np.nan
    draws = pc.posterior(A, B[:, 0], prior=prior, noise_cov=cov).sample(4000, seed=0)
    close(np.cov(draws.T), covariance, 0.1)

    force(monkeypatch, method)
    post, tolerance = pc.posterior(A, B[:, 0], prior=prior, noise_cov=cov), 1e-4
    if method in ("Gram", "QR"):
        tolerance = 1e-10
        close(post.std, np.sqrt(covariance.diagonal()))
    close(post.mean_for(B), means, tolerance)
    close(post.mean_for(B[:, 1]), means[:, 1], tolerance)
    assert_allclose(post.std_of(M), np.sqrt(np.diag(M @ covariance @ M.T)), rtol=tolerance)
    assert (abs(post.sample(2, seed=0) - draws[:2]) < 1e-4 * np.sqrt(covariance.diagonal())).all()


@pytest.fixture
def small(rng):
    A = rng.standard_normal((5, 8))
    return (
        A,
        pc.posterior(A, np.ones(5), noise_std=1, prior=white_prior(A)),
        la.inv(A.T @ A + np.eye(8)),
    )


@pytest.mark.parametrize(
    "form", [np.ndarray.tolist, sp.coo_matrix, aslinearoperator, da.from_array, pd.DataFrame]
)
def test_m_may_take_any_form(small, form):
    (_, post, covariance), M = small, np.triu(np.ones((3, 8), dtype=int), 6)  # the last row is zero
    close(post.std_of(form(M)), np.sqrt(np.diag(M @ covariance @ M.T)))


def test_shapes_follow_the_input(small):
    A, post, covariance = small
    assert post.std_of(np.arange(8) < 9) == pytest.approx(np.sqrt(covariance.sum()))
    assert isinstance(post.std_of([1] * 8), float)
    assert post.std_of(np.ones((1, 8))).shape == (1,)
    shapes = [post.mean_for(np.ones(shape)).shape for shape in [5, (1, 5), (5, 1), (5, 5)]]
    assert shapes == [(8,), (8,), (8, 1), (8, 5)]
    close(post.mean_for(sp.csr_array(A)), np.eye(8) - covariance)  # the resolution matrix
    close(
        post.mean_for(np.outer(np.ones(5), [0, 1e-200, 1e200])) / [1, 1e-200, 1e200],
        np.outer(post.mean, [0, 1, 1]),
    )


def test_bad_shapes_are_named(small):
    A, post, _ = small
    for message, call in {
        "b has length 4, but needs 5": lambda: post.mean_for(np.ones(4)),
        "b must be a vector.*in the columns": lambda: post.mean_for(np.ones((3, 5))),
        "b has non-finite.*row 0 of column 1": lambda: post.mean_for(np.ones((5, 2)) * [1, np.nan]),
        "b must be a vector.*mean_for": lambda: pc.posterior(
            A, np.ones((5, 3)), noise_std=1, prior=white_prior(A)
        ),
        "M has length 5, but needs 8": lambda: post.std_of(np.ones(5)),
        r"M has shape \(8, 2\), but needs 8 columns": lambda: post.std_of(np.ones((8, 2))),
        "M has non-finite": lambda: post.std_of(np.full((2, 8), np.nan)),
        "M must be a matrix": lambda: post.std_of(3),
    }.items():
        with pytest.raises(ValueError, match=message):
            call()


def test_a_pixel_and_a_region_of_a_photograph_cost_no_more_than_its_mean(rng):
    A, calls, K = large.blur(128, 2), [], matern_precision((128, 128), 5) / 0.1**2
    b = A @ large.picture("camera", 128) + 0.01 * rng.standard_normal(128**2)
    prior = pc.matern_prior((128, 128), 5, scale=0.1, boundary="zero")
    post = pc.posterior(counted(A, calls), b, prior=prior, noise_std=0.01)
    for_the_mean, H = len(calls), LinearOperator(A.shape, lambda x: A @ (A @ x) / 0.01**2 + K @ x)
    with pytest.raises(ValueError, match="std_of"):
        _ = post.std
    for v in (np.eye(1, 128**2, 5000)[0], 1.0 * (np.arange(128**2) < 3000)):
        assert post.std_of(v) == pytest.approx(np.sqrt(v @ cg(H, v, rtol=1e-10)[0]), rel=1e-4)
    assert len(calls) < 3.3 * for_the_mean


def test_a_point_of_a_long_record_is_right_and_quiet():
    n, t = 12_000, np.linspace(-1, 1, 12_000)
    D = 3 * sp.diags_array([1.0, -2, 1], offsets=[0, 1, 2], shape=(n - 2, n))
    prior, v = pc.Prior.from_factor(D, free=np.vander(t, 2)), np.eye(1, n, 5000)[0]
    post = pc.posterior(sp.eye_array(n), np.sin(9 * t), prior=prior, noise_std=0.5)
    variance = v @ spsolve(sp.csc_array(D.T @ D + 4 * sp.eye_array(n)), v)
    assert post.std_of(v) == pytest.approx(np.sqrt(variance), rel=1e-4)


def test_a_lost_race_is_not_run_again(rng, monkeypatch):
    monkeypatch.setattr(sizes, "LARGE_SIZE", 100)
    A, calls = pc.parallel_beam(24, np.linspace(0, 3, 22), np.linspace(-0.5, 0.5, 24)), []
    prior = pc.matern_prior((24, 24), 3, scale=1, boundary="zero")
    post = pc.posterior(counted(A, calls), rng.random(528), prior=prior, noise_std=3e-4)
    post.sample()
    calls.clear()
    post.sample()
    post.mean_for(np.ones(528))
    assert len(calls) < 20


def test_a_kernel_that_is_not_stored_takes_two_passes_and_refuses_draws_at_once(rng, monkeypatch):
    monkeypatch.setenv("PRIORCOND_MAX_DENSE_GB", "0.05")
    entries, correlation = [], _kernels._correlation
    monkeypatch.setattr(
        _kernels, "_correlation", lambda r, nu: entries.append(r.size) or correlation(r, nu)
    )
    prior, A = (
        pc.kernel_prior(rng.random((4000, 2)), 0.1, std=1, mean=0),
        rng.standard_normal((600, 4000)),
    )
    post = pc.posterior(A, np.ones(600), prior=prior, noise_std=1)
    assert (post.std < 1).all()
    with pytest.raises(ValueError, match="Factorising this kernel_prior"):
        post.sample()
    assert sum(entries) == 2 * 4000**2


def test_different_posteriors_do_not_wait_for_one_another(monkeypatch):
    meeting, original = threading.Barrier(2, timeout=30), _direct.DirectMethod.all_variances
    monkeypatch.setattr(
        _direct.DirectMethod, "all_variances", lambda method: [meeting.wait(), original(method)][1]
    )
    posts = [pc.posterior([[a]], [1], noise_std=1, prior=white_prior([[a]])) for a in (1, 2)]
    with ThreadPoolExecutor(2) as pool:
        close(list(pool.map(lambda post: post.std[0], posts)), [2**-0.5, 5**-0.5])


QUESTIONS = {
    "std": lambda post, m, n: post.std,
    "std_of": lambda post, m, n: post.std_of(np.ones(n)),
    "mean_for": lambda post, m, n: post.mean_for(np.ones(m)),
    "sample": lambda post, m, n: post.sample(seed=0),
}


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize(("m", "n"), [(20, 50), (50, 20), (40, 600), (700, 500)])
@pytest.mark.parametrize("form", ["array", "sparse", "operator"])
def test_an_a_that_changes_gives_the_old_answer_or_an_error(rng, question, m, n, form):
    J, prior = rng.standard_normal((m, n)), pc.kernel_prior(np.arange(n), 5, std=1, mean=0)
    A = {"array": J, "sparse": sp.csr_array(J), "operator": aslinearoperator(J)}[form]
    post, same = (pc.posterior(M, np.ones(m), prior=prior, noise_std=1) for M in (A, J.copy()))
    (A.data if form == "sparse" else J)[...] *= 1.001
    if n < 100 or (m > n and "std" in question):
        close(QUESTIONS[question](post, m, n), QUESTIONS[question](same, m, n), 1e-9)
    else:
        with pytest.raises(ValueError, match="A has changed.*before changing A"):
            QUESTIONS[question](post, m, n)


def test_an_operator_c_that_changes_is_noticed_and_serves_the_next_posterior(rng):
    C, A = spd(rng, 8), rng.standard_normal((5, 8))
    prior = pc.Prior.from_covariance(aslinearoperator(C))
    before = prior.sample(seed=0), prior.variance
    post = pc.posterior(A, np.ones(5), prior=pc.Prior.from_blocks([prior.weighted(2)]), noise_std=1)
    C *= 4
    with pytest.raises(ValueError, match="C has changed"):
        _ = post.std
    close(prior.sample(seed=0), 2 * before[0])
    close(prior.variance, 4 * before[1])
    post = pc.posterior(A, np.ones(5), prior=prior, noise_std=1)
    close(post.std, np.sqrt(la.inv(A.T @ A + la.inv(C)).diagonal()))


def test_editing_a_result_or_an_argument_moves_no_later_answer(rng):
    def answers(edit):
        b, sigma, prior = np.ones(5), np.ones(5), pc.smoothness_prior(8, mean=1, beta=1)
        post = pc.posterior(np.eye(5, 8), b, prior=prior, noise_std=sigma)
        for array in (b, sigma, prior.mean, prior.variance, post.mean):
            array *= edit
        return np.r_[post.sample(seed=0)[0], post.std, post.mean_for(np.ones(5))]

    close(answers(3), answers(1))


@pytest.mark.parametrize(("limit", "parts"), [("1", 1), ("1.6e-4", 2), ("1e-4", 4)])
def test_a_tall_operator_m_takes_n_products_for_each_part(rng, small, monkeypatch, limit, parts):
    (_, post, covariance), M, calls = small, rng.standard_normal((4990, 8)), []
    monkeypatch.setenv("PRIORCOND_MAX_DENSE_GB", limit)
    close(post.std_of(counted(M, calls)), np.sqrt(((M @ covariance) * M).sum(axis=1)))
    assert len(calls) == 8 * parts + 4  # the test of the adjoint takes four


def test_the_variances_of_a_tall_a_come_in_batches_that_do_not_shrink_with_m(rng, monkeypatch):
    A, batches = sp.random_array((100_000, 300), density=0.01, rng=rng), []
    original = _direct.DirectMethod.variances
    monkeypatch.setattr(
        _direct.DirectMethod, "variances", lambda *given: batches.append(1) or original(*given)
    )
    covariance = la.inv((A.T @ A).toarray() + np.eye(300))
    close(
        pc.posterior(A, np.ones(100_000), noise_std=1, prior=white_prior(A)).std,
        np.sqrt(covariance.diagonal()),
    )
    assert len(batches) == 1


def test_few_data_under_a_sparse_covariance_need_no_array_of_the_size_of_a():
    m, n = 600, 50_000
    A = sp.eye_array(n, format="csr")[:: n // m][:m]
    C = sp.diags_array([0.4, 1, 0.4], offsets=[-1, 0, 1], shape=(n, n), format="csr")
    post = pc.posterior(A, np.ones(m), prior=pc.Prior.from_covariance(C), noise_std=1)
    close(post.mean, C @ A.T @ np.full(m, 0.5))
    assert len(pickle.dumps(post)) < 8 * m * n / 10


def test_the_resolution_matrix_of_notebook_06_does_not_depend_on_the_priors_mean(rng):
    A, variances = rng.standard_normal((5, 9)), np.arange(1.0, 10)
    prior = pc.Prior.from_covariance(variances, mean=3)
    post = pc.posterior(A, np.ones(5), prior=prior, noise_std=2)
    CAt = variances[:, None] * A.T
    expected = CAt @ np.linalg.solve(A @ CAt + 4 * np.eye(5), A)
    close(post.mean_for(A) - post.mean_for(np.zeros(5))[:, None], expected)
