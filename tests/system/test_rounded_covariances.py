"""Covariances that were rounded on their way here, and data with holes."""

import numpy as np
import pytest
import scipy.linalg as la
import scipy.sparse as sp

import priorcond as pc

from ..oracles import close, recorded, spd, through_text, white_prior

RANGE = la.null_space(np.ones((1, 32)))  # of anything that is referenced to the channels' average


def recording(seed):
    rng = np.random.default_rng(seed)
    X = la.cholesky(spd(rng, 32, 100), lower=True) @ rng.standard_normal((32, 2000)) * 10
    return X - X.mean(axis=0)


STORED = {
    "%.6e": lambda X: through_text(np.cov(X), "%.6e"),
    "%.6f": lambda X: through_text(np.cov(X), "%.6f"),
    "%.5g": lambda X: through_text(np.cov(X), "%.5g"),
    "%.10e": lambda X: through_text(np.cov(X), "%.10e"),
    "float32": lambda X: np.cov(X.astype("f4"), dtype="f4").astype("f8"),
    "float32 as text": lambda X: through_text(np.cov(X, dtype="f4"), "%.8e"),
}


@pytest.fixture
def problem(rng):
    A = rng.standard_normal((32, 80))
    return A, A @ rng.standard_normal(80) * 10


def whitened_on_the_range(A, b, cov):
    W = la.solve(la.cholesky(RANGE.T @ cov @ RANGE, lower=True), RANGE.T)
    return pc.cgls(W @ A, W @ b, noise_std=1, tau=1.2).x


@pytest.mark.parametrize("how", STORED)
def test_a_rounded_singular_covariance_keeps_its_rank(problem, how):
    signs, tolerance = set(), 1e-2 if how == "%.5g" else 1e-4
    for X in map(recording, range(12)):
        cov = STORED[how](X)
        signs.add(np.sign(la.eigvalsh(cov)[0]))
        run = pc.cgls(*problem, noise_cov=cov, tau=1.2)
        assert run.m == pc.cgls_many(*problem, noise_cov=cov).m == 31
        close(run.x, whitened_on_the_range(*problem, np.cov(X)), tolerance)
        prior, b = pc.Prior.from_covariance(cov), problem[1]
        assert np.linalg.matrix_rank(prior.sample(50, seed=0), tol=1e-8) == 31
        close(pc.cgls(np.eye(32), b, prior=prior).x, b - b.mean(), tolerance)
    assert signs == {-1, 1}


def test_rounding_that_a_change_of_units_hides_is_removed_or_reported(problem):
    for X in map(recording, range(6)):
        cov = STORED["float32"](X) * np.pi
        if la.eigvalsh(cov)[0] < 0:
            assert pc.cgls(*problem, noise_cov=cov).m == 31
        else:
            with pytest.warns(UserWarning, match="noise_rank=31"):
                pc.posterior(*problem, noise_cov=cov)


def test_rounded_data_leave_a_gap_which_noise_rank_settles(problem):
    cov = np.cov(recording(0).round(2))
    with pytest.warns(UserWarning, match="gap in its spectrum.*noise_rank=31"):
        assert pc.spectrum(*problem, noise_cov=cov).eigenvalues.size == 32
    options = {"noise_cov": cov, "noise_rank": 31}
    assert pc.cgls_many(*problem, **options).m == 31
    assert pc.spectrum(*problem, **options).eigenvalues.size == 31
    close(pc.cgls(*problem, tau=1.2, **options).x, whitened_on_the_range(*problem, cov), 1e-3)
    A, b = (RANGE.T @ M for M in problem)
    expected = pc.posterior(A, b, noise_cov=RANGE.T @ cov @ RANGE)
    close(pc.posterior(*problem, **options).mean, expected.mean, 1e-3)


