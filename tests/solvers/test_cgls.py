"""The mathematics of cgls, and how a run stops."""

import tracemalloc

import numpy as np
import pytest
import scipy.io
import scipy.linalg as la
import scipy.sparse as sp
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import LinearOperator, aslinearoperator, lsqr

import priorcond as pc

from ..oracles import close, krylov_minimiser, prescribed, recorded, spd

A0, B0 = np.array([[1.0, 2, 0], [0, 1, 3]]), np.array([1.0, 2])
both_ways = pytest.mark.parametrize("reorthogonalize", [True, False])
seeds, sizes = st.integers(0, 2**32 - 1), st.integers(1, 14)


@both_ways
@pytest.mark.parametrize("with_prior", [False, True])
def test_iterates_minimise_over_the_krylov_subspace(rng, with_prior, reorthogonalize):
    A, b, mean = prescribed(rng, 12, 30)[0], rng.standard_normal(12), rng.standard_normal(30)
    C, mean = (spd(rng, 30), mean) if with_prior else (np.eye(30), 0 * mean)
    prior = pc.Prior.from_covariance(C, mean=mean) if with_prior else None
    run = pc.cgls(A, b, prior=prior, maxiter=6, keep_iterates=True, reorthogonalize=reorthogonalize)
    assert (run.iterations, run.stop) == (6, "maxiter")
    assert_array_equal(run.iterates[[0, -1]], [mean, run.x])
    for k in range(1, 7):
        close(run.iterates[k], mean + krylov_minimiser(A, b - A @ mean, C, k))
    close(run.discrepancy, la.norm(b - run.iterates @ A.T, axis=1))


@pytest.mark.parametrize("shape", [(20, 50), (50, 20)])
@pytest.mark.parametrize("k", [1, 3, 7])
def test_plain_iterates_equal_lsqr(rng, shape, k):
    A, b = prescribed(rng, *shape)[0], rng.standard_normal(shape[0])
    close(pc.cgls(A, b, maxiter=k).x, lsqr(A, b, atol=0, btol=0, conlim=0, iter_lim=k)[0])


def test_coefficients_are_those_of_the_whitened_system(rng):
    A, b, B = rng.standard_normal((6, 9)), rng.standard_normal(6), spd(rng, 9)
    sigma = rng.uniform(1e-4, 2e-4, 6)
    run = pc.cgls(
        A, b, prior=pc.Prior.from_factor(B), noise_std=sigma, tau=1, maxiter=4, keep_iterates=True
    )
    M, w = A @ la.inv(B) / sigma[:, None], run.iterates @ B.T
    r = (b / sigma - w @ M.T) @ M
    gamma = (r**2).sum(axis=1)
    assert_allclose(run.betas, gamma[1:] / gamma[:-1], rtol=1e-8)
    assert_allclose(run.alphas, (np.diff(w, axis=0) * r[:-1]).sum(axis=1) / gamma[:-1], rtol=1e-8)


@pytest.mark.parametrize("tau", [0.5, 1.2, 5])
def test_stops_at_the_first_iterate_below_tau_m(rng, tau):
    A = prescribed(rng, 30, 60, 100)[0]
    b = A @ rng.standard_normal(60) + 0.01 * rng.standard_normal(30)
    run = pc.cgls(A, b, noise_std=0.01, tau=tau, keep_iterates=True)
    squares = (((b - run.iterates @ A.T) / 0.01) ** 2).sum(axis=1)
    assert run.stop == "discrepancy"
    assert squares[-1] < tau * 30 <= squares[:-1].min()
    close(run.discrepancy**2, squares)


@pytest.mark.parametrize("rule", [{}, {"noise_std": 1e-9, "tau": 1.2}])
def test_a_step_takes_one_product_each_with_a_its_transpose_and_c(rng, rule):
    A, C, calls = prescribed(rng, 20, 40)[0], spd(rng, 40), []

    def counted(name, M):
        return lambda v: calls.append(name) or M @ v

    operator = LinearOperator(A.shape, counted("A", A), counted("At", A.T), dtype=float)
    prior = pc.Prior.from_covariance(LinearOperator(C.shape, counted("C", C), dtype=float))
    totals = []
    for k in (3, 8):
        calls.clear()
        pc.cgls(operator, np.ones(20), prior=prior, maxiter=k, **rule)
        totals.append([calls.count(name) for name in ("A", "At", "C")])
    assert_array_equal(np.diff(totals, axis=0), [[5, 5, 5]])


