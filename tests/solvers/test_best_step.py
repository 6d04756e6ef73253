"""The default stopping rule: what it keeps, when it ends, and what it reports."""

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.stats import chi2

import priorcond as pc
from priorcond.solvers import _best_step

from .. import classic, large
from ..oracles import close, prescribed, recorded, spd


def watched(A, b, **options):
    """Return a run, its warnings, and every iterate that it computed."""
    seen = []
    return *recorded(lambda: pc.cgls(A, b, callback=seen.append, **options)), seen


def dense_run(M, d):
    """Return the iterates and the sums of 1/θ, from explicit bases of the Krylov subspaces."""
    V, iterates, reaches = (M.T @ d)[:, None], [np.zeros(M.shape[1])], [0.0]
    for _ in range(min(M.shape)):
        V = la.qr(V, mode="economic")[0]
        iterates.append(V @ la.lstsq(M @ V, d)[0])
        reaches.append(np.sum(la.svdvals(M @ V) ** -2.0))
        V = np.c_[V, M.T @ M @ V[:, -1]]
    return np.array(iterates), np.array(reaches)


def dense_choice(A, b, F):
    """Apply the rule to whitened data, under the covariance F Fᵀ."""
    m, M = len(b), A @ F
    signs = np.random.default_rng(0).choice([-1.0, 1.0], m)
    (w, reach), (z, probe_reach) = dense_run(M, b), dense_run(M, signs)
    R, fitted = la.norm(b - w @ M.T, axis=1) ** 2, m - la.norm(signs - z @ M.T, axis=1) ** 2
    t = np.clip(np.minimum(np.interp(reach, probe_reach, fitted), fitted), range(len(R)), m)
    v, size = np.maximum(R / np.maximum(m - t, 1), 1), la.norm(w @ F.T, axis=1)
    P, k = np.r_[0, 0, np.cumsum(t[1:-1] * np.diff(np.log(la.norm(w[1:], axis=1) ** 2)))], 0
    for j in range(1, len(R)):
        is_a_leap, spent = size[j] > 1.5 * size[k] and R[k] < R[0] / 10, max(t[j] - t[k], 0)
        is_a_leap &= t[k] > 10 or v[k] < 50
        gain = (R[k] - R[j]) / max(v[j], is_a_leap * v[k])
        gain += 10 * (R[j] < 1.2 * m <= R[k] and j <= k + 6)
        if gain > spent + (2 + 1.5 * np.log(j - k)) * spent**0.5 + P[j] - P[k]:
            k = j
        elif R[k] < 1.2 * m and j >= 1.5 * k + 2:
            break
    return k, F @ w[k], R[k] < 1.2 * m


@pytest.mark.filterwarnings("ignore:The result leaves")
@given(st.integers(0, 2**32 - 1), st.integers(2, 30), st.integers(2, 16), st.floats(0.2, 2))
def test_the_step_is_that_of_a_dense_computation(seed, m, n, share):
    rng = np.random.default_rng(seed)
    A, F, mean = prescribed(rng, m, n, 30)[0], spd(rng, n, 5), rng.standard_normal(n)
    sigma = 10 ** rng.uniform(-3, 0)
    b = A @ (mean + F @ rng.standard_normal(n)) + sigma * rng.standard_normal(m)
    k, x, is_at_the_level = dense_choice(A / share / sigma, (b - A @ mean) / share / sigma, F)
    prior = pc.Prior.from_covariance(F @ F.T, mean=mean)
    run = pc.cgls(A, b, prior=prior, noise_std=share * sigma)
    assert (run.iterations, run.stop) == (k, "discrepancy" if is_at_the_level else "noise")
    close(run.x, mean + x, 1e-7)


@pytest.fixture
def shaw():
    A, x = classic.shaw(64, 64)
    return A, A @ x + 0.02 * np.random.default_rng(0).standard_normal(64)


def test_the_result_ends_at_the_step_that_was_kept(shaw):
    run, text, seen = watched(*shaw, noise_std=0.02, keep_iterates=True)
    same = pc.cgls(*shaw, noise_std=0.02, tau=1e-9, maxiter=run.iterations, keep_iterates=True)
    assert (len(seen), text) == (np.ceil(1.5 * run.iterations + 2), "")
    for name in ("x", "iterates", "discrepancy", "alphas", "betas"):
        assert_array_equal(getattr(run, name), getattr(same, name))
    assert (run.stop, run.threshold) == ("discrepancy", np.sqrt(1.2 * 64))


