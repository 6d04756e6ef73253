"""Bring pairs into step, run them, and store their outputs. Arguments are name prefixes."""

import subprocess
import sys

import jupytext

from . import _notebooks

WIDGET = "application/vnd.jupyter.widget-view+json"


def refresh(name: str) -> None:
    folder = _notebooks.packaged()
    script, stored = folder / f"{name}.py", folder / f"{name}.ipynb"
    subprocess.run([sys.executable, "-m", "jupytext", "--quiet", "--sync", script], check=True)
    notebook = _notebooks.read(script)
    _notebooks.execute(notebook, name, folder, {}, lambda: None)
    for key in ("language_info", "widgets"):
        notebook.metadata.pop(key, None)
    notebook.metadata.jupytext.pop("text_representation", None)
    for index, cell in enumerate(notebook.cells):
        cell.id = f"cell-{index}"  # not random, so that diffs stay small
        # A stored widget has no kernel behind it and would open as an error message.
        if cell.cell_type == "code" and "widgets.live(" in cell.source:
            cell.outputs = []
        for output in cell.get("outputs", []):
            output.get("data", {}).pop(WIDGET, None)
    jupytext.write(notebook, stored)
    script.touch()  # jupytext refuses to open a pair whose script is the older half


def main(prefixes: list[str]) -> None:
    known = _notebooks.names() + _notebooks.solutions()
    names = [name for name in known if name.startswith(tuple(prefixes) or "")]
    if not names:
        sys.exit(f"No notebook's name starts with {' or '.join(prefixes)}.")
    for name in names:
        print(name, flush=True)
        try:
            refresh(name)
        except _notebooks.NotebookError as error:
            sys.exit(str(error))


if __name__ == "__main__":
    main(sys.argv[1:])