@pytest.mark.parametrize("diagonal", [False, True])
def test_noise_rank_without_a_gap_keeps_the_principal_components(problem, rng, diagonal):
    cov = np.diag(rng.uniform(1, 2, 32)) if diagonal else spd(rng, 32)
    values, vectors = la.eigh(cov, subset_by_index=(22, 31))
    expected = pc.cgls(*(vectors.T @ M for M in problem), noise_cov=values)
    close(pc.cgls(*problem, noise_cov=cov, noise_rank=10).x, expected.x)


def test_a_spectrum_that_fades_into_rounding_is_reported(problem):
    cov = np.exp(-(np.subtract.outer(*[np.arange(32)] * 2) ** 2) / 50)
    with pytest.warns(UserWarning, match="no clear gap.*noise_rank"):
        pc.cgls(*problem, noise_cov=cov, maxiter=1)


def test_an_exact_ill_conditioned_covariance_keeps_every_direction(problem, rng):
    assert pc.cgls(*problem, noise_cov=spd(rng, 32, 1e10), maxiter=1).m == 32


def test_a_large_sparse_noise_covariance_stays_sparse(rng):
    m = 20_000
    cov = sp.diags_array([0.3, 1.0, 0.3], offsets=[-1, 0, 1], shape=(m, m), format="csc") * 1e-20
    A, b = rng.standard_normal((m, 3)), rng.standard_normal(m) * 1e-10
    weighted = sp.linalg.spsolve(cov, A)
    found = pc.posterior(A, b, prior=white_prior(A), noise_cov=cov)
    close(found.mean, la.solve(A.T @ weighted + np.eye(3), weighted.T @ b))


@pytest.mark.parametrize("hole", [np.nan, np.inf, 1e300, np.ma.masked])
@pytest.mark.parametrize("form", ["std", "variances", "matrix", "sparse", "diagonal"])
def test_infinite_noise_drops_the_row(problem, rng, hole, form):
    (A, b), keep = problem, rng.random(32) < 0.7
    cov = spd(rng, 32) if form in ("matrix", "sparse") else np.diag(rng.uniform(1, 2, 32))
    marked = cov + np.diag(np.where(keep, 0, np.inf))
    noise = {
        "std": {"noise_std": np.sqrt(marked.diagonal())},
        "variances": {"noise_cov": marked.diagonal()},
        "sparse": {"noise_cov": sp.csr_array(marked)},
    }.get(form, {"noise_cov": marked})
    holed = np.ma.array(b, copy=True)
    holed[~keep] = hole
    for prior in (None, pc.matern_prior(80, 1, mean=1)):
        kept = cov[np.ix_(keep, keep)]
        dropped = {"noise_cov": sp.csr_array(kept) if form == "sparse" else kept, "prior": prior}
        run, expected = (
            pc.cgls(A, holed, prior=prior, **noise),
            pc.cgls(A[keep], b[keep], **dropped),
        )
        assert (run.m, run.threshold) == (keep.sum(), expected.threshold)
        close(run.x, expected.x)
        close(pc.cgls_many(A, np.ma.column_stack([holed] * 3), prior=prior, **noise).x[:, 1], run.x)
        found = pc.posterior(A, holed, prior=prior, **noise)
        close(found.std, pc.posterior(A[keep], b[keep], **dropped).std)


@pytest.mark.parametrize(("least", "decomposed"), [(2e-3, False), (5e-4, True)])
def test_only_a_covariance_that_may_need_a_warning_is_decomposed(monkeypatch, least, decomposed):
    calls, eigh = [], la.eigh
    monkeypatch.setattr(la, "eigh", lambda *a, **k: calls.append(1) or eigh(*a, **k))
    cov = np.array([[1, 1 - least], [1 - least, 1]])
    run, text = recorded(lambda: pc.cgls([[1], [2]], [10, 20.001], noise_cov=cov))
    weighted = la.solve(cov, [1, 2])
    close(run.x, [weighted @ [10, 20.001] / (weighted @ [1, 2])])
    assert (bool(calls), "gap in its spectrum" in text) == (decomposed, decomposed)


