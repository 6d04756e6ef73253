"""The posterior of problems that are too large for a matrix, or tall."""

import dask.array as da
import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from dask.callbacks import Callback
from numpy.testing import assert_allclose
from scipy.sparse.linalg import LinearOperator, aslinearoperator, cg, spsolve

import priorcond as pc
from priorcond._system import sizes
from priorcond._system.problem import System
from priorcond.priors import _kernels
from priorcond.uncertainty._choice import methods_for
from priorcond.uncertainty._iteration import BudgetedIteration

from .. import large
from ..oracles import (
    close,
    matern_precision,
    posterior_by_qr,
    posterior_exactly,
    recorded,
    single_precision,
    white_prior,
)
from .methods import counted, force

GRID, N = (6, 8), 48
W, LINE = np.linspace(0.5, 2, N), np.vander(np.arange(N), 2)
D, K = np.diff(np.eye(N), axis=0), matern_precision(GRID, 2)
PRIORS = {
    "order 1": pc.matern_prior(GRID, (2, 3), scale=0.7, mean=1, boundary="zero"),
    "order 2, level edge": pc.matern_prior(GRID, (2, 3), 2, 0.7, boundary="free", mean=0),
    "order 1.5": pc.matern_prior(GRID, 2, 1.5, scale=1, boundary="zero"),
    "three axes": pc.matern_prior((2, 4, 6), 2, boundary="free", scale=1, mean=0),
    "free": pc.matern_prior(GRID, 2, free=LINE, scale=1, boundary="zero"),
    "weighted": pc.matern_prior(GRID, 2, scale=1, boundary="zero").weighted(W),
    "masked and free": pc.matern_prior(GRID, 2, free=np.ones(N), scale=1, boundary="zero").weighted(
        W * (W < 1.7)
    ),
    "variances": pc.Prior.from_covariance(W),
    "precision": pc.Prior.from_precision(K),
    "differences": pc.Prior.from_factor(sp.csr_array(D), free=np.ones(N)),
    "tall factor": pc.Prior.from_factor(sp.csr_array(np.vstack([D, np.eye(N)]))),
}


@pytest.mark.parametrize("name", PRIORS)
@pytest.mark.parametrize("form", ["stacked form", "data form"])
def test_each_form_gives_the_mean_and_draws_of_the_dense_method(rng, monkeypatch, name, form):
    A, b = rng.standard_normal((20, N)) / 7, rng.standard_normal(20)
    options = {"prior": PRIORS[name], "noise_std": rng.uniform(0.2, 0.4, 20)}
    dense = pc.posterior(A, b, **options)
    spread, draws = dense.std, dense.sample(2, seed=0)
    force(monkeypatch, form)
    post = pc.posterior(A, b, **options)
    close(post.mean, dense.mean, 1e-5)
    assert (abs(post.sample(2, seed=0) - draws) <= 1e-4 * spread + 1e-14).all()
    scores = (post.sample(30, seed=0) - dense.mean)[:, spread > 0] / spread[spread > 0]
    assert np.sqrt(np.mean(scores**2)) == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize("name", PRIORS)
def test_a_penalty_describes_the_same_prior(name):
    C = PRIORS[name].covariance
    E, B = (M.forward(np.eye(N)).T for M in C.penalty()[:2])
    close(E @ la.solve(B.T @ B, E.T), C.times(np.eye(N)), 1e-9)
    close(la.inv(B.T @ B), C.penalty().C.times(np.eye(N)), 1e-9)


@pytest.mark.parametrize("free", [None, np.ones(256**2)], ids=["proper", "free level"])
def test_the_photograph_takes_a_few_hundred_products(rng, free):
    A, calls, K = large.blur(256, 2), [], matern_precision((256, 256), 10) / 0.1**2
    b = A @ large.picture("camera", 256) + 0.01 * rng.standard_normal(256**2)
    prior = pc.matern_prior((256, 256), 10, scale=0.1, free=free, boundary="zero")
    post = pc.posterior(counted(A, calls), b, prior=prior, noise_std=0.01)
    assert len(calls) < 300
    post.sample(seed=0)
    assert len(calls) < 600
    z = np.zeros(256**2) if free is None else K @ free / np.sqrt(free @ K @ free)
    H = LinearOperator(A.shape, lambda x: A @ (A @ x) / 0.01**2 + K @ x - z * (z @ x))
    close(post.mean, cg(H, A @ b / 0.01**2, rtol=1e-10)[0], 1e-5)


