"""What must hold of the stored notebooks. nbval checks their outputs."""

import csv
import re

import pytest

from priorcond import _notebooks

from .oracles import ROOT

FOLDER = ROOT / "notebooks"
NAMES = sorted({path.stem for path in FOLDER.iterdir() if path.suffix in _notebooks.SUFFIXES})
each_notebook = pytest.mark.parametrize("name", NAMES)


def stored(name):
    return _notebooks.read(FOLDER / f"{name}.ipynb")


def code_cells(name):
    return [cell for cell in stored(name).cells if cell.cell_type == "code"]


@each_notebook
def test_the_halves_of_a_pair_agree(name):
    script = _notebooks.read(FOLDER / f"{name}.py")
    assert _notebooks.content(script) == _notebooks.content(stored(name))


@each_notebook
def test_outputs_come_from_one_clean_run(name):
    cells = code_cells(name)
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    for output in (output for cell in cells for output in cell.outputs):
        assert output.output_type != "error"
        assert output.get("name") != "stderr"  # a warning would hold a local path


@each_notebook
def test_only_sliders_and_the_choice_of_scan_are_exempt_from_nbval(name):
    for cell in code_cells(name):
        assert "NBVAL" not in cell.source
        if tags := cell.metadata.get("tags"):
            assert tags == ["nbval-ignore-output"]
            slider = re.fullmatch(r"widgets\.live\(widgets\.\w+\)", cell.source)
            assert slider or (name.startswith("07") and "measured" in cell.source)


@each_notebook
def test_links_lead_to_notebooks(name):
    text = " ".join(cell.source for cell in stored(name).cells if cell.cell_type == "markdown")
    assert set(re.findall(r"\]\((?!https:)([^)]+)\)", text)) <= {f"{n}.ipynb" for n in NAMES}
    assert f"({name}.ipynb)" in (FOLDER / "00_start_here.py").read_text("utf-8") or name == NAMES[0]


@pytest.mark.parametrize("name", NAMES[1:6])
def test_teaching_notebooks_have_aims_claims_and_solved_exercises(name):
    notebook = stored(name)
    assert "You will learn" in notebook.cells[0].source
    assert _notebooks.claims(notebook)
    assert 2 <= str(notebook.cells).count("<summary>Solution") <= 4


def test_all_ten_figures_and_the_table_are_committed():
    sources = " ".join(cell.source for name in NAMES for cell in code_cells(name))
    drawn = sorted(re.findall(r'"(fig\d\d_\w+)"', sources))
    assert [name[3:5] for name in drawn] == [f"{k:02}" for k in range(1, 11)]
    assert drawn == sorted(path.stem for path in (ROOT / "figures").glob("fig*.png"))
    (cell,) = (cell for cell in code_cells(NAMES[4]) if "table1_projections" in cell.source)
    shown = cell.outputs[0].data["text/plain"].splitlines()[2:]
    with (ROOT / "figures/table1_projections.csv").open(encoding="utf-8") as file:
        saved = list(csv.reader(file))[1:]
    assert [" ".join(row).split() for row in saved] == [line.split() for line in shown]


def test_the_measured_scan_scores_at_least_095(data_file, monkeypatch):
    monkeypatch.setenv("PRIORCOND_DATA", str(data_file("htc2022_ta_full.mat").parent))
    monkeypatch.setattr("matplotlib.pyplot.show", lambda: None)
    scope = {}
    exec((FOLDER / "07_measured_tomography.py").read_text("utf-8"), scope)
    assert scope["measured"]
    assert scope["score"](scope["few"]["PCGLS"]) >= 0.95
    assert abs(scope["gains"][1]) < 0.01 < scope["gains"][0]
