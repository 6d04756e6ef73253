"""Each check accepts its worked solution, and rejects a typical mistake with useful advice."""

import re
from fractions import Fraction

import numpy as np
import pytest
import scipy.linalg as la
from scipy.sparse.linalg import LinearOperator

import priorcond as pc
from priorcond import exercises
from priorcond.cli import _notebooks
from priorcond.exercises import check_answer
from priorcond.exercises._checks import CHECKS


def pcgls_with(
    *, mean_used=True, tau=1.2, conjugate=True, wasteful=False, update=True, first_step=False
):
    def solve(A, At, C, b, mean):
        x = mean * mean_used
        d, p, gamma = b - A(x), 0, 1
        while d @ d >= tau * b.size or (first_step and np.ndim(p) == 0):
            z = C(r := At(d))
            gamma, previous = r @ z, gamma
            p = z + conjugate * gamma / previous * p
            Ap = A(p)
            x = x + gamma / (Ap @ Ap) * p
            d = b - A(x) if wasteful else d - update * gamma / (Ap @ Ap) * Ap
        return x

    return solve


def pcgls_that_keeps_b(A, At, C, b, mean):
    """Start at the mean with d = b. The steps are then those for a mean of zero."""
    return mean + pcgls_with(mean_used=False)(A, At, C, b, mean)


def pcgls_on_an_operator(A, At, C, b, mean):
    """Wrap the functions, as a student may do in order to keep the @ of the textbook loop."""
    assert not hasattr(A, "shape")
    M = LinearOperator((len(b), len(mean)), A, At, dtype=float)
    return pcgls_with()(lambda p: M @ p, lambda d: M.T @ d, C, b, mean)


def tridiagonal_with_plus(alphas, betas):
    L = np.eye(len(alphas)) + np.diag(np.sqrt(betas[:-1]), 1)
    return L.T / alphas @ L


def tridiagonal_without_root(alphas, betas, diagonal_is_right=False):
    wrong, right = (np.eye(len(alphas)) - np.diag(betas[:-1] ** p, 1) for p in (1, 0.5))
    T = wrong.T / alphas @ wrong
    if diagonal_is_right:
        np.fill_diagonal(T, np.diag(right.T / alphas @ right))
    return T


def in_the_notebook(source):
    return eval(source, {"m": 30, "steps": range(7), "pcgls_with": pcgls_with})


def ssim_unsquared(u, v, L):
    means = (2 * u.mean() * v.mean() + 0.01 * L) / (u.mean() ** 2 + v.mean() ** 2 + 0.01 * L)
    return means * (2 * np.cov(u, v, bias=True)[0, 1] + 0.03 * L) / (u.var() + v.var() + 0.03 * L)


def evidence_without_determinant(G, b, sigma, c):
    return -(b @ la.solve(c**2 * G + sigma**2 * np.eye(len(b)), b) + len(b) * np.log(2 * np.pi)) / 2


class Root:
    """Like SymPy's sqrt(14/3), it is no number but has a value."""

    def __float__(self):
        return (14 / 3) ** 0.5


