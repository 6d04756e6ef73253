"""Subtracting the means from A and b leaves one combination of the data with no noise."""

import numpy as np
import pytest
import scipy.linalg as la

import priorcond as pc

from ..oracles import recorded, through_text

STORED = {
    "float64": np.asarray,
    "float32": np.float32,
    "four digits": lambda values: through_text(values, "%.3e"),
}


def ridge(m, n):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((m, n))
    return A, A @ rng.standard_normal(n) / np.sqrt(n) + rng.standard_normal(m)


def with_free_columns(A, b, columns):
    parts = [pc.Prior.from_covariance(np.ones(A.shape[1]))]
    parts += [pc.Prior.from_covariance([1], free=[1])] * columns.shape[1]
    return pc.calibrate(np.c_[A, columns], b, prior=pc.Prior.from_blocks(parts)).noise_std


@pytest.mark.parametrize("how", STORED)
def test_centring_is_named_and_its_cure_gives_the_level(how):
    A, b = ridge(200, 600)
    centred = [STORED[how](v - v.mean(axis=0)) for v in (A, b)]
    fit, message = recorded(lambda: pc.calibrate(*centred))
    assert fit.noise_std < 0.01
    assert "centred or resampled" in message
    assert "usable" not in message
    contrasts = la.null_space(np.ones((1, 200))).T
    expected = pc.calibrate(contrasts @ A, contrasts @ b).noise_std
    assert with_free_columns(*centred, np.ones((200, 1))) == pytest.approx(expected, rel=1e-3)
    assert expected == pytest.approx(1, abs=0.2)


def test_a_level_that_collapsed_for_a_removed_trend_is_not_called_usable():
    (A, b), trend = ridge(200, 600), np.arange(200.0)[:, None]
    A, b = (v - trend @ la.lstsq(trend, v)[0] for v in (A, b))
    message = recorded(lambda: pc.calibrate(A, b))[1]
    assert "centred or resampled" in message
    assert "usable" not in message
    assert with_free_columns(A, b, trend) == pytest.approx(1, abs=0.2)


def test_centring_that_does_no_harm_stays_quiet():
    (A, b), (tall, data) = ridge(200, 600), ridge(200, 50)
    for call in (
        lambda: pc.calibrate(A, b - b.mean()),
        lambda: pc.calibrate(A - A.mean(axis=0), b - b.mean(), noise_std=1),
        lambda: pc.calibrate(tall - tall.mean(axis=0), data - data.mean()),
    ):
        fit, message = recorded(call)
        assert message == ""
        assert fit.noise_std == pytest.approx(1, abs=0.2)


GROUPS = np.kron(np.eye(4), np.ones((50, 1)))


@pytest.mark.parametrize("how", STORED)
@pytest.mark.parametrize(
    ("columns", "averaged"),
    [(GROUPS, GROUPS), (np.ones((200, 1)), GROUPS[:, :1])],
    ids=["groups", "baseline"],
)
def test_the_columns_advised_also_cure_other_means(columns, averaged, how):
    centred = [STORED[how](v - columns @ (averaged.T @ v) / 50) for v in ridge(200, 600)]
    fit, message = recorded(lambda: pc.calibrate(*centred))
    assert fit.noise_std < 0.01
    assert "centred or resampled" in message
    assert with_free_columns(*centred, columns) == pytest.approx(1, abs=0.2)


def test_exact_data_are_told_to_pass_a_small_level_which_gives_the_scale(rng):
    A, x = rng.standard_normal((200, 50)), 3 * rng.standard_normal(50)
    assert "pass a small noise_std" in recorded(lambda: pc.calibrate(A, A @ x))[1]
    fit, message = recorded(lambda: pc.calibrate(A, A @ x, noise_std=1e-6))
    assert message == ""
    assert fit.scale == pytest.approx(np.sqrt(np.mean(x**2)), rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_rounded_monthly_anomalies_are_named_and_the_cure_gives_the_level(seed):
    t, months = np.arange(120), np.tile(np.eye(12), (10, 1))
    A, prior = np.eye(120) - months @ months.T / 10, pc.kernel_prior(t, 20, 0.5)
    b = (A @ (np.sin(t / 15) + 0.5 * np.random.default_rng(seed).standard_normal(120))).round(2)
    with pytest.warns(pc.AccuracyWarning, match="If means or trends were subtracted"):
        assert pc.calibrate(A, b, prior=prior).noise_std < 0.01
    means = pc.Prior.from_covariance(np.ones(12), free=np.eye(12))
    fit = pc.calibrate(np.c_[A, months], b, prior=pc.Prior.from_blocks([prior, means]))
    assert fit.noise_std == pytest.approx(0.5, rel=0.2)


@pytest.mark.parametrize("also_a", [False, True])
def test_data_that_were_interpolated_to_a_finer_grid_are_named(rng, also_a):
    t, fine = np.linspace(0, 10, 60), np.linspace(0, 10, 237)
    b, prior = np.sin(t) + 0.3 * rng.standard_normal(60), pc.kernel_prior(fine, 2, 0.5)
    interpolate = np.column_stack([np.interp(fine, t, unit) for unit in np.eye(60)])
    A = interpolate @ np.eye(237)[::4] if also_a else np.eye(237)
    with pytest.warns(pc.AccuracyWarning, match="resampl"):
        pc.calibrate(A, interpolate @ b, prior=prior)
    original = pc.calibrate(np.eye(237)[::4], b, prior=pc.kernel_prior(fine, 2))
    assert original.noise_std == pytest.approx(0.3, rel=0.3)


@pytest.mark.parametrize("seed", range(4))
def test_kriging_with_little_noise_is_not_called_centred(seed):
    rng = np.random.default_rng(seed)
    prior = pc.kernel_prior(rng.random((300, 2)), 0.15)
    b = prior.sample(seed=rng)[0] + 0.04 * rng.standard_normal(300)
    assert "centred" not in recorded(lambda: pc.calibrate(np.eye(300), b, prior=prior))[1]


@pytest.mark.parametrize("seed", range(3))
def test_sites_that_are_measured_twice_give_the_noise_and_no_warning(seed):
    rng, prior = np.random.default_rng(seed), pc.matern_prior((20, 20), 3)
    A = np.eye(400)[rng.permutation(400)[np.r_[:80, :20]]]
    b = A @ prior.sample(seed=rng)[0] + 0.01 * rng.standard_normal(100)
    assert pc.calibrate(A, b, prior=prior).noise_std == pytest.approx(0.01, rel=0.4)


def test_centring_is_named_if_it_takes_the_only_spare_datum():
    rng = np.random.default_rng(3)
    A = rng.standard_normal((30, 29))
    b = A @ rng.standard_normal(29) + 0.5 * rng.standard_normal(30)
    with pytest.warns(pc.AccuracyWarning, match="centred or resampled"):
        pc.calibrate(A - A.mean(axis=0), (b - b.mean()).round(3))
