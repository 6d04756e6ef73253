"""The recipes of notebook 06 and the README must work on data of other sizes and kinds."""

import io
import re
import warnings
from operator import attrgetter

import numpy as np
import pytest
import skimage.data
from PIL import Image
from scipy.ndimage import gaussian_filter

import priorcond as pc

from ..project.test_project import README
from .test_exploring import run_with
from .test_notebooks import code_cells, prose

NAME = "06_your_own_problem"
pytestmark = pytest.mark.filterwarnings("error::priorcond.ConvergenceWarning")


@pytest.fixture(scope="module")
def recipes():
    with pytest.MonkeyPatch.context() as patch:
        return run_with(NAME, {}, patch, until="check_answer(")


def rms(values):
    return np.linalg.norm(values) / np.sqrt(np.size(values))


def blurred_part(name, noise_std, white=1, offset=0):
    """Return a part of a photograph that is not square, and its blurred, noisy data."""
    whole, part = getattr(skimage.data, name)() / 255 * white + offset, np.s_[100:148, 120:184]
    noise = white * noise_std * np.random.default_rng(1).standard_normal((48, 64))
    return whole[part], gaussian_filter(whole, 2)[part] + noise


@pytest.mark.parametrize("name", ["coins", "brick", "text"])
def test_a_black_frame_ruins_a_photograph_and_a_reflecting_one_restores_it(recipes, name):
    truth, data = blurred_part(name, 0.01)
    black, mirror = (recipes["restore"](data, 0.01, mode) for mode in ("constant", "reflect"))
    assert rms(mirror - truth) < rms(data - truth) < rms(black - truth) / 2


@pytest.mark.parametrize("name", ["coins", "moon", "text"])
@pytest.mark.parametrize(("white", "offset"), [(1000, 0), (0.001, 0), (1, 300)])
def test_a_margin_restores_precise_data_in_any_units(recipes, name, white, offset):
    truth, data = blurred_part(name, 0.001, white, offset)
    restored = recipes["restore"](data, 0.001 * white, "reflect", margin=6)
    assert rms(restored - truth) < 0.9 * rms(data - truth)


def run_cell(recipes, containing, changes):
    """Run one cell of the notebook again, with some of its text replaced."""
    (source,) = (cell.source for cell in code_cells(NAME) if containing in cell.source)
    for old, new in changes.items():
        assert old in source
        source = source.replace(old, new)
    scope = dict(recipes)
    exec(source, scope)
    return scope


def test_a_mask_that_is_not_symmetric_keeps_its_place_under_matlabs_matrix(recipes):
    changes = {"- 31.5)) < 30": "- 31.5)) < 30\ndisc[:, :5] = False"}  # the phantom is narrow
    scope = run_cell(recipes, "disc = ", changes)
    assert np.array_equal(scope["x"] != 0, scope["disc"])
    active = run_cell(scope, "active = ", {})["active"]
    assert np.array_equal(active, np.flatnonzero(scope["disc"].ravel(order="F")))


def test_a_jpeg_is_restored_only_after_averaging_blocks():
    whole, part, saved = skimage.data.camera().astype(float), np.s_[110:134, 200:224], io.BytesIO()
    data = gaussian_filter(whole, 2) + 2 * np.random.default_rng(0).standard_normal(whole.shape)
    Image.fromarray(data.round().clip(0, 255).astype(np.uint8)).save(saved, "JPEG", quality=75)
    jpeg, shape = np.asarray(Image.open(saved), dtype=float)[part], (36, 36)
    line = gaussian_filter(np.eye(36), (2, 0))[6:-6]  # with an unknown margin
    options = {"boundary": "free", "free": np.ones(shape)}
    priors = [pc.matern_prior(shape, L, k, **options) for k in (1, 2) for L in (1, 3, 10, 30)]

    def error(average):
        A, b = np.kron(average @ line, average @ line), (average @ jpeg @ average.T).ravel()
        with warnings.catch_warnings(action="ignore", category=pc.AccuracyWarning):
            fit = max((pc.calibrate(A, b, prior=p) for p in priors), key=attrgetter("log_evidence"))
        mean = pc.posterior(A, b, prior=fit.prior, noise_std=fit.noise_std).mean
        return rms(mean.reshape(shape)[6:-6, 6:-6] - whole[part])

    assert error(np.kron(np.eye(12), [0.5, 0.5])) < rms(jpeg - whole[part]) < error(np.eye(24))


