"""Neither nbval nor the figures depend on the user's settings."""

import os
import subprocess
import sys

import pytest

from ..oracles import ROOT
from .test_notebooks import NAMES, code_cells

DARK = "figure.dpi: 150\naxes.facecolor: black\ntext.color: white\nno.such.key: 1\n"


@pytest.mark.parametrize("name", NAMES)
def test_a_notebook_sets_its_own_backend_and_style(name):
    assert '%matplotlib inline\nplt.style.use("default")' in code_cells(name)[0].source


@pytest.mark.settings
def test_nbval_passes_under_other_settings_and_without_a_home(tmp_path):
    (rc := tmp_path / "matplotlibrc").write_text(DARK)
    env = {key: value for key, value in os.environ.items() if not key.startswith("PYTEST")}
    env |= {"MPLBACKEND": "Agg", "MATPLOTLIBRC": str(rc)}
    env |= dict.fromkeys(["HOME", "MPLCONFIGDIR"], str(rc / "no folder can be made in a file"))
    command = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env"]
    done = subprocess.run(
        [*command, "notebooks/00_start_here.ipynb"], cwd=ROOT, env=env, capture_output=True
    )
    assert done.returncode == 0, done.stdout
