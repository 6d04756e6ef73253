"""What a notebook concludes must also hold for other noise, sizes and problems."""

import math
from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from scipy.ndimage import gaussian_filter1d
from scipy.sparse.linalg import LinearOperator, cg

import priorcond as pc

from .test_exploring import run_with, stored_claims
from .test_notebooks import code_cells


@pytest.fixture(scope="module")
def lanczos():
    with pytest.MonkeyPatch.context() as patch:
        return run_with("03_lanczos_and_ritz_values", {}, patch, until="width of each cluster")


@pytest.mark.filterwarnings("ignore::priorcond.ConvergenceWarning")
@pytest.mark.parametrize("first_seed", [0, 100, 200])
def test_other_noise_leaves_the_same_rows_in_which_a_prior_saves_steps(lanczos, first_seed):
    """The notebook runs CGLS on Ã, and this passes the prior instead."""
    saved, with_prior = [], []
    for width, sigma, _, x in lanczos["settings"]:
        ex = pc.examples.deconvolution(t=np.linspace(0.15, 0.8, 30), width=width)
        noise = [np.random.default_rng(first_seed + k).standard_normal(30) for k in range(40)]
        data = (ex.A @ x + sigma * np.array(noise)).T
        runs = [
            pc.cgls_many(ex.A, data, prior=p, noise_std=sigma, tau=1.2) for p in (None, ex.prior)
        ]
        plain, smooth = (np.median(run.iterations) for run in runs)
        saved.append(plain - smooth)
        with_prior.append(smooth)
        if first_seed == 0:
            assert next(lanczos["compare"](width, sigma, x)) == (plain, smooth)
    assert np.sign(saved).tolist() == [-1, 1, 1, 1, -1, -1]
    assert saved[1] == 1  # where the effects nearly cancel
    assert with_prior[4] < with_prior[1]  # the same directions and κ, but more noise


@pytest.mark.parametrize(
    "signal", [lambda s: np.sin(20 * s), lambda s: np.maximum(s - 0.5, 0), np.ones_like]
)
def test_a_row_of_the_table_takes_any_array_as_its_signal(lanczos, signal):
    ex = pc.examples.deconvolution(t=np.linspace(0.15, 0.8, 30), width=0.03)
    components = la.svd(ex.A)[0].T @ ex.A @ signal(ex.s)
    _, (directions, _), _ = lanczos["compare"](0.03, 0.03, signal(lanczos["s"]))
    assert directions == np.sum(abs(components) > 0.03)


def test_larger_eigenvalues_cost_steps_even_if_they_hold_only_noise(lanczos):
    x = np.sin(60 * lanczos["s"])
    (steps, _), (directions, _), _ = lanczos["compare"](0.03, 0.03, x)
    assert (directions, steps) == (5, 14)

    A = pc.examples.deconvolution(t=np.linspace(0.15, 0.8, 30), width=0.03).A / 0.03
    U, s, _ = la.svd(A)
    components = np.where(abs(U.T @ A @ x) > 1, U.T @ A @ x, 0)
    first = np.flatnonzero(components)[0]
    assert lanczos["study"](np.diag(s), components)[0] > 10
    leading = np.diag(np.where(np.arange(30) < first, 0, s))  # the larger eigenvalues are gone
    assert lanczos["study"](leading, components)[0] <= 5


def test_the_first_row_is_as_nearly_orthogonal_as_example_1(lanczos):
    def largest_cosine(A):
        rows = A / np.linalg.norm(A, axis=1, keepdims=True)
        return abs(np.triu(rows @ rows.T, 1)).max()

    narrow = pc.examples.deconvolution(
        t=np.linspace(0.15, 0.8, 30), width=lanczos["settings"][0][0]
    )
    assert largest_cosine(narrow.A) < largest_cosine(pc.examples.deconvolution().A) < 0.2


def exact_steps(eigenvalues, weight, threshold):
    """Run conjugate gradients in fractions, on data whose squared components all equal weight."""
    eigenvalues = np.array([Fraction(value) for value in eigenvalues])
    d = p = np.ones(len(eigenvalues), dtype=object)
    steps = 0
    while weight * (d @ d) >= threshold:
        gamma, Ap = d @ (eigenvalues * d), eigenvalues * p
        d = d - gamma / (Ap @ Ap) * Ap
        p = d + d @ (eigenvalues * d) / gamma * p
        steps += 1
    return steps


