"""A message leads somewhere: following it gives the right answer."""

import re

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from scipy.ndimage import gaussian_filter1d
from skimage.data import camera, shepp_logan_phantom
from skimage.transform import radon, resize

import priorcond as pc

from ..oracles import close

A = np.random.default_rng(0).standard_normal((6, 9))
B = A @ np.random.default_rng(1).standard_normal((9, 4))


def refusal(call, *arguments, **options):
    with pytest.raises(ValueError) as caught:
        call(*arguments, **options)
    return str(caught.value)


@pytest.mark.parametrize("data", [B, B.T])
def test_many_columns_are_sent_to_what_takes_them(data):
    for call, advice in [(pc.cgls, "pc.cgls_many"), (pc.calibrate, "one column at a time")]:
        text = refusal(call, A, data, noise_std=1)
        assert advice in text
        assert "ravel" not in text


def test_only_an_array_of_the_right_size_is_told_to_ravel():
    assert "noise_std.ravel()" in refusal(pc.cgls, A, B[:, 0], noise_std=np.ones((2, 3)))
    for text in [
        refusal(pc.cgls, A, np.ones((2, 2))),
        refusal(pc.cgls_many, A, B, noise_std=np.ones(B.shape)),
        refusal(pc.matern_prior, (4, 4), np.eye(2) + 1),
        refusal(pc.kernel_prior, A.T, np.eye(6) + 1),
        refusal(pc.matern_prior, np.ones((4, 4)), 2),
    ]:
        assert "shape" in text
        assert "ravel" not in text


@pytest.mark.parametrize("masked", [False, True])
def test_the_advice_for_a_gap_in_one_column_leaves_its_row_out(masked):
    gap = np.outer(np.arange(6) == 4, np.arange(4) == 2)
    holed = np.ma.array(B, mask=gap) if masked else np.where(gap, np.nan, B)
    text = refusal(pc.cgls_many, A, holed, noise_std=1e-9)
    assert "row 4 of column 2" in text
    assert "np.isfinite(np.ma.filled(B, np.nan)).all(axis=1)" in text
    levels = np.where(np.isfinite(np.ma.filled(holed, np.nan)).all(axis=1), 1e-9, np.inf)
    expected = la.pinv(np.delete(A, 4, axis=0)) @ np.delete(B, 4, axis=0)
    close(pc.cgls_many(A, holed, noise_std=levels).x, expected, 1e-8)


