"""A mask written into A, with zeros in b: those rows count as data, but have no noise."""

import re
import warnings

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from skimage.transform import radon

import priorcond as pc

from ..oracles import close

pytestmark = pytest.mark.filterwarnings("error::priorcond.ConvergenceWarning")
S = np.linspace(0, 10, 400)
PRIOR = pc.kernel_prior(S, 3)


def masked(lost, seed=0):
    """Return A, b and the mask, for readings of sin s of which some are lost."""
    rng = np.random.default_rng(seed)
    ok = rng.permutation(400) >= lost
    return np.diag(1.0 * ok), ok * (np.sin(S) + 0.1 * rng.standard_normal(400)), ok


def complaint(call, *arguments, **options):
    """Return the result of a call that must give this warning and no other, and its text."""
    with pytest.warns(pc.ConvergenceWarning, match="A and the data are both zero") as caught:
        result = call(*arguments, **options)
    assert [warning.filename for warning in caught] == [__file__]
    return result, str(caught[0].message)


def cure(text, **names):
    name, formula = re.search(r"(\w+)=(np\.where\(.*?\))", text).groups()
    return {name: eval(formula, {"np": np, **names})}


@pytest.mark.parametrize("lost", [40, 200, 360])
def test_the_cure_for_cgls_equals_dropping_the_rows_and_lowers_the_error(lost):
    errors = []
    for seed in range(9):
        A, b, ok = masked(lost, seed)
        early, text = complaint(pc.cgls, A, b, prior=PRIOR, noise_std=0.1)
        assert f"in {lost} rows" in text
        assert early.m == 400  # the warning changes no result
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The run seems to have fitted")  # by chance
            cured = pc.cgls(A, b, prior=PRIOR, **cure(text, ok=ok, σ=0.1))
            close(cured.x, pc.cgls(A[ok], b[ok], prior=PRIOR, noise_std=0.1).x)
        errors.append([np.linalg.norm(run.x - np.sin(S)) for run in (early, cured)])
    before, after = np.median(errors, axis=0)
    assert after < 0.8 * before


@pytest.mark.parametrize("lost", [40, 200, 360])
@pytest.mark.parametrize("w", [1, np.full(400, 2.0)], ids=["alone", "relative_noise"])
def test_calibrate_gives_no_other_complaint_and_its_cure_fits_the_level(lost, w):
    A, b, ok = masked(lost)
    shape = {"relative_noise": w} if np.ndim(w) else {}
    low, text = complaint(pc.calibrate, A, b, prior=PRIOR, **shape)
    fit = pc.calibrate(A, b, prior=PRIOR, **cure(text, ok=ok, w=w))
    assert fit.noise_std[ok] == pytest.approx(0.1, rel=0.25)
    assert low.noise_level < 0.97 * fit.noise_level
    assert pc.cgls(A, b, prior=fit.prior, noise_std=fit.noise_std).m == 400 - lost


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, aslinearoperator])
@pytest.mark.parametrize("unit", [1, 1e-20])
def test_any_form_and_unit_of_a_is_recognised_under_a_mean_and_a_free_level(form, unit):
    A, b, _ = masked(200)
    prior = pc.kernel_prior(S, 3, mean=S, free=np.ones(400))
    complaint(pc.cgls, form(unit * A), unit * b, prior=prior, noise_std=0.1 * unit)


def test_many_columns_warn_once_and_only_for_rows_that_are_zero_in_all():
    A, b, ok = masked(200)
    _, text = complaint(pc.cgls_many, A, np.c_[b, -b], prior=PRIOR, noise_std=0.1)
    assert pc.cgls_many(A, np.c_[b, -b], prior=PRIOR, **cure(text, ok=ok, σ=0.1)).m == 200
    noisy = b + ~ok * 0.1 * np.random.default_rng(1).standard_normal(400)
    assert pc.cgls_many(A, np.c_[b, noisy], prior=PRIOR, noise_std=0.1).m == 400


def test_one_column_that_ends_at_the_noise_is_enough():
    A, b, _ = masked(200)
    many, _ = complaint(pc.cgls_many, A, np.c_[b, 100 * b], prior=PRIOR, noise_std=0.1, maxiter=8)
    assert list(many.stop) == [pc.Stop.DISCREPANCY, pc.Stop.MAXITER]


def test_stacked_differences_with_zero_data_are_not_zero_rows():
    A = np.r_[np.eye(400), np.diff(np.eye(400), axis=0)]  # the lower rows sum to zero
    b = np.r_[masked(0)[1], np.zeros(399)]
    assert pc.cgls(A, b, prior=PRIOR, noise_std=0.1).stop == pc.Stop.DISCREPANCY


