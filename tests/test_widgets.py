from itertools import product

import numpy as np
import pytest

from priorcond import widgets

from .oracles import close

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
