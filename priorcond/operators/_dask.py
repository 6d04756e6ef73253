"""Products with a Dask array, block by block, so that the blocks may be dense or sparse."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._checks import inputs
from .._checks.inputs import Array


def check(A: Any, name: str) -> None:
    """Check what can be known without computing anything."""
    inputs.real_array(np.zeros(1, A.dtype), name)
    if A.ndim != 2 or not all(size > 0 for size in A.shape):
        raise ValueError(
            f"{name} must be a matrix of known size, but has shape {A.shape}. "
            "If a size is nan, call compute_chunk_sizes() first."
        )


def has_dense_blocks(A: Any) -> bool:
    """Tell whether the blocks are dense, without computing one."""
    # ``_meta`` is an empty array of the same kind as the blocks, and only sparse arrays have nnz.
    return not hasattr(A._meta, "nnz")


def times(A: Any, name: str, transposed: bool, rows: Array) -> Array:
    """Multiply each row by A or by its transpose."""
    import dask.array as da

    X = da.from_array(rows, chunks=(-1, A.chunks[0 if transposed else 1]), name=False)
    return _sum_over_j(_product, name, A, "ji" if transposed else "ij", X, "kj", transposed, None)


def dask_gram(A: Any, name: str, variances: Array) -> Array:
    """Return A diag(variances) Aᵀ, formed on the workers."""
    import dask.array as da

    weights = da.from_array(variances, chunks=(A.chunks[1],), name=False)
    return _sum_over_j(_weighted_product, name, A, "ij", A, "kj", weights, "j")


def _sum_over_j(function: Any, name: str, *arguments: Any) -> Array:
    import dask.array as da

    layout = {"adjust_chunks": {"j": 1}, "meta": np.empty((0, 0, 0))}
    terms = da.blockwise(function, "kji", name, None, *arguments, **layout)
    return inputs.real_array(terms.sum(axis=1).compute(), f"A product with {name}")


def _product(name: str, block: Any, rows: Array, transposed: bool) -> Array:
    block = _plain(block, name)
    return ((block.T if transposed else block) @ rows.T).T[:, None, :]


def _weighted_product(name: str, right: Any, left: Any, weights: Array) -> Array:
    product = (_plain(left, name) * weights) @ _plain(right, name).T
    return (product.toarray() if sp.issparse(product) else product)[:, None, :]


def _plain(block: Any, name: str) -> Any:
    """Return a block of NumPy, SciPy or PyData Sparse as one of two types of array."""
    if inputs.has_mask(block):
        raise ValueError(f"{name} has masked entries. Remove or fill them.")
    if hasattr(block, "to_scipy_sparse"):
        block = block.to_scipy_sparse()
    return sp.csr_array(block) if sp.issparse(block) else np.asarray(block)
