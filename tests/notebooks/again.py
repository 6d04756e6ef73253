"""With ``--again``, nbval runs each notebook a second time: from the bottom up, in the same kernel.

Each cell must then give the text and the pictures that it gave the first time.
"""

import hashlib
from itertools import groupby

import pytest


def pytest_addoption(parser):
    parser.addoption("--again", action="store_true", help="with --nbval, run every cell again")


def shown(outputs):
    """Return all that a reader sees, with a digest in place of each picture."""
    seen = []
    for output in outputs:
        data = output.get("data") or {output.get("name"): output.get("text")}
        for kind, value in data.items():
            if kind == "image/png":
                seen.append((kind, hashlib.sha256(value.encode()).hexdigest()))
            elif "widget" not in kind:  # each widget has a new, random identifier
                seen.append((kind, value))
    return seen


class Again(pytest.Item):
    def __init__(self, *, first, **options):
        super().__init__(name=f"{first.name} again", **options)
        self._first, self.cell = first, first.cell

    def runtest(self):
        first = self._first.test_outputs
        self._first.runtest()
        second = self._first.test_outputs
        if shown(second) != shown(first):
            self._first.raise_cell_error(
                "The second run differs", f"first: {shown(first)}\nsecond: {shown(second)}"
            )

    def repr_failure(self, excinfo):
        return self._first.repr_failure(excinfo)

    def reportinfo(self):
        return self.path, 0, f"{self._first.reportinfo()[2]} again"


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    if not config.getoption("again"):
        return
    both = []
    for notebook, group in groupby(items, key=lambda item: item.parent):
        cells = list(group)
        both += cells
        if notebook.path.suffix == ".ipynb":
            both += [Again.from_parent(notebook, first=cell) for cell in reversed(cells)]
    items[:] = both
