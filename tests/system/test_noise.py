"""Whitening of the noise."""

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator

import priorcond as pc

from ..oracles import close, spd


@pytest.fixture
def problem(rng):
    return rng.standard_normal((12, 30)), 30 * rng.standard_normal(12)


def test_all_ways_to_give_independent_noise_agree(problem, rng):
    A, b = problem
    sigma = rng.uniform(1, 2, 12)
    expected = pc.cgls(A / sigma[:, None], b / sigma, noise_std=1)
    close(pc.cgls(A, b, noise_std=sigma).x, expected.x)
    cov = np.diag(sigma**2)
    for form in (sigma**2, sigma[:, None] ** 2, cov, sp.dia_array(cov), aslinearoperator(cov)):
        close(pc.cgls(A, b, noise_cov=form).x, expected.x)
    close(pc.cgls(A, b, noise_cov=4).x, pc.cgls(A, b, noise_std=2).x)


@pytest.mark.parametrize("units", [1, 1e4, 1e12])
def test_correlated_noise_is_whitened_whatever_the_units(problem, rng, units):
    A, b = problem
    cov, u = spd(rng, 12), np.repeat([1, units], 6)
    W = la.inv(la.cholesky(cov, lower=True))
    expected = pc.cgls(W @ A, W @ b, noise_std=1)
    run = pc.cgls(A * u[:, None], b * u, noise_cov=cov * np.outer(u, u))
    close(run.x, expected.x)
    close(run.discrepancy, expected.discrepancy)


@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-9), (np.float32, 1e-5)])
@pytest.mark.parametrize("units", [1, 1e-4, 1e-8])
def test_singular_noise_is_whitened_on_its_range(problem, rng, units, dtype, tolerance):
    A, b = problem
    # As in MEG: one projection for each of two kinds of sensor.
    Q = la.block_diag(*[la.null_space(rng.standard_normal((k, 6))) for k in (1, 2)])
    u = np.repeat([1, units], 6)
    F = u[:, None] * Q @ la.cholesky(spd(rng, 9), lower=True)
    A, b, W = A * u[:, None], b * u, la.pinv(F / u[:, None]) / u
    expected = pc.cgls(W @ A, W @ b, noise_std=1)
    run = pc.cgls(A, b, noise_cov=(F @ F.T).astype(dtype))
    assert run.threshold**2 == pytest.approx(1.2 * 9)
    close(run.x, expected.x, tolerance)


@pytest.mark.parametrize("form", [np.array, sp.csr_array])
def test_a_datum_of_zero_variance_is_dropped_aloud_and_both_mends_work(problem, form):
    def cov(first):
        return form(np.diag([first] + [1] * 11))

    A, b = problem
    with pytest.warns(UserWarning, match="1 of the data no variance.*index 0.*inf.*tiny variance"):
        run = pc.cgls(A, b, noise_cov=cov(0), tau=1.2)
    close(run.x, pc.cgls(A[1:], b[1:], noise_std=1, tau=1.2).x)
    close(pc.cgls(A, b, noise_cov=cov(np.inf), tau=1.2).x, run.x)
    for x in (pc.cgls(A, b, noise_cov=cov(1e-10)).x, pc.posterior(A, b, noise_cov=cov(1e-10)).mean):
        assert A[0] @ x == pytest.approx(b[0], abs=1e-4)


@pytest.mark.parametrize("noise", [{"noise_std": 0}, {"noise_cov": np.zeros((12, 12))}])
def test_the_advice_for_exact_data_works(problem, noise):
    A, b = problem
    with pytest.raises(ValueError, match="a millionth of their size"):
        pc.posterior(A, b, **noise)
    level = 1e-6 * abs(b).max()
    close(pc.posterior(A, b, noise_std=level).mean, la.pinv(A) @ b, 1e-8)
    close(pc.cgls(A, b, noise_std=level).x, la.pinv(A) @ b, 1e-5)