MISTAKES = [
    ("1.1", [2.5, 2.5], "plain CGLS"),
    ("1.1", [1, 3], "Entry 2 is too small"),
    ("1.1", [1, 2, 2], "shape"),
    ("1.1", "one and four", "Leave out the quotes"),
    ("1.1", [4, 1], "swapped"),
    ("1.1", {"x1": 1, "x2": 4}, "as a list"),
    ("1.1", [1, [4]], "plain list of numbers"),
    ("1.1", [1, np.nan], "NaN"),
    ("1.1", None, "no `return`"),
    ("1.2", [30, 21], "percentage"),
    ("1.3", pcgls_with(tau=1), "too late. Is τ = 1.2"),
    ("1.3", pcgls_with(tau=1.3), "too early"),
    ("1.3", pcgls_with(first_step=True), "mean already fits"),
    ("1.3", lambda *given: (pcgls_with()(*given), 4), "returns 2 things"),
    ("1.3", lambda *given: None, "`return` missing"),
    ("3.1", "17/5", "Leave out the quotes"),
    ("3.1", np.mean, "asks for its result"),
    ("3.2", [3, 381], "swapped"),
    ("3.5", lambda H, size: la.lstsq(H, size * np.eye(len(H))[0])[1], "not its square"),
    ("4.2", 63, "percentage"),
    ("5.1", [44, 42], "percentage"),
    ("10.1", [2.16, 1.5], "Entry 2 is too small"),
    ("10.1", [1.87, 1.5], "Entry 2 is too small"),
    ("10.1", [3, 2.16], "Entry 1 is too large"),
    ("1.3", pcgls_with(tau=1.2**2 * 12), "squared norm with τm, and not the norm"),
    ("6.1", 1, "tell copies"),
    ("6.2", [0.8, 0.8], "variances"),
    ("7.1", [0.95, 0.5], "Entry 2 is too small"),
    ("8.1", [2, 2], "in the covariance"),
    ("8.2", 0.95, "whole curves"),
    ("9.1", [10, 1, 0.1], "deep current by the shallow"),
    ("11.1", [0.055, 0.051], "Entry 2 is too large"),
    ("12.1", [1.41, 1.05], "skewed"),
    ("12.2", 0.32, "denominator is squared"),
    ("12.4", lambda X: la.norm(np.diff(X, axis=0), axis=1).argmin(), "does not count"),
    ("10.4", lambda G, b, r: 1.0, "The value is too"),
    ("1.2", [0.70, 0.79], "chances of passing"),
    ("1.3", pcgls_with(mean_used=False), "mean is ignored"),
    ("1.3", pcgls_that_keeps_b, "d starts at b"),
    ("1.3", pcgls_with(tau=0.01), "too late"),
    ("1.3", pcgls_with(conjugate=False), "steepest descent"),
    ("1.3", pcgls_with(wasteful=True), "more than one product with A"),
    ("1.3", pcgls_with(update=False), "does not stop"),
    ("1.3", lambda A, At, C, b, mean: b.size(), "raised TypeError: 'int' object"),
    ("1.3", lambda A, At, C, b, mean: A.T, "raised AttributeError: A, At and C are functions"),
    ("1.3", lambda A, At, C, b, mean: np.zeros(A.shape[1]), "len(mean) for A.shape[1]"),
    ("1.3", lambda A, At, C, b, mean: b - A @ mean, "A(p) for A @ p"),
    ("1.3", lambda A, At, C, b, mean: At @ b, "are functions"),
    ("1.3", lambda A, At, C, b, mean: C @ At(b), "are functions"),
    ("1.3", lambda A, At, C, b, mean: C.dot(At(b)), "are functions"),
    ("1.3", np.ones(20), "function itself"),
    ("2.1", [1.2, 0.6], "fits the datum"),
    ("2.2", lambda A, C, x: la.pinv(A) @ A @ x, "orthogonal projection"),
    ("2.3", np.ones(150), "CGLS does not recover"),
    ("2.3", pc.examples.deconvolution().A.sum(axis=0), "error of PCGLS is only"),
    ("2.5", [0.29, 1], "Whiten A"),
    ("2.5", [4 / 49, 13 / 49], "not of their squares"),
    ("3.1", 2.5, "by the residual"),
    ("3.2", [38, 3], "squares"),
    ("3.2", [380, 3], "Round up"),
    ("3.3", tridiagonal_with_plus, "signs"),
    ("3.3", tridiagonal_without_root, "L holds its square root"),
    ("3.3", lambda *given: tridiagonal_without_root(*given, True), "holds its square root"),
    ("1.3", in_the_notebook("lambda *a: pcgls_with(tau=0.1 * m)(*a)"), "notebook's m"),
    ("1.3", in_the_notebook("lambda *a: [a for _ in range(steps)]"), "notebook's steps"),
    ("4.1", [3, 6], "paper's noise level"),
    ("4.2", 0.40, "not of their squares"),
    ("5.1", [0.67, 0.455], "60 beams"),
    ("5.2", ssim_unsquared, "must be squared"),
    ("10.1", 1.87, "uses up one datum"),
    ("10.2", evidence_without_determinant, "determinant is missing"),
]


def moves(X, order=2):
    return la.norm(np.diff(X[1:], axis=0), order, axis=1)


