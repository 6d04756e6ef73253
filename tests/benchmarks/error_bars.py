"""The posterior of large problems, beside what a user would write with SciPy, in the same run."""

import time
from functools import partial

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.fft import dstn
from scipy.sparse.linalg import LinearOperator, aslinearoperator, cg

import priorcond as pc
from priorcond.report import Table

from .. import large
from ..oracles import matern_precision
from .sizes import alone, peak_mb

TOLERANCE = 1e-5  # of the mean in norm, and of each entry of a draw in standard deviations


def timed(run):
    time.sleep(0.2)  # until the previous contender's BLAS threads stop spinning
    start = time.perf_counter()
    value = run()
    return time.perf_counter() - start, value


def image_problem(kind, n, order):
    """Return A, b, the noise and the prior's scale. The length is n / 25."""
    rng = np.random.default_rng(0)
    A = {
        "blur": lambda: large.blur(n, 2),
        "30 % of the pixels": lambda: large.some_of(n * n, 0.3),
        "1 % of the pixels": lambda: large.some_of(n * n, 0.01),
        "60 angles": lambda: pc.parallel_beam(
            n, np.arange(60) * np.pi / 60, np.linspace(-0.5, 0.5, n)
        ),
    }[kind]()
    b = A @ large.picture("camera", n) + 0.01 * rng.standard_normal(A.shape[0])
    return A, b, 0.01, {1: 0.1, 2: 0.05}[order]


def by_scipy(H, C, rhs, is_accurate, patience):
    """Return the time and steps of the quicker cg. An oracle tells it, for free, when to stop."""
    best = np.inf, 0

    class Done(Exception):
        pass

    for M in (None, C):
        steps, deadline = [], time.perf_counter() + 3 * min(best[0], patience)

        def watch(x, steps=steps, deadline=deadline):
            steps.append(is_accurate(x))
            if steps[-1] or time.perf_counter() > deadline:
                raise Done

        try:
            cg(H, rhs, rtol=0, M=M, callback=watch, maxiter=10**6)
        except Done:
            if steps[-1]:
                run = partial(cg, H, rhs, rtol=0, M=M, maxiter=len(steps))
                best = min(best, (min(timed(run)[0] for _ in range(5)), len(steps)))
    return best


def by_iteration(kind, n, order):
    (A, b, sigma, scale), length, rng = (
        image_problem(kind, n, order),
        n / 25,
        np.random.default_rng(1),
    )

    def ours():
        return pc.posterior(
            A,
            b,
            prior=pc.matern_prior((n, n), length, order, scale, boundary="zero"),
            noise_std=sigma,
        )

    mean_time, post = min((timed(ours) for _ in range(5)), key=lambda pair: pair[0])
    draw_time, draws = min(
        (timed(lambda: post.sample(2, seed=0)) for _ in range(3)), key=lambda pair: pair[0]
    )
    peak, std = peak_mb(), np.sqrt(np.mean((draws - post.mean) ** 2))

    K = sp.csr_array(sp.linalg.matrix_power(matern_precision((n, n), length), order) / scale**2)
    line = 4 * np.sin(np.pi / 2 * np.arange(1, n + 1) / (n + 1)) ** 2
    gains, At = scale**2 * (np.add.outer(line, line) + length**-2) ** -order, aslinearoperator(A).T

    def filtered(v, gains):
        return dstn(gains * dstn(v.reshape(n, n), 1, norm="ortho"), 1, norm="ortho").ravel()

    H = LinearOperator(K.shape, lambda x: At @ (A @ x) / sigma**2 + K @ x, dtype=float)
    C = LinearOperator(K.shape, partial(filtered, gains=gains), dtype=float)
    noise = At @ rng.standard_normal(b.size) / sigma + filtered(
        rng.standard_normal(n * n), gains**-0.5
    )
    mean, draw = (
        cg(H, v, rtol=1e-13, M=C if "1 %" in kind else None)[0] for v in (At @ b / sigma**2, noise)
    )
    assert la.norm(post.mean - mean) < 1e-4 * la.norm(mean)
    theirs = [
        by_scipy(
            H,
            C,
            At @ b / sigma**2,
            lambda x: la.norm(x - mean) < TOLERANCE * la.norm(mean),
            mean_time,
        ),
        by_scipy(H, C, noise, lambda x: abs(x - draw).max() < TOLERANCE * std, draw_time),
    ]
    row = [f"{n}², {kind}, order {order}"]
    for seconds, (peer, _) in zip([mean_time, draw_time / 2], theirs, strict=True):
        row += [f"{seconds:.2f}", f"{peer:.2f}", f"{seconds / peer:.1f}"]
    return [*row, f"{peak:.0f}"]


