"""The package's warnings, which point at the caller's own line."""

import inspect
import warnings

ACCURACY = 1e-4  # the posterior and the diagnostics are this accurate, or say that they are not


class ConvergenceWarning(RuntimeWarning):
    """A run ended without reaching the accuracy or the noise level that was asked for."""


class AccuracyWarning(ConvergenceWarning):
    """Rounding, or a lack of data, may have spoilt a result."""


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the first frame outside the package, however deep the call."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").split(".")[0] == "priorcond":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def check_accuracy(what: str, error: float, cause: str, limit: float = ACCURACY) -> None:
    """Warn with the estimated error of a result, if that is above the limit."""
    if not error <= limit:
        size = f"accurate only to about {error:.0e}" if error < 1 else "without a correct digit"
        warn(f"{what} may be {size}. {cause}", AccuracyWarning)
