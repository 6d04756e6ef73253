"""A reader may run the cells in any order, and change the example. See also ``again.py``."""

import matplotlib.pyplot as plt
import pytest

from .names import rebound
from .test_notebooks import code_cells, each_notebook


@each_notebook
def test_a_name_that_cells_share_is_bound_in_one_cell(name):
    assert rebound(cell.source for cell in code_cells(name)) == {}


@pytest.mark.parametrize(
    ("cells", "found"),
    [
        (["A = 1", "print(A)", "A = 2"], ["A"]),
        (["A = 1", "A *= 2"], ["A"]),
        (["A = 1\ndef f(): return A", "for A in []: pass", "f()"], ["A"]),
        (["x = 1\nprint(x)", "for x in []: print(x)", "def f(x): return [x for _ in x]"], []),
        (["a = [k for k in range(2)]", "b = [k for k in a]"], []),
        (["k = 1", "{k for k in []}, {k: [k for k in []] for k in []}", "print(k)"], []),
        (["k = 1", "[k for _ in []]", "k = 2"], ["k"]),
    ],
)
def test_which_names_count_as_shared(cells, found):
    assert list(rebound(cells)) == found


def run_with(name, changes, monkeypatch):
    """Run a notebook with some of its text replaced, and return its names."""
    monkeypatch.setattr(plt, "show", lambda: plt.close("all"))
    sources = [cell.source for cell in code_cells(name) if "widgets.live" not in cell.source]
    script, scope = "\n".join(sources).replace("%matplotlib", "#"), {}
    for old, new in changes.items():
        assert old in script
        script = script.replace(old, new, 1)
    exec(script, scope)
    return scope


@pytest.mark.parametrize(
    ("m", "noise", "stiffness"), [(3, 0.3, 700), (12, 1e-4, 7), (60, 0.1, 7e4)]
)
def test_the_identities_of_notebook_01_hold_for_other_data(m, noise, stiffness, monkeypatch):
    changes = {"30), noise_std=0.03": f"{m}), noise_std={noise}", ", 700": f", {stiffness}"}
    assert run_with("01_bayes_meets_krylov", changes, monkeypatch)["m"] == m


def test_notebook_04_judges_the_paper_whatever_the_example(monkeypatch):
    name, call = "04_example1_deconvolution", "ex = pc.examples.deconvolution("
    scope = run_with(
        name, {call: f"{call}t=np.linspace(0.1, 0.9, 12), noise_std=0.01"}, monkeypatch
    )
    assert scope["spectra"]["CGLS"].eigenvalues.size == 12
    assert repr(scope["claims"]) == code_cells(name)[-1].outputs[0].data["text/plain"]


def test_the_sweep_of_notebook_05_has_the_readers_beams_and_noise(monkeypatch):
    changes = {"angles=20, beams=60": "angles=6, beams=30", "0.02)": "0.05, n=48)", "= 4": "= 16"}
    scope = run_with("05_example2_tomography", changes, monkeypatch)
    assert scope["B"][:, 0] == pytest.approx(scope["ex"].b)
    assert scope["measures"]["steps"][4, 0] == scope["runs"]["PCGLS"].iterations