WRONG_RULES = {
    "largest move": lambda X: 1 + moves(X).argmax(),
    "first local minimum": lambda X: 1 + np.argmax(np.diff(moves(X), append=np.inf) > 0),
    "relative move": lambda X: 1 + (moves(X) / la.norm(X[1:-1], axis=1)).argmin(),
    "relative to the next": lambda X: 1 + (moves(X) / la.norm(X[2:], axis=1)).argmin(),
    "change of the norm": lambda X: 1 + abs(np.diff(la.norm(X[1:], axis=1))).argmin(),
    "sum of the entries": lambda X: 1 + moves(X, 1).argmin(),
    "largest entry": lambda X: 1 + moves(X, np.inf).argmin(),
    "without the last move": lambda X: 1 + moves(X[:-1]).argmin(),
    "without the move from x₁": lambda X: 2 + moves(X[1:]).argmin(),
    "index in the moves": lambda X: moves(X).argmin(),
    "along the wrong axis": lambda X: 1 + la.norm(np.diff(X[1:]), axis=1).argmin(),
    "middle row": lambda X: len(X) // 2,
}


@pytest.mark.parametrize("rule", WRONG_RULES)
def test_no_other_stopping_rule_passes_for_quasi_optimality(rule):
    assert check_answer("12.4", lambda X: 1 + moves(X).argmin())
    assert not check_answer("12.4", WRONG_RULES[rule])


@pytest.mark.parametrize("name", ["01", "02", "03", "05", "10", "12"])
def test_a_function_fails_if_one_argument_or_its_result_is_constant(name, monkeypatch):
    answers = {}
    monkeypatch.setattr(exercises, "check_answer", answers.__setitem__)
    (path,) = (_notebooks.packaged() / "solutions").glob(f"{name}*.py")
    exec(path.read_text("utf-8"), {})
    functions = {exercise: f for exercise, f in answers.items() if callable(f)}
    assert functions
    for exercise, right in functions.items():
        for frozen in [None, *range(right.__code__.co_argcount)]:
            assert not check_answer(exercise, remembering(right, frozen)), (exercise, frozen)


def remembering(function, frozen):
    """Keep one argument of the first call for all later calls or, with None, keep them all."""
    first = []

    def wrong(*given):
        first[:] = first or given
        return function(*(first[i] if frozen in (None, i) else v for i, v in enumerate(given)))

    return wrong


@pytest.mark.parametrize(("exercise", "answer", "advice"), MISTAKES)
def test_a_mistake_is_rejected_with_advice(exercise, answer, advice):
    feedback = check_answer(exercise, answer)
    assert not feedback
    assert advice in repr(feedback)


@pytest.mark.parametrize("cap", ["steps", "m"])
def test_a_cap_from_the_notebook_is_mentioned_only_beside_a_fault(cap):
    source = f"""
def solve(A, At, C, b, mean):
    x, d, p, gamma = mean, b - A(mean), 0, 1
    for _ in range({cap}):
        if d @ d < tau * len(b):
            break
        z = C(r := At(d))
        gamma, previous = r @ z, gamma
        p = z + gamma / previous * p
        Ap = A(p)
        x, d = x + gamma / (Ap @ Ap) * p, d - gamma / (Ap @ Ap) * Ap
    return x
"""

    def feedback(value, tau):
        scope = {cap: value, "tau": tau}
        exec(source, scope)
        return check_answer("1.3", scope["solve"])

    assert feedback(100, 1.2)
    for value, tau, fault in [(100, 1, "too late"), (2, 1.2, "too early"), (range(7), 1.2, "Type")]:
        first, *rest = repr(feedback(value, tau)).splitlines()
        assert fault in first
        has_ended_before_its_cap = (cap, value) == ("steps", 100)
        assert (f"notebook's {cap}" in "".join(rest)) != has_ended_before_its_cap


def test_every_check_has_a_mistake_and_stays_calm_when_unanswered():
    assert {exercise for exercise, *_ in MISTAKES} == set(CHECKS)
    for exercise in CHECKS:
        assert repr(check_answer(exercise, ...)) == f"Exercise {exercise} is not answered yet."
    assert "not answered" in repr(check_answer("2.2", lambda A, C, x: ...))
    with pytest.raises(ValueError, match="exercise must be one of '1.1'"):
        check_answer(1.1, 0)


