"""The effective null space: singular values that are at most a cutoff count as zero."""

import dask.array as da
import numpy as np
import pytest
import scipy.linalg as la
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import priorcond as pc
from priorcond._system import sizes

from ..oracles import prescribed

each_method = pytest.mark.parametrize("flops", [np.inf, 0], ids=["svd", "gram"])


def by_svd(A, X, cutoff):
    _, s, Vt = la.svd(A, full_matrices=False)
    seen = Vt[s > cutoff]
    return la.norm(X - X @ seen.T @ seen, axis=-1) / la.norm(X, axis=-1)


@each_method
@given(st.integers(0, 2**32 - 1), *[st.integers(1, 12)] * 3, st.integers(-20, 20))
def test_any_shape_rank_and_unit(flops, seed, m, n, rank, exponent):
    rng, unit = np.random.default_rng(seed), 10.0**exponent
    A, X = unit * prescribed(rng, m, n, 1e8, min(m, n, rank))[0], rng.standard_normal((3, n))
    cutoff = unit * 10 ** rng.uniform(-9, 1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sizes, "SMALL_FLOPS", flops)
        assert_allclose(pc.null_fraction(A, X, cutoff=cutoff), by_svd(A, X, cutoff), atol=1e-5)


@each_method
def test_a_singular_value_that_equals_the_cutoff_counts_as_zero(rng, flops, monkeypatch):
    monkeypatch.setattr(sizes, "SMALL_FLOPS", flops)
    A, x = prescribed(rng, 8, 20, 100)[0], rng.standard_normal(20)
    for value in la.svdvals(A):
        assert pc.null_fraction(A, x, cutoff=value) == pytest.approx(by_svd(A, x, 1.01 * value))
    assert pc.null_fraction(A, x, cutoff=0) == pytest.approx(by_svd(A, x, 0))


def test_only_a_cutoff_makes_the_units_of_the_rows_matter():
    A = np.diag([1, 1e-6])
    assert pc.null_fraction(A, [3, 4]) == 0
    assert pc.null_fraction(A, [3, 4], cutoff=1e-3) == pytest.approx(0.8)


@pytest.mark.parametrize("form", [np.asarray, da.from_array])
def test_a_wide_blur_has_only_an_effective_null_space(form):
    ex = pc.examples.deconvolution(t=np.linspace(0.15, 0.8, 30), noise_std=0.03, width=0.03)
    X = np.array([ex.x_true, *(run.x for run in ex.compare().values())])
    assert pc.null_fraction(ex.A, X).max() < 0.005
    assert_allclose(pc.null_fraction(form(ex.A / 0.03), X, cutoff=1), [0.52, 0, 0.52], atol=0.005)


def test_lost_singular_values_give_no_warning_if_they_are_below_the_cutoff(monkeypatch):
    s = np.linspace(0, 1, 2000)
    A, x = pc.airy_matrix(np.linspace(0.1, 0.8, 100), s, 0.05) / 0.03, np.sin(3 * s)
    monkeypatch.setenv("PRIORCOND_MAX_DENSE_GB", "1e-3")  # too little for the SVD
    assert pc.null_fraction(A, x, cutoff=1) == pytest.approx(by_svd(A, x, 1))
    with pytest.warns(pc.AccuracyWarning, match="wrong or missing"):
        pc.null_fraction(A, x, cutoff=1e-7)


@pytest.mark.parametrize("size", [1, 1000])
def test_the_warning_of_a_blurred_null_space_names_a_cutoff_that_ends_it(size):
    A = np.exp(-(((np.linspace(0, 1, 100)[:, None] - np.linspace(0, 1, 200)) / 0.08) ** 2))
    x, noise = size * la.svd(A)[2][:60].sum(axis=0), 0.03  # which reaches the rounding level
    with pytest.warns(pc.AccuracyWarning, match="blur its null space. Pass a cutoff"):
        pc.null_fraction(A, x)
    assert pc.null_fraction(A, x, cutoff=noise / size) == pytest.approx(by_svd(A, x, noise / size))
