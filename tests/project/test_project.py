"""The README, the docs and the lists of dependencies stay true."""

import inspect
import re
import sys
import tomllib
from importlib.metadata import distributions
from operator import attrgetter
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

import priorcond as pc
from priorcond.cli import _notebooks

from ..oracles import ROOT

README = (ROOT / "README.md").read_text("utf-8")
PAGES = [ROOT / "README.md", ROOT / "figures/README.md", *sorted((ROOT / "docs").glob("*.md"))]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
REQUIRED = PROJECT["dependencies"] + sum(PROJECT["optional-dependencies"].values(), [])


def test_the_readmes_code_prints_what_it_says(capsys):
    (code,) = re.findall(r"```python\n(.*?)```", README, re.DOTALL)
    exec(code, {})
    promised = re.findall(r"print\(.*\)  # (.*)", code)
    assert promised
    assert capsys.readouterr().out.splitlines() == promised


def test_the_readmes_claims_are_the_notebooks():
    notebooks = [_notebooks.read(path) for path in (ROOT / "notebooks").glob("*.ipynb")]
    computed = {f"| {' | '.join(row)} |" for nb in notebooks for row in _notebooks.claims(nb)}
    quoted = set(re.findall(r"(?m)^\|.* reproduced[^|]*\|", README))
    assert len(quoted) > 5
    assert quoted <= computed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_and_named_tests_exist(page):
    text = page.read_text("utf-8")
    tests = "".join(path.read_text("utf-8") for path in (ROOT / "tests").rglob("*.py"))
    links = re.findall(r"\]\((?!https:)([^)#]+)", text)
    assert [link for link in links if not (page.parent / link).exists()] == []
    assert [name for name in re.findall(r"`(test_\w+)`", text) if f"def {name}(" not in tests] == []


def test_a_link_to_a_heading_on_another_page_is_spelt_as_in_jupyterlab():
    """JupyterLab keeps capitals and punctuation. The book converts that spelling to its own."""
    links = []
    for page in [ROOT / "figures/README.md", *ROOT.glob("notebooks/*.py")]:
        found = re.findall(r"\]\((?!https:)([^)#]+)#([^)]+)\)", page.read_text("utf-8"))
        links += [(page.parent / target.replace(".ipynb", ".py"), name) for target, name in found]
    for page in PAGES:
        found = re.findall(r"\]\(([^)#]+)\.ipynb#([^)]+)\)", page.read_text("utf-8"))
        links += [(page.parent / f"{target}.py", name) for target, name in found]
    assert len(links) > 20
    for target, name in links:
        headings = re.findall(r"(?m)^(?:# )?##+ (.*)", target.read_text("utf-8"))
        assert name in [heading.replace(" ", "-") for heading in headings], target.name


def test_every_committed_figure_is_on_the_page_of_figures():
    listed = re.findall(r"\((\w+\.(?:png|csv))\)", (ROOT / "figures/README.md").read_text("utf-8"))
    present = {path.name for path in (ROOT / "figures").iterdir()}
    assert set(listed) == present - {"README.md", "simulated_scan.png"}


def test_every_public_name_is_in_the_reference():
    reference = (ROOT / "docs/api.md").read_text("utf-8")
    assert [name for name in pc.__all__ if not re.search(rf"`(pc\.)?{name}\b", reference)] == []


def test_the_conda_environment_has_the_same_requirements():
    *conda, pip = yaml.safe_load((ROOT / "environment.yml").read_text("utf-8"))["dependencies"]
    listed = {line.replace("_", "-").replace("-base", "") for line in conda + pip["pip"]}
    unmarked = [requirement.partition(";")[0] for requirement in REQUIRED]
    assert listed == {*unmarked, f"python{PROJECT['requires-python']}", "pip", "-e ."}


def test_make_test_conda_runs_the_readmes_commands():
    (commands,) = re.findall(r"(?s)conda activate priorcond\n(.*?)```", README)
    script = (ROOT / ".ci/conda").read_text("utf-8").replace(" -q -n 2 --dist loadfile", "")
    left_out = set(commands.splitlines()) - set(re.findall(r"(?m)^run (.*)", script))
    assert left_out == {"jupyter lab notebooks/00_start_here.ipynb"}  # which waits for a browser


def pins():
    lines = (ROOT / "constraints.txt").read_text("utf-8").splitlines()
    pairs = (line.split("==") for line in lines if not line.startswith("#"))
    return {canonicalize_name(name): version for name, version in pairs}


def installed():
    return {canonicalize_name(found.name): found for found in distributions()}


def faults(pinned):
    """Return the pins that are not what is installed, or that exclude a Python that we claim."""
    claimed = [PROJECT["requires-python"].removeprefix(">=") + ".0", "3.12.0", "3.13.0", "3.14.0"]
    present = installed()

    def is_sound(name, version):
        if name not in present or present[name].version != version:
            return False
        allowed = SpecifierSet(present[name].metadata.get("Requires-Python") or "")
        return all(python in allowed for python in claimed)

    return [name for name, version in pinned.items() if not is_sound(name, version)]


def test_constraints_pin_every_requirement_within_its_bounds():
    for requirement in map(Requirement, REQUIRED):
        assert pins()[canonicalize_name(requirement.name)] in requirement.specifier


@pytest.mark.skipif(Path(sys.prefix) != ROOT / ".venv", reason="only make installs the pins")
@pytest.mark.skipif(sys.version_info >= (3, 15), reason="the pins end at Python 3.14")
def test_what_make_installed_is_pinned_and_allows_every_python_that_we_claim():
    present = installed()
    assert faults({name: pin for name, pin in pins().items() if name in present}) == []


@pytest.mark.pins
def test_with_all_extras_no_pin_is_left_unchecked():
    assert faults(pins()) == []


def test_a_pin_that_is_not_installed_is_a_fault():
    assert faults({"numpy": "0.1", "no-such-package": "1"}) == ["numpy", "no-such-package"]


def test_calls_in_the_reference_have_the_codes_arguments():
    reference = (ROOT / "docs/api.md").read_text("utf-8")
    calls = re.findall(r"(?m)(?:`|^)pc\.([\w.]+)\(([^`]*?)\)(?:`|$)", reference)
    assert len(calls) > 15
    for path, written in calls:
        real = inspect.signature(attrgetter(path)(pc)).parameters
        shown = inspect.signature(eval(f"(lambda {written}: None)")).parameters
        for position, (name, was) in enumerate(shown.items()):
            assert (real[name].kind, real[name].default) == (was.kind, was.default), (path, name)
            assert was.kind != was.POSITIONAL_OR_KEYWORD or list(real)[position] == name, path


def test_the_table_of_warnings_quotes_every_module_that_warns():
    page = (ROOT / "docs/accuracy.md").read_text("utf-8")
    quoted = re.findall(r"\*(.+?)\*", " ".join(re.findall(r"(?m)^\| (\*.*?) \|", page)))
    phrases = [part.strip() for words in quoted for part in words.split("…") if part]
    phrases = [phrase.removeprefix("may be ") for phrase in phrases]
    sources = {path: path.read_text("utf-8") for path in (ROOT / "priorcond").rglob("*.py")}
    assert [p for p in phrases if not any(p in text for text in sources.values())] == []
    warning = [path for path, text in sources.items() if re.search(r"(?m)^ +warn\(", text)]
    assert len(warning) > 10
    assert [path.name for path in warning if not any(p in sources[path] for p in phrases)] == []