def edge_errors(recipes, changes, capsys):
    """Run both cells on the edge of an image, and return the errors that they print."""
    capsys.readouterr()
    run_cell(run_cell(recipes, "def restore", changes), "precise = ", {})
    return [float(error) for error in re.findall(r"error (\S+)", capsys.readouterr().out)]


@pytest.mark.parametrize(
    "edit",
    ["/ 255", "* 1.0", "* np.float32(1e-3)", "* np.uint16(16)", "* np.int32(1)", "* np.int64(1)"],
)
def test_a_photograph_gives_the_same_errors_in_any_type_and_scale(recipes, edit, capsys):
    changes = {"camera()[::2, ::2]": f"camera()[::2, ::2] {edit}"}
    assert edge_errors(recipes, changes, capsys) == edge_errors(recipes, {}, capsys)


@pytest.mark.parametrize(
    "changes",
    [
        {"blur_width = 2": "blur_width = 1.5"},
        {"grain_std = 0.01": "grain_std = 0.03"},
        {"camera()[::2, ::2]": "astronaut()[::2, ::2][:, :, 0]"},
    ],
)
def test_one_edit_changes_the_blur_the_noise_or_the_photograph_everywhere(recipes, changes, capsys):
    data, black, mirror, precise, _, with_margin = edge_errors(recipes, changes, capsys)
    assert mirror < data < black
    assert with_margin < 0.85 * precise


def test_the_margin_restores_a_blur_that_is_too_wide_for_the_mirror(recipes, capsys):
    wider = {"blur_width = 2": "blur_width = 3"}
    data, black, mirror, precise, _, with_margin = edge_errors(recipes, wider, capsys)
    assert max(data, mirror) < black
    assert with_margin < 0.85 * precise
    padded = wider | {"grain_std, mode)": "grain_std, mode, margin=9)"}
    at_the_same_noise = edge_errors(recipes, padded, capsys)[2]
    assert at_the_same_noise < 0.85 * min(data, mirror)


def test_a_photograph_may_come_from_pillow_or_lack_a_pixel_far_from_the_part(recipes, capsys):
    camera = "skimage.data.camera()[::2, ::2]"
    damaged = recipes["photograph"].astype(float)
    damaged[250, 250] = np.nan
    errors = edge_errors(recipes, {}, capsys)
    for own in (Image.fromarray(recipes["photograph"]), damaged):
        assert edge_errors(recipes | {"own": own}, {camera: "own"}, capsys) == errors


@pytest.mark.parametrize(("step", "shape"), [(4, (64, 72)), (8, (64, 64)), (16, (32, 32))])
def test_the_part_follows_the_size_of_the_photograph(recipes, step, shape):
    scope = run_cell(
        recipes, "def restore", {"camera()[::2, ::2]": f"camera()[::{step}, ::{step}]"}
    )
    assert scope["sharp"].shape == shape


def test_a_part_outside_the_photograph_is_named(recipes):
    with pytest.raises(ValueError, match=r"part is empty.*\(256, 256\)"):
        run_cell(recipes, "def restore", {"np.s_[top : top + 64,": "np.s_[300:364,"})


