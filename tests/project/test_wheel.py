"""The installed package does the main job, with no checkout, extras or data in reach."""

import os
import shutil
import subprocess
import sys
from zipfile import ZipFile

import pytest

from ..oracles import ROOT

pytestmark = pytest.mark.wheel
STRAYS = (
    ".ipynb_checkpoints/00_start_here-checkpoint.ipynb",
    "00_start_here-Copy1.ipynb",
    "00_start_here.html",
    "patients.csv",
    "scratch.py",
)


def test_the_installed_wheel_reproduces_the_paper(tmp_path):
    env = {key: value for key, value in os.environ.items() if not key.startswith("PRIORCOND")}

    def run(*command):
        done = subprocess.run(command, cwd=tmp_path, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    source = tmp_path / "source"
    for folder in ("priorcond", "notebooks", "docs"):
        shutil.copytree(ROOT / folder, source / folder)
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    for stray in STRAYS:
        (source / "notebooks" / stray).parent.mkdir(exist_ok=True)
        (source / "notebooks" / stray).write_text("mine")
    run(sys.executable, "-m", "pip", "wheel", "--no-deps", source)
    run(sys.executable, "-m", "venv", "env")
    (wheel,), scripts = tmp_path.glob("priorcond-*.whl"), tmp_path / "env/bin"
    assert [name for name in ZipFile(wheel).namelist() if name.endswith(STRAYS)] == []
    run(scripts / "pip", "install", "--only-binary=:all:", "-c", ROOT / "constraints.txt", wheel)
    assert "h5py" not in run(scripts / "pip", "list")  # so notebook 06 has to run without it
    printed = run(scripts / "priorcond", "reproduce", "out")

    def files(folder, pattern="*"):
        return sorted(path.name for path in folder.glob(pattern) if path.is_file())

    out, table = tmp_path / "out", "figures/table1_projections.csv"
    assert files(out / "notebooks") == files(ROOT / "notebooks", "[0-9]*")
    assert files(out / "notebooks/solutions") == files(ROOT / "notebooks/solutions")
    assert files(out / "docs") == files(ROOT / "docs", "*.md")
    assert files(out / "figures", "fig*") == files(ROOT / "figures", "fig*")
    assert (out / table).read_bytes() == (ROOT / table).read_bytes()
    assert files(out / "figures", "*_scan.png") == ["simulated_scan.png"]
    assert "09_meg: skipped" in printed
    assert "3, 6 for 200 of 200 seeds" in printed
