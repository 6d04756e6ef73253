"""A reader may run the cells in any order, and change the example. See also ``again.py``."""

import re
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp

import priorcond as pc
from priorcond._checks import memory

from ..oracles import close
from .names import rebound
from .test_notebooks import NAMES, code_cells, each_notebook, prose, stored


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


def run_with(name, changes, monkeypatch, until=None):
    """Run a notebook with some of its text replaced, and return its names.

    It ends before the first cell that contains ``until``.
    """
    monkeypatch.setattr(plt, "show", lambda: plt.close("all"))
    sources = [cell.source for cell in code_cells(name) if "widgets.live" not in cell.source]
    if until:
        sources = sources[: [until in source for source in sources].index(True)]
    script, scope = "\n".join(sources).replace("%matplotlib", "#"), {}
    for old, new in changes.items():
        assert old in script
        script = script.replace(old, new, 1)
    exec(script, scope)
    return scope


def stored_claims(name):
    return code_cells(name)[-1].outputs[0].data["text/plain"]


@pytest.mark.parametrize("name", NAMES[1:6])
def test_the_last_section_needs_no_name_that_a_reader_could_change(name, monkeypatch):
    """It gets only the imports, and passes only its own functions from cell to cell."""
    monkeypatch.setattr(plt, "show", lambda: plt.close("all"))
    cells, scope = stored(name).cells, {}
    start = ["## The paper's claims" in cell.source for cell in cells].index(True)
    exec(code_cells(name)[0].source.split("%matplotlib")[0], scope)
    for cell in (cell for cell in cells[start:] if cell.cell_type == "code"):
        scope = {key: v for key, v in scope.items() if callable(v) or isinstance(v, type(np))}
        exec(cell.source, scope)
    assert repr(scope["judge"]()) == stored_claims(name)


def test_a_wider_kernel_in_notebook_01_keeps_its_effective_null_space(monkeypatch):
    scope = run_with("01_bayes_meets_krylov", {"width=0.02": "width=0.03"}, monkeypatch)
    assert scope["nu"] < 0.005
    assert scope["effective_nu"] == pytest.approx(0.52, abs=0.005)
    assert scope["without"] < 0.01 < 0.4 < scope["with_prior"]
    assert [run.iterations for run in scope["stopped"].values()] == [10, 6]


@pytest.mark.filterwarnings("ignore::priorcond.AccuracyWarning")
@pytest.mark.parametrize("ends", ["0.15, 0.8", "0.05, 0.95"])
def test_notebook_02_runs_with_a_nearly_singular_a_and_says_so(ends, monkeypatch, capsys):
    changes = {"deconvolution()": f"deconvolution(t=np.linspace({ends}, 20), width=0.05)"}
    scope = run_with("02_gsvd_and_c_orthogonality", changes, monkeypatch)
    close(scope["Q"] @ scope["Q"].T, scope["Q"])
    assert "checks below prove little" in capsys.readouterr().out


def test_notebook_02_prints_and_draws_small_generalised_singular_values(monkeypatch, capsys):
    changes = {"deconvolution()": "deconvolution(noise_std=1)"}
    scope = run_with("02_gsvd_and_c_orthogonality", changes, monkeypatch, until="Pi = ")
    printed = re.search(r"singular values: (.*)", capsys.readouterr().out)[1].split()
    exact = la.svdvals(scope["A"] @ scope["B_inverse"])[::-1]
    assert list(map(float, printed)) == pytest.approx(exact, rel=0.005)
    assert [len(ax.lines) for ax in scope["axes"]] == [3, 3]