def test_a_callback_may_end_the_run_while_it_looks_ahead(shaw):
    kept, _, seen = watched(*shaw, noise_std=0.02)
    last = seen[kept.iterations + 1]
    run = pc.cgls(*shaw, noise_std=0.02, callback=lambda x: np.array_equal(x, last))
    assert (run.iterations, run.stop) == (kept.iterations + 2, "callback")
    assert_array_equal(run.x, last)


@pytest.mark.parametrize(
    ("level", "maxiter", "stop"),
    [(0.02, 2, "maxiter"), (0.02, 6, "discrepancy"), (0.012, 6, "maxiter")],
)
def test_maxiter_bounds_the_steps_that_look_ahead(shaw, level, maxiter, stop):
    run, text, seen = watched(*shaw, noise_std=level, maxiter=maxiter)
    assert (len(seen), run.stop, text) == (maxiter, stop, "")
    assert run.iterations == min(maxiter, pc.cgls(*shaw, noise_std=level).iterations)


@pytest.mark.parametrize("reorthogonalize", [True, False])
@pytest.mark.parametrize(
    "prior", [None, pc.matern_prior(64, 8, boundary="zero")], ids=["plain", "matern"]
)
@pytest.mark.parametrize("share", [1, 0.7])
def test_classic_problems_end_near_their_best_step(prior, share, reorthogonalize):
    ratios, options = [], {"prior": prior, "reorthogonalize": reorthogonalize}
    for A, x, b, sigma in classic.runs(seeds=6):
        best = classic.errors(pc.cgls(A, b, prior=prior, keep_iterates=True).iterates, x).min()
        run, _ = recorded(lambda A=A, b=b, s=share * sigma: pc.cgls(A, b, noise_std=s, **options))
        assert classic.errors(run.x, x) < 1
        ratios.append(classic.errors(run.x, x) / best)
    assert np.exp(np.mean(np.log(ratios))) < 1.35


@pytest.mark.parametrize("share", [0.8, 0.7])
def test_noise_is_not_fitted_down_to_a_low_level_that_is_within_reach(rng, share):
    s = np.linspace(0, 1, 200)
    A = np.exp(-(((np.linspace(0, 1, 150)[:, None] - s) / 0.03) ** 2))
    x, sigma = np.sin(5 * s) + np.exp(-(((s - 0.3) / 0.05) ** 2)), 0.2
    B = (A @ x)[:, None] + sigma * rng.standard_normal((150, 100))
    right, low = (pc.cgls_many(A, B, noise_std=level).x.T for level in (sigma, share * sigma))
    assert np.mean(classic.errors(low, x) > 2 * classic.errors(right, x)) <= 0.05


@pytest.mark.parametrize("m", [10, 100, 1000])
def test_a_rough_x_under_a_well_conditioned_a_is_solved(rng, m):
    A, x = sp.diags_array(np.geomspace(1, 1 / 30, m)), rng.standard_normal(m)
    close(pc.cgls(A, A @ x + 1e-8 * rng.standard_normal(m), noise_std=1e-8).x, x, 1e-6)


@pytest.mark.parametrize(("m", "n"), [(12, 20), (100, 100)])
def test_one_very_precise_datum_does_not_hide_the_others(rng, m, n):
    A, sigma = rng.standard_normal((m, n)), np.r_[1e-6, np.full(m - 1, 0.01)]
    b = A @ rng.standard_normal(n) + sigma * rng.standard_normal(m)
    assert la.norm((b - A @ pc.cgls(A, b, noise_std=sigma).x) / sigma) ** 2 < 1.2 * m


def test_a_run_that_maxiter_cuts_after_a_long_search_names_the_noise(photograph):
    A, _, b, prior, _ = photograph
    run, text, seen = watched(A, b, prior=prior, noise_std=0.003, maxiter=150)
    assert (run.stop, len(seen), text[:17]) == ("noise", 150, "The result leaves")


def test_a_narrow_peak_among_many_data_is_kept(rng):
    x, A = np.where(np.arange(200) == 100, 5.0, 0), sp.vstack(100 * [sp.eye_array(200)])
    b = A @ x + rng.standard_normal(20_000)
    options = {"prior": pc.matern_prior(200, 20), "noise_std": 1}
    assert pc.cgls(A, b, **options).x[100] == pytest.approx(5, abs=0.3)
    assert pc.cgls(A, b, tau=1.2, **options).iterations == 0