@both_ways
def test_identity_is_solved_in_one_step(reorthogonalize):
    run = pc.cgls(np.eye(3), np.ones(3), maxiter=5, reorthogonalize=reorthogonalize)
    assert (run.iterations, run.stop) == (1, "converged")
    close(run.x, np.ones(3), 1e-15)
    assert np.isfinite([*run.discrepancy, *run.alphas, *run.betas]).all()


@pytest.mark.parametrize(
    ("A", "b", "options", "stop"),
    [
        (A0, [0, 0], {}, "converged"),
        (A0, [0, 0], {"noise_std": 1}, "discrepancy"),
        (A0, B0, {"noise_std": 100}, "discrepancy"),
        (A0, B0, {"maxiter": 0}, "maxiter"),
        (0 * A0, B0, {}, "converged"),
        (A0, B0, {"prior": pc.Prior.from_covariance(np.zeros((3, 3)))}, "converged"),
        ([[0.1, 0.2, 0.3], [0.3, 0.6, 0.9]], [3, -1], {}, "converged"),  # b ⊥ R(A), to rounding
    ],
)
def test_runs_of_no_steps(A, b, options, stop):
    run = pc.cgls(A, b, keep_iterates=True, **options)
    assert (run.iterations, run.stop) == (0, stop)
    assert_array_equal(run.iterates, [np.zeros(3)])
    assert_array_equal(run.x, np.zeros(3))
    assert (run.discrepancy.size, run.alphas.size, run.betas.size) == (1, 0, 0)
    assert pc.ritz_values(run) == []
    assert_array_equal(pc.null_fraction(A, run.iterates), [0])


@pytest.mark.parametrize("factor", [1e-200, 1e-13, 1e7, 1e200])
def test_x_scales_with_b(factor):
    run = pc.cgls(A0, factor * B0)
    assert run.iterations == 2
    close(run.x / factor, la.pinv(A0) @ B0)


@pytest.mark.parametrize("condition", [1e3, 1e6, 1e9, 1e12])
@pytest.mark.parametrize("consistent", [True, False])
def test_error_grows_only_with_the_condition_number(rng, condition, consistent):
    A, inverse = prescribed(rng, 30, 80, condition)
    b = A @ rng.standard_normal(80) if consistent else rng.standard_normal(30)
    seen = []
    run = pc.cgls(A, b, callback=seen.append)
    assert len(seen) == run.iterations <= 30
    close(run.x, inverse @ b, 1e-15 * condition)
    assert la.norm(b - A @ run.x) <= 1e-10 * la.norm(b) + 1e-15 * la.norm(run.x)


@both_ways
@given(seeds, sizes, sizes, sizes, st.integers(-20, 20), st.integers(-20, 20))
def test_limit_is_the_pseudo_inverse_solution(reorthogonalize, seed, m, n, rank, e_a, e_b):
    rng = np.random.default_rng(seed)
    A, inverse = prescribed(rng, m, n, 100, min(m, n, rank))
    b = rng.standard_normal(m)
    run = pc.cgls(A * 10.0**e_a, b * 10.0**e_b, maxiter=10**9, reorthogonalize=reorthogonalize)
    assert run.stop == "converged"
    assert run.iterations <= min(m, n) or not reorthogonalize
    close(run.x * 10.0 ** (e_a - e_b), inverse @ b, 1e-9)


@both_ways
@given(seeds, sizes, sizes, sizes, sizes, st.booleans())
@example(seed=52090, m=10, n=2, r_a=2, r_c=1, as_operator=True)
def test_limit_has_least_c_norm_for_any_ranks(reorthogonalize, seed, m, n, r_a, r_c, as_operator):
    rng = np.random.default_rng(seed)
    A, F = prescribed(rng, m, n, 5, min(m, n, r_a))[0], prescribed(rng, n, n, 5, min(n, r_c))[0]
    b, mean, C = rng.standard_normal(m), rng.standard_normal(n), F @ F.T
    prior = pc.Prior.from_covariance(aslinearoperator(C) if as_operator else C, mean=mean)
    run = pc.cgls(A, b, prior=prior, maxiter=10**9, reorthogonalize=reorthogonalize)
    close(run.x - mean, F @ la.pinv(A @ F, rtol=1e-10) @ (b - A @ mean), 1e-6)


