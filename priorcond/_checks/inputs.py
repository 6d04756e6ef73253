"""Turn arguments into float64 arrays, or say what is wrong with them.

The arrays returned here may share memory with the caller's, so nothing writes to them.
"""

import math
from datetime import date, timedelta
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._floats import Array
from .._warnings import warn
from . import memory


def unwrap(value: Any) -> Any:
    """Open the 1 × 1 object arrays in which ``loadmat`` returns cells and struct fields."""
    while isinstance(value, np.ndarray) and value.dtype == object and value.size == 1:
        value = value.item()
    return value


def is_dask(value: Any) -> bool:
    """Recognise a Dask array without importing Dask."""
    return hasattr(value, "__dask_graph__") and hasattr(value, "rechunk")


def _as_numpy(value: Any) -> Any:
    """Compute a Dask array, and turn Astropy's masked arrays into NumPy's."""
    if isinstance(value, np.ndarray) and hasattr(value, "unmasked"):
        return np.ma.array(np.asarray(value.unmasked), mask=value.mask)  # type: ignore[attr-defined]
    if hasattr(type(value), "uncertainty") and hasattr(value, "__array__"):  # such as CCDData
        return np.asanyarray(value)
    return value.compute() if is_dask(value) else value


def has_mask(value: Any) -> bool:
    """Tell whether any entry is masked, also inside lists, where NumPy would drop the mask."""
    value = _as_numpy(value)
    if isinstance(value, np.ndarray) and value.dtype == object and not np.ma.is_masked(value):
        value = list(value.flat)
    if isinstance(value, list | tuple):
        return any(has_mask(item) for item in value if not isinstance(item, float | int))
    return bool(np.ma.is_masked(value)) if isinstance(value, np.ndarray) else False


def _masked_as_nan(value: Any) -> Any:
    value = _as_numpy(value)
    if isinstance(value, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(value), np.nan, value.data)
    return [_masked_as_nan(item) for item in value] if has_mask(value) else value


def _holds_times(array: np.ndarray) -> bool:
    """Find dates and durations, also among numbers, where NumPy would count their ticks."""
    times = np.datetime64 | np.timedelta64 | date | timedelta
    mixed = array.dtype == object and any(isinstance(item, times) for item in array.flat)
    return mixed or array.dtype.kind in "mM"


def unit_of(value: Any) -> Any:
    """Return a value's Astropy unit or None, without importing Astropy."""
    unit = getattr(value, "unit", None)
    return unit if type(unit).__module__.startswith("astropy") else None


def real_array(value: Any, name: str, *, finite: bool = True) -> Array:
    """Return real numbers of any shape as a dense array. Unless ``finite``, masks become NaN."""
    if (unit := unit_of(value)) is not None and str(unit):
        warn(
            f"{name} has the unit {unit}, which is ignored. Convert all arguments to matching "
            f"units, and pass plain numbers, as in {name}.to(unit).value."
        )
    value = unwrap(_as_numpy(value))
    if sp.issparse(value):
        memory.check(value.shape, name)
        value = value.astype(np.result_type(value.dtype, np.float64)).toarray()
    if has_mask(value):
        if finite:
            raise ValueError(f"{name} has masked entries. Remove or fill them.")
        value = _masked_as_nan(value)
    kind = f"array of {value.dtype}" if isinstance(value, np.ndarray) else type(value).__name__
    not_numbers = ValueError(
        f"{name} must hold real numbers, in rows of equal length and with none missing, but this "
        f"{kind} does not. Load it, or convert it to floats, first."
    )
    try:
        array = np.asarray(value)
        dated = _holds_times(array)
        if array.dtype == object and value is not None and not dated:
            array = np.array(array.tolist())
            array = array.astype(np.float64) if array.dtype == object else array
    except (TypeError, ValueError, RuntimeError) as error:
        raise not_numbers from error
    if dated:
        raise ValueError(
            f"{name} holds dates or durations, whose unit would be a guess. Turn each such column "
            "t into days: (t - t.min()) / np.timedelta64(1, 'D')."
        )
    if array.dtype.kind == "c" or array.dtype.names == ("real", "imag"):
        raise ValueError(
            f"{name} is complex, and only real problems are solved. Pass its real part, "
            "or stack real and imaginary parts into a real system."
        )
    if array.dtype.kind not in "biuf":
        raise not_numbers
    array = array.astype(np.float64, copy=False)
    if finite and not is_finite(array):
        raise ValueError(f"{name} has non-finite values (NaN or inf). Remove or replace them.")
    return array


def shape_of(value: Any, name: str) -> tuple[int, ...]:
    """Return the shape of an array or operator, converting only what has none of its own."""
    value = unwrap(value)
    array = value if hasattr(value, "shape") else real_array(value, name, finite=False)
    return tuple(array.shape)


def is_finite(array: Array) -> bool:
    """Tell whether there is no NaN or inf. One pass of BLAS settles nearly every case."""
    flat = array.ravel("K")
    with np.errstate(all="ignore"):
        return bool(np.isfinite(flat @ flat) or np.isfinite(flat).all())


