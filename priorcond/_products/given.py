"""Turn what a caller gives as a matrix into an ``Operator``."""

from functools import partial
from typing import Any

import numpy as np

from .._checks import inputs
from .._checks.inputs import is_dask
from .._floats import EPS, SINGLE_EPS, Array
from . import dask
from .operator import Operator, dot, from_matrix


def as_operator(value: Any, name: str, *, symmetric: bool = False) -> Operator:
    """Accept anything that multiplies. A symmetric operator need not supply its adjoint."""
    value = inputs.unwrap(value)
    if isinstance(value, Operator):
        return value
    if is_dask(value):
        dask.check(value, name)
        product = partial(dask.times, value, name)
        return Operator(value.shape, partial(product, False), partial(product, True), value)
    if hasattr(value, "matvec"):
        return _from_products(value, name, symmetric)
    return from_matrix(inputs.matrix(value, name))


def as_matrix(value: Any, name: str, *, symmetric: bool = False) -> Any:
    """Return a dense or sparse matrix, for work that products alone cannot do."""
    operator = as_operator(value, name, symmetric=symmetric)
    if operator.matrix is None or is_dask(operator.matrix):
        return operator.dense(f"The operator {name}", f"Pass {name} as a sparse matrix")
    return operator.matrix


def _by_row(A: Any, method: str, label: str, size: int, per: str, rows: Array) -> Array:
    """Apply an operator to each row. It gets a copy, since it may work in place."""
    out = np.empty((len(rows), size))
    for i, row in enumerate(rows):
        out[i] = inputs.vector(getattr(A, method)(row.copy()), label, size, per)
    return out


def _from_products(A: Any, name: str, symmetric: bool) -> Operator:
    """Wrap a SciPy or PyLops operator, once it passes the test ⟨Ax, y⟩ = ⟨x, Aᵀy⟩."""
    m, n = map(int, A.shape)
    if min(m, n) < 1 or (symmetric and m != n):
        raise ValueError(f"{name} must be {'square and ' * symmetric}not empty, but is {m} × {n}.")

    forward = adjoint = partial(_by_row, A, "matvec", f"A product with {name}", m, "row")
    if not symmetric:
        adjoint = partial(_by_row, A, "rmatvec", f"The adjoint of {name}", n, "column")
    rng = np.random.default_rng(0)
    x, y = rng.standard_normal((2, n)), rng.standard_normal((2, m))
    Ax = forward(x)
    try:
        Aty = adjoint(y)
    except (NotImplementedError, AttributeError, TypeError, ValueError, RecursionError) as error:
        raise ValueError(
            f"The adjoint of {name} is missing or fails ({error!r}). Give the operator an "
            f"rmatvec that takes {m} values and returns {n}: the product with the transpose."
        ) from error
    left, right = dot(Ax, y), dot(x, Aty)
    mismatch, size = np.abs(left - right).max(), np.linalg.norm(Ax) + np.linalg.norm(Aty)
    if mismatch > 1e-5 * size:
        fault = f"{name} is not symmetric" if symmetric else f"The adjoint of {name} is wrong"
        raise ValueError(
            f"{fault}: for random x and y, y·({name}x) = {left[0]:.6g} but x·({name}ᵀy) = "
            f"{right[0]:.6g}. Make {'matvec its own' if symmetric else 'rmatvec the'} transpose."
        )
    return Operator((m, n), forward, adjoint, eps=SINGLE_EPS if mismatch > 1e-11 * size else EPS)
