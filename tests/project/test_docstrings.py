"""Shift-Tab explains every public name, and its examples are true."""

import doctest
import inspect
import re
from operator import attrgetter

import pytest

import priorcond as pc
from priorcond import examples, exercises, plots, report, widgets

from ..oracles import ROOT

MADE_BY_FUNCTIONS = (pc.Prior, pc.Posterior)  # their constructors are not for users


def public():
    names = {f"priorcond.{name}": getattr(pc, name) for name in pc.__all__}
    for module in (examples, exercises, plots, report, widgets):
        for name, value in vars(module).items():
            if getattr(value, "__module__", None) == module.__name__:
                names[f"{module.__name__}.{name}"] = value
    for path, value in list(names.items()):
        if inspect.isclass(value):
            names |= {f"{path}.{name}": getattr(value, name) for name in vars(value)}
    return {
        path: value
        for path, value in names.items()
        if (inspect.isfunction(value) or inspect.isclass(value))
        and not re.search(r"\._|Warning$|\.proper$", path)
    }


PUBLIC = public()


@pytest.mark.parametrize("path", PUBLIC)
def test_every_argument_and_the_result_are_explained(path):
    value = PUBLIC[path]
    text = "\n".join(inspect.getdoc(kind) for kind in getattr(value, "__mro__", [value]))
    heads = re.findall(r"(?m)^(\S.*?)(?: : .*)?\n    \S", text)
    explained = {name.strip("*") for head in heads for name in head.split(", ")}
    if value not in (*MADE_BY_FUNCTIONS, pc.Stop):
        signature = inspect.signature(value)
        assert set(signature.parameters) - {"self"} <= explained
        assert signature.return_annotation is None or "Returns\n-------" in text


@pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")
@pytest.mark.parametrize("path", PUBLIC)
def test_the_example_runs_and_prints_what_it_says(path):
    example = doctest.DocTestParser().get_doctest(PUBLIC[path].__doc__, {}, path, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert (failed, attempted > 1) == (0, True)


def test_the_books_reference_has_every_module():
    listed = re.findall(r"automodule:: (\S+)", (ROOT / "docs/reference.rst").read_text("utf-8"))
    assert {path.rsplit(".", 1)[0] for path in PUBLIC} - set(PUBLIC) == set(listed)


FUNCTIONS = {name for name in pc.__all__ if inspect.isfunction(getattr(pc, name))}


@pytest.mark.parametrize("name", sorted(FUNCTIONS - {"airy_matrix", "fan_beam", "parallel_beam"}))
def test_a_method_has_notes_references_and_related_names_that_exist(name):
    text = inspect.getdoc(getattr(pc, name))
    assert re.findall(r"(?m)^(See Also|Notes|References)\n-", text) == [
        "See Also",
        "Notes",
        "References",
    ]
    related = re.findall(r"(?m)^([\w.]+) : ", text.split("See Also")[1])
    assert all(callable(attrgetter(other)(pc)) for other in related)
