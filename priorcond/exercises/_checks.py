"""One check for each exercise. Each has data of its own, and computes the answer afresh.

A student's function is tried on several cases, so that it cannot be right by chance.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from itertools import count
from numbers import Real
from typing import Any, NoReturn

import numpy as np
import scipy.linalg as la
from scipy.stats import chi2, poisson

from .. import examples
from .._floats import Array
from ..diagnostics import c_cosines, null_fraction, ritz_values
from ..priors import Prior
from ..solvers import cgls
from ..uncertainty import posterior
from ._compare import Mistake, as_floats, borrowed, called, compare, numbers

EXACT = 1e-6  # for a function's result. Numbers that are typed in need two or three digits


def _problem(m: int) -> tuple[Array, Array, Array]:
    """Return a small whitened A with m rows, data b and a covariance C."""
    rng, n = np.random.default_rng(m), m + 8
    A, C = 2 * rng.standard_normal((m, n)), 0.7 ** abs(np.subtract.outer(range(n), range(n)))
    return A, A @ (1 + rng.standard_normal(n)), C


def exercise_1_1(answer: Any) -> None:
    def solve(variances: list[float]) -> Array:
        return cgls([[1, 1]], [5], prior=Prior.from_covariance(variances)).x

    slips = {
        "That is what plain CGLS gives. Where does C enter the first direction?": solve([1, 1]),
        "You have used the inverse of C, or swapped the entries.": solve([1, 1 / 4]),
        "You have used standard deviations, but C holds variances.": solve([1, 2]),
    }
    compare(answer, solve([1, 4]), slips)


def exercise_1_2(answer: Any) -> None:
    chances = chi2.sf(1.2 * np.array([6, 30]), [6, 30])
    compare(answer, chances, {"Those are the chances of passing.": 1 - chances}, 0.05)


def exercise_1_3(function: Any) -> None:
    """Scale the data so that a step lands just below τm, then just above, and then the start."""
    for m, k, level in [(12, 4, 1.19), (9, 3, 1.21), (12, 0, 0.5)]:
        A, b, C = _problem(m)
        mean = np.linspace(0, 2, len(C))
        misfits = cgls(A, b, prior=Prior.from_covariance(C, mean=mean)).discrepancy
        unit = misfits[k] / np.sqrt(level * m)
        arguments: dict[str, list[Array]] = defaultdict(list)  # of each product, in order
        try:
            _pcgls_on(function, A / unit, b / unit, C, mean, arguments)
        except Mistake as mistake:
            fault = _second_direction(A / unit, (b - A @ mean) / unit, C, arguments["A"]) or mistake
            cap = borrowed(function).get("steps", np.inf)
            taken = len(arguments["A"]) - 1  # the first product is that with the mean
            is_misused = not isinstance(cap, Real) and "TypeError" in str(fault)
            if is_misused or taken >= (cap if isinstance(cap, Real) else np.size(cap)):
                question = "Is that a number, and is it large enough?"
                fault = f"{fault}\nIt also uses the notebook's steps. {question}"
            raise Mistake(fault) from None


def _second_direction(A: Array, d: Array, C: Array, directions: list[Array]) -> str:
    """Name the slip, if a student's loop has formed the second direction that it would give."""
    r = A.T @ d
    p = C @ r
    wrong_gamma = "γ must be r @ z, and not r @ r, both before the loop and in it."
    for gamma, advice in {r @ p: "", r @ r: wrong_gamma}.items():
        new_r = A.T @ (d - gamma / la.norm(A @ p) ** 2 * (A @ p))
        z = C @ new_r
        slips = [
            (z, "With p = z this is steepest descent. Add the old direction, times β."),
            (z + new_r @ new_r / gamma * p, wrong_gamma),
            (new_r + new_r @ z / gamma * p, "The new direction must start from z, and not from r."),
            (z + new_r @ z / gamma * p, advice),
        ]
        for slip, name in slips:
            if any(
                np.allclose(given, slip, rtol=EXACT, atol=0)
                for given in directions
                if given.size == z.size
            ):
                return name
    return ""


