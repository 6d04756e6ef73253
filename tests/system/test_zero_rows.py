"""A mask written into A, with zeros in b: such rows are left out, as if their noise were inf."""

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, aslinearoperator

import priorcond as pc

from ..oracles import close, white_prior

S = np.linspace(0, 10, 200)
PRIOR = pc.kernel_prior(S, 3)
COV = 0.1**2 * 0.2 ** abs(np.subtract.outer(range(200), range(200)))


def masked(lost):
    """Return A, b and the mask, for readings of sin s of which some are lost."""
    rng = np.random.default_rng(0)
    ok = rng.permutation(200) >= lost
    return np.diag(1.0 * ok), ok * (np.sin(S) + 0.1 * rng.standard_normal(200)), ok


CALLS = {
    "cgls": lambda *problem, **noise: pc.cgls(*problem, prior=PRIOR, **noise).x,
    "cgls_many": lambda A, b, **noise: pc.cgls_many(A, np.c_[b, -b], prior=PRIOR, **noise).x,
    "calibrate": lambda *problem, **noise: (
        pc.calibrate(*problem, prior=PRIOR, **noise).log_evidence
    ),
    "posterior": lambda *problem, **noise: pc.posterior(*problem, prior=PRIOR, **noise).std,
    "spectrum": lambda *problem, **noise: pc.spectrum(*problem, PRIOR, **noise).eigenvalues[:9],
}


@pytest.mark.parametrize("lost", [1, 150])
@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, aslinearoperator])
@pytest.mark.parametrize("name", CALLS)
def test_every_function_gives_what_it_gives_without_the_rows(name, form, lost):
    (A, b, ok), call = masked(lost), CALLS[name]
    pairs = [
        ({"noise_std": 0.1}, {"noise_std": 0.1}),
        ({"noise_std": 0.1 * ok}, {"noise_std": 0.1}),
        ({"noise_cov": COV}, {"noise_cov": COV[np.ix_(ok, ok)]}),
        ({"noise_cov": A @ COV @ A}, {"noise_cov": COV[np.ix_(ok, ok)]}),
    ]
    for whole, kept in pairs + [({}, {})] * (name in ("calibrate", "posterior")):
        close(call(form(A), b, **whole), call(A[ok], b[ok], **kept), 1e-6)


def test_a_row_counts_if_a_or_any_column_of_data_is_not_zero_there():
    A, b, _ = masked(50)
    assert pc.cgls(1e-20 * A, 1e-20 * b, prior=PRIOR, noise_std=1e-21).m == 150
    assert pc.cgls(np.eye(200), b).m == 200
    assert pc.cgls_many(A, np.c_[b, np.ones(200)]).m == 200
    differences = np.r_[A, np.diff(np.eye(200), axis=0)]  # whose rows sum to zero
    assert pc.cgls(differences, np.r_[b, np.zeros(199)], maxiter=1).m == 150 + 199


def test_zeros_that_stand_in_for_data_keep_a_channel_that_measures_only_noise():
    A, cov = np.array([[1.0], [0]]), np.array([[1, 0.9], [0.9, 1]])
    post = pc.posterior(A, [0, 0], prior=white_prior(A), noise_cov=cov)
    close(post.std**2, 1 / (1 + np.linalg.inv(cov)[0, :1]))


def test_only_data_with_a_zero_cost_a_product():
    def products(b):
        seen = []
        A = LinearOperator((2, 2), lambda x: seen.append(x) or x, lambda y: y, dtype=float)
        pc.cgls(A, b)
        return len(seen)

    assert products([1, 1]) == products([1, 0]) - 1
