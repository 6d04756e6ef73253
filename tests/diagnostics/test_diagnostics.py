import re

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.sparse.linalg import lsqr

import priorcond as pc
from priorcond._system import sizes

from .. import classic
from ..oracles import (
    close,
    matern_precision,
    prescribed,
    recorded,
    single_precision,
    spd,
    white_prior,
)

shapes = pytest.mark.parametrize(
    ("m", "n", "rank"), [(5, 12, 5), (9, 12, 9), (8, 12, 3), (20, 12, 7)]
)


@pytest.fixture(params=["svd", "gram"])
def _method(request, monkeypatch):
    monkeypatch.setattr(sizes, "SMALL_FLOPS", np.inf if request.param == "svd" else 0)


@shapes
@pytest.mark.usefixtures("_method")
@pytest.mark.parametrize("with_prior", [False, True])
def test_spectrum_is_that_of_the_normal_matrix(rng, m, n, rank, with_prior):
    A, b = prescribed(rng, m, n, 10, rank)[0], rng.standard_normal(m)
    B, mean = (spd(rng, n, 5), np.ones(n)) if with_prior else (np.eye(n), np.zeros(n))
    M = A @ la.inv(B) / 0.1
    values, Q = la.eigh(M.T @ M)
    prior = pc.Prior.from_factor(B, mean=mean) if with_prior else None
    found = pc.spectrum(A, b, prior, noise_std=0.1)
    close(found.eigenvalues, values[::-1][:rank])
    close(found.projections, abs((b - A @ mean) / 0.1 @ M @ Q)[::-1][:rank])


def test_small_eigenvalues_and_ritz_values_keep_their_digits(rng):
    A, b = prescribed(rng, 8, 20, 1e9)[0], rng.standard_normal(8)
    assert_allclose(pc.spectrum(A, b).eigenvalues, np.geomspace(1, 1e-18, 8), rtol=1e-5)
    assert_allclose(pc.ritz_values(pc.cgls(A, b))[-1], np.geomspace(1, 1e-18, 8), rtol=1e-4)


def test_ritz_values_are_eigenvalues_of_the_projected_matrix(rng):
    A, b, B = prescribed(rng, 7, 15)[0], rng.standard_normal(7), spd(rng, 15, 4)
    ritz = pc.ritz_values(pc.cgls(A, b, prior=pc.Prior.from_factor(B), noise_std=1e-6))
    M = A @ la.inv(B) / 1e-6
    V = (M.T @ b)[:, None]
    assert len(ritz) == 7
    for theta in ritz:
        V = la.qr(V, mode="economic")[0]
        assert_allclose(theta, la.eigvalsh(V.T @ M.T @ M @ V)[::-1], rtol=1e-8)
        V = np.c_[V, M.T @ M @ V[:, -1]]


@shapes
@pytest.mark.usefixtures("_method")
def test_null_fraction_is_the_projection_on_the_null_space(rng, m, n, rank):
    A, X = prescribed(rng, m, n, 100, rank)[0], rng.standard_normal((4, n))
    expected = la.norm(X @ la.null_space(A), axis=1) / la.norm(X, axis=1)
    close(pc.null_fraction(A, X), expected)
    close(pc.null_fraction(A * np.geomspace(1, 1e-10, m)[:, None], 1e-200 * X), expected, 1e-9)
    assert pc.null_fraction(A, X[0]) == pytest.approx(expected[0])
    assert pc.null_fraction(A, X[0][:, None]) == pytest.approx(expected[0])
    assert pc.null_fraction(A, A.T @ np.ones(m)) < 1e-12


def test_null_fraction_at_full_size(tomography):
    A, x = tomography.A, tomography.x_true
    visible = lsqr(A, A @ x, atol=1e-13, btol=1e-13)[0]
    assert pc.null_fraction(A, x) == pytest.approx(la.norm(x - visible) / la.norm(x), rel=1e-9)


@shapes
@pytest.mark.usefixtures("_method")
@pytest.mark.parametrize("form", ["covariance", "precision", "factor", "matern", "diagonal"])
def test_c_cosines_are_principal_angles_after_whitening(rng, m, n, rank, form):
    A, K = prescribed(rng, m, n, 10, rank)[0], matern_precision((3, 4), 2).toarray()
    K = np.diag(np.arange(1.0, 13)) if form == "diagonal" else K
    B = la.cholesky(K)
    prior = {
        "covariance": pc.Prior.from_covariance(la.inv(K)),
        "precision": pc.Prior.from_precision(K),
        "factor": pc.Prior.from_factor(B),
        "matern": pc.matern_prior((3, 4), 2, boundary="zero"),
        "diagonal": pc.Prior.from_covariance(1 / np.diag(K)),
    }[form]
    N, R = (la.orth(B @ basis) for basis in (la.null_space(A), la.orth(A.T)))
    close(pc.c_cosines(A, prior), la.svdvals(N.T @ R), 1e-9)