@pytest.mark.parametrize("m", [1, 20, 2000])
def test_pure_noise_gives_no_warning_and_seldom_a_step(rng, m):
    many, text = recorded(
        lambda: pc.cgls_many(np.eye(m, 5), rng.normal(size=(m, 200)), noise_std=1)
    )
    assert text == ""
    assert np.mean(many.iterations > 0) < chi2.sf(1.2 * m, m) + 0.1  # the bonus, and chance


@pytest.fixture(scope="module")
def photograph():
    A, x = large.blur(48, 2), large.picture("camera", 48)
    b = A @ x + 0.01 * np.random.default_rng(0).standard_normal(x.size)
    prior = pc.matern_prior((48, 48), 3, boundary="free")
    best = classic.errors(pc.cgls(A, b, prior=prior, maxiter=99, keep_iterates=True).iterates, x)
    return A, x, b, prior, best.min()


def test_a_photograph_at_too_low_a_level_ends_by_itself(photograph):
    A, x, b, prior, best = photograph
    run, text, seen = watched(A, b, prior=prior, noise_std=0.008)
    assert (run.stop, text, len(seen)) == ("noise", "", 2 * run.iterations + 50)
    assert classic.errors(run.x, x) < 1.05 * best


def test_a_large_run_ends_even_if_the_level_is_in_other_units(photograph, monkeypatch):
    A, x, b, prior, best = photograph
    monkeypatch.setattr(_best_step, "MOST_WORK", 200**2 * x.size)
    run, text, seen = watched(A, b, prior=prior, noise_std=1e-5)
    assert (run.stop, len(seen)) == ("noise", 201)
    assert f"leaves {np.sqrt(np.mean((b - A @ run.x) ** 2)) / 1e-5:.3g} times the noise" in text
    assert classic.errors(run.x, x) < 1.05 * best


def test_the_limit_on_work_spares_a_run_that_is_still_gaining(rng, monkeypatch):
    t = np.arange(600)
    x = 20 + 1e5 * np.exp(-((t - 200) ** 2) / 8) + 1e4 * np.exp(-((t - 450) ** 2) / 8)
    monkeypatch.setattr(_best_step, "MOST_WORK", 100**2 * 600)
    prior = pc.matern_prior(600, 30, boundary="free")
    run = pc.cgls(sp.eye_array(600), rng.poisson(x), prior=prior, noise_std=np.sqrt(x))
    assert run.iterations > 100
    close(run.x, x, 0.02)


@pytest.mark.parametrize(("factor", "warns"), [(1.9, False), (2.1, True)])
def test_the_warning_starts_at_twice_the_noise(factor, warns):
    b = 100 + factor * np.tile([-1, 1], 25)
    run, text = recorded(lambda: pc.cgls(np.ones((50, 1)), b, noise_std=1))
    assert (run.stop, f"leaves {factor} times" in text, bool(text)) == ("noise", warns, warns)
    close(run.x, [100])


def test_a_rougher_prior_reaches_the_data_as_the_warning_says(rng):
    t = np.linspace(0, 1, 200)
    x = np.sin(5 * t) + np.sin(150 * t)
    b = x + 0.1 * rng.standard_normal(200)
    with pytest.warns(pc.ConvergenceWarning, match="try a rougher prior") as caught:
        smooth = pc.cgls(np.eye(200), b, prior=pc.kernel_prior(t, 0.3, np.inf), noise_std=0.1)
    rough = pc.cgls(np.eye(200), b, prior=pc.kernel_prior(t, 0.3, 0.5), noise_std=0.1)
    assert caught[0].filename == __file__
    assert classic.errors(rough.x, x) < 0.1 < 0.6 < classic.errors(smooth.x, x)


@pytest.mark.filterwarnings("ignore:The result leaves")
@pytest.mark.parametrize("level", [1e-290, 1e-30, 1e30, 1e120])
def test_extreme_levels_do_not_overflow(level):
    run = pc.cgls([[1, 2, 0], [0, 1, 3]], [1, 2], noise_std=level)
    close(run.x, (level < 1) * la.pinv([[1, 2, 0], [0, 1, 3]]) @ [1, 2])