def test_a_colour_photograph_is_refused(recipes):
    with pytest.raises(ValueError, match="one channel at a time"):
        run_cell(recipes, "def restore", {"camera()": "astronaut()"})


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("unit", [1, 1e3, 1e-3, 1e-6])
def test_the_band_holds_the_truth_in_any_units(recipes, unit, seed):
    changes = {"gauge_std = 200": f"gauge_std = 200 * {unit}", "rng(0)": f"rng({seed})"}
    changes |= {"100_000 + 2000 * np.sin(hours)": f"{unit} * (100_000 + 2000 * np.sin(hours))"}
    scope = run_cell(recipes, "best_length = ", changes)
    misses = scope["weather"].mean - scope["pressure"]
    assert rms(misses) < 200 * unit
    assert np.mean(abs(misses) < 1.96 * scope["weather"].std) > 0.85


def error_bars(recipes, changes):
    """Run both cells of "Error bars", and return their names and the readings that are drawn."""
    scope = run_cell(run_cell(recipes, "best_length = ", changes), "fill_between", {})
    return scope, scope["ax"].lines[0].get_xydata()


def test_a_gain_changes_neither_the_lengths_nor_the_mean_nor_the_picture(recipes):
    changes = {"gauge = ": "gauge = 0.001 * ", "gauge_std = 200": "gauge_std = 0.2"}
    scope, drawn = error_bars(recipes, changes)
    assert scope["best_length"] == recipes["best_length"]
    assert scope["weather"].mean == pytest.approx(recipes["weather"].mean, abs=0.1)
    assert drawn == pytest.approx(np.c_[recipes["times"], recipes["measured"]])


TIMES = "np.linspace(0, 10, 40)"


@pytest.mark.parametrize(
    ("changes", "m"),
    [
        ({TIMES: "np.linspace(5, 25, 100)"}, 100),
        ({TIMES: "list(np.random.default_rng(1).integers(0, 200, 60) / 20)"}, 60),  # some twice
        ({"gauge = ": "gauge = pc.airy_matrix(times, hours, width=0.1)  # "}, 40),
    ],
    ids=["more", "unsorted", "blur"],
)
def test_the_error_bars_follow_other_readings(recipes, changes, m):
    scope, drawn = error_bars(recipes, changes)
    assert len(drawn) == m
    assert abs(drawn[:, 1] - 100_000 - 2000 * np.sin(drawn[:, 0])).max() < 4 * 200
    misses = scope["weather"].mean - scope["pressure"]
    assert rms(misses) < 200
    assert np.mean(abs(misses) < 1.96 * scope["weather"].std) > 0.85


def search_lengths(recipes, points, times, A, b):
    """Run the search of "Error bars" on other data, whose noise level is not known."""
    (source,) = (cell.source for cell in code_cells(NAME) if "best_length = " in cell.source)
    scope = recipes | {"hours": points, "times": times}
    scope |= {"gauge": A, "measured": b, "gauge_std": None}
    exec(source[source.index("def log_evidence") :], scope)
    return scope


def test_the_search_for_a_length_suits_readings_that_come_in_bursts(recipes):
    read = np.add.outer([10, 100, 200, 350], np.linspace(0, 1, 30)).ravel()
    days = np.r_[read, np.arange(0.3, 365, 2)]
    b = 283 + 2 * np.sin(4 * np.pi * read) + 0.2 * np.random.default_rng(0).standard_normal(120)
    post = search_lengths(recipes, days, read, np.eye(120, days.size), b)["weather"]
    assert abs(post.mean - 283).max() < 3
    assert post.std.max() < 3


@pytest.mark.parametrize("unit", [1, 1e-4])
def test_the_search_for_a_length_mends_the_mean_of_a_growing_series(recipes, unit):
    years, rng = 1960 + np.arange(200) / 4, np.random.default_rng(0)
    series = unit * (3000 * np.exp(np.cumsum(0.008 + 0.005 * rng.standard_normal(200))))
    kept = rng.random(200) > 0.3
    A, b = np.eye(200)[kept], series[kept] + 20 * unit * rng.standard_normal(kept.sum())
    scope = search_lengths(recipes, years, years[kept], A, b)
    with pytest.warns(pc.AccuracyWarning, match="noise from signal.*longer or smoother prior"):
        short = pc.posterior(A, b, prior=pc.kernel_prior(years, scope["lengths"][0]))
    error = rms(scope["weather"].mean - series)
    assert error < 1.1 * rms(np.interp(years, years[kept], b) - series)
    assert error < rms(short.mean - series) / 5


