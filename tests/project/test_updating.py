"""A student follows the steps of docs/teaching.md in her clone, and keeps her answers."""

import os
import re
import shlex
import shutil
import subprocess
import sys

import jupytext
import pytest

from priorcond.cli import _notebooks

from ..oracles import ROOT

pytestmark = pytest.mark.skipif(not shutil.which("git"), reason="needs git")
NAME = "notebooks/01_bayes_meets_krylov"
PAGE = (ROOT / "docs/teaching.md").read_text("utf-8")
PULL, MERGE = re.findall(r"(?s)```sh\n(.*?)```", PAGE.partition("## Updating")[2])
ENV = os.environ | {"GIT_CONFIG_GLOBAL": os.devnull, "EMAIL": "student@example.org"}
ENV |= dict.fromkeys(["GIT_AUTHOR_NAME", "GIT_COMMITTER_NAME"], "Student")


def run(folder, commands, check=True):
    for line in commands.splitlines():
        words = shlex.split(line)
        if words[0].endswith("jupytext"):
            words[:1] = sys.executable, "-m", "jupytext"
        subprocess.run(words, cwd=folder, env=ENV, check=check)


def edit(folder, old, new):
    """Change the first cell that has some text, and save both halves as JupyterLab does."""
    notebook = jupytext.read(folder / f"{NAME}.ipynb")
    cell = next(cell for cell in notebook.cells if old in cell.source)
    cell.source = cell.source.replace(old, new)
    for suffix in (".ipynb", ".py"):
        jupytext.write(notebook, folder / (NAME + suffix))


@pytest.fixture
def clones(tmp_path):
    (lecturer := tmp_path / "lecturer").joinpath("notebooks").mkdir(parents=True)
    for file in (f"{NAME}.ipynb", f"{NAME}.py", ".gitattributes"):
        shutil.copy(ROOT / file, lecturer / file)
    run(lecturer, "git init\ngit add .\ngit commit -m Course")
    run(tmp_path, "git clone --config core.autocrlf=true lecturer student")
    return lecturer, tmp_path / "student"


def test_a_checkout_with_windows_settings_has_the_same_bytes(clones):
    for suffix in _notebooks.SUFFIXES:
        assert len({(folder / (NAME + suffix)).read_bytes() for folder in clones}) == 1


def test_her_answer_and_his_change_are_in_both_halves_after_a_conflict(clones):
    lecturer, student = clones
    edit(student, "answer = [..., ...]", "answer = [1, 4]")
    edit(lecturer, "answer = [..., ...]", "answer = [..., ...]  # two numbers")
    edit(lecturer, "## The problem", "## Our problem")
    run(lecturer, "git commit -am Update")
    run(student, PULL, check=False)

    script = student / f"{NAME}.py"
    merged, conflicts = re.subn(
        r"(?s)<{7}.*?\n(.*?)={7}.*?>{7}.*?\n", r"\1", script.read_text("utf-8")
    )
    assert conflicts == 1
    script.write_text(merged, "utf-8")
    run(student, MERGE)

    for suffix in _notebooks.SUFFIXES:
        text = (student / (NAME + suffix)).read_text("utf-8")
        assert "answer = [1, 4]" in text
        assert "## Our problem" in text
    stored = script.with_suffix(".ipynb")
    assert any(cell.get("outputs") for cell in jupytext.read(stored).cells)
    assert script.stat().st_mtime >= stored.stat().st_mtime  # or JupyterLab refuses the pair