@given(seeds, st.integers(3, 14), st.integers(-15, 15), st.integers(-15, 15))
def test_units_of_data_and_scale_of_prior_change_nothing(seed, m, e_data, e_prior):
    rng = np.random.default_rng(seed)
    A, b, C = prescribed(rng, m, 20)[0], rng.standard_normal(m), spd(rng, 20)
    units = 10.0 ** (e_data + rng.integers(-4, 4, m))
    run = pc.cgls(A, b, prior=pc.Prior.from_covariance(C), noise_std=0.2)
    scaled = pc.Prior.from_covariance(C * 10.0**e_prior)
    other = pc.cgls(A * units[:, None], b * units, prior=scaled, noise_std=0.2 * units)
    assert other.iterations == run.iterations
    close(other.x, run.x, 1e-8)
    assert (np.diff(run.discrepancy) <= 0).all()


def test_ill_conditioned_public_matrix(data_file, rng):
    A = scipy.io.mmread(data_file("lp_e226.mtx"), spmatrix=False)
    b = A @ rng.standard_normal(472)
    run = pc.cgls(A, b)
    assert run.iterations <= 223
    close(run.x, la.lstsq(A.toarray(), b)[0], 1e-8)


@pytest.mark.parametrize(("shape", "noise"), [((9, 4), 1e-3), ((4, 9), 1e-30), ((4, 9), 1e-290)])
def test_unreachable_noise_gives_the_best_result_and_a_warning(rng, shape, noise):
    (A, inverse), b = prescribed(rng, *shape), rng.standard_normal(shape[0])
    with pytest.warns(pc.ConvergenceWarning, match="noise level is too small") as caught:
        run = pc.cgls(A, b, noise_std=noise, tau=1.2)
    assert (run.stop, caught[0].filename) == ("converged", __file__)
    close(run.x, inverse @ b)


def test_an_unreachable_level_is_set_beside_what_was_reached():
    _, text = recorded(lambda: pc.cgls([[1], [1]], [0, 2], noise_std=0.01, tau=1.2))
    assert f"no lower than {100 * 2**0.5:.4g}, and the threshold is {2.4**0.5:.4g}" in text


def test_reported_discrepancy_is_true_on_a_numerically_singular_blur(rng):
    s = np.linspace(0, 1, 60)
    A = np.exp(-(np.subtract.outer(s, s) ** 2) / 0.02)
    b = A @ np.sin(3 * s) + 1e-3 * rng.standard_normal(60)
    with pytest.warns(pc.ConvergenceWarning):
        run = pc.cgls(A, b, noise_std=1e-6, tau=1.2)
    assert la.norm(b - A @ run.x) / 1e-6 == pytest.approx(run.discrepancy[-1], rel=0.02)


def test_giving_up_without_a_maxiter_is_reported(rng):
    A = prescribed(rng, 40, 60, 1e10)[0]
    with pytest.warns(pc.ConvergenceWarning, match="Gave up after 4000 steps"):
        assert pc.cgls(A, np.ones(40), reorthogonalize=False).stop == "maxiter"
    with pytest.warns(pc.ConvergenceWarning, match="Gave up"):  # one column is enough
        pc.cgls_many(A, np.c_[np.ones(40), np.zeros(40)], reorthogonalize=False)


@pytest.mark.parametrize("how", ["bool", "numpy", "raise"])
def test_callback_stops_with_the_current_iterate(rng, how):
    A, b, seen = prescribed(rng, 10, 20)[0], np.ones(10), []

    def callback(x):
        seen.append(x.copy())
        x[:] = np.nan  # its own copy
        if how == "raise" and len(seen) == 3:
            raise StopIteration
        return {"bool": len(seen) == 3, "numpy": np.bool_(len(seen) == 3), "raise": seen}[how]

    run = pc.cgls(A, b, callback=callback)
    assert (run.iterations, run.stop) == (3, "callback")
    close(np.array(seen), pc.cgls(A, b, maxiter=3, keep_iterates=True).iterates[1:], 0)
    assert_array_equal(run.x, seen[-1])


def test_progress_bar_counts_steps_only_on_request(capsys):
    pc.cgls(A0, B0)
    assert capsys.readouterr().err == ""
    pc.cgls(A0, B0, progress=True, maxiter=2)
    assert "2/2" in capsys.readouterr().err


def test_the_reorthogonalisation_store_grows_without_a_second_copy():
    m, steps = 20_000, 130
    A = sp.diags_array(np.linspace(0.01, 1, m))
    tracemalloc.start()
    assert pc.cgls(A, np.ones(m), maxiter=steps).iterations == steps
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.5 * steps * m * 8
