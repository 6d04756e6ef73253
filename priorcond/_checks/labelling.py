"""Refuse pandas and xarray labels in different orders, since entries are matched by position."""

from functools import reduce
from itertools import combinations
from typing import Any

Labels = list[Any] | None


def along(value: Any, axis: int) -> Labels:
    """Return the labels of a matrix's rows (axis 0) or columns (axis 1), if it has any."""
    if hasattr(value, "dims") and hasattr(value, "indexes") and hasattr(value, "ndim"):  # xarray
        index = value.indexes.get(value.dims[axis]) if axis < value.ndim else None
    elif hasattr(value, "axes") and hasattr(value, "iloc"):  # pandas
        index = value.axes[axis] if axis < value.ndim else None
    else:
        return None
    return None if index is None else list(index)


def of_vector(value: Any) -> Labels:
    """Return the labels of a vector's entries. For a matrix, return the labels of its rows."""
    shape: Any = getattr(value, "shape", ())
    return along(value, int(len(shape) == 2 and shape[0] == 1))


def of_square(value: Any, name: str) -> Labels:
    """Return the labels of a symmetric matrix, or of the vector that stands for its diagonal."""
    return agree({f"{name}'s rows": of_vector(value), f"{name}'s columns": along(value, 1)})


def agree(named: dict[str, Labels]) -> Labels:
    """Refuse two lists that hold the same labels in another order, and return the first list.

    A label of None stands for a position that has none. A later list fills such positions, if it
    has all the labels of the first. Otherwise it is of another kind, such as a default index.
    """
    found = [(name, labels) for name, labels in named.items() if labels is not None]
    for (first_name, first), (name, labels) in combinations(found, 2):
        if len(labels) == len(first) and _is_reordered(labels, first):
            raise ValueError(
                f"The labels of {name} are those of {first_name} in another order. Entries are "
                "matched by position, so align them first, with reindex or sel. If the positions "
                "are already right, drop the labels with to_numpy()."
            )
    lists = [labels for _, labels in found if len(labels) == len(found[0][1])]
    return reduce(_filled, lists) if lists else None


def _filled(first: list[Any], second: list[Any]) -> list[Any]:
    is_related = {*first} <= {*second, None}
    return [b if a is None and is_related else a for a, b in zip(first, second, strict=True)]


def _is_reordered(first: list[Any], second: list[Any]) -> bool:
    known = [i for i in range(len(first)) if first[i] is not None and second[i] is not None]
    first, second = [first[i] for i in known], [second[i] for i in known]
    return first != second and set(first) == set(second)
