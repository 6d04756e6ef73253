"""make checks the version of Python only when it creates .venv. No package is installed here."""

import shutil
import subprocess
import sys

import pytest

from ..oracles import ROOT

pytestmark = pytest.mark.skipif(not shutil.which("make"), reason="needs make")


def script(path, line):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"#!/bin/sh\n{line}\n", "utf-8")
    path.chmod(0o755)


def install_with_an_old_python(folder):
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, folder)
    as_old = "import sys; sys.version_info = (3, 9, 6)"
    script(folder / "old", f'exec "{sys.executable}" -c "{as_old}; $2"')
    command = ["make", ".venv/.has-lab", "PYTHON=./old"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


def test_an_old_python_cannot_create_the_environment(tmp_path):
    assert "Python 3.11 or later is needed" in install_with_an_old_python(tmp_path).stderr
    assert not (tmp_path / ".venv").exists()


def test_an_old_python_does_not_stop_an_extra_for_an_existing_environment(tmp_path):
    for name in ("pip", "python"):
        script(tmp_path / ".venv/bin" / name, 'echo "$@" >> calls')
    assert install_with_an_old_python(tmp_path).returncode == 0
    assert "-e .[lab]" in (tmp_path / "calls").read_text("utf-8")