def test_only_the_evidence_of_priors_with_the_same_free_is_independent_of_the_units(recipes):
    A, b, hours = recipes["gauge"], recipes["measured"] - 100_000, recipes["hours"]
    level = np.ones(200)
    priors = [pc.kernel_prior(hours, L, free=Z) for L, Z in [(2, level), (4, level), (2, None)]]

    def margins(unit):
        evidence = [pc.calibrate(A, unit * b, prior=prior).log_evidence for prior in priors]
        return np.subtract(evidence[1:], evidence[0])

    assert margins(1) - margins(1000) == pytest.approx([0, np.log(1000)], abs=1e-4)


@pytest.mark.parametrize("unit", [1e3, 1e-3])
def test_after_calibrate_the_joined_priors_work_in_other_units(recipes, unit):
    pick, second, noise = recipes["pick"], recipes["second"], recipes["noise"]
    trend, wiggles = recipes["trend"], recipes["wiggles"]
    for A, x, prior in [
        (np.c_[pick, second], np.r_[trend, 0.7], recipes["with_offset"]),
        (np.c_[pick, pick], np.r_[trend, wiggles], recipes["both"]),
    ]:
        b, options = unit * (A @ x + noise), {"noise_std": 0.05 * unit}
        post = pc.posterior(A, b, prior=pc.calibrate(A, b, prior=prior, **options).prior, **options)
        assert 0.5 < rms((post.mean - unit * x) / post.std) < 1.5


def test_an_offset_hides_the_null_space_fraction_until_it_is_taken_out():
    s = np.linspace(0, 1, 200)
    A = np.kron(np.eye(10), np.full(20, 1 / 20))  # ten means of a temperature history
    anomaly, offset = np.sin(25 * s), 288
    prior = pc.kernel_prior(s, 0.1, mean=offset)
    result = pc.cgls(A, A @ (anomaly + offset), prior=prior, noise_std=0.01)
    (advice,) = re.findall(r"`(pc.null_fraction.*?)`", prose(NAME))
    rest = pc.cgls(A, A @ anomaly, prior=pc.kernel_prior(s, 0.1, mean=0), noise_std=0.01).x
    exact = rms(rest - np.repeat(A @ rest, 20)) / rms(rest)
    assert eval(advice) == pytest.approx(exact)
    assert pc.null_fraction(A, result.x) < 0.01 < 0.4 < exact


def test_the_run_with_a_callback_stops_at_the_noise_if_the_data_are_small(recipes):
    changes = {"pc.cgls(A, b,": "run = pc.cgls(A, b / 1000,", "=sigma": "=sigma / 1000"}
    run = run_cell(recipes, "callback=", changes)["run"]
    assert (run.stop, run.iterations) == (pc.Stop.DISCREPANCY, recipes["result"].iterations)


@pytest.mark.parametrize(("unit", "offset"), [(1e6, 0), (1e-6, 0), (1, 300)])
def test_the_readmes_example_works_unchanged_in_other_units_and_with_an_offset(unit, offset):
    (code,), scope = re.findall(r"```python\n(.*?)```", README, re.DOTALL), {}
    exec(
        code.replace("\nprior = ", f"\nb = {unit} * b + A @ np.full(200, {offset})\nprior = "),
        scope,
    )
    for x, most in [(scope["post"].mean, 0.003), (scope["result"].x, 0.005)]:
        assert rms((x - offset) / unit - np.sin(3 * scope["s"])) < most
    assert scope["post"].noise_std == pytest.approx(0.01 * unit, rel=0.15)
