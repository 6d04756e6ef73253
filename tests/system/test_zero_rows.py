"""A mask written into A, with zeros in b: those rows count as data, but have no noise."""

import re

import numpy as np
import pytest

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
@pytest.mark.parametrize("w", [1, np.full(400, 2.0)], ids=["alone", "relative_noise"])
def test_calibrate_gives_no_other_complaint_and_its_cure_fits_the_level(lost, w):
    A, b, ok = masked(lost)
    shape = {"relative_noise": w} if np.ndim(w) else {}
    low, text = complaint(pc.calibrate, A, b, prior=PRIOR, **shape)
    fit = pc.calibrate(A, b, prior=PRIOR, **cure(text, ok=ok, w=w))
    assert fit.noise_std[ok] == pytest.approx(0.1, rel=0.25)
    assert low.noise_level < 0.97 * fit.noise_level
    assert pc.cgls(A, b, prior=fit.prior, noise_std=fit.noise_std).m == 400 - lost


def test_stacked_differences_with_zero_data_are_not_zero_rows():
    A = np.r_[np.eye(400), np.diff(np.eye(400), axis=0)]  # the lower rows sum to zero
    b = np.r_[masked(0)[1], np.zeros(399)]
    assert pc.cgls(A, b, prior=PRIOR, noise_std=0.1).stop == pc.Stop.DISCREPANCY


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
