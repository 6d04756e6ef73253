"""Time priorcond and its peers in turn, at equal steps, with everyone's set-up counted."""

import time
from functools import partial

import numpy as np
import pylops
import scipy.sparse as sp
from pylops.optimization.basic import cgls as pylops_cgls
from scipy.fft import dstn
from scipy.sparse.linalg import LinearOperator, lsqr
from threadpoolctl import threadpool_limits

import priorcond as pc
from priorcond.priors import _sine
from priorcond.report import Table


def race(contenders, rounds):
    """Return each contender's median time and its result. They take turns, round by round."""
    times, results = {name: [] for name in contenders}, {}
    for _ in range(rounds):
        for name, run in contenders.items():
            time.sleep(0.2)  # until the previous contender's BLAS threads stop spinning
            start = time.perf_counter()
            results[name] = run()
            times[name].append(time.perf_counter() - start)
    return {name: np.median(values) for name, values in times.items()}, results


def difference(x, reference, limit=np.inf):
    value = np.linalg.norm(x - reference) / np.linalg.norm(reference)
    if not value < limit:
        raise SystemExit(f"The solutions differ by {value:.1e}, more than {limit:g}.")
    return value


def by_lsqr(operator, b, steps):
    x, _, done = lsqr(operator, b, atol=0, btol=0, conlim=0, iter_lim=steps)[:3]
    assert done == steps
    return x


def by_pylops(operator, b, steps):
    x, _, done = pylops_cgls(pylops.aslinearoperator(operator), b, niter=steps, tol=0)[:3]
    assert done == steps
    return x


def with_factor(solve, A, b, n, length, steps):
    """Solve A F w = b and return F w, for F = S Λ^(−1/2), which takes the fewest transforms."""
    line = 4 * np.sin(np.pi / 2 * np.arange(1, n + 1) / (n + 1)) ** 2
    gains, At = (np.add.outer(line, line) + length**-2).ravel() ** -0.5, A.T

    def S(v):
        return dstn(v.reshape(n, n), type=1, norm="ortho").ravel()

    operator = LinearOperator(
        A.shape, lambda w: A @ S(gains * w), lambda y: gains * S(At @ y), dtype=float
    )
    return S(gains * solve(operator, b, steps))


def tomography(n, beams, length, steps, rounds):
    ex = pc.examples.tomography(n=n, beams=beams)
    A, At, b = ex.A, ex.A.T, ex.b

    def ours(steps=steps):
        _sine._matrices.cache_clear()
        run = pc.cgls(A, b, prior=pc.matern_prior((n, n), length, boundary="zero"), maxiter=steps)
        assert run.iterations == steps
        return run.x

    solvers = {"lsqr": by_lsqr, "PyLops": by_pylops}
    peers = {name: partial(with_factor, f, A, b, n, length, steps) for name, f in solvers.items()}
    bare = {"bare": lambda: [(A @ (At @ b))[0] for _ in range(steps)]}
    times, results = race({"ours": ours} | peers | bare, rounds)
    # Rounding errors grow at every step, above all in the peers, which do not reorthogonalise.
    # So the iterates must match at step 5, and at the end ours must fit the data no worse.
    for solve in solvers.values():
        difference(with_factor(solve, A, b, n, length, 5), ours(5), 1e-9)
    misfit = {key: np.linalg.norm(b - A @ results[key]) for key in ["ours", *peers]}
    assert misfit["ours"] <= (1 + 1e-6) * min(misfit.values())
    gap = max(difference(results[key], results["ours"]) for key in peers)
    return times["ours"], min(times[key] for key in peers), times["bare"], gap


def many(m=306, n=20_000, columns=400, steps=20):
    rng = np.random.default_rng(0)
    A = np.geomspace(1, 0.01, m)[:, None] * rng.standard_normal((m, n))
    B = rng.standard_normal((m, columns))

    def ours():
        run = pc.cgls_many(A, B, maxiter=steps)
        assert (run.iterations == steps).all()
        return run.x

    bare = {"bare": lambda: [(A @ (A.T @ B))[0, 0] for _ in range(steps)]}
    loop = {"loop": lambda: np.column_stack([by_lsqr(A, b, steps) for b in B.T])}
    times, results = race({"ours": ours} | loop | bare, rounds=3)
    gap = difference(results["loop"], results["ours"], 1e-9)
    return times["ours"], times["loop"], times["bare"], gap


def long_run(n=128, sigma=1e-7):
    """Recover a surface from its slopes. Every program stops by the discrepancy principle."""
    rng, D = np.random.default_rng(0), sp.eye_array(n - 1, n, k=1) - sp.eye_array(n - 1, n)
    A = sp.vstack([sp.kron(sp.eye_array(n), D), sp.kron(D, sp.eye_array(n))], format="csr")
    surface = pc.matern_prior((n, n), n / 8, 2, boundary="free").sample(seed=rng)[0]
    b = A @ (surface / surface.std()) + sigma * rng.standard_normal(A.shape[0])
    btol = sigma * np.sqrt(1.2 * b.size) / np.linalg.norm(b)

    def ours(reorthogonalize):
        run = pc.cgls(A, b, noise_std=sigma, tau=1.2, reorthogonalize=reorthogonalize)
        return run.x, run.iterations

    contenders = {
        "`cgls`": partial(ours, True),
        "`cgls`, `reorthogonalize=False`": partial(ours, False),
        "`lsqr`": lambda: lsqr(A, b, atol=0, btol=btol)[:3:2],
    }
    times, results = race(contenders, rounds=5)
    with threadpool_limits(1):
        alone, _ = race(contenders, rounds=5)
    result = Table(["program", "steps", "time (s)", "on one thread (s)", "difference"], spec=".2f")
    for name, (x, steps) in results.items():
        gap = difference(x, results["`lsqr`"][0], 1e-6)
        result.append([name, steps, times[name], alone[name], f"{gap:.0e}"])
    return result


def tables():
    return [short_runs(), long_run()]


def short_runs():
    works = [
        ("Example 2, 13 steps", tomography(160, 60, 4, 13, rounds=25)),
        ("500², 20 × 192 beams, 20 steps", tomography(500, 192, 12.5, 20, rounds=5)),
        ("512², 20 × 192 beams, 20 steps", tomography(512, 192, 12.8, 20, rounds=9)),
        ("306 × 20,000, 400 columns, 20 steps", many()),
    ]
    result = Table(["work", "ours (ms)", "peer (ms)", "speed-up", "ours / bare", "difference"])
    for work, (ours, peer, bare, gap) in works:
        times = [f"{1e3 * ours:.0f}", f"{1e3 * peer:.0f}", f"{peer / ours:.2f}"]
        result.append([work, *times, f"{ours / bare:.2f}", f"{gap:.0e}"])
    return result