@pytest.mark.filterwarnings("error::priorcond.ConvergenceWarning")
@pytest.mark.parametrize(
    ("width", "steps"),
    [(0.006, [2, 2, 2, 2]), (0.015, [2, 4, 5, 5]), (0.02, [2, 4, 8, 11])]
    + [(width, [2, 4, 8, 16]) for width in (0.03, 0.05, 0.08)],
)
def test_a_richer_residual_takes_more_steps_at_the_same_condition_number(lanczos, width, steps):
    assert lanczos["steps_by_richness"](width, lanczos["counts"])[:-1] == steps
    ex = pc.examples.deconvolution(t=np.linspace(0.15, 0.8, 30), width=width)
    eigenvalues = np.float32(la.svdvals(ex.A) ** 2).astype(float)  # for short fractions
    size = la.norm(ex.A @ ex.x_true) / 0.03
    for j, expected in zip(lanczos["counts"], steps, strict=True):
        used = eigenvalues[[round(15 * i / (j - 1)) for i in range(j)]]
        assert exact_steps(used, size**2 / j, 1.2 * 30) == expected


@pytest.mark.parametrize("width", [0.1, 0.2])
def test_a_row_on_richness_that_is_lost_to_rounding_is_refused(lanczos, width):
    with pytest.raises(ValueError, match="rounding error. Use a width of at most 0.08"):
        lanczos["steps_by_richness"](width, [16])


@pytest.mark.parametrize("j", [1, 17])
def test_a_count_that_would_change_kappa_or_repeat_a_direction_is_refused(lanczos, j):
    with pytest.raises(ValueError, match="between 2 and 16"):
        lanczos["steps_by_richness"](0.006, [j])


def test_theorem_2_4_needs_both_changes():
    A, b, rho = np.diag([0.1, 0.2]), np.ones(2), 1 / 3  # for κ = 4
    discrepancy = pc.cgls(A, b, maxiter=1).discrepancy[1]
    assert discrepancy == pytest.approx(3 / np.sqrt(17))  # d₁ = (12, −3)/17
    assert 2 * rho * la.norm(A.T @ b) < discrepancy < 2 * rho * la.norm(b)


@pytest.mark.parametrize(("s", "printed"), [(100, 1049.5), (0.1, 0.105)])
def test_theorem_2_5_fails_on_both_sides(s, printed):
    A, b = s * np.array([[1, 0, 0], [0, 2, 0]]), np.ones(2)
    run, eigenvalues = pc.cgls(A, b, maxiter=1), s**2 * np.array([1, 4, 0])
    d, theta = b - A @ run.x, pc.ritz_values(run)[0].item()
    assert [*d, theta] == pytest.approx([12 / 17, -3 / 17, 17 / 5 * s**2])
    total = np.sum((eigenvalues - theta) ** 2 * (A.T @ b) ** 2)
    for_residual, for_discrepancy = (np.cbrt(total / (v @ v)) for v in (A.T @ d, d))
    assert for_residual == pytest.approx(printed, rel=1e-3)
    assert not s**2 <= for_residual <= 4 * s**2
    assert s**2 < for_discrepancy < 4 * s**2


@pytest.mark.filterwarnings("ignore::priorcond.ConvergenceWarning")
def test_example_1_as_printed_usually_stops_after_one_step_and_never_after_3_and_6():
    printed = {"t": np.arange(1, 7) / 7, "center": 0.5, "width": 50, "weight": 1 / 150}
    pairs = (pc.examples.deconvolution(seed, **printed).compare() for seed in range(40))
    steps = [[run.iterations for run in pair.values()] for pair in pairs]
    assert steps.count([1, 1]) == 29
    assert [3, 6] not in steps


@pytest.fixture(scope="module")
def example_1():
    with pytest.MonkeyPatch.context() as patch:
        return run_with("04_example1_deconvolution", {}, patch, until="check_answer(")


def dense_ritz_values(A, b):
    """Return the eigenvalues of AᵀA on each Krylov subspace, by Gram–Schmidt done twice."""
    V, v, values = np.empty((A.shape[1], 0)), A.T @ b, []
    for _ in b:
        for _ in range(2):
            v = v - V @ (V.T @ v)
        V = np.c_[V, v / la.norm(v)]
        values.append(la.svdvals(A @ V) ** 2)
        v = A.T @ (A @ V[:, -1])
    return values


@pytest.mark.parametrize("seed", range(10))
def test_the_first_four_steps_approach_the_eigenvalues_that_table_1_marks(example_1, seed):
    ex = pc.examples.deconvolution(seed)
    A_tilde = ex.A @ la.inv(example_1["L"])
    for A, prior, marked in [(ex.A, None, [2, 5, 1, 4]), (A_tilde, ex.prior, [1, 2, 4, 3])]:
        eigenvalues, ritz = la.svdvals(A) ** 2, dense_ritz_values(A, ex.b)
        steps = example_1["convergence"](eigenvalues, pc.cgls(ex.A, ex.b, prior=prior))
        for k, i in enumerate(np.subtract(marked, 1), start=1):
            nearest = abs(ritz[k - 1][:, None] - eigenvalues).argmin(axis=1)
            assert set(nearest + 1) == set(marked[:k])
            assert steps[i] == k


