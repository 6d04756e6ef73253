"""A Laplacian that went through float32 or a text file still leaves its level free."""

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import priorcond as pc

from ..oracles import close, through_text

N = 400
POINTS = {
    "scattered": (np.random.default_rng(0).random((N, 2)), 0.14),
    "regular": (np.indices((20, 20)).reshape(2, N).T / 19, 0.08),  # inner rows round alike
}
ROUNDED = {
    "float32": lambda L: L.astype("f4"),
    "sparse float32": lambda L: sp.csr_array(L.astype("f4")),
    "%.6e": lambda L: through_text(L, "%.6e"),
    "%.4e": lambda L: through_text(L, "%.4e"),
    "%.4f": lambda L: through_text(L, "%.4f"),
}


def laplacian(mesh):
    points, reach = POINTS[mesh]
    distance = cdist(points, points) + np.diag(np.full(N, np.inf))
    W = (distance < reach) / distance
    return np.diag(W.sum(axis=1)) - W


def check(prior, B, free, tolerance):
    """Compare with the penalty ‖B(x + free c)‖², minimised over c. A B that is blind needs none."""
    n = B.shape[1]
    A, b = np.eye(n)[:: n // 25][:25], 3 + np.sin(np.arange(25))
    seen = B @ free
    Q = la.orth(seen[:, la.norm(seen, axis=0) > 1e-14 * la.norm(abs(B) @ abs(free), axis=0)])
    root = la.pinv(np.vstack([A / 0.01, B - Q @ (Q.T @ B)]))
    post = pc.posterior(A, b, prior=prior, noise_std=0.01)
    close(post.mean, root[:, :25] @ b / 0.01, tolerance)
    assert_allclose(post.std, la.norm(root, axis=1), rtol=10 * tolerance)


@pytest.mark.parametrize("mesh", POINTS)
@pytest.mark.parametrize("how", ROUNDED)
def test_a_rounded_laplacian_gives_the_result_of_the_exact_one(mesh, how):
    L, level = laplacian(mesh), np.ones((N, 1))
    prior = pc.Prior.from_factor(ROUNDED[how](L), free=level)
    check(prior, L, level, 1e-3 if how == "%.4e" else 2e-5)


@pytest.mark.parametrize("how", ["%.6e", "%.4e", "%.4f"])
def test_rounding_is_found_after_a_weight_has_hidden_the_digits(how):
    L, level = laplacian("scattered"), np.ones((N, 1))
    prior = pc.Prior.from_factor(ROUNDED[how](L) / np.pi, free=level)
    check(prior, L / np.pi, level, 1e-3 if how == "%.4e" else 2e-5)


def test_a_precision_matrix_with_five_digits_is_accepted():
    L, level = laplacian("scattered"), np.ones((N, 1))
    values, Q = la.eigh(L)
    prior = pc.Prior.from_precision(through_text(L, "%.4e"), free=level)
    check(prior, (Q * np.sqrt(values.clip(0)))[:, 1:].T, level[:, :0], 1e-3)


@pytest.mark.parametrize("shift", [0.1, 1])
def test_a_factor_that_really_sees_the_level_keeps_its_result(shift):
    rng = np.random.default_rng(0)
    B = laplacian("scattered") * rng.uniform(0.3, 3, (N, 1)) + shift * np.eye(N)
    check(pc.Prior.from_factor(B, free=np.ones(N)), B, np.ones((N, 1)), 1e-5)


def test_differences_that_barely_see_a_free_parabola_keep_their_result():
    n, t = 1500, np.linspace(-1, 1, 1500)
    D, Z = np.diff(np.eye(n), 2, axis=0), np.vander(t, 3)
    check(pc.Prior.from_factor(sp.csr_array(D), free=Z), D, Z, 1e-5)


@pytest.mark.parametrize("weight", [0.3, 1 / np.pi, 7])
@pytest.mark.parametrize("side", [10, 12, 15])
def test_a_float32_laplacian_times_a_weight_keeps_its_level_free(side, weight):
    D = np.diff(np.eye(side), axis=0)
    L, level = sp.kronsum(D.T @ D / 0.3**2, D.T @ D / 0.7**2).toarray(), np.ones((side**2, 1))
    prior = pc.Prior.from_factor(weight * L.astype("f4"), free=level)
    check(prior, weight * L, level, 1e-4)


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("length", [45, 60, 126, 500])
def test_an_exact_matern_factor_of_a_long_length_keeps_its_result(form, length):
    D = np.diff(np.eye(600), axis=0)
    B = D.T @ D + np.eye(600) / length**2
    check(pc.Prior.from_factor(form(B), free=np.ones(600)), B, np.ones((600, 1)), 1e-6)


def test_any_other_faint_term_is_kept_by_the_precision_matrix():
    D = np.diff(np.eye(N), axis=0)
    B, level = D.T @ D + np.diag(np.linspace(1e-4, 3e-4, N)), np.ones((N, 1))
    check(pc.Prior.from_precision(B.T @ B, free=level), B, level, 1e-5)


def diffusion(seed):
    """Return a second difference with random coefficients, so large that %g leaves no fraction."""
    D, c = np.diff(np.eye(N), axis=0), np.random.default_rng(seed).uniform(1, 3, N - 1)
    return (N - 1) ** 2 * D.T @ (c[:, None] * D)


@pytest.mark.parametrize("seed", range(3))
def test_whole_numbers_from_a_text_file_are_rounded(seed):
    B, level = diffusion(seed), np.ones((N, 1))
    stored = through_text(B, "%g")
    assert not (stored % 1).any()
    check(pc.Prior.from_factor(stored, free=level), B, level, 1e-3)


def test_float32_entries_that_are_too_large_for_a_fraction_are_still_rounded():
    L, level = laplacian("regular"), np.ones((N, 1))
    prior = pc.Prior.from_factor((2**23 * L).astype("f4"), free=level).weighted(2**23)
    check(prior, L, level, 2e-5)
