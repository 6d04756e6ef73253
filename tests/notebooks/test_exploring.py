"""A reader may run the cells in any order, and change the example. See also ``again.py``."""

import matplotlib.pyplot as plt
import pytest
import scipy.linalg as la

from ..oracles import close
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


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("01_bayes_meets_krylov", "width=0.02", "width=0.05"),
        ("01_bayes_meets_krylov", "width=0.02", "width=0.1"),
        (
            "02_gsvd_and_c_orthogonality",
            "deconvolution()",
            "deconvolution(t=np.linspace(0.15, 0.8, 30))",
        ),
        (
            "02_gsvd_and_c_orthogonality",
            "deconvolution()",
            "deconvolution(t=np.linspace(0.05, 0.95, 30))",
        ),
        ("03_lanczos_and_ritz_values", "geomspace(4,", "geomspace(100,"),
    ],
)
def test_rounding_refutes_no_theorem_on_a_harder_problem(name, old, new, monkeypatch, capsys):
    scope = run_with(name, {old: new}, monkeypatch)
    stored = "".join(o.get("text", "") for cell in code_cells(name) for o in cell.outputs)
    assert capsys.readouterr().out.count("✓") == stored.count("✓")
    assert scope.get("tolerance", 0) < 1e-3  # so that the checks can still fail


@pytest.mark.parametrize(
    "changes",
    [
        {"(j1(u) / u) ** 2": "np.exp(-(u**2))"},
        {"1 / (1 + np.exp(-slope * (s - centre)))": "np.sin(9 * s) - s", "n = 150": "n = 80"},
        {"t = np.array([": "t = np.linspace(0.1, 0.9, 12)  # ", "sigma = 5e-5": "sigma = 0.01"},
    ],
    ids=["kernel", "signal", "points"],
)
def test_notebook_04_solves_the_readers_problem_and_judges_the_papers(changes, monkeypatch):
    name = "04_example1_deconvolution"
    scope = run_with(name, changes, monkeypatch)
    A, b, C = scope["A"], scope["b"], la.inv(scope["L"]) @ la.inv(scope["L"]).T
    assert not scope["is_example"]
    close(scope["spectra"]["CGLS"].eigenvalues, la.svdvals(A) ** 2)
    close(scope["full"]["PCGLS"].x, C @ A.T @ la.solve(A @ C @ A.T, b), 1e-7)
    assert repr(scope["claims"]) == code_cells(name)[-1].outputs[0].data["text/plain"]


def test_notebook_05_follows_the_readers_image_beams_and_noise(monkeypatch):
    changes = {"n = 160": "n = 48", "n_theta = 20": "n_theta = 6", "n_s = 60": "n_s = 30"}
    changes |= {"length = 4": "length = 16", "level = 0.02": "level = 0.05"}
    changes |= {"shepp_logan_phantom()": "np.pad(np.full((9, 20), 255.0), 10)"}
    scope = run_with("05_example2_tomography", changes, monkeypatch)
    assert not scope["is_example"]
    close(scope["samples"][0], scope["b"])
    close(scope["quick"].x, scope["smooth"].x)
    assert scope["measures"]["steps"][4, 0] == scope["smooth"].iterations
