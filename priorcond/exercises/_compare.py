"""Compare a student's answer with the right one, and describe the difference."""

import inspect
from collections.abc import Mapping, Set
from typing import Any

import numpy as np

from .._floats import Array


class Unanswered(Exception):
    """The work cell still holds its ``...``."""


class Mistake(Exception):
    """The message says what is wrong."""


def attempted(answer: Any) -> Any:
    """Return the answer, unless it or a part of it is still blank."""
    parts = answer if isinstance(answer, list | tuple) else [answer]
    if any(part is ... for part in parts):
        raise Unanswered
    return answer


def called(function: Any, *arguments: Any) -> Any:
    """Return what a student's function gives for copies of the arguments."""
    if not callable(function):
        raise Mistake("Pass the function itself, without calling it.")
    copies = [value.copy() if isinstance(value, np.ndarray) else value for value in arguments]
    try:
        result = function(*copies)
    except Mistake:
        raise
    except Exception as error:  # whatever goes wrong in it is feedback
        raise Mistake(f"Your function raised {type(error).__name__}: {error}") from None
    if result is None:
        raise Mistake("Your function returns nothing. Is a `return` missing?")
    if isinstance(result, tuple) and len(result) <= 3 and any(np.ndim(part) for part in result):
        raise Mistake(f"Your function returns {len(result)} things. Return only what is asked for.")
    return attempted(result)


def borrowed(answer: Any) -> Mapping[str, Any]:
    """Return the variables that a student's function reads from her notebook."""
    return inspect.getclosurevars(answer).globals if inspect.isfunction(answer) else {}


def as_floats(answer: Any) -> Array:
    """Return anything that has a value as numbers: fractions and SymPy's roots too."""
    if isinstance(answer, Mapping | Set):
        raise Mistake("Give the numbers as a list, in the order in which they are asked for.")
    parts = list(answer) if isinstance(answer, list | tuple) else [answer]
    if any(isinstance(part, str) for part in parts):
        raise Mistake("That is text. Leave out the quotes, and let Python work out the number.")
    if any(part is None for part in parts):
        raise Mistake("The answer is None. Did it come from a function with no `return`?")
    if callable(answer):
        raise Mistake("That is a function, but the exercise asks for its result.")
    try:
        array = np.array(answer, dtype=complex)
    except (TypeError, ValueError):
        raise Mistake("Give a number, or a plain list of numbers.") from None
    if not np.isfinite(array).all() or array.imag.any():
        raise Mistake("The answer has a NaN, an infinity or an imaginary part. Find its cause.")
    return array.real


def numbers(answer: Any, shape: tuple[int, ...]) -> Array:
    """Return the answer as an array of the shape that was asked for."""
    array = as_floats(answer)
    if array.squeeze().shape != np.empty(shape).squeeze().shape:
        wanted = f"shape {shape}" if shape else "to be one number"
        raise Mistake(f"The answer has shape {array.shape}, but needs {wanted}.")
    return array.reshape(shape)


def compare(
    answer: Any, right: Any, slips: Mapping[str, Any] | None = None, tolerance: float = 0.02
) -> None:
    """Raise ``Mistake`` unless the answer is right. ``slips`` maps advice to wrong answers."""
    right = np.asarray(right, dtype=float)
    given = numbers(answer, right.shape)

    def differs(target: Any) -> Any:
        return abs(given - target) > tolerance * abs(np.asarray(target)) + 1e-9 * abs(right).max()

    if not differs(right).any():
        return
    usual = {}
    if right.size <= 2:
        usual["That looks like a percentage. Give fractions of 1."] = 100 * right
    if right.shape == (2,):
        usual["The two numbers are right, but swapped."] = right[::-1]
    for advice, slip in {**(slips or {}), **usual}.items():
        if not differs(slip).any():
            raise Mistake(advice)
    if right.size > 3:
        raise Mistake(f"{differs(right).sum()} of the {right.size} values are wrong.")
    i = int(differs(right).argmax())
    subject = f"Entry {i + 1}" if right.size > 1 else "The value"
    raise Mistake(f"{subject} is too {'large' if given.flat[i] > right.flat[i] else 'small'}.")
