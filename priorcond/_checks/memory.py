"""The limit on dense arrays, which are refused before anything allocates them."""

import math
import os
from decimal import ROUND_UP, Context

GB_PER_ENTRY = 8e-9
# If the data touch less than this share of a kernel's points, it is quicker not to store it.
FEW_POINTS_SHARE = 0.25


def limit() -> float:
    """Return the size of the largest dense array that may be formed, in GB."""
    setting = os.environ.get("PRIORCOND_MAX_DENSE_GB", "1")
    try:
        return float(setting)
    except ValueError:
        raise ValueError(f"PRIORCOND_MAX_DENSE_GB must be a number, not {setting!r}.") from None


def fits(shape: tuple[int, ...]) -> bool:
    """Tell whether a dense array is within the limit."""
    return GB_PER_ENTRY * math.prod(shape) <= limit()


class TooLargeError(ValueError):
    """A dense array would exceed the limit."""

    _reason: str  # the message without its advice


def check(shape: tuple[int, ...], what: str, advice: str = "Use a smaller problem") -> None:
    """Refuse a dense array above the limit, before anything allocates it."""
    if not fits(shape):
        rounded_up = Context(prec=3, rounding=ROUND_UP).divide(8 * int(math.prod(shape)), 10**9)
        need = f"{' × '.join(map(str, shape))} array: {float(rounded_up):g} GB of memory"
        reason = f"{what} needs a dense {need}, and the limit is {limit():g} GB."
        error = TooLargeError(f"{reason} {advice}, or raise PRIORCOND_MAX_DENSE_GB.")
        error._reason = reason
        raise error