def travel_times(m, n=54):
    """Return straight rays through n × n cells of 1 km, their times, and the cells' centres."""
    rng = np.random.default_rng(0)
    A = pc.parallel_beam(n, rng.uniform(0, np.pi, m // 100), rng.uniform(-n / 2, n / 2, 100), n)
    points = np.indices((n, n)).reshape(2, -1).T
    slowness = 0.02 * np.sin(points[:, 0] / 5) * np.cos(points[:, 1] / 8)
    return A, A @ slowness + 0.05 * rng.standard_normal(m), points


def tall(m):
    A, b, points = travel_times(m)

    def ours():
        post = pc.posterior(
            A, b, prior=pc.kernel_prior(points, 8, std=0.02, mean=0), noise_std=0.05
        )
        return post.mean, post.std, post.sample(10, seed=0)

    def normal_equations():
        r = np.sqrt(3) * la.norm(points[:, None] - points, axis=2) / 8
        C = 0.02**2 * (1 + r) * np.exp(-r)
        covariance = la.inv((A.T @ A).toarray() / 0.05**2 + la.inv(C))
        return covariance @ (A.T @ b) / 0.05**2, np.sqrt(covariance.diagonal())

    return compared(f"travel times, {m:,} × {A.shape[1]:,}", ours, normal_equations)


def few_data(n=256):
    A, b, sigma, scale = image_problem("1 % of the pixels", n, 2)

    def ours():
        post = pc.posterior(
            A, b, prior=pc.matern_prior((n, n), 10, 2, scale, boundary="zero"), noise_std=sigma
        )
        return post.mean, post.std, post.sample(10, seed=0)

    def gram_matrix():
        line = 4 * np.sin(np.pi / 2 * np.arange(1, n + 1) / (n + 1)) ** 2
        gains, S = (
            scale**2 * (np.add.outer(line, line) + 0.01) ** -2,
            partial(dstn, type=1, norm="ortho", axes=(-2, -1)),
        )
        AC = S(gains * S(A.toarray().reshape(-1, n, n))).reshape(A.shape)
        gain = la.solve(A @ AC.T + sigma**2 * np.eye(b.size), AC, assume_a="pos")
        squares = dstn(np.eye(n), 1, axes=0, norm="ortho") ** 2
        return b @ gain, np.sqrt(
            (squares @ gains @ squares).ravel() - np.einsum("ij,ij->j", gain, AC)
        )

    return compared(f"few data, {b.size} × {n * n:,}, order 2", ours, gram_matrix)


def long_record(n=50_000):
    t, identity = np.linspace(-1, 1, n), sp.eye_array(n)
    D = 30 * sp.diags_array([1.0, -2, 1], offsets=[0, 1, 2], shape=(n - 2, n))
    b = np.sin(300 * t) + 0.5 * np.random.default_rng(0).standard_normal(n)
    prior = partial(pc.Prior.from_factor, D, free=np.vander(t, 2))
    seconds, post = timed(lambda: pc.posterior(identity, b, prior=prior(), noise_std=0.5))
    peer, (mean, _) = timed(lambda: cg(sp.csr_array(D.T @ D + 4 * identity), 4 * b, rtol=TOLERANCE))
    assert la.norm(post.mean - mean) < 1e-4 * la.norm(mean)
    name = f"a record of {n:,} under second differences, mean only"
    return [name, f"{seconds:.1f}", f"{peer:.1f}", f"{seconds / peer:.1f}", f"{peak_mb():.0f}"]


def compared(name, ours, theirs):
    seconds, (mean, std, _) = timed(ours)
    peak, (peer, (their_mean, their_std)) = peak_mb(), timed(theirs)
    assert la.norm(mean - their_mean) < 1e-4 * la.norm(mean)
    assert abs(std / their_std - 1).max() < 1e-4
    return [name, f"{seconds:.1f}", f"{peer:.1f}", f"{seconds / peer:.1f}", f"{peak:.0f}"]


CASES = [
    ("blur", 128, 1),
    ("blur", 256, 1),
    ("blur", 512, 1),
    ("blur", 256, 2),
    ("30 % of the pixels", 256, 1),
    ("60 angles", 256, 1),
]


def tables():
    header = [
        "problem",
        "mean (s)",
        "cg (s)",
        "ratio",
        "a draw (s)",
        "cg (s)",
        "ratio",
        "peak (MB)",
    ]
    yield Table(header, [alone(by_iteration, *case) for case in CASES])
    rows = [alone(tall, 110_000), alone(tall, 1_100_000), alone(few_data), alone(long_record)]
    yield Table(["problem", "ours (s)", "by hand (s)", "ratio", "peak (MB)"], rows)
