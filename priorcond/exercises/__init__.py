"""Checks for the notebooks' exercises. They say what is wrong, and do not give the answer."""

from dataclasses import dataclass
from typing import Any

from . import _checks
from ._compare import Mistake, Unanswered, attempted, borrowed

__all__ = ["Feedback", "check_answer"]


@dataclass(frozen=True, repr=False)
class Feedback:
    """The verdict on one answer. It is true only if the answer is right.

    Attributes
    ----------
    right : bool
        Whether it is.
    text : str
        What the student reads.

    Examples
    --------
    >>> from priorcond.exercises import check_answer
    >>> check_answer("1.1", [0, 0]).right
    False
    """

    right: bool
    text: str

    def __bool__(self) -> bool:
        return self.right

    def __repr__(self) -> str:
        return self.text


def check_answer(exercise: str, answer: Any) -> Feedback:
    """Judge the answer to an exercise, without giving the right one away.

    Parameters
    ----------
    exercise : str
        Its number, such as "1.3".
    answer : numbers or function
        What the exercise asks for. ``...`` has not been attempted yet.

    Returns
    -------
    Feedback
        Whether it is right and, if not, what is wrong.

    Examples
    --------
    >>> from priorcond.exercises import check_answer
    >>> check_answer("1.1", ...)
    Exercise 1.1 is not answered yet.
    """
    if exercise not in _checks.CHECKS:
        known = ", ".join(map(repr, _checks.CHECKS))
        raise ValueError(f"exercise must be one of {known}, not {exercise!r}.")
    try:
        _checks.CHECKS[exercise](attempted(answer))
    except Unanswered:
        return Feedback(False, f"Exercise {exercise} is not answered yet.")
    except Mistake as mistake:
        text = f"✗ Exercise {exercise}: {mistake}"
        if sizes := [name for name in ("m", "n", "k") if name in borrowed(answer)]:
            text += (
                f"\nIt also uses the notebook's {' and '.join(sizes)}, but the check has other "
                "data. If a formula needs a size, take it from the arguments, with len or shape."
            )
        return Feedback(False, text)
    return Feedback(True, f"✓ Exercise {exercise} is right.")