@pytest.mark.parametrize(
    ("values", "data", "k", "used", "checks"),
    [
        ("np.linspace(1, 4, 12)", "np.arange(1.0, 13)", 5, 5, 10),
        ("np.repeat([1, 10, 100], 4)", "np.ones(12)", 5, 2, 9),
        ("np.geomspace(4, 1, 12)", "np.r_[np.ones(4), np.zeros(8)]", 5, 3, 9),
        ("np.geomspace(4, 1, 12)", "np.arange(12) % 2", 5, 5, 9),
        ("np.geomspace(4, 1, 12)", "np.ones(12)", 12, 11, 7),
        ("np.geomspace(100, 1, 12)", "np.ones(12)", 12, 11, 7),
    ],
)
def test_notebook_03_takes_any_spectrum_data_and_step(
    values, data, k, used, checks, monkeypatch, capsys
):
    changes = {"np.geomspace(4, 1, 12)": values, "b = np.ones(12)": f"b = {data}"}
    scope = run_with("03_lanczos_and_ritz_values", changes | {"k = 5": f"k = {k}"}, monkeypatch)
    printed = capsys.readouterr().out
    assert scope["k"] == used
    assert ("we go on with" in printed) == (used < k)
    assert printed.count("✓") >= checks


@pytest.mark.filterwarnings("ignore::priorcond.AccuracyWarning")
@pytest.mark.parametrize(
    ("outlier", "k", "is_weak"),
    [(1e-3, 5, False), (1e3, 2, False), (1e3, 5, False), (1e4, 11, True), (1e6, 5, True)],
)
def test_an_outlier_makes_no_identity_of_notebook_03_false(
    outlier, k, is_weak, monkeypatch, capsys
):
    changes = {"np.geomspace(4, 1, 12)": f"np.r_[{outlier}, np.geomspace(4, 1, 11)]"}
    changes |= {"k = 5": f"k = {k}"}
    run_with("03_lanczos_and_ritz_values", changes, monkeypatch, until="def rate")
    printed = capsys.readouterr().out
    assert "✓ x_k = V y" in printed
    assert ("prove little" in printed) == is_weak


def test_with_an_outlier_notebook_03_still_refutes_the_misprint(monkeypatch):
    changes = {"np.geomspace(4, 1, 12)": "np.r_[1000, np.geomspace(4, 1, 11)]"}
    changes |= {"L.T @ la.inv(Delta)": "la.inv(L) @ la.inv(Delta)"}
    with pytest.raises(AssertionError, match="Not true: T = "):
        run_with("03_lanczos_and_ritz_values", changes, monkeypatch)


def test_notebook_03_says_if_one_step_fits(monkeypatch):
    with pytest.raises(ValueError, match="One step fits"):
        run_with(
            "03_lanczos_and_ritz_values", {"b = np.ones(12)": "b = np.eye(12)[0]"}, monkeypatch
        )


@pytest.mark.parametrize(
    ("m", "noise", "stiffness"), [(3, 0.3, 700), (12, 1e-4, 7), (60, 0.1, 7e4)]
)
def test_the_identities_of_notebook_01_hold_for_other_data(m, noise, stiffness, monkeypatch):
    changes = {
        "30), noise_std=0.03": f"{m}), noise_std={noise}",
        "stiffness = 700": f"stiffness = {stiffness}",
    }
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
    before = "".join(o.get("text", "") for cell in code_cells(name) for o in cell.outputs)
    assert capsys.readouterr().out.count("✓") == before.count("✓")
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
    assert repr(scope["judge"]()) == stored_claims(name)


def test_notebook_04_prints_the_small_eigenvalues_of_a_wide_kernel(monkeypatch, capsys):
    changes = {"(j1(u) / u) ** 2": "np.exp(-(u**2))", "kappa = 0.02": "kappa = 0.4"}
    scope = run_with("04_example1_deconvolution", changes, monkeypatch, until="check_answer(")
    exact = np.concatenate(
        [la.svdvals(scope["A"] @ M) ** 2 for M in (np.eye(150), la.inv(scope["L"]))]
    )
    printed = " ".join(re.findall(r"CGLS eigenvalues: (.*)", capsys.readouterr().out)).split()
    assert exact.min() < 5e-5
    for shown in (printed, [row[1] for row in scope["table"].rows]):
        assert list(map(float, shown)) == pytest.approx(exact, rel=1e-3)


def test_a_signal_between_the_points_of_notebook_04_gives_no_step(monkeypatch):
    changes = {"(j1(u) / u) ** 2": "np.exp(-(u**2))"}
    changes |= {"1 / (1 + np.exp(-slope * (s - centre)))": "1.0 * (abs(s - 0.52) < 0.05)"}
    scope = run_with("04_example1_deconvolution", changes, monkeypatch, until="check_answer(")
    assert [run.iterations for run in scope["runs"].values()] == [0, 0]


