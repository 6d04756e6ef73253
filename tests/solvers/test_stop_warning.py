"""A run that fits the noise says so, and a good one stays quiet."""

import re

import numpy as np
import pytest
import scipy.linalg as la
import skimage.data
from scipy.sparse.linalg import LinearOperator

import priorcond as pc
from priorcond.solvers import _review
from priorcond.solvers._overfit import iterate_norms

from .. import classic, large
from ..oracles import close, prescribed, recorded, spd


def solve(A, b, **options):
    return recorded(lambda: pc.cgls(A, b, **options))


def test_norms_from_the_coefficients_are_those_of_the_iterates(rng):
    A, B = prescribed(rng, 15, 30, 1e4)[0], spd(rng, 30)
    run = pc.cgls(A, np.ones(15), prior=pc.Prior.from_factor(B, mean=2), keep_iterates=True)
    norms = la.norm((run.iterates - 2) @ B.T, axis=1)
    close(iterate_norms(run), norms / norms[1], 1e-8)


@pytest.mark.parametrize("prior", [None, pc.matern_prior(64, 8)], ids=["plain", "matern"])
def test_rates_of_warning_on_classic_problems(prior):
    ruined, good, mended = [], [], []
    for A, x, b, sigma in classic.runs(seeds=15):
        best = classic.errors(pc.cgls(A, b, prior=prior, keep_iterates=True).iterates, x).min()
        for guess in (sigma, 0.7 * sigma):
            run, text = solve(A, b, prior=prior, noise_std=guess, keep_iterates=True)
            errors = classic.errors(run.iterates, x)
            if errors[-1] > 1:
                ruined.append("fitted the noise" in text)
                mended += [errors[int(k)] for k in re.findall(r"maxiter=(\d+)", text)]
            elif errors[-1] < 2 * best:
                good.append(bool(text))
    assert min(len(ruined), len(good)) > 80
    assert np.mean(ruined) >= 0.95
    assert np.mean(good) <= 0.06
    assert max(mended) < 1


def test_every_ruined_run_on_shaws_problem_names_a_step_that_mends_it():
    A, x = classic.shaw(64, 64)
    sigma, ruined = 0.01 * la.norm(A @ x) / 8, 0
    for seed in range(200):
        b = A @ x + sigma * np.random.default_rng(seed).standard_normal(64)
        run, text = solve(A, b, noise_std=sigma)
        if classic.errors(run.x, x) > 1:
            ruined += 1
            (step,) = re.findall(r"after step (\d+) .* maxiter=\1,", text)
            assert classic.errors(pc.cgls(A, b, noise_std=sigma, maxiter=int(step)).x, x) < 0.3
    assert ruined > 5


def test_one_warning_counts_the_columns_that_fitted_the_noise(rng):
    A, x = classic.shaw(20, 64)
    B = (A @ x)[:, None] + rng.standard_normal((20, 3)) * [0.002, 0.014, 0.002]
    with pytest.warns(
        pc.ConvergenceWarning, match="fitted the noise in 1 of 3 columns: in column 1"
    ) as caught:
        many = pc.cgls_many(A, B, noise_std=0.006)
    assert [w.filename for w in caught] == [__file__]
    assert (classic.errors(many.x.T, x) > 1).tolist() == [False, True, False]


def test_a_batch_in_which_no_column_moves_is_reported():
    with pytest.warns(pc.ConvergenceWarning, match="No column took a step.*units"):
        pc.cgls_many(np.eye(2), [[1, 2], [1, 2]], noise_std=1e3)
    assert pc.cgls_many(np.eye(2), [[1, 2e4], [1, 2]], noise_std=1e3).iterations.tolist() == [0, 1]


def test_the_papers_examples_stay_quiet(tomography):
    runs = [
        solve(tomography.A, tomography.b, noise_std=tomography.noise_std, prior=prior)
        for prior in [None, *(pc.matern_prior((160, 160), 2**i) for i in range(1, 6))]
    ]
    for ex in map(pc.examples.deconvolution, range(50)):
        runs += [solve(ex.A, ex.b, noise_std=ex.noise_std, prior=p) for p in (None, ex.prior)]
    assert {(run.stop, text) for run, text in runs} == {("discrepancy", "")}


def test_a_weak_signal_under_a_strong_prior_stays_quiet():
    ex = pc.examples.tomography(noise_level=0.05, length=32)
    run, text = solve(ex.A, ex.b, prior=ex.prior, noise_std=ex.noise_std)
    norms = iterate_norms(run)[run.discrepancy < 3 * run.threshold]
    assert norms[-1] > 3 * norms[0]  # it grows, but on signal
    assert (ex.error(run.x) < 0.55, text) == (True, "")


def test_a_large_blur_with_the_noise_guessed_low_is_reported(rng):
    line = np.exp(-(np.subtract.outer(np.arange(40), np.arange(40)) ** 2) / 2)
    A, x = np.kron(line, line), pc.examples.tomography(n=40).x_true
    run, text = solve(A, A @ x + 0.3 * rng.standard_normal(1600), noise_std=0.15)
    assert classic.errors(run.x, x) > 1
    assert "fitted the noise" in text