@pytest.mark.parametrize("n", [64, 65])
@pytest.mark.parametrize("circle", [True, False])
def test_a_sinogram_from_radon_is_led_to_the_order_and_geometry_of_our_beams(n, circle):
    image = resize(shepp_logan_phantom() if circle else camera(), (n, n), anti_aliasing=True)
    theta = np.arange(0, 180, 6)
    sinogram = radon(image, theta, circle=circle)
    d, size = len(sinogram), n // 2 * 2 + 1
    M = pc.parallel_beam(size, np.radians(theta), np.arange(d) - d // 2, width=size)
    exact = M @ np.pad(image, (0, size - n)).ravel()
    text = refusal(pc.cgls, M, sinogram)
    assert "help(pc.parallel_beam)" in text
    assert "radon needs order='F'" in text
    assert la.norm(sinogram.ravel("F") - exact) < 0.02 * la.norm(exact)
    assert la.norm(sinogram.ravel() - exact) > 0.5 * la.norm(exact)


def test_the_example_with_radon_restores_its_square():
    scope = {}
    exec("\n".join(re.findall(r">>> (.*)", pc.parallel_beam.__doc__)), scope)
    square = np.pad(np.ones((20, 20)), 22)
    assert la.norm(scope["image"] - square) < 0.15 * la.norm(square)


def phantom_from_radon(n, angles):
    """Return A, a sinogram from radon, and the image on the grid of A."""
    image = resize(shepp_logan_phantom(), (n, n), anti_aliasing=True)
    image *= np.hypot(*(np.indices((n, n)) - n // 2)) < n // 2  # as radon requires
    theta = np.linspace(0, 180, angles, endpoint=False)
    M = pc.parallel_beam(n + 1, np.radians(theta), np.arange(n) - n // 2, width=n + 1)
    return M, radon(image, theta).ravel(order="F"), np.pad(image, (0, 1)).ravel()


def test_radon_differs_from_our_beams_by_as_much_as_the_help_says():
    scans = (phantom_from_radon(n, 45) for n in (32, 64, 128))
    small, stated, large = (np.sqrt(np.mean((b - M @ x) ** 2)) / b.max() for M, b, x in scans)
    assert small > stated > large
    assert stated == pytest.approx(0.01, rel=0.1)


@pytest.mark.parametrize("unit", [1, 1e4])
def test_the_error_of_a_that_a_measured_level_omits_does_not_spoil_cgls(rng, unit):
    (M, sinogram, x), prior = phantom_from_radon(32, 40), pc.matern_prior((33, 33), 3)
    level = 1e-3 * unit * sinogram.max()
    b = unit * sinogram + level * rng.standard_normal(len(sinogram))
    with pytest.warns(pc.ConvergenceWarning, match="The result leaves.*A is not exact"):
        run = pc.cgls(M, b, prior=prior, noise_std=level)
    steps = pc.cgls(M, b, prior=prior, maxiter=200, keep_iterates=True).iterates
    assert la.norm(run.x / unit - x) < 1.2 * la.norm(steps / unit - x, axis=1).min()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("noise", "tolerance"), [("counts", 0.02), ("proportional", 0.1)])
def test_a_tall_peak_with_growing_noise_is_kept_only_at_the_level_given(seed, noise, tolerance):
    t, M, rng = np.arange(150), np.eye(150), np.random.default_rng(seed)
    x, prior = 3 + 1e4 * np.exp(-((t - 70) ** 2) / 18), pc.kernel_prior(t, 9, free=np.ones(150))
    b = rng.poisson(x) if noise == "counts" else rng.normal(x, 0.03 * x)
    level = np.sqrt(np.maximum(b, 1)) if noise == "counts" else 0.03 * x
    with pytest.warns(pc.AccuracyWarning, match="The data scatter.*it was kept.*narrow peak"):
        given = pc.calibrate(M, b, prior=prior, noise_std=level)
    with pytest.warns(pc.AccuracyWarning, match="signal from noise"):
        fitted = pc.calibrate(M, b, prior=prior, relative_noise=level)
    kept, erased = (
        pc.posterior(M, b, prior=fit.prior, noise_std=fit.noise_std).mean[70]
        for fit in (given, fitted)
    )
    assert kept == pytest.approx(1e4, rel=tolerance)
    assert erased < 10


def test_a_smooth_prior_lowers_a_sharp_peak_of_counts_by_more_than_its_band(rng):
    t, M = np.arange(400), np.eye(400)
    rate = 30 + 300 * np.exp(-((t - 170) ** 2) / 8)
    counts = x = rng.poisson(rate)
    for _ in range(2):  # the two fits of notebook 06
        level, prior = np.sqrt(np.maximum(x, 1)), pc.kernel_prior(t, 30, free=np.ones(400))
        prior = pc.calibrate(M, counts, prior=prior, noise_std=level).prior
        post = pc.posterior(M, counts, prior=prior, noise_std=level)
        x = post.mean
    assert x[170] + 3 * post.std[170] < rate[170]


def test_fortran_order_is_the_reversed_shape_and_lengths():
    assert "reverse the shape and the lengths" in refusal(pc.matern_prior, (3, 5), 2, order="F")
    assert "file" not in refusal(pc.cgls, A, B[:, 0], tau="auto")
    image = np.arange(15.0).reshape(3, 5)
    by_rows = pc.matern_prior((3, 5), (1, 4)).apply(image.ravel()).reshape(3, 5)
    by_columns = pc.matern_prior((5, 3), (4, 1)).apply(image.ravel("F"))
    close(by_columns, by_rows.ravel("F"))


@pytest.mark.parametrize(
    "gap", [np.outer(np.ones(6), [0, 0, 1, 0]), np.eye(6, 4) + np.eye(6, 4, -4)]
)
def test_rows_are_not_to_be_left_out_if_none_would_remain(gap):
    text = refusal(pc.cgls_many, A, np.where(gap, np.nan, B), noise_std=1e-9)
    assert "take out those with gaps" in text
    assert "noise_std" not in text


def test_an_empty_bin_is_advised_on_first_and_keeps_an_honest_error_bar():
    counts = np.array([40.0, 9, 0, 1, 0])
    for noise in ({"noise_std": np.sqrt(counts)}, {"noise_cov": counts}):
        text = refusal(pc.posterior, np.eye(5), counts, **noise)
        assert text.index("np.maximum(counts, 1)") < text.index("exact data")
    with pytest.warns(UserWarning, match="For counts.*exact data"):
        pc.posterior(np.eye(5), counts, noise_cov=np.diag(counts))
    wide, rates = pc.Prior.from_covariance(np.full(5, 1e4)), np.array([36, 11, 1.5, 0.8, 0.5])
    post = pc.posterior(np.eye(5), counts, prior=wide, noise_std=np.sqrt(np.maximum(counts, 1)))
    assert (abs(post.mean - rates) < 2 * post.std).all()


@pytest.mark.parametrize("blur", [0.01, 5])
def test_the_second_fit_that_is_advised_for_counts_removes_their_bias(blur):
    s, M = np.linspace(0, 10, 400), gaussian_filter1d(np.eye(400), blur, axis=0)
    rate, prior = 3 + np.sin(s), pc.kernel_prior(s, 3, free=np.ones(400))
    totals, covered, errors = np.zeros((3, 2, 8))
    for seed in range(8):
        b = expected = np.random.default_rng(seed).poisson(M @ rate)
        assert "np.sqrt(np.maximum(A @ x, 1))" in refusal(pc.posterior, M, b, noise_std=np.sqrt(b))
        for k in range(2):
            level = np.sqrt(np.maximum(expected, 1))
            post = pc.posterior(M, b, prior=prior, noise_std=level)
            expected, totals[k, seed] = M @ post.mean, post.mean.sum() / rate.sum()
            covered[k, seed] = np.mean(abs(post.mean - rate) < 1.96 * post.std)
            x = pc.cgls(M, b, prior=prior, noise_std=level).x
            errors[k, seed] = la.norm(x - rate) / la.norm(rate)
    assert totals.mean(axis=1) == pytest.approx([0.71, 1], abs=0.02)
    assert covered[0].mean() < 0.3 < 0.9 < covered[1].mean()
    assert errors[1].mean() < errors[0].mean()  # cgls gains from the second level too


@pytest.mark.parametrize("name", ["noise_std", "relative_noise"])
def test_a_matrix_of_noise_is_sent_to_noise_cov_and_the_recipe_fits_its_level(rng, name):
    S = 0.6 ** abs(np.subtract.outer(range(400), range(400)))
    M = rng.standard_normal((400, 5))
    b = M @ np.ones(5) + 0.3 * la.cholesky(S, lower=True) @ rng.standard_normal(400)
    text = refusal(pc.calibrate, M, b, **{name: S})
    assert "noise_cov" in text
    assert "pc.cgls" not in text
    L = np.linalg.cholesky(S)
    fit = pc.calibrate(np.linalg.solve(L, M), np.linalg.solve(L, b))
    assert fit.noise_level == pytest.approx(0.3, rel=0.1)


@pytest.mark.parametrize(("m", "n", "fewer"), [(400, 900, "data"), (900, 400, "unknowns")])
@pytest.mark.parametrize(
    "call",
    [
        lambda M: pc.null_fraction(M, np.ones(M.shape[1])),
        lambda M: pc.null_fraction(M, np.ones(M.shape[1]), cutoff=0.1),
        lambda M: pc.c_cosines(M, pc.matern_prior(M.shape[1], 5)),
        lambda M: pc.spectrum(M, np.ones(M.shape[0])),
    ],
    ids=["null_fraction", "cutoff", "c_cosines", "spectrum"],
)
def test_a_diagnostic_that_is_too_large_names_what_sets_its_size(call, m, n, fewer, monkeypatch):
    monkeypatch.setenv("PRIORCOND_MAX_DENSE_GB", "1e-3")
    assert f"Use fewer {fewer}," in refusal(call, sp.eye_array(m, n))
    call(sp.eye_array(200, n) if fewer == "data" else sp.eye_array(m, 200))


def test_two_refusals_say_exactly_what_is_wrong():
    singular = np.eye(6) - 1 / 6
    text = refusal(pc.cgls, A, B[:, 0], noise_cov=singular, noise_rank=6)
    assert "only 5 directions above rounding" in text
    assert "at least one row and column" in refusal(pc.cgls, np.ones((0, 3)), [])


@pytest.mark.parametrize("length", [5, 1000])  # the longer prior has most variance in its level
def test_the_docstring_of_calibrate_finds_the_spread_of_x_under_a_free_level(rng, length):
    shape = {"shape": 300, "length": length, "boundary": "free"}
    prior = pc.matern_prior(**shape)
    b = 300 + 25 * prior.sample(seed=rng)[0] + rng.standard_normal(300)
    fit = pc.calibrate(
        np.eye(300), b, prior=pc.matern_prior(**shape, free=np.ones(300)), noise_std=1
    )
    draws = prior.weighted(fit.scale).sample(5, seed=0)
    assert 0.5 < np.median(draws.std(axis=1)) / b.std() < 2


def test_a_level_of_zero_gets_only_the_advice_for_exact_data():
    text = refusal(pc.cgls, A, B[:, 0], noise_std=0)
    assert text.startswith("noise_std must be positive, not 0. For exact data")
    assert "counts" not in text
