"""With very many data, τ = 1.2 can accept the prior's mean although the data hold a signal."""

import re

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.stats import chi2

import priorcond as pc

from ..oracles import recorded

M = 60_000
A = sp.csr_array(sp.kron(np.ones((M // 20, 1)), sp.eye_array(20)))
X = 0.39 * np.sin(np.arange(20))  # which adds about 13 standard deviations to χ²


def test_no_step_on_a_clear_signal_is_reported_and_the_advice_helps(rng):
    b = A @ X + rng.standard_normal(M)
    with pytest.warns(pc.ConvergenceWarning, match="^No step was taken, .*pc.posterior") as caught:
        assert pc.cgls(A, b, noise_std=1).iterations == 0
    tau = float(re.search(r"tau=(\d\.\d+)", str(caught[0].message))[1])
    level = pc.calibrate(A, b).noise_std
    for x in (pc.cgls(A, b, noise_std=level, tau=tau).x, pc.posterior(A, b, noise_std=1).mean):
        assert np.linalg.norm(x - X) < 0.1 * np.linalg.norm(X)


@pytest.mark.parametrize("unit", [1e-3, 1, 1e3])
def test_the_posterior_helps_in_any_units_with_the_prior_from_calibrate(rng, unit):
    b = unit * (A @ X + rng.standard_normal(M))
    text = recorded(lambda: pc.cgls(A, b, noise_std=unit))[1]
    assert "Use pc.posterior, with the prior that pc.calibrate returns" in text
    priors = pc.calibrate(A, b, noise_std=unit).prior, None
    means = [pc.posterior(A, b, prior=prior, noise_std=unit).mean for prior in priors]
    after, without = np.linalg.norm(np.divide(means, unit) - X, axis=1) / np.linalg.norm(X)
    assert after < 0.1
    assert (without > 0.9) == (unit > 1)


def test_the_tau_named_needs_the_fitted_level(rng):
    s, m = np.linspace(0, 1, 30), 200_000
    blur, x = np.exp(-(((rng.random((m, 1)) - s) / 0.15) ** 2)), 0.08 * np.sin(6 * s)
    b = blur @ x + rng.standard_normal(m)
    text = recorded(lambda: pc.cgls(blur, b, noise_std=0.99))[1]
    assert "fit the noise level with pc.calibrate" in text
    tau = float(re.search(r"tau=(\d\.\d+)", text)[1])
    fitted = pc.cgls(blur, b, noise_std=pc.calibrate(blur, b).noise_std, tau=tau)
    with pytest.warns(pc.ConvergenceWarning, match="too small ever to be reached"):
        low = pc.cgls(blur, b, noise_std=0.99, tau=tau)
    assert np.linalg.norm(fitted.x - x) < 0.3 * np.linalg.norm(x)
    assert np.linalg.norm(low.x - x) > 100 * np.linalg.norm(x)


def test_a_batch_gets_one_warning_with_the_right_cause(rng):
    B = np.outer(A @ X, [0, 1]) + rng.standard_normal((M, 2))
    with pytest.warns(pc.ConvergenceWarning, match="^No step was taken in some columns") as caught:
        pc.cgls_many(A, B, noise_std=1)
    assert len(caught) == 1


@pytest.mark.parametrize("m", [1, 20, 2000, M])
def test_pure_noise_stays_quiet(rng, m):
    for b in rng.standard_normal((50, m)):
        assert "No step" not in recorded(lambda b=b: pc.cgls(A[:m], b, noise_std=1))[1]


def test_a_limit_of_no_steps_stays_quiet(rng):
    b = A @ (10 * X) + rng.standard_normal(M)
    assert recorded(lambda: pc.cgls(A, b, noise_std=1, maxiter=0))[1] == ""


@pytest.mark.parametrize(("chance", "warns"), [(1e-3, False), (1e-5, False), (1e-7, True)])
def test_only_data_that_noise_gives_once_in_a_million_calls_are_reported(rng, chance, warns):
    b = rng.standard_normal(M)
    b *= np.sqrt(chi2.isf(chance, M)) / np.linalg.norm(b)
    assert ("No step" in recorded(lambda: pc.cgls(A, b, noise_std=1))[1]) == warns