def test_the_limits_that_notebook_04_states_for_the_order(example_1):
    def within_2_percent(name, step):
        ritz = pc.ritz_values(example_1["full"][name])[step - 1]
        return abs(ritz[:, None] / example_1["spectra"][name].eigenvalues[2:4] - 1) < 0.02

    assert not within_2_percent("PCGLS", 3).any()
    assert within_2_percent("PCGLS", 4).any(axis=0).all()
    assert within_2_percent("CGLS", 4).all(axis=1).sum() == 1  # the near tie
    places = [row[-2] for row in example_1["table"].rows]
    assert places[:6] == ["3", "1", "5", "4", "2", "5"]  # step 5 reaches two eigenvalues
    caption = stored_claims("04_example1_deconvolution").splitlines()[-1]
    assert "fails for CGLS: 2, 5, 3, 4 by size; holds for PCGLS: 1, 2, 4, 3 by size" in caption


def test_rounding_errors_do_not_rank_equal_eigenvalues(example_1):
    run = pc.cgls(np.eye(3), [3, 2, 1])
    assert example_1["convergence"](1 + np.array([2e-15, 0, -2e-15]), run) == {0: 1}


def dense_counts(ex):
    """Return, for CGLS and PCGLS, the directions that hold 90 % of ‖w‖², and the filter factors."""
    root = la.cholesky(ex.prior.apply(np.eye(ex.s.size)), lower=True)
    counts, factors = [], []
    for A in (ex.A, ex.A @ root):
        U, _, Qt = la.svd(A, full_matrices=False)
        w = pc.cgls(A, ex.b, noise_std=ex.noise_std, tau=1.2).x
        totals = np.cumsum(sorted((Qt @ w) ** 2, reverse=True))
        counts.append(1 + np.searchsorted(totals, 0.9 * w @ w))
        factors.append((U.T @ A @ w) / (U.T @ ex.b))
    return counts, np.array(factors)


@pytest.mark.parametrize("seed", range(5))
def test_in_example_1_more_eigenvectors_contribute_although_both_runs_fit_all(seed):
    fitted, factors = dense_counts(pc.examples.deconvolution(seed))
    even, more_factors = dense_counts(pc.examples.deconvolution(seed, t=np.arange(1, 7) / 7))
    assert (fitted, even) == ([1, 4], [2, 3])
    assert "fitted: 1 to 4; even: 2 to 3" in stored_claims("03_lanczos_and_ritz_values")
    assert abs(np.r_[factors, more_factors] - 1).max() < 0.05


@pytest.mark.filterwarnings("ignore::priorcond.ConvergenceWarning")
def test_under_the_wider_kernels_no_more_eigenvectors_contribute_to_the_sigmoid(lanczos):
    t = np.linspace(0.15, 0.8, 30)
    for width, sigma, *_ in lanczos["settings"][1:-1]:
        samples = (
            pc.examples.deconvolution(k, t=t, width=width, noise_std=sigma) for k in range(21)
        )
        plain, smooth = np.median([dense_counts(ex)[0] for ex in samples], axis=0)
        assert smooth <= plain


def test_in_example_2_a_run_takes_far_fewer_steps_than_directions_hold_signal():
    ex = pc.examples.tomography()
    for prior, run in zip((None, ex.prior), ex.compare().values(), strict=True):
        spectrum = pc.spectrum(ex.A, ex.A @ ex.x_true, prior)
        components = spectrum.projections / np.sqrt(spectrum.eigenvalues)
        assert np.sum(components > ex.noise_std) > 20 * run.iterations


def test_in_notebook_08_the_density_of_the_data_and_the_blur_set_the_steps():
    """The notebook's own function counts the steps, on images of two sizes."""
    (cell,) = (cell.source for cell in code_cells("08_uncertainty") if "def steps(" in cell.source)
    scope = {"pc": pc, "sp": sp, "LinearOperator": LinearOperator, "cg": cg, "scale": 0.26}
    exec(cell.split("# The counts")[0], scope)

    def steps(A, sigma=0.02):
        scope["n"] = math.isqrt(A.shape[1])
        scene = np.random.default_rng(1).random(A.shape[1])
        return scope["steps_for_the_scene"](A, A @ scene, 1, sigma)

    def observed(n, share):
        return sp.eye_array(n * n, format="csr")[np.random.default_rng(0).random(n * n) < share]

    small, large, dense = (
        steps(observed(*case))[1] for case in [(112, 0.03), (448, 0.03), (112, 0.48)]
    )
    assert large < 1.3 * small  # with 16 times the data
    assert dense > 3 * small  # with as many data as the large image

    line = sp.csr_array(gaussian_filter1d(np.eye(48), 2))
    blur, sharp = sp.kron(line, line, format="csr"), observed(48, 1)
    assert steps(sharp, 0.002)[0] < steps(sharp, 0.2)[0] / 3
    assert steps(blur, 0.002)[0] > steps(blur, 0.2)[0] * 3
