"""The posterior where the form or the size of a problem changes the method."""

import os
import warnings
from itertools import product

import dask.array as da
import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.sparse.linalg import aslinearoperator, spsolve

import priorcond as pc
from priorcond.report import Table

from ..oracles import white_prior
from .error_bars import timed
from .sizes import alone, peak_mb


def tridiagonal(m, n):
    return sp.diags_array([0.4, 1, 0.4], offsets=[-1, 0, 1], shape=(m, n), format="csr")


def selection(m, n):
    return sp.eye_array(n, format="csr")[np.arange(m) * n // m]


def data(A):
    return np.sin(np.linspace(0, 20, A.shape[0])) + np.random.default_rng(0).normal(
        0, 0.1, A.shape[0]
    )


def under_a_sparse_covariance(A):
    C, b = tridiagonal(A.shape[1], A.shape[1]), data(A)
    prior = pc.Prior.from_covariance(C)
    seconds, post = timed(lambda: pc.posterior(A, b, prior=prior, noise_std=0.1))
    H = sp.csc_array(A @ C @ A.T + 0.1**2 * sp.eye_array(b.size))
    assert la.norm(post.mean - C @ A.T @ spsolve(H, b)) < 1e-4 * la.norm(post.mean)
    return seconds


def few_of_many():
    return under_a_sparse_covariance(selection(600, 200_000))


def banded(n):
    return under_a_sparse_covariance(tridiagonal(n, n))


def line(by_hand):
    t, A = np.linspace(0, 100, 10_000), sp.eye_array(10_000, format="csr")

    def cholesky():
        r = np.sqrt(3) * abs(np.subtract.outer(t, t))
        C = (1 + r) * np.exp(-r)
        return C @ la.cho_solve(la.cho_factor(C + 0.1**2 * np.eye(t.size)), data(A))

    def ours():
        return pc.posterior(A, data(A), prior=pc.kernel_prior(t, 1, std=1, mean=0), noise_std=0.1)

    return timed(cholesky if by_hand else ours)[0]


def tall_std():
    rng = np.random.default_rng(0)
    A = sp.random_array((130_000, 2900), density=0.003, format="csr", rng=rng)
    post = pc.posterior(
        A, data(A), prior=pc.kernel_prior(rng.random((2900, 2)), 0.1, std=1, mean=0), noise_std=1
    )
    return timed(lambda: post.std)[0]


def many_predictions(form):
    rng = np.random.default_rng(0)
    M = sp.random_array((100_000, 200), density=0.05, format="csr", rng=rng)
    if form != "sparse":
        M = aslinearoperator(M) if form == "operator" else da.from_array(M.toarray(), (10_000, 200))
    A = rng.standard_normal((50, 200))
    post = pc.posterior(A, np.ones(50), prior=white_prior(A), noise_std=1)
    return timed(lambda: post.std_of(M))[0]


CASES = {
    "600 of 200,000 unknowns, tridiagonal C: mean": [few_of_many],
    "tridiagonal A and C, 10,000²: mean": [banded, 10_000],
    "the same, 12,000²": [banded, 12_000],
    "A = I, `kernel_prior` on 10,000 points: mean": [line, False],
    "the same by `cho_factor`": [line, True],
    "sparse 130,000 × 2900, `kernel_prior`: `std`": [tall_std],
    "`std_of` 100,000 × 200, sparse": [many_predictions, "sparse"],
    "the same, as an operator": [many_predictions, "operator"],
    "the same, as a Dask array": [many_predictions, "Dask"],
}


def with_peak(function, *arguments):
    return function(*arguments), f"{peak_mb():.0f}"


def cases():
    rows = ([name, *alone(with_peak, *job)] for name, job in CASES.items())
    return Table(["work", "time (s)", "peak (MB)"], rows, spec=".2f")


def blur(m, n):
    return sp.csr_array(selection(m, n) @ tridiagonal(n, n) @ tridiagonal(n, n) / 3)


def exponential(n):
    return pc.Prior.from_covariance(la.toeplitz(np.exp(-np.arange(n) / 20)))


def field(n):
    return pc.matern_prior(n, 20, scale=0.3, boundary="zero")


MODELS = {
    "dense": lambda m, n: blur(m, n).toarray(),
    "sparse": blur,
    "selection": selection,
    "operator": lambda m, n: aslinearoperator(blur(m, n)),
}
PRIORS = {
    "dense": exponential,
    "sparse": lambda n: pc.Prior.from_covariance(tridiagonal(n, n)),
    "kernel": lambda n: pc.kernel_prior(np.arange(n), 20, std=1, mean=0),
    "Matérn": field,
    "blocks": lambda n: pc.Prior.from_blocks([field(n - 50), exponential(50)]),
}
# The two numbers of data, and the dense limit in GB. There are 1.2 unknowns for each datum.
SWITCHES = {
    "1000": (990, 1010, 1),
    "3000": (2970, 3030, 1),
    "the dense limit, lowered to 2000²": (1980, 2020, 0.032),
}


def mean_of(model, form, m, limit):
    A, prior = MODELS[model](m, m * 6 // 5), PRIORS[form](m * 6 // 5)
    os.environ["PRIORCOND_MAX_DENSE_GB"] = str(limit)
    warnings.filterwarnings("ignore", ".*kernel_prior")
    return timed(lambda: pc.posterior(A, data(A), prior=prior, noise_std=0.1))[0], peak_mb()


def sweep():
    table = Table(
        ["switch", "A", "C", "below (s)", "above (s)", "ratio", "below (MB)", "above (MB)"]
    )
    for (name, (*sizes, limit)), model, form in product(SWITCHES.items(), MODELS, PRIORS):
        (below, low), (above, high) = (alone(mean_of, model, form, m, limit) for m in sizes)
        table.append([name, model, form, below, above, below / above, round(low), round(high)])
    return table


def tables():
    return [cases(), sweep()]