class _Product(partial[Array]):
    """A function that multiplies by a matrix. It says so if it is used as the matrix itself."""

    _advice = (
        "A, At and C are functions, and not matrices. Write A(p) for A @ p, At(d) for A.T @ d, "
        "C(r) for C @ r, and len(mean) for A.shape[1]."
    )

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(self._advice)

    def __matmul__(self, other: Any) -> NoReturn:
        raise TypeError(self._advice)


def _pcgls_on(function: Any, A: Array, b: Array, C: Array, mean: Array, arguments: Any) -> None:
    def times(name: str, M: Array, v: Array) -> Array:
        product = M @ v
        arguments[name].append(np.ravel(v).copy())
        if len(arguments[name]) > 100 * len(b):
            raise Mistake("The loop does not stop. Check the discrepancy, its test, and p.")
        return product

    products = [_Product(times, name, M) for name, M in {"A": A, "At": A.T, "C": C}.items()]
    x = called(function, *products, b, mean)
    prior = Prior.from_covariance(C, mean=mean)
    paper = partial(cgls, A, b, noise_std=1, tau=1.2)
    right, whole = paper(prior=prior), cgls(A, b, prior=prior, keep_iterates=True)
    from_zero = paper(prior=Prior.from_covariance(C)).x
    plain = paper(prior=Prior.from_covariance(np.ones(len(C)), mean=mean)).x
    slips = {
        "Add the mean back at the end.": right.x - mean,
        "The prior's mean is ignored. Start there.": from_zero,
        "That is plain CGLS: C is not used.": plain,
        "x starts at the mean, but d starts at b. What is the discrepancy of the mean?": (
            mean + from_zero
        ),
    }
    unsquared = paper(prior=prior, tau=1.2**2 * len(b)).x
    slips["It stops far too early. Compare the squared norm with τm, and not the norm."] = unsquared
    hint = "Is τ = 1.2, and on the squared norm?" if right.iterations else "The mean already fits."
    for k, iterate in enumerate(np.asarray(whole.iterates)):
        when = "early" if k < right.iterations else "late"
        slips[f"The steps are right, but stopping at step {k} is too {when}. {hint}"] = iterate
    compare(x, right.x, slips, EXACT)
    name = max(arguments, key=lambda name: len(arguments[name]))
    if len(arguments[name]) > right.iterations + 2:
        raise Mistake(f"The result is right, but takes more than one product with {name} a step.")


def exercise_2_1(answer: Any) -> None:
    prior = Prior.from_covariance([[4, 1.2], [1.2, 1]])
    x, (cosine,) = cgls([[1, 0]], [1], prior=prior).x, c_cosines([[1, 0]], prior)
    slips = {
        "Scale the direction so that it fits the datum.": [4 * x[1], cosine],
        "The definition takes the cosine's absolute value.": [x[1], -cosine],
    }
    compare(answer, [x[1], cosine], slips)


def exercise_2_2(function: Any) -> None:
    for A, _, C in map(_problem, [12, 5, 2]):
        x = np.sin(np.arange(len(C)))
        priors = map(Prior.from_covariance, [C, np.eye(len(C)), la.inv(C)])
        right, plain, inverted = (cgls(A, A @ x, prior=prior).x for prior in priors)
        slips = {
            "That is the orthogonal projection: C is not used.": plain,
            "You have used the inverse of C.": inverted,
            "That is the part that is lost.": x - right,
        }
        compare(called(function, A, C, x), right, slips, EXACT)


def exercise_2_3(answer: Any) -> None:
    ex = examples.deconvolution()
    x = numbers(answer, ex.x_true.shape)
    if not x.any():
        raise Mistake("The signal must not be zero.")
    if (nu := null_fraction(ex.A, x)) > EXACT:
        raise Mistake(f"CGLS does not recover this signal: its relative error is {nu:.2g}.")
    if (error := la.norm(cgls(ex.A, ex.A @ x, prior=ex.prior).x - x) / la.norm(x)) <= 1:
        raise Mistake(f"CGLS recovers it, but the error of PCGLS is only {error:.2f}.")


