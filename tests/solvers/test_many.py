"""Every column of cgls_many is a single run of cgls."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import aslinearoperator

import priorcond as pc

from .. import classic
from ..oracles import close, prescribed, spd
from ..uncertainty.methods import counted


def check_columns(A, B, tolerance=1e-8, **options):
    many = pc.cgls_many(A, B, **options)
    assert (many.x.shape, many.iterations.shape) == ((A.shape[1], B.shape[1]), (B.shape[1],))
    for j, b in enumerate(B.T):
        single = pc.cgls(A, b, **options)
        assert (many.iterations[j], many.stop[j]) == (single.iterations, single.stop)
        close(many.x[:, j], single.x, tolerance)
        close(many.discrepancy[j], single.discrepancy, tolerance)
    return many


@pytest.mark.filterwarnings("ignore:The result leaves")  # these data are all noise
@pytest.mark.parametrize("form", [np.array, sp.csr_array, aslinearoperator])
@pytest.mark.parametrize("prior", ["none", "diagonal", "matern"])
@pytest.mark.parametrize("correlated", [False, True])
@pytest.mark.parametrize("tau", [None, 1.2])
def test_columns_stop_by_themselves(rng, form, prior, correlated, tau):
    prior = {
        "none": None,
        "diagonal": pc.Prior.from_covariance(rng.uniform(1, 2, 48)),
        "matern": pc.matern_prior((6, 8), 2, mean=1e-3),
    }[prior]
    noise = {"noise_cov": spd(rng, 24)} if correlated else {"noise_std": rng.uniform(1, 2, 24)}
    B = rng.standard_normal((24, 7)) * [0, 0.1, 3, 10, 100, 1e3, 1e4]
    many = check_columns(form(prescribed(rng, 24, 48)[0]), B, prior=prior, tau=tau, **noise)
    assert many.iterations[0] == 0
    assert len(set(many.iterations)) >= 4


@given(st.integers(0, 2**32 - 1), *[st.integers(1, 12)] * 4, st.sampled_from([None, 0, 3]))
def test_any_shape_and_rank(seed, m, n, rank, T, maxiter):
    rng = np.random.default_rng(seed)
    A = prescribed(rng, m, n, 10, min(m, n, rank))[0]
    B = rng.standard_normal((m, T))
    many = pc.cgls_many(A, B, maxiter=maxiter)
    close(many.x, np.column_stack([pc.cgls(A, b, maxiter=maxiter).x for b in B.T]), 1e-9)


@pytest.mark.parametrize("condition", [1e3, 1e5, 1e9])
def test_forming_the_gram_matrix_costs_no_accuracy(rng, condition):
    A = prescribed(rng, 15, 40, condition)[0]
    check_columns(A, rng.standard_normal((15, 5)), max(1e-8, 1e-15 * condition))


def test_more_columns_than_one_batch(rng):
    A, inverse = prescribed(rng, 400, 500, 1.1)
    B = rng.standard_normal((400, 200))
    close(pc.cgls_many(A, B).x, inverse @ B)
    close(pc.cgls_many(A.T, inverse @ B).x, inverse.T @ inverse @ B)


def test_without_reorthogonalisation(rng):
    A = prescribed(rng, 20, 30)[0]
    check_columns(A, rng.standard_normal((20, 4)), maxiter=5, reorthogonalize=False)


@pytest.mark.parametrize("tau", [None, 1.2])
def test_one_warning_counts_the_columns_that_miss_the_noise_level(capsys, tau):
    A, B = [[1, 0]] * 20, np.c_[np.ones(20), np.tile([1, 3], 10)]
    with pytest.warns(pc.ConvergenceWarning, match="in 1 of 2 columns") as caught:
        many = pc.cgls_many(A, B, noise_std=0.01, tau=tau, progress=True)
    assert len(caught) == 1
    close(many.x, [[1, 2], [0, 0]])
    assert "2/2" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore:The result leaves")
@pytest.mark.parametrize("share", [1, 0.3])
@pytest.mark.parametrize("level", [1e-5, 1e-2])
@pytest.mark.parametrize("prior", ["none", "diagonal", "matern", "free"])
@pytest.mark.parametrize("problem", [classic.shaw, classic.phillips, classic.deriv2])
def test_the_default_rule_keeps_the_same_step_through_the_gram_matrix(
    rng, problem, prior, level, share
):
    prior = {
        "none": None,
        "diagonal": pc.Prior.from_covariance(np.geomspace(1, 100, 64)),
        "matern": pc.matern_prior(64, 8, 2),
        "free": pc.matern_prior(64, 8, free=np.ones(64)),
    }[prior]
    A, x = problem(20, 64)
    sigma = level * abs(A @ x).max()
    B = np.outer(A @ x, np.geomspace(1, 0.01, 12)) + sigma * rng.standard_normal((20, 12))
    check_columns(A, B, 1e-5, prior=prior, noise_std=share * sigma)


@pytest.mark.filterwarnings("ignore:The result leaves")
def test_one_column_that_looks_far_ahead_does_not_take_the_others_along(rng):
    (A, x), calls = classic.deriv2(400, 150), []
    factors = np.where(np.arange(16) == 5, 3, 1)  # one column has three times the noise given
    B = (A @ x)[:, None] + 1e-3 * rng.standard_normal((400, 16)) * factors
    many = check_columns(A, B, 1e-6, noise_std=1e-3)
    assert many.stop[5] == "noise"
    pc.cgls_many(counted(A, calls), B, noise_std=1e-3)
    if_all_converged = 2 * 16 * 150  # two products for each column and step
    assert len(calls) < if_all_converged / 2