@pytest.mark.parametrize(
    ("exercise", "answer"),
    [
        ("1.2", (0.30, 0.21)),
        ("1.2", (0.3, 0.2)),
        ("12.1", (1.46, 1.05)),
        ("12.2", 0.16),
        ("1.3", pcgls_with()),
        ("1.3", pcgls_on_an_operator),
        (
            "1.3",
            in_the_notebook("lambda *a: pcgls_with(tau=1.2 * (m := len(a[3])) / m)(*a)"),
        ),
        ("2.5", [0.29, 0.52]),
        ("4.2", 0.63),
        ("5.1", [0.44, 0.42]),
        ("3.1", Fraction(17, 5)),
        ("10.1", Root()),
        ("10.1", [2.16, 1.87]),
        ("10.1", (1.87, Root())),
    ],
)
def test_other_right_answers_and_two_digits_are_accepted(exercise, answer):
    assert check_answer(exercise, answer)


@pytest.mark.parametrize("name", _notebooks.solutions())
def test_the_worked_solutions_answer_every_exercise_and_pass(name, monkeypatch):
    verdicts, folder = {}, _notebooks.packaged()

    def record(exercise, answer):
        verdicts[exercise] = bool(check_answer(exercise, answer))

    monkeypatch.setattr(exercises, "check_answer", record)
    solution = (folder / f"{name}.py").read_text("utf-8")
    exec(solution, {})
    lesson = (folder / f"{name.removeprefix('solutions/')}.py").read_text("utf-8")
    assert verdicts == dict.fromkeys(re.findall(r'check_answer\("(.*?)"', lesson), True)
    assert re.findall(r"# ## (\d+\.\d)", solution) == re.findall(r"# \*\*(\d+\.\d)\*\*", lesson)


def edited_loop(old, new):
    """Return a right answer to 1.3 with one edit."""
    source = """
def solve(A, At, C, b, mean):
    x, d = mean, b - A(mean)
    r = At(d)
    p = z = C(r)
    gamma = r @ z  # first
    while d @ d >= 1.2 * len(b):
        Ap = A(p)
        alpha = gamma / (Ap @ Ap)
        x, d = x + alpha * p, d - alpha * Ap
        r = At(d)
        z, previous = C(r), gamma
        gamma = r @ z  # later
        p = z + gamma / previous * p
    return x
"""
    assert old in source
    exec(source.replace(old, new), scope := {})
    return scope["solve"]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # a wrong loop may diverge
@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("r @ z", "r @ r", "not r @ r"),
        ("r @ z  # first", "r @ r", "not r @ r"),
        ("r @ z  # later", "r @ r", "not r @ r"),
        (" + gamma / previous * p", "", "With p = z"),
        ("p = z + gamma", "p = r + gamma", "and not from r"),
        ("1.2 *", "3 *", "too early"),
    ],
)
def test_the_natural_slips_of_1_3_are_named(old, new, named):
    assert named in check_answer("1.3", edited_loop(old, new)).text


@pytest.mark.parametrize(
    ("exercise", "source", "name"),
    [
        ("10.2", "lambda G, b, s, c: -(m * np.log(2 * np.pi) + b @ b) / 2", "m"),
        ("10.4", "lambda G, b, psi: b @ b / (m - np.trace(G)) ** 2", "m"),
        ("3.3", "lambda alphas, betas: np.eye(k)", "k"),
    ],
)
def test_a_size_from_the_notebook_is_named_in_every_exercise(exercise, source, name):
    answer = eval(source, {"np": np, "m": 64, "k": 5})
    assert f"uses the notebook's {name}, but" in check_answer(exercise, answer).text


def test_a_loop_over_the_notebooks_range_that_ends_early_is_not_questioned():
    solve = edited_loop(
        "while d @ d >= 1.2 * len(b):", "for _ in steps:\n        if d @ d < 3 * len(b): break"
    )
    solve.__globals__["steps"] = range(25)
    text = check_answer("1.3", solve).text
    assert ("too early" in text, "notebook's steps" in text) == (True, False)