def exercise_2_5(answer: Any) -> None:
    A, x = [[0.5, 0, 0], [0, 0.05, 0]], [6, 3, 2]
    nu, effective, unwhitened = (null_fraction(A, x, cutoff=cutoff) for cutoff in (0, 0.1, 1))
    slips = {"Whiten A before you compare its singular values with 1.": [nu, unwhitened]}
    slips["ν is a ratio of norms, and not of their squares."] = [nu**2, effective**2]
    compare(answer, [nu, effective], slips)


def exercise_3_1(answer: Any) -> None:
    (theta,) = ritz_values(cgls(np.diag([1, 2]), [1, 1]))[0]
    slips = {
        "That is α₀ itself.": 1 / theta,
        "Weigh the eigenvalues by the residual Aᵀb, and not by b.": np.mean([1, 4]),
    }
    compare(answer, theta, slips)


def exercise_3_2(answer: Any) -> None:
    def steps(kappa: float, factor: float = 2) -> int:
        rho = (np.sqrt(kappa) - 1) / (np.sqrt(kappa) + 1)
        return next(k for k in count() if factor * rho**k < 1e-3)

    A = np.diag(np.repeat([1, 10, 100], 4))
    needed = cgls(A, np.ones(12), noise_std=1e-3, tau=1).iterations
    slips = {
        "κ belongs to AᵀA, whose eigenvalues are the squares.": [steps(100), needed],
        "The bound has a factor 2.": [steps(1e4, 1), needed],
        "Round up: at your step the bound is still a little too large.": [steps(1e4) - 1, needed],
    }
    compare(answer, [steps(1e4), needed], slips, 0)


def exercise_3_3(function: Any) -> None:
    for k in (5, 2, 8):
        A, b, _ = _problem(k + 7)
        run = cgls(A, b, maxiter=k, keep_iterates=True)
        r = (b - np.asarray(run.iterates)[:k] @ A.T) @ A
        V = r.T / la.norm(r, axis=1)
        T = V.T @ A.T @ A @ V
        slips = {
            "Only the signs beside the diagonal are wrong. Here vⱼ = +rⱼ/‖rⱼ‖.": abs(T),
            "The entries below the diagonal are missing.": np.triu(T),
        }
        given = numbers(called(function, run.alphas, run.betas), T.shape)
        if np.allclose(np.diag(given, 1) * run.alphas[:-1], -run.betas[:-1]):
            raise Mistake("βⱼ is a ratio of squared norms, so L holds its square root.")
        compare(given, T, slips, EXACT)


def exercise_3_5(function: Any) -> None:
    for k in (4, 2, 7):
        A, b, _ = _problem(k + 8)
        Q = la.qr(b[:, None])[0]  # from g₀ = b/‖b‖ on, A Aᵀ is tridiagonal, and H is its factor
        H = abs(la.cholesky(la.hessenberg(Q.T @ A @ A.T @ Q), lower=True))[: k + 1, :k]
        misfit = cgls(A, b, maxiter=k).discrepancy[-1]
        slips = {
            "Return the norm, and not its square.": misfit**2,
            "The right-hand side is ‖b‖ e₁, and not e₁.": misfit / la.norm(b),
        }
        compare(called(function, H, la.norm(b)), misfit, slips, EXACT)


def exercise_4_1(answer: Any) -> None:
    def steps(noise_std: float, claimed: float) -> list[int]:
        runs = examples.deconvolution(noise_std=noise_std).compare(noise_std=claimed)
        return [run.iterations for run in runs.values()]

    slips = {"Those are the steps at the paper's noise level.": steps(5e-5, 5e-5)}
    compare(answer, steps(0.1, 0.1), slips, 0)