def test_noise_cov_is_cured_by_inf_and_rows_that_it_drops_are_no_fault():
    A, b, ok = masked(200)
    cov = 0.1**2 * 0.2 ** abs(np.subtract.outer(range(400), range(400)))
    _, text = complaint(pc.cgls, A, b, prior=PRIOR, noise_cov=cov)
    assert "With noise_cov, put inf on its diagonal" in text
    assert pc.cgls(A, b, prior=PRIOR, noise_cov=cov + np.diag(np.where(ok, 0, np.inf))).m == 200
    with pytest.warns(UserWarning, match="no variance"):
        assert pc.cgls(A, b, prior=PRIOR, noise_cov=A @ cov @ A).m == 200


def test_ok_is_false_only_for_the_zero_rows_of_a_sinogram():
    image, theta = np.pad(np.ones((20, 20)), 22), np.arange(0, 180, 4)
    b = radon(image, theta, circle=False).ravel(order="F")
    A = pc.parallel_beam(65, np.radians(theta), np.arange(91) - 45, width=65)
    _, text = complaint(pc.cgls, A, b, noise_std=0.2)
    assert "ok False only for the zero rows of A" in text

    def error(ok):
        x = pc.cgls(A, b, **cure(text, ok=ok, σ=0.2)).x
        return np.linalg.norm(x.reshape(65, 65)[:64, :64] - image) / np.linalg.norm(image)

    assert [error(A.sum(axis=1) != 0), error(b != 0)] == pytest.approx([0.15, 0.34], abs=0.005)


@pytest.mark.parametrize(("lost", "named"), [(1, "in 1 row,"), (2, "in 2 rows,")])
def test_a_few_rows_are_named_only_if_they_collapse_the_fitted_level(lost, named):
    A, b, ok = masked(lost)
    assert pc.calibrate(A, b, prior=PRIOR).noise_std == pytest.approx(0.1, rel=0.1)
    rough = pc.kernel_prior(S, 0.1)
    b = b + ok * rough.sample(seed=0)[0]
    collapsed, text = complaint(pc.calibrate, A, b, prior=rough)
    assert named in text
    assert collapsed.noise_std < 1e-10
    fit = pc.calibrate(A, b, prior=rough, **cure(text, ok=ok, w=1))
    assert fit.noise_level == pytest.approx(0.1, rel=0.3)


def test_the_limit_is_a_share_of_the_data_in_use():
    assert pc.cgls(*masked(20)[:2], prior=PRIOR, noise_std=0.1).m == 400
    complaint(pc.cgls, *masked(21)[:2], prior=PRIOR, noise_std=0.1)
    A, b, ok = masked(20)
    fewer = np.where(ok & (np.arange(400) % 2 == 0), np.inf, 0.1)
    complaint(pc.cgls, A, b, prior=PRIOR, noise_std=fewer)


def test_calls_that_the_rows_cannot_spoil_are_silent():
    A, b, ok = masked(200)
    close(pc.cgls(A, b).x, b)
    short = pc.cgls(A, b, prior=PRIOR, noise_std=0.1, maxiter=1)
    close(short.x, pc.cgls(A[ok], b[ok], prior=PRIOR, noise_std=0.1, maxiter=1).x)
    fits = [pc.calibrate(A[rows], b[rows], prior=PRIOR, noise_std=0.1) for rows in (..., ok)]
    assert fits[0].scale == pytest.approx(fits[1].scale, rel=1e-4)


def test_zeros_in_b_alone_and_noisy_beams_that_miss_are_data():
    A, b, ok = masked(200)
    noise = 0.1 * np.random.default_rng(1).standard_normal(400)
    for M, data in [(np.eye(400), np.maximum(np.sin(S) + noise, 0)), (A, b + ~ok * noise)]:
        assert pc.cgls(M, data, prior=PRIOR, noise_std=0.1).stop == pc.Stop.DISCREPANCY
        assert 0.06 < pc.calibrate(M, data, prior=PRIOR).noise_std < 0.12


def test_only_data_with_many_zeros_cost_a_product():
    def products(b):
        seen = []
        A = LinearOperator((400, 400), lambda x: seen.append(x) or x, lambda y: y, dtype=float)
        pc.cgls(A, b, noise_std=0.1)
        return len(seen)

    few, many = (products(1.0 * (np.arange(400) >= zeros)) for zeros in (20, 21))
    assert products(np.ones(400)) == few == many - 1
