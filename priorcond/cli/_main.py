"""Parse the command line, and run the notebooks two at a time."""

import argparse
import io
import os
import sys
import threading
from collections.abc import Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from tqdm import tqdm

from .. import __version__
from ..report import FIGURES_VARIABLE
from . import _notebooks

_NEEDS = {"09_meg": ("mne", "meg")}  # a notebook's optional module, and the extra that has it


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit status."""
    parser = argparse.ArgumentParser("priorcond", description="Companion to Bayes meets Krylov.")
    parser.add_argument("--version", action="version", version=__version__)
    command = parser.add_subparsers(dest="command", required=True).add_parser(
        "reproduce",
        help="run the notebooks, write the figures and print the paper's claims",
        description="Copy the notebooks to DIR/notebooks, run them, write DIR/figures and print "
        "the paper's claims. Notebooks that are there already are run as they are, never changed.",
    )
    command.add_argument("directory", metavar="DIR", type=Path, help="created if it is missing")
    example = "such as: --only 04 05"
    command.add_argument("--only", nargs="+", metavar="PREFIX", default=[""], help=example)
    options = parser.parse_args(arguments)
    names = _notebooks.names()
    for prefix in options.only:
        if not any(name.startswith(prefix) for name in names):
            command.error(f"--only {prefix} matches none of {', '.join(names)}")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # Greek letters on a legacy code page
    chosen = [name for name in names if name.startswith(tuple(options.only))]
    try:
        status = _reproduce(options.directory.expanduser().resolve(), chosen)
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # the reader has left, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # for Python's last flush
        return 141
    except OSError as error:
        print(f"priorcond: cannot write to DIR, {options.directory}: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


def _reproduce(directory: Path, chosen: list[str]) -> int:
    folder, figures = directory / "notebooks", directory / "figures"
    _notebooks.install_all(directory)
    target = figures if os.path.lexists(figures) else directory
    if not (target.is_dir() and os.access(target, os.W_OK)):
        raise OSError(f"{target} must be a folder that you may write to. No notebook was run.")
    notebooks, errors = {}, {}
    for name in chosen:
        if name in _NEEDS and find_spec(_NEEDS[name][0]) is None:
            print("{}: skipped, since it needs {} (the extra '{}').".format(name, *_NEEDS[name]))
            continue
        try:
            notebooks[name], edited = _notebooks.load(name, folder)
            if edited:
                print(f"{name}: running your version. Delete the pair to get the packaged one.")
        except _notebooks.NotebookError as error:
            errors[name] = error
    errors |= _execute_all(notebooks, folder, figures)
    if figures.is_dir():
        print(f"\nFigures and tables are in {figures}")
    for name, notebook in notebooks.items():
        if name not in errors and (rows := _notebooks.claims(notebook)):
            print(f"\n{name}")
            for claim, paper, here, verdict in rows:
                print(f"  {claim}: {verdict.upper()}\n      paper: {paper}   here: {here}")
    if errors:
        print("", *errors.values(), f"Failed: {', '.join(errors)}", sep="\n", file=sys.stderr)
    return int(bool(errors))


def _execute_all(
    notebooks: dict[str, Any], folder: Path, figures: Path
) -> dict[str, _notebooks.NotebookError]:
    """Run two notebooks at a time, each on half of the cores, and return the failures."""
    env = {
        FIGURES_VARIABLE: str(figures),
        "MPLBACKEND": "module://matplotlib_inline.backend_inline",
        "OMP_NUM_THREADS": os.environ.get("OMP_NUM_THREADS", str((os.cpu_count() or 2) // 2 or 1)),
    }
    if data := os.environ.get("PRIORCOND_DATA"):
        env["PRIORCOND_DATA"] = str(Path(data).expanduser().resolve())  # kernels start elsewhere
    cells = sum(cell.cell_type == "code" for nb in notebooks.values() for cell in nb.cells)
    errors, leaving = {}, threading.Event()

    def advance() -> None:
        if leaving.is_set():
            raise CancelledError
        bar.update()

    def run(name: str) -> None:
        try:
            _notebooks.execute(notebooks[name], name, folder, env, advance)
        except _notebooks.NotebookError as error:
            errors[name] = error
        bar.write(f"{name}: {'FAILED' if name in errors else 'done'}", file=sys.stderr)

    with tqdm(total=cells, unit="cell", mininterval=0.5) as bar, ThreadPoolExecutor(2) as pool:
        try:
            list(pool.map(run, reversed(notebooks)))  # the later ones take longest
        except KeyboardInterrupt:
            bar.write("Interrupted. Waiting for the running cells to end.", file=sys.stderr)
            raise
        finally:
            leaving.set()  # kernels stop at the end of their current cell
    return errors
