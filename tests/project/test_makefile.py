"""What make checks before it creates or uses .venv. No package is installed here."""

import shutil
import subprocess
import sys
import venv

import pytest

from ..oracles import ROOT

pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="needs make")


def script(path, line):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{line}\n", "utf-8")
    path.chmod(0o755)


def copy_makefile(folder):
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, folder)


def make(folder, *arguments):
    command = ["make", *arguments]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


def install_with_an_old_python(folder):
    copy_makefile(folder)
    as_old = "import sys; sys.version_info = (3, 9, 6)"
    script(folder / "old", f'exec "{sys.executable}" -c "{as_old}; $2"')
    return make(folder, ".venv/.has-lab", "PYTHON=./old")


def test_an_old_python_cannot_create_the_environment(tmp_path):
    assert "Python 3.11 or later is needed" in install_with_an_old_python(tmp_path).stderr
    assert not (tmp_path / ".venv").exists()


def test_an_old_python_does_not_stop_an_extra_for_an_existing_environment(tmp_path):
    for name in ("pip", "python"):
        script(tmp_path / ".venv/bin" / name, 'echo "$@" >> calls')
    assert install_with_an_old_python(tmp_path).returncode == 0
    assert "-e .[lab]" in (tmp_path / "calls").read_text("utf-8")


def test_a_failed_installation_names_both_causes_and_leaves_no_stamp(tmp_path):
    for name in ("pip", "python"):
        script(tmp_path / ".venv/bin" / name, "exit 1")
    message = install_with_an_old_python(tmp_path).stderr
    assert "check the network" in message
    assert "no wheel for this Python" in message
    assert not list(tmp_path.glob(".venv/.has-*"))


@pytest.fixture
def course(tmp_path):
    """Return a project whose .venv finds the package as an editable installation does."""
    folder = tmp_path / """Ann's "new" course"""
    script(folder / "priorcond/__init__.py", "")
    copy_makefile(folder)
    venv.create(folder / ".venv", symlinks=True)
    (packages,) = folder.glob(".venv/lib/*/site-packages")
    (packages / "priorcond.pth").write_text(str(folder), "utf-8")
    script(folder / ".venv/bin/priorcond", "echo reproduced")
    (folder / ".venv/.has-core").touch()
    return folder


def test_a_folder_with_spaces_and_quotes_works_also_through_a_link(course, tmp_path):
    assert "reproduced" in make(course, "paper").stdout
    moved = course.rename(tmp_path / "moved")
    course.symlink_to(moved)
    for folder in (course, moved):
        assert "reproduced" in make(folder, "paper").stdout


@pytest.mark.parametrize("target", ["paper", "lab", "test", "book"])
@pytest.mark.parametrize("how", ["renamed", "copied"])
def test_a_renamed_or_copied_folder_is_refused_and_keeps_its_venv(course, tmp_path, how, target):
    other = tmp_path / "other"
    if how == "renamed":
        course.rename(other)
    else:
        shutil.copytree(course, other, symlinks=True)
    files, result = set(other.rglob("*")), make(other, target)
    assert result.returncode != 0
    assert "Delete .venv, and run make again" in result.stderr
    assert "reproduced" not in result.stdout
    assert set(other.rglob("*")) == files
