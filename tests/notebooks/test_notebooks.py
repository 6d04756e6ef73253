"""What must hold of the stored notebooks. nbval checks their outputs."""

import csv
import re
import tomllib

import pytest

from priorcond.cli import _notebooks

from ..oracles import ROOT

FOLDER = ROOT / "notebooks"
NAMES = sorted({path.stem for path in FOLDER.iterdir() if path.suffix in _notebooks.SUFFIXES})
COURSE = [*NAMES[1:6], NAMES[10], NAMES[12]]
each_notebook = pytest.mark.parametrize("name", NAMES + _notebooks.solutions())
each_of_the_course = pytest.mark.parametrize("name", COURSE)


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
        if (tags := cell.metadata.get("tags")) and tags != ["hide-input"]:
            assert tags == ["nbval-ignore-output"]
            slider = re.fullmatch(r"widgets\.live\(widgets\.\w+\)", cell.source)
            assert slider or (name.startswith(("07", "11")) and "measured" in cell.source)


def prose(name):
    return "\n\n".join(cell.source for cell in stored(name).cells if cell.cell_type == "markdown")


@each_notebook
def test_links_lead_to_notebooks_or_docs_and_never_to_solutions(name):
    links = re.findall(r"\]\((?!https:)([^)#]+)", prose(name))
    allowed = {*FOLDER.glob("*.ipynb"), *ROOT.glob("docs/*.md")}
    assert {((FOLDER / name).parent / link).resolve() for link in links} <= allowed


def test_every_notebook_is_on_the_map_and_in_the_wheel():
    assert [name for name in NAMES[1:] if f"({name}.ipynb)" not in prose(NAMES[0])] == []
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    included = project["tool"]["hatch"]["build"]["targets"]["wheel"]["include"]
    assert {f"/notebooks/**/{n}{s}" for n in NAMES for s in _notebooks.SUFFIXES} <= set(included)


@each_notebook
def test_a_notebook_has_one_number_which_is_in_its_title(name):
    assert name.removeprefix("solutions/")[:2] in prose(name).splitlines()[0]
    assert not re.search(r"(?i)\b(lecture|class)\s+\d", prose(name))


def test_the_map_has_the_order_of_the_files():
    assert re.findall(r"\| \[.*?\]\((\w+)\.ipynb\)", prose(NAMES[0])) == NAMES[1:]


@each_of_the_course
def test_the_lesson_comes_first_and_the_audit_last(name):
    notebook, headings = stored(name), re.findall(r"(?m)^## (.*)", prose(name))
    assert "You will learn" in notebook.cells[0].source
    assert "Exercises" in headings[-3:]
    if name.startswith(("10", "12")):  # the paper makes no claim about these
        assert not _notebooks.claims(notebook)
        return
    assert headings[-1] == "The paper's claims"
    assert "errata.md" in prose(name).split("## The paper's claims")[1]
    assert _notebooks.claims(notebook)


@pytest.mark.parametrize("name", NAMES[1:])
def test_each_exercise_has_a_hint_a_work_cell_and_a_check_or_a_proof(name):
    cells, kinds = stored(name).cells, []
    for text, work in zip(cells, cells[1:], strict=False):
        if number := re.search(r"(?m)^\*\*(\d+\.\d)\*\*", text.source):
            assert "<details><summary>Hint</summary>" in text.source
            kinds.append("proof" if "Your proof" in work.source else "check")
            if kinds[-1] == "check":
                assert f'check_answer("{number[1]}"' in work.source
                assert "not answered yet" in str(work.outputs)
    assert set(kinds) >= ({"check", "proof"} if name in COURSE else {"check"})
    assert f"solutions/{name}" in _notebooks.solutions() or not _notebooks.solutions()


def test_equations_and_exercises_carry_the_number_of_their_notebook():
    exercises = 0
    for name in NAMES:
        own = re.findall(r"(?m)^\*\*(\d+)\.\d\*\*", prose(name))
        assert {*own, *re.findall(r"\\tag\{(\d+)", prose(name))} <= {str(int(name[:2]))}
        exercises += len(own)
    assert exercises >= 35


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
    assert abs(scope["score"](scope["every"]["PCGLS"]) - scope["by_hand"]) < 0.01
    assert abs(scope["gains"][1]) < 0.01 < scope["gains"][0]


def test_every_equation_theorem_and_algorithm_that_is_referred_to_has_its_number():
    text = " ".join(" ".join(map(prose, NAMES + _notebooks.solutions())).split())
    tags = re.findall(r"\\tag\{(\d+[a-z])\}", text)
    assert sorted(tags) == sorted(set(re.findall(r"\((\d+[a-z])\)", text)))
    stated = set(
        re.findall(r"\*\*((?:Theorem|Algorithm) (?:\d\.\d(?= of the paper)|\w\b(?!\.\d)))", text)
    )
    cited = set(re.findall(r"(?:Theorem|Algorithm) (?:\d\.\d|\w\b)", text))
    assert cited - stated == {"Theorem 2.3"}  # the classical bound, which is only named
    assert "**Theorem.**" not in text
