"""Time and peak memory as the image grows, each size in a process of its own."""

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import priorcond as pc
from priorcond.report import Table


def peak_mb():
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    with open("/proc/self/status") as status:  # ru_maxrss would include the parent's peak
        return next(int(line.split()[1]) for line in status if "VmHWM" in line) * 1024 / 1e6


def median(run):
    times = []
    for _ in range(7):
        start = time.perf_counter()
        run()
        times.append(time.perf_counter() - start)
    return np.median(times)


def solve(n):
    geometry = n, np.pi * (np.arange(20) / 20 - 0.5), np.linspace(-0.5, 0.5, 3 * n // 8)
    build, A = median(lambda: pc.parallel_beam(*geometry)), pc.parallel_beam(*geometry)
    b = A @ np.random.default_rng(0).random(n * n)
    steps = median(
        lambda: pc.cgls(A, b, prior=pc.matern_prior((n, n), n / 40, boundary="zero"), maxiter=20)
    )
    numbers = 1e3 * build, 1e3 * steps, 1e9 * steps / 20 / n**2, peak_mb()
    return [f"{n}²", A.shape[0], *(f"{value:.0f}" for value in numbers)]


def alone(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def table():
    header = ["image", "beams", "build A (ms)", "20 steps (ms)", "ns / pixel / step", "peak (MB)"]
    return Table(header, [alone(solve, n) for n in (160, 256, 512, 768, 1024)])
