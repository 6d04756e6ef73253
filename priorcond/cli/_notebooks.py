"""Find, copy and run the paired notebooks."""

import asyncio
import os
import re
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import jupytext
from jupyter_client.kernelspec import KernelSpecManager, NoSuchKernel
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError

from ..report import CLAIMS_KEY

SUFFIXES = (".py", ".ipynb")


class NotebookError(Exception):
    """A notebook cannot be read or run. The message names it."""


def packaged() -> Path:
    """Return the notebooks' folder: inside an installed wheel, or beside a checked-out package."""
    package = Path(__file__).parents[1]
    inside = package / "notebooks"
    return inside if inside.is_dir() else package.parent / "notebooks"


def names() -> list[str]:
    """Return the notebooks' names, in reading order."""
    return sorted(path.stem for path in packaged().glob("[0-9][0-9]_*.ipynb"))


def solutions() -> list[str]:
    """Return the names of the worked solutions, which a lecturer may have deleted."""
    return [f"solutions/{n}" for n in names() if (packaged() / f"solutions/{n}.ipynb").exists()]


def read(path: Path) -> Any:
    """Read either half of a pair."""
    try:
        return jupytext.read(path)
    except Exception as error:  # each parser has errors of its own
        raise NotebookError(f"{path} cannot be read as a notebook: {error}") from error


def content(notebook: Any) -> list[tuple[str, str, list[str]]]:
    """Return what the two halves of a pair must agree on."""
    return [(c.cell_type, c.source.strip(), c.metadata.get("tags", [])) for c in notebook.cells]


def install(files: list[str], source: Path, folder: Path) -> None:
    """Copy a pair or a page into the folder, unless any of its files is there already.

    They get their names only when all are complete, so a full disk leaves no part of them.
    """
    if any(os.path.lexists(folder / file) for file in files):
        return
    (folder / files[0]).parent.mkdir(parents=True, exist_ok=True)
    with TemporaryDirectory(dir=folder) as partial:
        copies = [shutil.copyfile(source / file, Path(partial, Path(file).name)) for file in files]
        for file, copy in zip(files, copies, strict=True):
            copy.rename(folder / file)


def install_all(directory: Path) -> None:
    """Copy the notebooks, and the pages to which they link, except those that are there already.

    The solutions come only the first time, so that they stay away once they have been deleted.
    """
    folder, docs = directory / "notebooks", directory / "docs"
    first = not any(folder.glob("[0-9][0-9]_*")) and not (docs / "errata.md").exists()
    # They come first, so that a run which fails among them still leaves the next one the first.
    for name in (solutions() if first else []) + names():
        install([f"{name}.ipynb", f"{name}.py"], packaged(), folder)  # the script must be newer
    for page in (packaged().parent / "docs").glob("*.md"):
        install([page.name], page.parent, docs)


def load(name: str, folder: Path) -> tuple[Any, bool]:
    """Return the notebook to run, and whether it differs from the packaged one.

    If only one half of the pair was edited, that half counts.
    """
    paths = [folder / (name + suffix) for suffix in SUFFIXES]
    halves = {path: read(path) for path in paths if os.path.lexists(path)}
    edited = [nb for p, nb in halves.items() if content(nb) != content(read(packaged() / p.name))]
    candidates = edited or list(halves.values())
    if content(candidates[0]) != content(candidates[-1]):
        raise NotebookError(
            f"{name}.py and {name}.ipynb disagree. Move the one that you do not want to run out of "
            f"{folder}."
        )
    return candidates[0], bool(edited)


def execute(
    notebook: Any, name: str, folder: Path, env: dict[str, str], advance: Callable[[], object]
) -> None:
    """Fill in a notebook's outputs in memory, calling ``advance`` after each cell."""
    # With no folders to search, "python3" can only be this interpreter.
    specs = KernelSpecManager(kernel_dirs=[])
    manager = AsyncKernelManager(kernel_name="python3", kernel_spec_manager=specs)
    client = NotebookClient(notebook, km=manager, record_timing=False, coalesce_streams=True)
    client.extra_arguments = ["--log-level=ERROR"]
    client.on_cell_executed = lambda **_: advance()
    # To imitate output widgets, nbclient writes to the channel on which it awaits the cell's
    # reply, and then sometimes misses that reply for ever. We keep no widgets, so switch it off.
    client.widget_registry.clear()
    try:
        # ZeroMQ needs a selector loop, which is not the default on Windows.
        with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
            runner.run(_run(client, cwd=str(folder), env=os.environ | env))
    except (CellExecutionError, DeadKernelError) as error:
        plain = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
        raise NotebookError(f"{name} failed.\n{plain}") from None
    except (RuntimeError, OSError, NoSuchKernel) as error:
        if isinstance(error, BrokenPipeError):  # our own output, not the kernel
            raise
        raise NotebookError(
            f"{name} failed, since its kernel did not start or answer: {error}\n"
            f"To see why, run: {sys.executable} -m ipykernel --version"
        ) from None


async def _run(client: NotebookClient, **options: Any) -> None:
    """Start the kernel first. Left to nbclient, a failed start also breaks its exit handler."""
    await client.async_start_new_kernel(**options)
    await client.async_start_new_kernel_client()
    await client.async_execute(cleanup_kc=True)


def claims(notebook: Any) -> list[list[str]]:
    """Return the rows of every ``Claims`` table among a notebook's outputs."""
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    return [row for output in outputs for row in output.get("metadata", {}).get(CLAIMS_KEY, [])]
