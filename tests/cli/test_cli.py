"""priorcond reproduce, on small stand-ins for the notebooks."""

import asyncio
import errno
import json
import os
import re
import shutil
import subprocess
import sys

import jupytext
import pytest

from priorcond import cli
from priorcond.cli import _notebooks

SCRIPT = """# %%
import sys

from priorcond.report import Claims, Table

Table(["python"], [[sys.executable]]).save("who")
claims = Claims()
claims.add("Two and two", 4, 2 + 2, True)
claims
"""


def write(folder, name, script=SCRIPT, suffixes=_notebooks.SUFFIXES):
    for suffix in suffixes:
        jupytext.write(jupytext.reads(script, "py:percent"), folder / (name + suffix))


def snapshot(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture
def source(tmp_path, monkeypatch):
    (folder := tmp_path / "packaged").mkdir()
    monkeypatch.setattr(_notebooks, "packaged", lambda: folder)
    write(folder, "01_sum")
    return folder


@pytest.fixture
def out(tmp_path):
    return tmp_path / "my results"


def test_copies_runs_with_this_python_and_prints_claims(source, out, tmp_path, monkeypatch, capsys):
    (decoy := tmp_path / "kernels/python3").mkdir(parents=True)
    spec = {"argv": ["false"], "display_name": "another Python", "language": "python"}
    (decoy / "kernel.json").write_text(json.dumps(spec))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    assert cli.main(["reproduce", out.name]) == 0
    assert snapshot(out / "notebooks") == snapshot(source)
    assert (out / "figures/who.csv").read_text().splitlines() == ["python", sys.executable]
    printed = capsys.readouterr()
    assert printed.out.endswith("Two and two: REPRODUCED\n      paper: 4   here: 4\n")
    assert "1/1" in printed.err


@pytest.mark.parametrize(("suffix", "alone"), [(".py", False), (".ipynb", False), (".py", True)])
def test_a_changed_notebook_is_kept_and_run(source, out, capsys, suffix, alone):
    (folder := out / "notebooks").mkdir(parents=True)
    if not alone:
        _notebooks.install_all(out)
    write(folder, "01_sum", SCRIPT.replace("2 + 2", "2 + 3"), [suffix])
    before = snapshot(folder)
    assert cli.main(["reproduce", str(out)]) == 0
    assert snapshot(folder) == before
    printed = capsys.readouterr().out
    assert "running your version" in printed
    assert "here: 5" in printed


@pytest.mark.parametrize(
    ("edits", "message"),
    [({".py": "a = 1", ".ipynb": "a = 2"}, "disagree"), ({".ipynb": None}, "cannot be read")],
)
def test_a_pair_that_cannot_be_trusted_is_named_and_kept(source, out, capsys, edits, message):
    _notebooks.install_all(out)
    folder = out / "notebooks"
    for suffix, script in edits.items():
        if script:
            write(folder, "01_sum", script, [suffix])
        else:
            (folder / f"01_sum{suffix}").write_text("{")
    before = snapshot(folder)
    assert cli.main(["reproduce", str(out)]) == 1
    assert f"01_sum.ipynb {message}" in capsys.readouterr().err
    assert snapshot(folder) == before


@pytest.mark.parametrize("code", ["1 / 0", "import os; os._exit(1)"])
def test_a_failure_is_named_and_the_rest_still_run(source, out, capsys, code):
    write(source, "00_broken", code)
    assert cli.main(["reproduce", str(out)]) == 1
    printed = capsys.readouterr()
    assert printed.err.endswith("Failed: 00_broken\n")
    assert "Two and two" in printed.out


def test_a_missing_extra_is_skipped_aloud(source, out, capsys, monkeypatch):
    write(source, "09_meg", "1 / 0")
    monkeypatch.setattr(cli._main, "find_spec", lambda name: None)
    assert cli.main(["reproduce", str(out), "--only", "09"]) == 0
    assert "09_meg: skipped, since it needs mne" in capsys.readouterr().out
    assert not (out / "figures").exists()


def test_bad_arguments_are_named(source, out, capsys):
    with pytest.raises(SystemExit, match="2"):
        cli.main(["reproduce", str(out), "--only", "77"])
    assert "--only 77 matches none of 01_sum" in capsys.readouterr().err
    out.write_text("mine")
    assert cli.main(["reproduce", str(out)]) == 1
    assert "cannot write to DIR" in capsys.readouterr().err
    assert out.read_text() == "mine"


@pytest.mark.parametrize("fault", ["a file", "read-only"])
def test_figures_that_cannot_be_written_are_named_first(source, out, capsys, monkeypatch, fault):
    out.mkdir()
    if fault == "a file":
        (out / "figures").write_text("mine")
    else:  # permissions do not bind the root user, who runs the tests in containers
        (out / "figures").mkdir()
        monkeypatch.setattr(os, "access", lambda path, mode: path != out / "figures")
    assert cli.main(["reproduce", str(out)]) == 1
    (message,) = capsys.readouterr().err.splitlines()
    assert "figures must be a folder that you may write to" in message


@pytest.mark.parametrize("fault", ["exits", "is missing"])
def test_a_kernel_that_cannot_start_is_named(source, out, tmp_path, fault):
    (tmp_path / "ipykernel_launcher.py").write_text("raise SystemExit(1)")
    # From Python 3.14 on, tqdm's lock starts a helper process, which must keep the real Python.
    gone = "import multiprocessing.spawn; sys.executable += '-gone'"
    setup = gone if fault == "is missing" else "pass"
    done = command(source, out, setup, env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert done.returncode == 1
    assert "kernel did not start" in done.stderr
    assert "Traceback" not in done.stderr
    assert done.stderr.endswith("Failed: 01_sum\n")


def test_a_closed_pipe_ends_the_command_quietly(source, out):
    reader, writer = os.pipe()
    os.close(reader)
    done = command(source, out, "pass", stdout=writer)
    os.close(writer)
    assert done.returncode == 141
    assert not re.search("cannot write|Traceback|BrokenPipe", done.stderr)


def command(source, out, setup, **options):
    """Run the command in a process of its own, to see all that it prints."""
    code = (
        "import sys, pathlib; from priorcond import cli; from priorcond.cli import _notebooks; "
        f"_notebooks.packaged = lambda: pathlib.Path(sys.argv[1]); {setup}; "
        "sys.exit(cli.main(['reproduce', sys.argv[2]]))"
    )
    arguments = [sys.executable, "-c", code, source, out]
    return subprocess.run(arguments, stderr=subprocess.PIPE, text=True, **options)


def test_notebooks_run_on_a_selector_loop_whatever_the_default(source, out, monkeypatch):
    monkeypatch.setattr("asyncio.events.new_event_loop", lambda: pytest.fail("the default loop"))
    loops, notebook = [], _notebooks.read(source / "01_sum.ipynb")
    _notebooks.execute(
        notebook, "01_sum", source, {}, lambda: loops.append(asyncio.get_running_loop())
    )
    assert [isinstance(loop, asyncio.SelectorEventLoop) for loop in loops] == [True]


def test_solutions_and_docs_come_along_once_and_are_never_overwritten(source, out):
    (source / "solutions").mkdir()
    write(source / "solutions", "01_sum", "1 / 0")  # copied, but not run
    (docs := source.parent / "docs").mkdir()
    (docs / "errata.md").write_text("theirs")
    assert cli.main(["reproduce", str(out)]) == 0
    assert snapshot(out / "notebooks/solutions") == snapshot(source / "solutions")
    assert snapshot(out / "docs") == snapshot(docs)
    shutil.rmtree(out / "notebooks/solutions")
    (out / "docs/errata.md").write_text("mine")
    for half in (out / "notebooks").iterdir():  # as one does to get the packaged pair again
        half.unlink()
    assert cli.main(["reproduce", str(out)]) == 0
    assert not (out / "notebooks/solutions").exists()
    assert (out / "docs/errata.md").read_text() == "mine"


@pytest.mark.parametrize("room", range(5))
def test_a_full_disk_leaves_no_part_of_a_file_and_the_next_run_copies_all(source, out, room):
    (source / "solutions").mkdir()
    write(source / "solutions", "01_sum")
    (source.parent / "docs").mkdir()
    (source.parent / "docs/errata.md").write_text("theirs")
    copied, copyfile = [], shutil.copyfile

    def until_full(origin, target):
        copied.append(copyfile(origin, target))
        if len(copied) > room:
            os.truncate(target, 3)
            raise OSError(errno.ENOSPC, "No space left on device")
        return target

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shutil, "copyfile", until_full)
        assert cli.main(["reproduce", str(out)]) == 1
    _notebooks.install_all(out)
    found, packaged = (
        {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*")}
        for folder in (out / "notebooks", source)
    )
    assert (found, (out / "docs/errata.md").read_text()) == (packaged, "theirs")


def test_after_ctrl_c_the_command_says_that_it_waits_for_the_cell(source, out):
    interrupt = "os.kill(int(os.environ['COMMAND']), signal.SIGINT)"
    write(source, "01_sum", f"import os, signal, time; {interrupt}; time.sleep(1)")
    setup = "import os, signal; os.environ['COMMAND'] = str(os.getpid())"
    done = command(source, out, f"{setup}; signal.signal(2, signal.default_int_handler)")
    assert done.returncode == 130
    assert "Waiting for the running cells" in done.stderr
