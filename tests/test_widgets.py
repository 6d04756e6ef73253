from itertools import product

import numpy as np
import pytest

import priorcond as pc
from priorcond import widgets

from . import classic
from .oracles import close, krylov_minimiser

CORNERS = [
    (picture, dict(zip(sliders, ends, strict=True)))
    for picture, sliders in widgets.SLIDERS.items()
    for ends in product(*[(values[0], values[-1]) for values in sliders.values()])
]


@pytest.mark.parametrize(("picture", "values"), CORNERS)
def test_every_corner_of_the_sliders_draws_finite_data(picture, values):
    figure = picture(**values)
    figure.canvas.draw()
    ax = figure.axes[0]
    drawn = [line.get_xydata() for line in ax.lines] + [image.get_array() for image in ax.images]
    assert drawn
    assert all(np.isfinite(data).all() for data in drawn)


@pytest.mark.parametrize("angle", [0, 30, 90, 135])
def test_geometry_marks_the_conditional_mean(angle):
    c, s = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    marks = {
        line.get_label(): line.get_xydata()[0] for line in widgets.geometry(angle, 3).axes[0].lines
    }
    close(marks["CGLS"], [1, 0])
    close(marks["PCGLS"], [1, 8 * c * s / (9 * c**2 + s**2)])


def test_the_filter_factors_are_one_less_the_residual_polynomial():
    ex = pc.examples.deconvolution(t=np.linspace(0.15, 0.8, 30), noise_std=0.03, beta=700)
    theta = pc.ritz_values(pc.cgls(ex.A / 0.03, ex.b, prior=ex.prior, maxiter=2))[-1]
    s, factors = widgets.filter_factors(2).axes[0].lines[1].get_data()
    close(factors, 1 - np.prod(1 - s[:, None] ** 2 / theta, axis=1), 1e-6)


def test_the_marks_on_the_residual_polynomial_give_the_discrepancy():
    marks = widgets.residual_polynomial(4).axes[0].lines[2].get_ydata()
    A = np.diag(np.geomspace(4, 1, 12))
    close(marks, 1 - A @ krylov_minimiser(A, np.ones(12), np.eye(12), 4), 1e-8)


def test_the_filter_sliders_axes_stay_fixed():
    limits = [[ax.axis() for ax in widgets.filter_factors(k).axes] for k in (1, 9, 20)]
    assert limits[0] == limits[1] == limits[2]


def test_one_step_is_marked_on_the_error_the_l_curve_and_the_gcv_score():
    A, x = classic.shaw(64, 64)
    white = np.random.default_rng(0).standard_normal((200, 64))[2]
    b = A @ x + 0.01 * np.linalg.norm(A @ x) / 8 * white
    third = krylov_minimiser(A, b, np.eye(64), 3)
    error, misfit, size = map(np.linalg.norm, (third - x, b - A @ third, third))
    dots = [ax.lines[1].get_xydata()[0] for ax in widgets.stopping_rules(3).axes]
    logs = np.log10([error / np.linalg.norm(x), misfit, size, (misfit / 61) ** 2])
    close(np.ravel(dots), [3, logs[0], logs[1], logs[2], 3, logs[3]], 1e-8)
    with pytest.raises(ValueError, match="k must be a step from 1 to 10"):
        widgets.stopping_rules(11)


@pytest.mark.parametrize("value", [None, "3", [1, 2], np.nan])
@pytest.mark.parametrize(
    ("picture", "name"),
    [(picture, name) for picture, sliders in widgets.SLIDERS.items() for name in sliders],
)
def test_a_bad_argument_is_named(picture, name, value):
    if (name, value) == ("length", [1, 2]):  # one for each axis, which is allowed
        value = [1, 2, 3]
    with pytest.raises(ValueError, match=f"^{name} "):
        picture(**{name: value})


def test_a_discrepancy_at_the_rounding_level_is_called_zero():
    titles = [widgets.residual_polynomial(k).axes[0].get_title() for k in (11, 12)]
    assert ["zero, to rounding" in title for title in titles] == [False, True]


def test_a_polynomial_needs_a_step():
    with pytest.raises(ValueError, match="k must be a whole number of at least 1, not 0"):
        widgets.residual_polynomial(0)