def test_few_data_under_a_smooth_prior_take_the_other_form(rng, monkeypatch):
    force(monkeypatch, "iteration")
    A, calls, K = large.some_of(128**2, 0.01), [], matern_precision((128, 128), 10)
    b = A @ large.picture("camera", 128)
    post = pc.posterior(
        counted(A, calls),
        b,
        prior=pc.matern_prior((128, 128), 10, 2, 0.05, boundary="zero"),
        noise_std=0.01,
    )
    assert len(calls) < 600
    close(
        post.mean,
        spsolve(sp.csc_array(A.T @ A / 0.01**2 + K @ K / 0.05**2), A.T @ b / 0.01**2),
        1e-5,
    )


def test_a_long_record_under_second_differences_is_right_and_quiet(rng):
    n, t = 15_000, np.linspace(-1, 1, 15_000)
    D = 10 * sp.diags_array([1.0, -2, 1], offsets=[0, 1, 2], shape=(n - 2, n))
    b, prior = (
        np.sin(100 * t) + 0.5 * rng.standard_normal(n),
        pc.Prior.from_factor(D, free=np.vander(t, 2)),
    )
    post = pc.posterior(sp.eye_array(n), b, prior=prior, noise_std=0.5)
    H = sp.csc_array(D.T @ D + 4 * sp.eye_array(n))
    close(post.mean, spsolve(H, 4 * b), 1e-5)
    variance = spsolve(H, np.eye(1, n, n // 2)[0])[n // 2]
    assert np.var(post.sample(seed=0) - post.mean) == pytest.approx(variance, rel=0.08)


@pytest.mark.parametrize("precise", [1e-4, 1e-8, 1e-13])
def test_one_precise_datum_among_many_is_right_or_reported(rng, monkeypatch, precise):
    force(monkeypatch, "iteration")
    A, b, sigma = rng.standard_normal((60, N)), rng.standard_normal(60), np.r_[precise, np.ones(59)]
    post, text = recorded(
        lambda: pc.posterior(A, b, prior=pc.Prior.from_precision(K), noise_std=sigma)
    )
    mean, _ = posterior_by_qr(A, b, la.inv(la.cholesky(K.toarray())), sigma)
    assert "mean may be" in text or la.norm(post.mean - mean) < 1e-4 * la.norm(mean)
    assert precise < 1e-4 or text == ""


def test_zero_data_and_single_precision(rng, monkeypatch):
    force(monkeypatch, "iteration")
    A, prior = rng.standard_normal((20, N), dtype="f4") / 7, pc.Prior.from_precision(K)
    post = pc.posterior(A, np.zeros(20), prior=prior, noise_std=1)
    assert not post.mean.any()
    assert post.sample(2, seed=0).all()
    found = pc.posterior(single_precision(A), np.ones(20), prior=prior, noise_std=1)
    close(found.mean, la.solve(A.T @ A + K, A.T @ np.ones(20)), 1e-5)


def test_the_advice_in_place_of_std_finishes_and_is_as_good_as_it_says(monkeypatch):
    A, prior = large.blur(16, 1), pc.matern_prior((16, 16), 3, scale=1, boundary="zero")
    std = pc.posterior(A, np.ones(256), prior=prior, noise_std=0.3).std
    monkeypatch.setenv("PRIORCOND_MAX_DENSE_GB", "1e-5")  # too little even for 100 draws at once
    post = pc.posterior(A, np.ones(256), prior=prior, noise_std=0.3)
    with pytest.raises(ValueError, match="std is out of reach.*estimate it from draws"):
        _ = post.std
    squares = sum((post.sample(seed=seed)[0] - post.mean) ** 2 for seed in range(100))
    assert np.std(np.sqrt(squares / 100) / std) < 0.09
    prior = pc.kernel_prior(np.arange(256), 3, std=1, mean=0)
    with pytest.warns(UserWarning, match="This will be slow"):
        post = pc.posterior(A, np.ones(256), prior=prior, noise_std=0.3)
    with pytest.raises(ValueError, match="Draws are out of reach too.*matern_prior"):
        _ = post.std


@pytest.mark.parametrize("free", [None, np.ones(144)], ids=["proper", "free level"])
@pytest.mark.parametrize("wrap", [sp.csr_array, aslinearoperator])
def test_a_tall_matrix_needs_no_array_of_its_own_size(rng, monkeypatch, wrap, free):
    A = pc.parallel_beam(12, rng.uniform(0, np.pi, 200), rng.uniform(-0.5, 0.5, 50))
    points = np.indices((12, 12)).reshape(2, -1).T
    sigma = np.where(rng.random(10_000) < 0.1, np.inf, rng.uniform(0.01, 0.03, 10_000))
    b, K = (
        A @ np.sin(points[:, 0]),
        la.inv(pc.kernel_prior(points, 3, std=1, mean=0).apply(np.eye(144))),
    )
    if free is not None:
        K -= np.outer(K @ free, K @ free) / (free @ K @ free)
    covariance = la.inv((A.T @ (A / sigma[:, None] ** 2)).toarray() + K)
    monkeypatch.setenv("PRIORCOND_MAX_DENSE_GB", "1e-3")
    post = pc.posterior(
        wrap(A), b, prior=pc.kernel_prior(points, 3, free=free, std=1), noise_std=sigma
    )
    close(post.mean, covariance @ (A.T @ (b / sigma**2)), 1e-8)
    assert_allclose(post.std, np.sqrt(covariance.diagonal()), rtol=1e-7)
    assert np.std((post.sample(200, seed=0) - post.mean) / post.std) == pytest.approx(1, abs=0.03)


def test_a_tall_matrix_keeps_the_digits_that_its_normal_equations_lose(rng):
    A, sigma = rng.standard_normal((6000, 150)), np.r_[1e-8, np.ones(5999)]
    mean, std = posterior_by_qr(A, A[:, 0], np.eye(150), sigma)
    post = pc.posterior(A, A[:, 0], noise_std=sigma, prior=white_prior(A))
    close(post.mean, mean, 1e-6)
    assert_allclose(post.std, std, rtol=1e-6)


def test_iteration_gives_way_to_a_matrix_where_that_is_quicker(rng):
    A, calls = large.blur(56, 1), []
    post = pc.posterior(
        counted(A, calls),
        rng.random(56**2),
        prior=pc.matern_prior((56, 56), 5, scale=1, boundary="zero"),
        noise_std=0.01,
    )
    post.sample(2, seed=0)
    assert len(calls) < 56**2
    post.sample(100, seed=0)  # some 30,000 products by iteration
    assert 2 * 56**2 < len(calls) < 4 * 56**2


@pytest.mark.parametrize("size", [5, 4000])
def test_bars_show_only_on_request(rng, capsys, size):
    A, prior = sp.eye_array(size, format="csr"), pc.matern_prior(size, 30, 2, 0.01, boundary="zero")
    b = np.sin(np.arange(size) / 50) + 0.1 * rng.standard_normal(size)
    for shown in (False, True):
        recorded(lambda shown=shown: pc.calibrate(A, b, prior=prior, progress=shown))
        printed = [capsys.readouterr().err]
        post = pc.posterior(A, b, prior=prior, noise_std=0.1, progress=shown)
        printed.append(capsys.readouterr().err)
        post.sample(3, seed=0)
        printed.append(capsys.readouterr().err)
        assert ["100%" in text for text in printed] == [shown] * 3
    assert size < 100 or "3/3" in printed[-1]


@pytest.mark.parametrize("seed", range(4))
def test_a_null_space_that_the_iteration_never_reaches_is_reported(monkeypatch, seed):
    force(monkeypatch, "iteration")
    rng = np.random.default_rng(seed)
    A, variances = rng.standard_normal((3, 7))[[0, 1, 2, 2]], 1e10 * rng.uniform(0.1, 1, 7)
    b, sigma = rng.standard_normal(4), np.full(4, 1e-5)
    prior = pc.Prior.from_covariance(variances)
    post, text = recorded(lambda: pc.posterior(A, b, prior=prior, noise_std=sigma))
    mean, _ = posterior_exactly(A, b, np.diag(variances), sigma)
    assert "mean may be" in text or la.norm(post.mean - mean) < 1e-4 * la.norm(mean)


def test_kriging_from_many_data_takes_few_passes_over_the_kernel(rng, monkeypatch):
    monkeypatch.setattr(sizes, "LARGE_SIZE", 100)
    monkeypatch.setenv("PRIORCOND_MAX_DENSE_GB", "0.01")
    points, entries, correlation = rng.uniform(0, 10, (4000, 2)), [], _kernels._correlation
    monkeypatch.setattr(
        _kernels, "_correlation", lambda r, nu: entries.append(r.size) or correlation(r, nu)
    )
    prior = pc.kernel_prior(points, 2, std=1, mean=0)
    pc.posterior(sp.eye_array(200, 4000), np.sin(points[:200, 0]), prior=prior, noise_std=0.1)
    assert sum(entries) < 6 * 200 * 4000


@pytest.mark.parametrize("m", [990, 1010, 2970, 3030])
def test_an_easy_problem_takes_few_products_on_both_sides_of_3000(m):
    A, calls, b = sp.eye_array(m, m + 100), [], np.sin(np.arange(m) / 30)
    post = pc.posterior(
        counted(A, calls),
        b,
        prior=pc.matern_prior(m + 100, 5, scale=1, boundary="zero"),
        noise_std=1,
    )
    exact = spsolve(sp.csc_array(A.T @ A + matern_precision((m + 100,), 5)), A.T @ b)
    close(post.mean, exact, 1e-8 if m < 3000 else 1e-4)
    assert (len(calls) < 200) == (m > 1000)


@pytest.mark.parametrize("side", [34, 60])  # below and above 3000 data
@pytest.mark.parametrize("level", ["mean", "free"])
def test_a_large_level_does_not_relax_the_aim(rng, side, level):
    n, K = side**2, matern_precision((side, side), 5) / 0.01**2
    A = sp.eye_array(n, format="csr")[rng.random(n) < 0.9]
    options = {"mean": 6.4e6} if level == "mean" else {"free": np.ones(n)}
    prior, d = (
        pc.matern_prior((side, side), 5, scale=0.01, boundary="zero", **options),
        rng.normal(0, 0.01, A.shape[0]),
    )
    post = pc.posterior(A, 6.4e6 + d, prior=prior, noise_std=0.01)
    z = K @ np.ones(n) / np.sqrt(K.sum()) * (level == "free")
    H = LinearOperator((n, n), lambda x: A.T @ (A @ x) / 0.01**2 + K @ x - z * (z @ x))
    expected = cg(H, A.T @ d / 0.01**2, rtol=1e-12)[0]
    least_std = 1 / np.sqrt(K[0, 0] + 1 / 0.01**2)
    assert abs(post.mean - 6.4e6 - expected).max() < (1e-5 if side < 50 else 3e-3) * least_std


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
def test_a_dask_array_gets_the_method_that_its_blocks_would_get(form):
    A = np.eye(1200, 2000)
    lazy, plain = (
        System(M, None, noise_std=1) for M in (da.from_array(A, 600).map_blocks(form), form(A))
    )
    assert methods_for(lazy) == methods_for(plain)
    assert ("Iteration" in methods_for(lazy)[0].__name__) == (form is sp.csr_array)


def test_a_dask_array_is_not_sent_to_the_scheduler_step_by_step(rng):
    A, b, graphs = rng.standard_normal((1200, 2000)), rng.standard_normal(1200), []
    with Callback(start=graphs.append):
        post = pc.posterior(da.from_array(A, (600, 1000)), b, noise_std=1, prior=white_prior(A))
    close(post.mean, A.T @ la.solve(A @ A.T + np.eye(1200), b))
    assert 0 < len(graphs) < 30


@pytest.mark.parametrize("m", [1500, 3100])  # below and above 3000 data
def test_slow_iteration_on_sparse_dask_blocks_soon_gives_way(rng, m):
    offsets, graphs = np.arange(-15, 16), []
    A = sp.diags_array(list(np.exp(-((offsets / 5) ** 2))), offsets=offsets, shape=(m, m + 20))
    b = A @ np.sin(np.arange(m + 20) / 40) + 0.06 * rng.standard_normal(m)
    lazy = da.from_array(A.toarray(), 2000).map_blocks(sp.csr_array).persist()
    with Callback(start=graphs.append):
        mean = pc.posterior(lazy, b, noise_std=0.06, prior=white_prior(lazy)).mean
    close(mean, A.T @ spsolve(sp.csc_array(A @ A.T + 0.06**2 * sp.eye_array(m)), b), 1e-6)
    assert len(graphs) < m / 10


def test_iteration_on_many_unknowns_soon_gives_way_if_dask_forms_the_gram_matrix_at_once(rng):
    m, n, graphs = 3100, 93_000, []
    rows, offsets = np.repeat(np.arange(m), 301), np.tile(np.arange(-150, 151), m)
    A = sp.csr_array((np.exp(-((offsets / 50) ** 2)), (rows, (30 * rows + offsets) % n)))
    b = A @ np.sin(np.arange(n) / 1000) + 0.01 * rng.standard_normal(m)
    lazy = da.from_array(A, (m // 2, n // 2), asarray=False).persist()
    with Callback(start=graphs.append):
        mean = pc.posterior(lazy, b, noise_std=0.01, prior=white_prior(lazy)).mean
    close(mean, A.T @ spsolve(sp.csc_array(A @ A.T + 0.01**2 * sp.eye_array(m)), b), 1e-6)
    assert len(graphs) < m / 10


def test_quick_iteration_on_sparse_dask_blocks_finishes_for_a_large_image(rng):
    shape, m, n = (256, 256), 2500, 256**2
    A = sp.eye_array(n, format="csr")[rng.choice(n, m, replace=False)]
    b, prior = A @ np.sin(np.arange(n) / 5000), pc.matern_prior(shape, 10, scale=1, boundary="zero")
    lazy = da.from_array(A, (m // 2, n // 2), asarray=False).persist()
    post = pc.posterior(lazy, b, prior=prior, noise_std=0.05)
    assert isinstance(post._choice.kept, BudgetedIteration)
    normal = A.T @ A / 0.05**2 + matern_precision(shape, 10)
    close(post.mean, spsolve(sp.csc_array(normal), A.T @ b / 0.05**2), 1e-6)
