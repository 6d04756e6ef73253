import os
import shutil
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest
from hypothesis import settings

import priorcond as pc

matplotlib.use("Agg")
plt.style.use("default")
settings.register_profile("seeded", derandomize=True, database=None, deadline=None, max_examples=60)
settings.register_profile("random", database=None, deadline=None, max_examples=3000)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture(scope="session")
def deconvolution():
    return pc.examples.deconvolution()


@pytest.fixture(scope="session")
def tomography():
    return pc.examples.tomography()


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    found = filter(None, map(shutil.which, ["google-chrome", "chromium", "chromium-browser"]))
    with sync_playwright() as playwright:  # with none on the PATH, it looks for its own
        yield playwright.chromium.launch(executable_path=next(found, None), args=quiet)


@pytest.fixture
def data_file():
    def find(name):
        folder = os.environ.get("PRIORCOND_DATA")
        if not folder or not (Path(folder) / name).exists():
            pytest.skip(f"{name} is not in PRIORCOND_DATA")
        return Path(folder) / name

    return find


@pytest.fixture(autouse=True)
def _isolated(monkeypatch):
    monkeypatch.delenv("PRIORCOND_FIGURES", raising=False)
    monkeypatch.delenv("PRIORCOND_MAX_DENSE_GB", raising=False)
    yield
    plt.close("all")