def exercise_4_2(answer: Any) -> None:
    ex = examples.deconvolution()
    nu = null_fraction(ex.A, ex.x_true)
    slips = {
        "The relative error is a ratio of norms, not of their squares.": nu**2,
        "That is the size of the part that CGLS can reach.": np.sqrt(1 - nu**2),
    }
    compare(answer, nu, slips, 0.01)


def exercise_5_1(answer: Any) -> None:
    def errors(beams: int) -> list[float]:
        ex = examples.tomography(beams=beams)
        return [ex.error(run.x) for run in ex.compare().values()]

    compare(answer, errors(160), {"Those are the errors with 60 beams.": errors(60)})


def exercise_5_2(function: Any) -> None:
    def ssim(first: float, second: float, link: float) -> float:
        brightness = (2 * u.mean() * v.mean() + first) / (u.mean() ** 2 + v.mean() ** 2 + first)
        return brightness * (2 * link + second) / (u.var() + v.var() + second)

    for size, L, slope in [(25, 2.0, 0.5), (9, 1.0, -0.8), (49, 255.0, 1.5)]:
        u, noise = 0.05 * L * np.random.default_rng(size).random((2, size))
        v = slope * u + noise
        roots, link = np.array([0.01, 0.03]), np.cov(u, v, bias=True)[0, 1]
        c1, c2 = (roots * L) ** 2
        slips = {
            "The constants must be squared.": ssim(roots[0] * L, roots[1] * L, link),
            "Use the covariance, and not the correlation.": ssim(c1, c2, np.corrcoef(u, v)[0, 1]),
            "Divide the covariance by the number of pixels.": ssim(c1, c2, np.cov(u, v)[0, 1]),
            "The constants must grow with L.": ssim(c1 / L**2, c2 / L**2, link),
        }
        compare(called(function, u, v, L), ssim(c1, c2, link), slips, EXACT)


def exercise_6_1(answer: Any) -> None:
    options: dict[str, Any] = {"prior": Prior.from_covariance([1]), "noise_std": 1e-3}
    once, copied = (posterior(np.ones((m, 1)), np.ones(m), **options).std for m in (1, 4))
    slips = {"That is what it should do. Can posterior tell copies from new readings?": 1}
    compare(answer, copied / once, slips | {"That is the factor on the variance.": 0.25})


def exercise_6_2(answer: Any) -> None:
    std = posterior([[1, 1]], [0], prior=Prior.from_covariance([4, 1]), noise_std=1e-3).std
    slips = {"Those are the variances.": std**2, "Those are the values before the datum.": [2, 1]}
    compare(answer, std, slips)


def exercise_7_1(answer: Any) -> None:
    truth, image = np.arange(100) >= 10, np.arange(100) >= 5
    compare(answer, [np.mean(truth == image), np.corrcoef(truth, image)[0, 1]])


def exercise_8_1(answer: Any) -> None:
    slips = {"Does b appear in the covariance?": [2, 2], "What does calibrate make of 2b?": [1, 1]}
    compare(answer, [1, 2], slips)


def exercise_8_2(answer: Any) -> None:
    ex = examples.deconvolution()
    post = posterior(ex.A, ex.b, prior=ex.prior, noise_std=ex.noise_std)
    inside = abs(post.sample(10_000, seed=0) - post.mean) < 1.96 * post.std
    slips = {"That is the share of points, and not of whole curves.": inside.mean()}
    compare(answer, inside.all(axis=1).mean(), slips, 0.15)


def exercise_9_1(answer: Any) -> None:
    gains = np.array([1, 0.1])
    priors = [Prior.from_covariance(gains ** (-2 * p)) for p in (0, 0.5, 1)]
    shallow, deep = np.transpose([cgls([gains], [0.1], prior=prior).x for prior in priors])
    compare(answer, deep / shallow, {"Divide the deep current by the shallow one.": shallow / deep})