@pytest.mark.parametrize("order", [1, 3])
def test_c_cosines_of_a_scan_are_those_of_dense_bases(order):
    A, K = pc.examples.tomography(n=36, angles=12, beams=30).A, matern_precision((36, 36), 8)
    B = la.cholesky(K.toarray()) @ np.linalg.matrix_power(K.toarray(), order // 2)
    N, R = (la.orth(B @ basis) for basis in (la.null_space(A.toarray()), la.orth(A.T.toarray())))
    found = pc.c_cosines(A, pc.matern_prior((36, 36), 8, order, boundary="zero"))
    assert_allclose(found, la.svdvals(N.T @ R), atol=1e-6)


def test_c_cosines_vanish_if_the_row_space_is_invariant(rng):
    A = rng.standard_normal((3, 8))
    assert_allclose(
        pc.c_cosines(A, pc.Prior.from_covariance(np.eye(8) + A.T @ A)), [0] * 3, atol=1e-13
    )


def test_trivial_subspaces():
    assert pc.c_cosines(np.eye(3), None).size == pc.c_cosines(np.zeros((2, 3)), None).size == 0
    assert pc.spectrum(np.zeros((2, 3)), [1, 1]).eigenvalues.size == 0
    assert pc.null_fraction(np.zeros((2, 3)), [1, 2, 3]) == pytest.approx(1)


HUGE = sp.eye_array(200_000, 300_000, format="csr")


@pytest.mark.parametrize(
    "call",
    [
        lambda: pc.spectrum(HUGE, np.ones(200_000)),
        lambda: pc.spectrum(HUGE.T, np.ones(300_000)),
        lambda: pc.null_fraction(HUGE, np.ones(300_000)),
        lambda: pc.c_cosines(HUGE, pc.matern_prior((500, 600), 4, boundary="zero")),
        lambda: pc.posterior(HUGE, np.ones(200_000), noise_std=1, prior=white_prior(HUGE)).std,
        lambda: pc.gsvd(HUGE, sp.eye_array(300_000)),
    ],
)
def test_dense_work_beyond_the_limit_is_refused(call):
    with pytest.raises(ValueError, match="GB of memory, and the limit is 1 GB"):
        call()


def test_the_limit_can_be_changed(monkeypatch):
    monkeypatch.setenv("PRIORCOND_MAX_DENSE_GB", "1e-6")
    with pytest.raises(ValueError, match="the limit is 1e-06 GB"):
        pc.spectrum(np.eye(20), np.ones(20))


def test_spectrum_with_a_prior_keeps_its_small_eigenvalues():
    s = np.linspace(0, 1, 200)
    A, prior = pc.airy_matrix(np.linspace(0.05, 0.95, 32), s), pc.smoothness_prior(200)
    B = prior.covariance.inverse_root.forward(np.eye(200)).T
    expected = la.svdvals(la.solve(B.T, A.T)) ** 2
    assert expected[-1] < 1e-12 * expected[0]
    assert_allclose(pc.spectrum(A, s[:32], prior).eigenvalues, expected, rtol=1e-6)


@pytest.mark.parametrize("weights", [[1e9, 10, 10], [1, 1e-20, 1e-40]])
def test_spectrum_of_rows_of_very_different_weight(rng, weights):
    Q, weights = la.qr(rng.standard_normal((5, 5)))[0][:3], np.array(weights)
    for prior in (None, pc.Prior.from_covariance(np.eye(5))):
        found = pc.spectrum(Q, np.ones(3), prior, noise_std=1 / weights)
        assert_allclose(found.eigenvalues, weights**2, rtol=1e-10)


def test_eigenvalues_at_rounding_level_are_reported():
    A, x = classic.shaw(64, 64)
    with pytest.warns(pc.AccuracyWarning, match=r"The smallest \d of the \d+ eigenvalues"):
        found = pc.spectrum(A, A @ x)
    assert_allclose(found.eigenvalues[:15], la.svdvals(A)[:15] ** 2, rtol=1e-4)


def test_a_blurred_null_space_is_reported_only_if_it_matters(rng):
    A = prescribed(rng, 12, 20, 1e14)[0]
    with pytest.warns(pc.AccuracyWarning, match="null_fraction may be .* blur its null space"):
        pc.null_fraction(A, rng.standard_normal(20))
    assert pc.null_fraction(A, A.T @ np.ones(12)) < 1e-10
    with pytest.warns(pc.AccuracyWarning, match="rows near its rounding error"):
        pc.null_fraction([[1, 0, 0], [0, 1e-20, 0]], [1, 1, 1])


@pytest.mark.parametrize("function", ["spectrum", "null_fraction"])
def test_a_large_matrix_falls_back_on_the_svd_or_says_that_it_cannot(rng, monkeypatch, function):
    monkeypatch.setattr(sizes, "SMALL_FLOPS", 0)
    (A, inverse), x = prescribed(rng, 6, 300, 1e10), rng.standard_normal(300)
    call, expected = {
        "spectrum": (lambda: pc.spectrum(A, x[:6]).eigenvalues, np.geomspace(1, 1e-20, 6)),
        "null_fraction": (
            lambda: pc.null_fraction(A, x),
            la.norm(x - inverse @ (A @ x)) / la.norm(x),
        ),
    }[function]
    assert_allclose(call(), expected, rtol=1e-4)
    monkeypatch.setenv("PRIORCOND_MAX_DENSE_GB", "1e-6")
    with pytest.warns(pc.AccuracyWarning, match="wrong or missing.*PRIORCOND_MAX_DENSE_GB"):
        call()


@pytest.mark.usefixtures("_method")
def test_c_cosines_under_a_prior_of_very_mixed_scales(rng):
    A, scales = rng.standard_normal((4, 10)), np.geomspace(1e-5, 1e5, 10)
    N, R = (la.qr(basis / scales[:, None], mode="economic")[0] for basis in (la.null_space(A), A.T))
    found = pc.c_cosines(A, pc.Prior.from_covariance(scales**2))
    assert_allclose(found, la.svdvals(N.T @ R), atol=1e-6)


def test_a_float32_operator_has_no_spurious_eigenvalues(rng):
    A = prescribed(rng, 12, 20, 10, rank=5)[0]
    found = pc.spectrum(single_precision(A), np.ones(12))
    assert_allclose(found.eigenvalues, np.geomspace(1, 0.01, 5), rtol=1e-5)


def test_rows_below_the_rounding_of_repeated_ones_are_reported(rng):
    A = rng.standard_normal((2, 5))[[0, 0, 1]]
    with pytest.warns(pc.AccuracyWarning, match="Some eigenvalues may be missing"):
        found = pc.spectrum(A, np.ones(3), noise_std=[1, 3, 1e20])
    assert_allclose(found.eigenvalues[0], A[0] @ A[0] * (1 + 1 / 9))


def test_the_rounding_of_a_smooth_kernel_is_not_taken_for_eigenvalues():
    prior = pc.kernel_prior(np.linspace(0, 1, 40), 0.5, np.inf)
    found, text = recorded(lambda: pc.spectrum(np.eye(40), np.ones(40), prior).eigenvalues)
    expected = la.eigvalsh(prior.apply(np.eye(40)))[::-1]
    assert_allclose(found[:8], expected[:8], rtol=1e-4)
    assert found.size < 16
    assert "close to the rounding errors" in text


@pytest.mark.parametrize("m", [20, 30, 60])
@pytest.mark.parametrize("width", [0.02, 0.03, 0.05, 0.07, 0.1, 0.2, 0.5])
def test_without_a_gap_the_stated_error_covers_the_true_one_and_stopped_runs_are_quiet(m, width):
    ex = pc.examples.deconvolution(t=np.linspace(0.15, 0.8, m), noise_std=0.03, width=width)
    iterates = pc.cgls(ex.A, ex.b, maxiter=24, keep_iterates=True).iterates  # whose ν is 0
    nu, text = recorded(lambda: pc.null_fraction(ex.A, iterates))
    stated = re.findall(r"only to about (\S+)\.", text) or [1 if text else 1e-4]
    assert nu.max() <= float(stated[0])
    for run in recorded(ex.compare)[0].values():
        assert recorded(lambda run=run: pc.null_fraction(ex.A, run.iterates))[1] == ""