def test_a_few_small_eigenvalues_that_may_be_rounding_are_named():
    cov = [[2.5001, 2.4999], [2.4999, 2.5002]]
    with pytest.warns(UserWarning, match="taken as 1.*noise_rank=1.*noise_rank=2"):
        assert pc.cgls(np.eye(2), [9, 9], noise_cov=cov, maxiter=1).m == 1
    for rank in (1, 2):
        assert pc.cgls(np.eye(2), [9, 9], noise_cov=cov, noise_rank=rank, maxiter=1).m == rank
    close(pc.cgls(np.eye(2), [1, -1], prior=pc.Prior.from_covariance(cov)).x, [1, -1])


@pytest.mark.parametrize("m", [60, 100, 300])
@pytest.mark.parametrize("common", [1.25, 2.25, 2.35, 3.75])
def test_an_exact_covariance_with_few_digits_keeps_its_full_rank(rng, common, m):
    cov, A = common**2 + round(common / 22.5, 2) ** 2 * np.eye(m), rng.standard_normal((m, 5))
    b, weighted = rng.standard_normal(m), la.solve(cov, A)
    post = pc.posterior(A, b, prior=white_prior(A), noise_cov=cov)
    close(post.mean, la.solve(A.T @ weighted + np.eye(5), weighted.T @ b), 1e-8)
    close(pc.Prior.from_covariance(cov).apply(b), cov @ b)


def test_a_large_sparse_exact_covariance_keeps_its_rank_and_stays_sparse():
    cov = sp.kron(sp.eye_array(400), 2.25**2 + 0.1**2 * np.eye(50), format="csr")
    assert pc.cgls(np.ones((20_000, 1)), np.ones(20_000), noise_cov=cov, maxiter=0).m == 20_000


def test_a_large_sparse_covariance_with_one_close_pair_stays_sparse():
    cov = sp.block_diag([[[1, 0.9995], [0.9995, 1]], sp.eye_array(19_998)], format="csr")
    assert pc.cgls(np.ones((20_000, 1)), np.ones(20_000), noise_cov=cov, maxiter=0).m == 20_000


@pytest.mark.parametrize("how", ["float32", "%.5g"])
@pytest.mark.parametrize("epochs", [5, 32])
def test_a_projection_that_is_repeated_in_every_epoch_keeps_its_rank(rng, epochs, how):
    basis = la.null_space(rng.standard_normal((1, 32)))
    stored = (STORED[how](basis @ rng.standard_normal((31, 2000))) for _ in range(30))
    block = next(cov for cov in stored if la.eigvalsh(cov)[0] > 1e-9)
    cov, m = sp.kron(sp.eye_array(epochs), block, format="csr"), 32 * epochs
    with pytest.warns(UserWarning, match=f"projected, pass noise_rank={31 * epochs}"):
        assert pc.cgls(np.ones((m, 1)), np.ones(m), noise_cov=cov, maxiter=0).m == 31 * epochs


@pytest.mark.parametrize("epochs", [5, 32])
def test_an_average_reference_in_every_epoch_keeps_its_rank(epochs):
    stored = (STORED["%.5g"](X) for X in map(recording, range(12)))
    block = next(cov for cov in stored if la.eigvalsh(cov)[0] > 0)
    cov, m = sp.kron(sp.eye_array(epochs), block, format="csr"), 32 * epochs
    assert pc.cgls(np.ones((m, 1)), np.ones(m), noise_cov=cov, maxiter=0).m == 31 * epochs


@pytest.mark.parametrize("m", range(4, 40))
def test_noise_rank_is_kept_among_equal_eigenvalues(m):
    for rank in (1, 3):
        run = pc.cgls(np.eye(m), np.arange(m), noise_cov=np.eye(m) - 1 / m, noise_rank=rank, tau=1)
        assert run.m == rank