def exercise_10_1(answer: Any) -> None:
    b = np.array([9.0, 10, 11, 14])
    sigma = b.std(ddof=1)
    slips = {"Fitting the level uses up one datum.": b.std(), "That is the variance.": sigma**2}
    if as_floats(answer).size == 2:  # both levels, in either order
        given, orders = as_floats(answer).ravel(), ([sigma, b.std()], [b.std(), sigma])
        compare(given, max(orders, key=lambda pair: np.isclose(given, pair, rtol=0.02).sum()))
    else:
        compare(answer, sigma, slips)


def exercise_10_2(function: Any) -> None:
    def terms(covariance: Array) -> Array:
        log_det = np.linalg.slogdet(covariance)[1]
        return -np.array([b @ la.solve(covariance, b), log_det, m * np.log(2 * np.pi)]) / 2

    for m, sigma, scale in [(12, 0.5, 3.0), (5, 4.0, 0.2), (150, 0.1, 30.0)]:  # the last overflows
        A, b, C = _problem(m)
        G = A @ C @ A.T
        right = terms(sigma**2 * np.eye(m) + scale**2 * G)
        slips = {
            "The determinant is missing.": right[0] + right[2],
            "The constant with 2π is missing.": right[0] + right[1],
            "That is −2 times the logarithm.": -2 * right.sum(),
            "σ and c enter with their squares.": terms(sigma * np.eye(m) + scale * G).sum(),
        }
        compare(called(function, G, b, sigma, scale), right.sum(), slips, EXACT)


def exercise_10_4(function: Any) -> None:
    for m, ratio in [(12, 0.1), (5, 3.0), (20, 0.002)]:
        A, b, C = _problem(m)
        G = A @ C @ A.T
        left = la.inv(np.eye(m) + ratio * G)  # maps the data to the discrepancy
        misfit, trace = la.norm(left @ b) ** 2, np.trace(left)
        slips = {
            "The denominator is squared too.": misfit / trace,
            "The numerator is squared too.": np.sqrt(misfit) / trace**2,
            "The denominator has m − t, and not t.": misfit / (m - trace) ** 2,
        }
        compare(called(function, G, b, ratio), misfit / trace**2, slips, EXACT)


def exercise_11_1(answer: Any) -> None:
    counts = np.arange(100.0)
    chances, y = poisson.pmf(counts, 10), np.maximum(counts, 0.5)
    compare(answer, [np.average(np.log(10 / y), weights=chances * w) for w in (1, y)], {}, 0.05)


def exercise_12_1(answer: Any) -> None:
    m = np.array([64, 4000])
    slips = {
        "The χ² distribution is skewed: take its own quantile.": 1 + 2.326 * np.sqrt(2 / m),
        "That is the lower tail.": chi2.ppf(0.01, m) / m,
    }
    compare(answer, chi2.isf(0.01, m) / m, slips, 0.006)


def exercise_12_2(answer: Any) -> None:
    compare(answer, chi2.sf(2, 1), {"The denominator is squared.": chi2.sf(1, 1)}, 0.05)


def exercise_12_4(function: Any) -> None:
    """Give the function random walks of many lengths in place of iterates.

    The move from x₀ to x₁ is made tiny, so an answer that wrongly counts this move will pick it.
    """
    rng = np.random.default_rng(0)
    walks = [np.cumsum(rng.normal(size=(rows, 3)), axis=0) for rows in 5 * [*range(4, 12)]]
    given = [numbers(called(function, np.vstack([0 * X[0], X - 0.99 * X[0]])), ()) for X in walks]
    k = np.array([1 + la.norm(np.diff(X, axis=0), axis=1).argmin() for X in walks])
    slips = {"Return the step before the move.": k + 1, "Each step is too small by one.": k - 1}
    compare(given, k, slips | {"The move from x₀, in row 0, does not count.": 0 * k}, 0)


CHECKS: dict[str, Callable[[Any], None]] = {
    ".".join(name.split("_")[1:]): check
    for name, check in list(globals().items())
    if name.startswith("exercise_")
}
