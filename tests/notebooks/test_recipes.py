"""The recipes of notebook 06 and the README must work on data of other sizes and kinds."""

import numpy as np
import pytest
import skimage.data
from scipy.ndimage import gaussian_filter

from .test_exploring import run_with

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
