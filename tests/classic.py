"""Classic ill-posed problems, from their formulas by the midpoint rule. Each gives A and x.

They are those of Hansen's Regularization Tools (Numerical Algorithms 6, 1994, and 46, 2007).
"""

import numpy as np


def grid(low, high, n):
    step = (high - low) / n
    return low + step * (np.arange(n) + 0.5), step


def shaw(m, n):
    (s, _), (t, h) = grid(-np.pi / 2, np.pi / 2, m), grid(-np.pi / 2, np.pi / 2, n)
    kernel = np.add.outer(np.cos(s), np.cos(t)) * np.sinc(np.add.outer(np.sin(s), np.sin(t)))
    return h * kernel**2, 2 * np.exp(-6 * (t - 0.8) ** 2) + np.exp(-2 * (t + 0.5) ** 2)


def gravity(m, n):
    (s, _), (t, h) = grid(0, 1, m), grid(0, 1, n)
    kernel = 0.25 * (0.25**2 + np.subtract.outer(s, t) ** 2) ** -1.5
    return h * kernel, np.sin(np.pi * t) + 0.5 * np.sin(2 * np.pi * t)


def phillips(m, n):
    def bump(u):
        return (1 + np.cos(np.pi * u / 3)) * (abs(u) < 3)

    (s, _), (t, h) = grid(-6, 6, m), grid(-6, 6, n)
    return h * bump(np.subtract.outer(s, t)), bump(t)


def baart(m, n):
    (s, _), (t, h) = grid(0, np.pi / 2, m), grid(0, np.pi, n)
    return h * np.exp(np.outer(s, np.cos(t))), np.sin(t)


def foxgood(m, n):
    (s, _), (t, h) = grid(0, 1, m), grid(0, 1, n)
    return h * np.hypot.outer(s, t), t


def deriv2(m, n):
    (s, _), (t, h) = grid(0, 1, m), grid(0, 1, n)
    return h * np.minimum.outer(s, t) * (np.maximum.outer(s, t) - 1), t


PROBLEMS = [shaw, gravity, phillips, baart, foxgood, deriv2]


def runs(seeds, sizes=((20, 64), (64, 64)), level=0.01):
    """Yield A, x, b and the noise's standard deviation, which is a share of the data's RMS."""
    for problem in PROBLEMS:
        for m, n in sizes:
            A, x = problem(m, n)
            sigma = level * np.linalg.norm(A @ x) / np.sqrt(m)
            for seed in range(seeds):
                yield A, x, A @ x + sigma * np.random.default_rng(seed).standard_normal(m), sigma


def abel(rings=200):
    """Return the Abel transform on rings of unit width, and a bump."""
    e = np.arange(rings + 1.0)
    A = 2 * np.diff(np.sqrt(np.maximum(e**2 - e[:-1, None] ** 2, 0)), axis=1)
    return A, np.exp(-(((e[:-1] - 80) / 15) ** 2))


def fading(A, x, columns, seed=0):
    """Return signals that fade to a fiftieth, their data as columns, and the level of the noise."""
    X, sigma = np.outer(np.geomspace(1, 0.02, columns), x), 0.02 * (A @ x).max()
    return (
        X,
        A @ X.T + sigma * np.random.default_rng(seed).standard_normal((len(A), columns)),
        sigma,
    )


def errors(iterates, x):
    return np.linalg.norm(iterates - x, axis=-1) / np.linalg.norm(x)
