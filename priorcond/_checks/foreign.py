"""Say what to do with an argument that is not numbers."""

import os
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from numbers import Number
from typing import Any

import numpy as np

# Where other libraries keep the numbers of their objects.
_ACCESSORS = ("get_data", "covariance_", "covariance", "todense", "toarray", "data", "values")


def complaint(value: Any, name: str) -> str | None:
    """Return the message for a value that NumPy should not even try to convert."""
    if isinstance(value, str | os.PathLike):
        return (
            f"{name} must hold real numbers, not text. If {str(value)!r} is a file, load it first."
        )
    if callable(value) and not hasattr(value, "shape"):
        return (
            f"{name} must hold real numbers, not a function. Call it or, if it stands for a "
            "matrix, wrap it in scipy.sparse.linalg.LinearOperator."
        )
    if isinstance(value, Mapping):
        return _collection(value, name)
    if value is None or isinstance(value, Number | Sequence) or hasattr(value, "__array__"):
        return None
    sequence = hasattr(value, "__len__") and hasattr(value, "__getitem__")
    if (sequence or hasattr(value, "__array_interface__")) and not hasattr(value, "get_data"):
        return None
    return foreign(value, name)


def holds_times(array: np.ndarray) -> bool:
    """Find dates and durations, also among numbers, where NumPy would count their ticks."""
    times = np.datetime64 | np.timedelta64 | date | timedelta
    mixed = array.dtype == object and any(isinstance(item, times) for item in array.flat)
    return mixed or array.dtype.kind in "mM"


def foreign(value: Any, name: str) -> str:
    """Name the type of an object and, if it has a usual one, the way to its numbers."""
    library = type(value).__module__.split(".")[0]
    kind = type(value).__name__ if library == "builtins" else f"{library}.{type(value).__name__}"
    advice = "Pass its numbers as a NumPy array"
    for accessor in _ACCESSORS:
        if hasattr(value, accessor):
            advice += f", such as {name}.{accessor}{'()' * callable(getattr(value, accessor))}"
            break
    return f"{name} is of type {kind}, not an array. {advice}."


def _collection(value: Mapping[Any, Any], name: str) -> str:
    if hasattr(type(value), "data"):
        return foreign(value, name)
    keys = [repr(key) for key in value if not str(key).startswith("__")]
    listed = ", ".join(keys[:8] + ["…"] * (len(keys) > 8))
    message = f"{name} is a collection of variables, not an array. Pick one by name: {listed}."
    if {"data", "ir", "jc"} <= set(value):
        message += " A sparse matrix in a MATLAB v7.3 file is csc_array((data, ir, jc), shape)."
    return message