def test_a_wide_kernel_in_notebook_04_needs_the_cutoff(monkeypatch):
    changes = {"t = np.array([": "t = np.linspace(0.15, 0.8, 30)  # ", "= 5e-5": "= 0.03"}
    changes |= {"kappa = 0.02": "kappa = 0.03", "(A, runs)": "(A, runs, cutoff=sigma)"}
    changes |= {"iterates[1:])": "iterates[1:], cutoff=sigma)"}
    scope = run_with("04_example1_deconvolution", changes, monkeypatch, until="full = ")
    assert pc.null_fraction(scope["A"], scope["smooth"].x) < 0.01 < 0.4 < scope["nu"][-1]


def test_the_hint_of_4_2_leads_to_the_answer_whatever_the_kernel(monkeypatch):
    name = "04_example1_deconvolution"
    (hint,) = (cell.source for cell in stored(name).cells if "**4.2**" in cell.source)
    example = re.search(r"`A` and `x_true` of `(.*?)`", hint)[1]
    answer = f"answer = pc.null_fraction({example}.A, {example}.x_true)"
    changes = {"(j1(u) / u) ** 2": "np.exp(-(u**2))", "answer = ...": answer}
    scope = run_with(name, changes, monkeypatch, until="Your proof")
    assert scope["check_answer"]("4.2", scope["answer"]).right


TOMOGRAPHY = "05_example2_tomography"
SMALL = {"n = 160": "n = 48", "n_theta = 20": "n_theta = 6", "n_s = 60": "n_s = 30"}


def test_notebook_05_solves_the_readers_problem_and_judges_the_papers(monkeypatch):
    changes = SMALL | {"length = 4": "length = 16", "level = 0.02": "level = 0.05"}
    changes |= {"shepp_logan_phantom()": "np.pad(np.full((9, 20), 255.0), 10)"}
    changes |= {"answer = [..., ...]": "example = pc.examples.tomography(beams=160); answer = ..."}
    scope = run_with(TOMOGRAPHY, changes, monkeypatch)
    assert not scope["is_example"]
    close(scope["samples"][0], scope["b"])
    assert scope["measures"]["steps"][4, 0] == scope["smooth"].iterations
    assert repr(scope["judge"]()) == stored_claims(TOMOGRAPHY)


@pytest.mark.parametrize(
    ("old", "new", "is_same"),
    [
        ("length = 4", "length = 8", True),
        ("length = 4", "length = 1000", True),
        ("n_theta = 20", "n_theta = 60", True),
        ("K = -laplacian", "K = -1.01 * laplacian", False),
    ],
)
def test_notebook_05_tells_rounding_from_another_prior(old, new, is_same, monkeypatch):
    assert run_with(TOMOGRAPHY, {old: new}, monkeypatch, until="datum = ")["is_same"] == is_same


def test_the_spectrum_in_notebook_05_is_that_of_the_readers_own_prior(monkeypatch):
    changes = SMALL | {"K = -laplacian": "K = laplacian @ laplacian"}
    scope = run_with(TOMOGRAPHY, changes, monkeypatch, until="def ssim")
    A, K = scope["A"].toarray(), scope["K"].toarray()
    close(scope["spectra"]["PCGLS"].eigenvalues[:9], la.eigvalsh(A @ la.solve(K, A.T))[::-1][:9])


@pytest.mark.parametrize(
    "image",
    [
        "__import__('skimage.data').data.camera()",
        "np.exp(-np.hypot(*np.mgrid[-3:3:200j, -3:3:200j]) ** 2)",
        "np.hypot(*np.mgrid[-1:1:200j, -1:1:200j]) < 0.7",
    ],
    ids=["camera", "blob", "disc"],
)
def test_the_grey_part_of_any_image_is_large_enough_for_a_correlation(image, monkeypatch, capsys):
    scope = run_with(TOMOGRAPHY, {"shepp_logan_phantom()": image}, monkeypatch, until="spectra =")
    assert scope["grey"].sum() > 500
    plain, smooth = map(float, re.findall(r"with the coverage (\S+)", capsys.readouterr().out))
    assert abs(smooth) < 0.3 < plain < 0.99


