"""The time from a slider's move to a finished PNG, at every corner of its range."""

import io
import time
from itertools import product

import matplotlib.pyplot as plt

from priorcond import widgets
from priorcond.report import Table


def update(picture, values):
    start = time.perf_counter()
    figure = picture(**values)
    figure.savefig(io.BytesIO(), format="png", bbox_inches="tight")  # as a notebook does
    plt.close(figure)
    return time.perf_counter() - start


def table():
    plt.switch_backend("Agg")
    result = Table(["picture", "default (s)", "slowest corner (s)"], spec=".2f")
    for picture, sliders in widgets.SLIDERS.items():
        corners = product(*[(values[0], values[-1]) for values in sliders.values()])
        settings = [{}] + [dict(zip(sliders, corner, strict=True)) for corner in corners]
        times = [sorted(update(picture, values) for _ in range(3))[1] for values in settings]
        result.append([picture.__name__, times[0], max(times)])
    return result
