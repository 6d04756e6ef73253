"""Later calls of a posterior, joined priors and c_cosines, each beside a comparable task."""

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.spatial.distance import cdist

import priorcond as pc
from priorcond.report import Table

from .. import large
from ..oracles import white_prior
from .error_bars import image_problem, timed
from .sizes import alone


def kernel_times(points, length, V):
    """Return C V for the Matérn kernel of smoothness 1.5, a thousand rows at a time."""
    parts = (
        np.sqrt(3) * cdist(points[i : i + 1000], points) / length for i in range(0, len(V), 1000)
    )
    return np.vstack([((1 + r) * np.exp(-r)) @ V for r in parts])


def sensitivities(m, n):
    """Return points in a square, and how strongly each of m sensors above it sees them."""
    rng = np.random.default_rng(0)
    points = rng.random((n, 2))
    return points, 1 / (0.05 + cdist(rng.random((m, 2)), points)) ** 2 / n


def best_of(count, run):
    return min((timed(run) for _ in range(count)), key=lambda pair: pair[0])


def frames():
    points, A = sensitivities(208, 2800)
    B = np.random.default_rng(1).standard_normal((208, 1000))

    def ours():
        prior = pc.kernel_prior(points, 0.2, std=1, mean=0)
        return pc.posterior(A, B[:, 0], prior=prior, noise_std=0.01).mean_for(B)

    def by_hand():
        CAt = kernel_times(points, 0.2, A.T)
        return CAt @ la.solve(A @ CAt + 0.01**2 * np.eye(208), B, assume_a="pos")

    (seconds, found), (peer, expected) = best_of(5, ours), best_of(5, by_hand)
    assert la.norm(found - expected) < 1e-6 * la.norm(expected)
    return "`mean_for` 1000 frames, 208 × 2800, with set-up", seconds, "by hand", peer


def unstored_kernel():
    points, A = sensitivities(400, 12_500)

    def by_hand():
        AC = kernel_times(points, 0.2, A.T).T
        return np.sqrt(1 - (AC * la.solve(AC @ A.T + 0.01**2 * np.eye(400), AC)).sum(axis=0))

    prior = pc.kernel_prior(points, 0.2, std=1, mean=0)
    seconds, found = timed(lambda: pc.posterior(A, np.ones(400), prior=prior, noise_std=0.01).std)
    peer, expected = timed(by_hand)
    assert abs(found / expected - 1).max() < 1e-4
    return "mean and `std`, 400 × 12,500, `kernel_prior`", seconds, "by hand", peer


def photograph(side):
    A, b, sigma, scale = image_problem("blur", 512, 1)
    prior, mask = (
        pc.matern_prior((512, 512), 20, scale=scale, boundary="zero"),
        np.zeros((512, 512)),
    )
    mask[200 : 200 + side, 200 : 200 + side] = 1
    peer, post = best_of(2, lambda: pc.posterior(A, b, prior=prior, noise_std=sigma))
    seconds, _ = best_of(2, lambda: post.std_of(mask.ravel()))
    return f"`std_of` {side} × {side} pixels of a 512² photograph", seconds, "its mean", peer


def mean_and_std(A, prior):
    return best_of(3, lambda: pc.posterior(A, np.ones(A.shape[0]), prior=prior, noise_std=0.1).std)[
        0
    ]


def offsets():
    field, A = (
        pc.matern_prior((50, 50, 20), 10, 2, scale=1, boundary="zero"),
        large.some_of(50_000, 0.004),
    )
    columns = np.equal.outer(np.arange(A.shape[0]) % 4, range(3)).astype(float)
    prior = pc.Prior.from_blocks([field, *3 * [pc.Prior.from_covariance([1], free=[1])]])
    seconds, peer = mean_and_std(sp.hstack([A, columns]), prior), mean_and_std(A, field)
    return "mean and `std`, three free scalars beside 50 × 50 × 20", seconds, "the field", peer


def two_fields():
    parts = [pc.matern_prior((128, 128), length, 2, 0.1, boundary="zero") for length in (3, 20)]
    A = large.some_of(128**2, 0.02)
    seconds = mean_and_std(sp.hstack([A, A]), pc.Prior.from_blocks(parts))
    peer = sum(mean_and_std(A, part) for part in parts)
    return "mean and `std`, two fields of 128²", seconds, "the two parts", peer


def later_draws():
    A = pc.parallel_beam(58, np.arange(55) * np.pi / 55, np.linspace(-0.5, 0.5, 58))
    b, prior = (
        A @ large.picture("camera", 58),
        pc.matern_prior((58, 58), 5, scale=1, boundary="zero"),
    )
    peer, post = timed(lambda: pc.posterior(A, b, prior=prior, noise_std=3e-4))
    seconds, _ = timed(lambda: [post.sample(1) for _ in range(10)])
    return "ten calls of `sample(1)`, 3190 × 3364", seconds, "its mean", peer


def many_draws(count=1000):
    rng = np.random.default_rng(0)
    A, b = rng.standard_normal((100_000, 200)), rng.standard_normal(100_000)

    def by_hand():
        R = la.cholesky(A.T @ A + np.eye(200))
        mean = la.cho_solve((R, False), A.T @ b)
        return mean + la.solve_triangular(R, rng.standard_normal((200, count))).T

    seconds, found = timed(
        lambda: pc.posterior(A, b, noise_std=1, prior=white_prior(A)).sample(count, seed=0)
    )
    peer, expected = best_of(3, by_hand)
    assert abs(found.std(axis=0).mean() / expected.std(axis=0).mean() - 1) < 0.01
    return f"{count} draws, 100,000 × 200, with set-up", seconds, "by hand", peer


def cosines():
    ex = pc.examples.tomography()
    seconds, peer = (
        timed(run)[0]
        for run in (lambda: pc.c_cosines(ex.A, ex.prior), lambda: pc.spectrum(ex.A, ex.b, ex.prior))
    )
    return "`c_cosines` of Example 2", seconds, "its `spectrum`", peer


def table():
    jobs = [[frames], [unstored_kernel], [photograph, 1], [photograph, 100]]
    jobs += [[offsets], [two_fields], [later_draws], [many_draws], [cosines]]
    result = Table(["work", "time (s)", "against", "its time (s)", "ratio"], spec=".2f")
    for name, seconds, yardstick, peer in (alone(*job) for job in jobs):
        result.append([name, seconds, yardstick, peer, f"{seconds / peer:.1f}"])
    return result