@pytest.mark.filterwarnings("error::priorcond.ConvergenceWarning")
def test_the_prior_that_is_advised_for_a_photograph_is_better(monkeypatch):
    def error(prior):
        changes = {"shepp_logan_phantom()": "__import__('skimage.data').data.camera()"}
        changes |= {"prior = pc.Prior.from_precision(K)": prior}
        scope = run_with(TOMOGRAPHY, changes, monkeypatch, until="probe = ")
        return la.norm(scope["smooth"].x - scope["x_true"])

    advised = re.search(r"set\s`(prior = .*?)`", prose(TOMOGRAPHY))[1]
    assert error(advised) < 0.9 * error("prior = pc.Prior.from_precision(K)")


def test_the_limit_beside_the_angles_is_that_of_the_package():
    text = "".join(cell.source for cell in code_cells(TOMOGRAPHY))
    limit = int(re.search(r"n_theta = 20 .* ≤ ([\d,]+)", text)[1].replace(",", ""))
    assert memory.fits((limit, limit))
    with pytest.raises(ValueError, match="GB"):
        pc.spectrum(sp.eye_array(limit + 1000, 160**2), np.ones(limit + 1000))


def test_a_grid_of_40_makes_both_runs_warn(monkeypatch):
    (edit,) = re.findall(r"sizes above to `(.*?)`", prose(TOMOGRAPHY))
    changes = SMALL | {"(80, 160, 320)": edit}
    with pytest.warns(pc.ConvergenceWarning) as caught:
        run_with(TOMOGRAPHY, changes, monkeypatch, until="variance at the centre")
    assert ["ever to be reached" in str(warning.message) for warning in caught] == [True, True]


@pytest.mark.filterwarnings("error::priorcond.ConvergenceWarning")
def test_a_grid_of_42_is_too_coarse_and_gives_no_warning(monkeypatch):
    changes = SMALL | {"(80, 160, 320)": "(42, 80)"}
    scope = run_with(TOMOGRAPHY, changes, monkeypatch, until="variance at the centre")
    errors = {name: scope["fine"].error(x) for name, x in scope["refined"].items()}
    assert errors["PCGLS, 42²"] > 1.2 * errors["PCGLS, 80²"]
    assert errors["PCGLS, 42²"] == pytest.approx(errors["CGLS, 42²"], abs=0.01)


@pytest.mark.parametrize("degrees", [[0, 30, 60, 90, 120, 150], [90, 0, 45], [30]])
def test_notebook_05_takes_a_list_of_angles(degrees, monkeypatch):
    changes = SMALL | {
        "n_theta = 20": "n_theta = 20",
        "offsets = ": f"angles = np.radians({degrees})\noffsets = ",
    }
    scope = run_with(TOMOGRAPHY, changes, monkeypatch, until="fine = ")
    assert scope["datum"].size == 30 * len(degrees)
    assert scope["beam"].any()


@pytest.mark.parametrize(("level", "message"), [(2, "2 % is written 0.02"), (0, r"0\. For exact")])
def test_a_noise_level_in_notebook_05_that_cannot_work_is_explained(level, message, monkeypatch):
    with pytest.raises(ValueError, match=message):
        run_with(TOMOGRAPHY, SMALL | {"level = 0.02": f"level = {level}"}, monkeypatch)


def test_notebook_04_says_if_the_noise_hides_the_data(monkeypatch, capsys):
    changes = {"sigma = 5e-5": "sigma = 5"}
    run_with("04_example1_deconvolution", changes, monkeypatch, until="check_answer(")
    assert "The noise hides the data" in capsys.readouterr().out


def test_the_map_of_notebook_10_takes_another_part_and_another_survey(monkeypatch):
    changes = {"100:250:2, 100:250:2": "0:80:2, 0:120:2", "size, 400,": "size, 150,"}
    changes |= {"((200, m))": "((20, m))"}
    with warnings.catch_warnings(action="ignore", category=pc.AccuracyWarning):
        scope = run_with("10_letting_the_data_choose", changes, monkeypatch, until="check_answer(")
    assert scope["misses"].size == 40 * 60 - 150
    assert np.mean(scope["scores"] < 1.96) > 0.85
