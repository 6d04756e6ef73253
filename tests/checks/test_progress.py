"""Jupyter's bar shows how much of a loop is done."""

from functools import partial

import pytest
import tqdm.auto
import tqdm.notebook

import priorcond as pc
from priorcond import _progress as progress

from ..oracles import white_prior


@pytest.fixture
def filled(monkeypatch):
    """Put Jupyter's widget in place, and return a function that reads how full it is."""
    bars = []

    def widget(**options):
        bars.append(tqdm.notebook.tqdm(mininterval=0, display=False, **options))
        return bars[-1]

    monkeypatch.setattr(tqdm.auto, "tqdm", widget)
    return lambda: bars[-1].container.children[1].value / bars[-1].container.children[1].max


def test_the_bar_fills_with_the_outer_loop(filled):
    seen = []
    with progress.stages(True, "work"):
        for _ in progress.each(range(4), "draws"):
            seen += [filled() for _ in progress.each(range(2), "steps")]
    assert seen == [0, 0, 0.25, 0.25, 0.5, 0.5, 0.75, 0.75]
    assert filled() == 1


def test_a_loop_of_unknown_length_is_full_only_at_its_end(filled):
    with progress.stages(True, "work"):
        assert max(filled() for _ in progress.each(iter(range(50)), "steps")) < 0.01
    assert filled() == 1


def test_an_interrupted_loop_leaves_the_next_bar_alone(filled):
    with progress.stages(True, "interrupted"):
        abandoned = progress.each(range(4), "draws")
        next(abandoned)
    with progress.stages(True, "next"):
        abandoned.close()  # as when Jupyter lets go of the traceback
        assert [filled() for _ in progress.each(range(2), "draws")] == [0, 0.5]


@pytest.mark.parametrize("kind", [tqdm.tqdm, tqdm.notebook.tqdm])
def test_bars_can_be_switched_off_as_by_tqdm_disable(monkeypatch, capsys, kind):
    monkeypatch.setattr(tqdm.auto, "tqdm", partial(kind, disable=True))
    assert pc.posterior(
        [[1]], [2], noise_std=1, progress=True, prior=white_prior([[1]])
    ).mean == pytest.approx(1)
    with progress.stages(True, "work"):
        assert [*progress.each(range(2), "draws"), *progress.each(iter([2]), "steps")] == [0, 1, 2]
    assert capsys.readouterr().err == ""


def test_the_finished_bar_has_the_name_of_its_result(capsys):
    with progress.stages(True, "mean"):
        list(progress.each(iter(range(3)), "steps"))
    assert capsys.readouterr().err.split("\r")[-1].startswith("mean: 100%")
