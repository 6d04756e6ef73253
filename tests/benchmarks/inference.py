"""Time and peak memory of calibrate and posterior, each job in a process of its own."""

import os
import time
import warnings
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse as sp

import priorcond as pc
from priorcond.report import Table

from .sizes import alone, peak_mb


def posterior_of_example_2():
    ex = pc.examples.tomography()
    yield "posterior of Example 2, with std and 10 draws"
    post = pc.posterior(ex.A, ex.b, prior=ex.prior, noise_std=ex.noise_std)
    scores = (post.sample(10, seed=0) - post.mean) / post.std
    yield f"draws scatter by {scores.std():.2f} std"


def calibrate_example_2():
    ex = pc.examples.tomography()
    warnings.simplefilter("ignore", pc.AccuracyWarning)  # it cannot tell noise from signal
    yield "calibrate Example 2, exactly"
    yield f"scale {pc.calibrate(ex.A, ex.b, prior=ex.prior).scale:.2f}"


def calibrate_scan():
    angles, offsets = np.radians(np.arange(20) * 9), 0.2 * (np.arange(560) - 279.5)
    A = pc.fan_beam(
        256, angles, offsets, width=75.941, source_to_origin=410.66, source_to_detector=553.74
    )
    path = Path(os.environ.get("PRIORCOND_DATA", "")) / "htc2022_ta_full.mat"
    if measured := path.exists():
        scan = scipy.io.loadmat(path, simplify_cells=True, spmatrix=False)["CtDataFull"]
        b = scan["sinogram"][0:360:18].ravel()
    else:
        b = A @ pc.examples.tomography(n=256).x_true / 20
        b += 0.01 * np.random.default_rng(0).standard_normal(b.size)
    yield f"calibrate the {'measured' if measured else 'simulated'} scan, 11,200 × 65,536"
    fit = pc.calibrate(A, b, prior=pc.matern_prior((256, 256), 8, boundary="zero"))
    yield f"σ = {fit.noise_std:.4f}"


def samples():
    """Return 2500 points, and noisy values at the first 2000."""
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 10, (2500, 2))
    values = 2 * np.sin(points[:, 0]) * np.cos(points[:, 1] ** 1.3) + 0.3 * rng.standard_normal(
        2500
    )
    return points, values[:2000]


def our_regression():
    points, b = samples()
    yield "2000 points: calibrate, then mean and std at 2500"
    A = sp.eye_array(2000, 2500)
    found = pc.calibrate(A, b, prior=pc.kernel_prior(points, 2))
    post = pc.posterior(A, b, prior=found.prior, noise_std=found.noise_std)
    yield f"σ = {found.noise_std:.4f}, scale {found.scale:.3f}, mean std {post.std.mean():.4f}"


def their_regression():
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel

    points, b = samples()
    yield "the same by scikit-learn's Gaussian process"
    kernel = ConstantKernel() * Matern(2, "fixed") + WhiteKernel()
    process = GaussianProcessRegressor(kernel).fit(points[:2000], b)
    scale, noise = np.exp(process.kernel_.theta / 2)
    std = np.sqrt(process.predict(points, return_std=True)[1] ** 2 - noise**2)
    yield f"σ = {noise:.4f}, scale {scale:.3f}, mean std {std.mean():.4f}"


def timed(job):
    """A job yields its name once it is set up, and then its result."""
    steps = job()
    name, start = next(steps), time.perf_counter()
    result = next(steps)
    return name, time.perf_counter() - start, peak_mb(), result


def table():
    jobs = [posterior_of_example_2, calibrate_example_2, calibrate_scan]
    result = Table(["work", "time (s)", "peak (MB)", "result"])
    for job in [*jobs, our_regression, their_regression]:
        name, seconds, peak, text = sorted(alone(timed, job) for _ in range(3))[1]
        result.append([name, f"{seconds:.1f}", f"{peak:.0f}", text])
    return result