@pytest.fixture(scope="module")
def photograph():
    x, A = skimage.data.camera()[64:256:2, 160:352:2].ravel() / 255, large.blur(96, 2)
    prior = pc.matern_prior((96, 96), 10, order=2, boundary="free", free=np.ones(9216))
    return A, x, A @ x + 0.1 * np.random.default_rng(0).standard_normal(9216), prior


def test_many_data_under_a_smooth_prior_are_quiet_at_the_true_noise(photograph):
    (A, _, b, prior), seen = photograph, []
    run, text = solve(A, b, prior=prior, noise_std=0.1, callback=seen.append)
    assert pc.solvers.step_before_growth(run) == 1  # the L-curve alone would object
    assert (text, len(seen)) == ("", run.iterations)


@pytest.mark.parametrize("unit", [1, 1e-13])
def test_with_many_data_the_step_named_is_near_the_best(photograph, unit):
    A, x, b, prior = photograph
    options = {"prior": prior, "noise_std": 0.08 * unit, "maxiter": 150}
    run, text = solve(A, b * unit, keep_iterates=True, **options)
    errors = classic.errors(run.iterates / unit, x)
    (step,) = re.findall(r"maxiter=(\d+)", text)
    assert errors[int(step)] < 1.05 * errors.min() < errors[-1] / 2
    assert solve(A, b * unit, **options | {"maxiter": int(step)})[1] == ""
    assert f"maxiter={step}," in recorded(lambda: pc.cgls_many(A, b * unit, **options))[1]


def test_a_run_that_the_l_curve_passes_takes_no_further_product(photograph):
    (A, _, b, _), calls = photograph, []
    counted = LinearOperator(A.shape, lambda v: calls.append(1) or A @ v, A.rmatvec, dtype=float)
    run = pc.cgls(counted, b, prior=pc.matern_prior((96, 96), 10), noise_std=0.1)
    assert len(calls) == run.iterations + 2  # two test the adjoint


def test_a_few_steps_on_noise_are_seen_among_many_data():
    A, x = classic.gravity(1000, 64)
    sigma, ruined = 0.01 * (A @ x).max(), 0
    for seed in range(30):
        b = A @ x + sigma * np.random.default_rng(seed).standard_normal(1000)
        run, text = solve(A, b, noise_std=0.9 * sigma, keep_iterates=True)
        errors = classic.errors(run.iterates, x)
        if errors[-1] > 1:
            ruined += 1
            assert errors[int(re.search(r"maxiter=(\d+)", text)[1])] < 0.3
    assert ruined > 15


def test_one_step_that_fits_much_noise_is_seen():
    (A, x), ruined = classic.abel(), 0
    X, B, sigma = classic.fading(A, x, 40)
    for truth, b in zip(X, B.T, strict=True):
        run, text = solve(A, b, noise_std=0.85 * sigma)
        if classic.errors(run.x, truth) > 1.3:
            ruined += 1
            assert "fitted the noise" in text
    assert ruined > 3


@pytest.mark.parametrize("share", [1, 0.85])
def test_the_advice_for_a_batch_mends_its_suspects_and_spoils_nothing(share):
    (A, x), prior = classic.abel(), pc.matern_prior(200, 20, order=2, boundary="free")
    X, B, sigma = classic.fading(A, x, 400 if share == 1 else 40)
    options = {"prior": prior, "noise_std": share * sigma}
    many, text = recorded(lambda: pc.cgls_many(A, B, **options))
    assert not re.search("maxiter|tau", text)
    mended = many.x.T.copy()
    for j in map(int, re.findall(r"\d+", text.partition("they are")[2])):
        if step := re.search(r"maxiter=(\d+)", solve(A, B[:, j], **options)[1]):
            mended[j] = pc.cgls(A, B[:, j], maxiter=int(step[1]), **options).x
    before, after = (
        la.norm(found - X, axis=1) / la.norm(X, axis=1) for found in (many.x.T, mended)
    )
    assert after.mean() <= (1 if share == 1 else 0.5) * before.mean()


def test_a_batch_confirms_only_a_few_columns(monkeypatch):
    (A, x), checked = classic.shaw(64, 64), []
    monkeypatch.setattr(_review, "safe_step", lambda system, d, *_: checked.append(d))
    _, B, sigma = classic.fading(A, x, 50)
    recorded(lambda: pc.cgls_many(A, B, noise_std=0.7 * sigma))
    assert len(checked) == 3


def test_an_unreachable_level_is_set_beside_what_was_reached():
    _, text = solve([[1], [1]], [0, 2], noise_std=0.01)
    assert f"no lower than {100 * 2**0.5:.4g}, and the threshold is {1.2**0.5 * 2**0.5:.4g}" in text
