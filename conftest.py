"""Keep the user's own settings out of the tests, and add ``--again`` to nbval.

This file is at the root so that it also applies to ``pytest --nbval notebooks``.
"""

import atexit
import os
import shutil
import tempfile
from importlib.util import find_spec
from pathlib import Path

import pytest

pytest_plugins = ["tests.notebooks.again"]

# Kernels inherit these. Otherwise Matplotlib's complaints about an old matplotlibrc, or about a
# home folder that it cannot write to, would become the output of a cell.
if "PYTEST_XDIST_WORKER" not in os.environ:
    settings = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, settings, ignore_errors=True)
    (settings / "matplotlibrc").touch()
    for variable in ("MATPLOTLIBRC", "MPLCONFIGDIR", "IPYTHONDIR"):
        os.environ[variable] = str(settings)
    os.environ.pop("MPLBACKEND", None)

    import matplotlib.font_manager  # noqa: F401 (builds the font cache, which a kernel would announce)


def pytest_runtest_setup(item):
    """Without h5py, one cell of notebook 06 prints advice in place of its stored output."""
    if hasattr(item, "cell") and "needs h5py" in item.cell.source and not find_spec("h5py"):
        pytest.skip("this cell needs h5py")
