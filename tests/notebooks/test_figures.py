"""The paper's ten figures, drawn afresh and compared with those in ``figures/``."""

import re
import shutil

import matplotlib
import matplotlib.pyplot as plt
import pytest
from matplotlib import ft2font
from matplotlib.testing.compare import compare_images
from matplotlib.testing.exceptions import ImageComparisonFailure

from priorcond.cli import _notebooks
from priorcond.report import FIGURES_VARIABLE

from ..oracles import ROOT

STORED, DRAWN = ROOT / "figures", ROOT / "build/figures"
FIGURES = sorted(path.name for path in STORED.glob("fig*.png"))
PINNED = re.search(r"(?m)^matplotlib==(\S+)", (ROOT / "constraints.txt").read_text("utf-8"))[1]
# For the root mean square difference, out of 255. docs/contributing.md has the measurements.
TOLERANCE = 0.05

pytestmark = [
    pytest.mark.skipif(
        matplotlib.__version__ != PINNED,
        reason=f"the figures need Matplotlib {PINNED}, since other versions draw other pixels",
    ),
    pytest.mark.skipif(
        ft2font.__freetype_build_type__ != "local",
        reason="this Matplotlib has another FreeType than its wheel, and so draws other letters",
    ),
]


@pytest.fixture(scope="module")
def drawn():
    """Run the two examples as ``make paper`` does, but save into build/."""
    shutil.rmtree(DRAWN, ignore_errors=True)
    folder = ROOT / "notebooks"
    for name in ("04_example1_deconvolution", "05_example2_tomography"):
        notebook = _notebooks.read(folder / f"{name}.py")
        last = max(i for i, c in enumerate(notebook.cells) if re.search(r'"fig\d\d_', c.source))
        del notebook.cells[last + 1 :]
        _notebooks.execute(notebook, name, folder, {FIGURES_VARIABLE: str(DRAWN)}, lambda: None)
    return DRAWN


def complaint(stored, new):
    """Return how two pictures differ, or None. The difference is saved beside the new one."""
    try:
        failure = compare_images(stored, new, TOLERANCE, in_decorator=True)
    except ImageComparisonFailure as sizes:
        found = f"{sizes}. The new picture is {new}"
    else:
        if failure is None:
            return None
        found = f"The difference, of {failure['rms']:.2f}, is drawn in {failure['diff']}"
    return f"{stored.name} has changed. {found}. If you intended that, `make figures` accepts it."


@pytest.mark.parametrize("name", FIGURES)
def test_a_figure_of_the_paper_is_unchanged(drawn, name):
    if message := complaint(STORED / name, drawn / name):
        pytest.fail(message, pytrace=False)


def test_a_changed_picture_is_named_and_its_difference_is_drawn(tmp_path):
    stored, new = STORED / FIGURES[0], tmp_path / "new.png"
    plt.imsave(new, plt.imread(stored)[::-1])
    assert re.search(f"^{stored.name}.*new-failed-diff.png.*make figures", complaint(stored, new))
    assert (tmp_path / "new-failed-diff.png").exists()
    plt.imsave(new, plt.imread(stored)[1:])
    assert "sizes do not match" in complaint(stored, new)