def is_flat(shape: tuple[int, ...]) -> bool:
    """Tell whether a shape is that of a number, a vector, a row or a column."""
    return sum(size != 1 for size in shape) <= 1


def vector(
    value: Any,
    name: str,
    size: int | None = None,
    per: str = "",
    *,
    finite: bool = True,
    several: str = "",
) -> Array:
    """Return a flat array, given one that is flat, a row or a column.

    ``several`` is the advice for an array that holds several such vectors.
    """
    array = real_array(value, name, finite=finite)
    if not is_flat(array.shape):
        advice = f" It needs {size} entries, one per {per}." if size else ""
        if array.size == size:
            advice = (
                f" Flatten a sinogram or image in the order that A uses: {name}.ravel(), or "
                f"{name}.ravel(order='F') for MATLAB's. With pc.parallel_beam, a sinogram from "
                "scikit-image's radon needs order='F' too, and the geometry that "
                "help(pc.parallel_beam) shows."
            )
        elif size in array.shape:
            advice += f" {several}"
        raise ValueError(f"{name} must be a vector, but has shape {array.shape}.{advice}".strip())
    if size is not None and array.size != size:
        raise ValueError(f"{name} has length {array.size}, but needs {size}: one entry per {per}.")
    if array.size == 0:
        raise ValueError(f"{name} is empty. Give it at least one entry.")
    return array.ravel()


def on_grid(value: Any, name: str, shape: tuple[int, ...], per: str) -> Array:
    """Return an array of the given shape, given one that has it or is flat."""
    array = real_array(value, name)
    if array.shape == shape or is_flat(array.shape):
        return vector(array.ravel(), name, math.prod(shape), per).reshape(shape)
    raise ValueError(f"{name} has shape {array.shape}, but must be flat or have shape {shape}.")


def matrix(value: Any, name: str) -> Any:
    """Return a two-dimensional array, or a CSR array if the input is sparse."""
    value = unwrap(value)
    if sp.issparse(value) and value.ndim == 2:
        if value.dtype != np.float64:  # before duplicates are summed, which can overflow
            value = value.tocoo(copy=True)
            value.data = real_array(value.data, name)
        result: Any = sp.csr_array(value)
        real_array(result.data, name)
    else:
        result = real_array(value, name)
        if not result.flags.forc:
            result = np.ascontiguousarray(result)
    if result.ndim != 2 or 0 in result.shape:
        raise ValueError(
            f"{name} must be a matrix with at least one row and column, "
            f"but has shape {result.shape}."
        )
    return result


def matrix_or_diagonal(value: Any, name: str, *, finite: bool = True) -> tuple[Any, Array | None]:
    """Return an argument and, if it is a vector, the diagonal that it stands for."""
    value = unwrap(value)
    if hasattr(value, "matvec"):
        return value, None
    value = value if sp.issparse(value) else real_array(value, name, finite=finite)
    return value, vector(value, name, finite=finite) if is_flat(value.shape) else None


def number(value: Any, name: str) -> float:
    """Return one finite number, which may arrive as a 1 × 1 array."""
    if isinstance(value, str):
        raise ValueError(f"{name} must be a number, not the text {value!r}.")
    array = real_array(value, name)
    if array.size != 1:
        raise ValueError(f"{name} must be one number, but has shape {array.shape}.")
    return float(array.item())


def positive(value: Any, name: str) -> float:
    """Return one number above zero."""
    result = number(value, name)
    if result <= 0:
        raise ValueError(f"{name} must be positive, not {result:g}.")
    return result


def squarable(value: Any, name: str) -> float:
    """Return one positive number whose square fits float64."""
    result = positive(value, name)
    if not 1e-150 < result < 1e150:
        raise ValueError(f"{name} is too extreme for its square to fit float64. Change its units.")
    return result


def per_axis(value: Any, name: str, axes: int) -> Array:
    """Return a positive number for each axis, given those or one for all."""
    values = real_array(value, name)
    if not is_flat(values.shape):
        raise ValueError(
            f"{name} must be one number, or one for each axis, but has shape {values.shape}. It "
            "cannot turn or vary with the place. For that, give kernel_prior transformed points."
        )
    values = np.full(axes, values.item()) if values.size == 1 else values
    values = vector(values, name, axes, "axis")
    positive(values.min(), name)
    return values


def integer(value: Any, name: str, least: int) -> int:
    """Return a whole number, which may arrive as a float."""
    result = number(value, name)
    if not result.is_integer() or result < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {result:g}.")
    return int(result)


def generator(seed: Any) -> np.random.Generator:
    """Return NumPy's generator for a seed."""
    if isinstance(seed, float | np.floating | np.ndarray) and np.size(seed) == 1:
        seed = integer(seed, "seed", 0)
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise ValueError(
            f"seed must be None, a whole number of at least 0 or a Generator, not {seed!r}."
        ) from None
