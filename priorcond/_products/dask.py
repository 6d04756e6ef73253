"""Products with a Dask array, block by block, so that the blocks may be dense or sparse."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._checks import inputs
from .._floats import Array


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
    terms = _terms(_product, name, A, "ji" if transposed else "ij", X, "kj", transposed, None)
    return inputs.real_array(terms.sum(axis=1).compute(), f"A product with {name}")


def dask_gram(A: Any, name: str, variances: Array) -> Array:
    """Return A diag(variances) Aᵀ, formed on the workers.

    Each column of blocks gives a term as large as the result. To save memory, sparse terms stay
    sparse, the terms are added in pairs, and only their total is made dense.
    """
    import dask.array as da

    weights = da.from_array(variances, chunks=(A.chunks[1],), name=False)
    terms = _terms(_weighted_product, name, A, "ij", A, "kj", weights, "j")
    in_pairs = {"axis": 1, "split_every": 2, "concatenate": False, "meta": np.empty((0, 0))}
    total = da.reduction(terms, _sum, _dense_sum, combine=_sum, dtype=float, **in_pairs)
    return inputs.real_array(total.compute(), f"A product with {name}")


def _terms(function: Any, name: str, *arguments: Any) -> Any:
    """Return the terms of a product's sum over the blocks j, along axis 1."""
    import dask.array as da

    layout = {"adjust_chunks": {"j": 1}, "meta": np.empty((0, 0, 0))}
    return da.blockwise(function, "kji", name, None, *arguments, **layout)


def _product(name: str, block: Any, rows: Array, transposed: bool) -> Array:
    block = _plain(block, name)
    return ((block.T if transposed else block) @ rows.T).T[:, None, :]


def _weighted_product(name: str, right: Any, left: Any, weights: Array) -> Any:
    return (_plain(left, name) * weights) @ _plain(right, name).T


def _sum(terms: Any, **_: Any) -> Any:
    """Add a list of terms. Dask also passes single terms, and options that are not needed."""
    return sum(terms[1:], terms[0]) if isinstance(terms, list) else terms


def _dense_sum(terms: Any, **_: Any) -> Array:
    total = _sum(terms)
    return total.toarray() if sp.issparse(total) else total


def _plain(block: Any, name: str) -> Any:
    """Return a block of NumPy, SciPy or PyData Sparse as one of two types of array."""
    if inputs.has_mask(block):
        raise ValueError(f"{name} has masked entries. Remove or fill them.")
    if hasattr(block, "to_scipy_sparse"):
        block = block.to_scipy_sparse()
    return sp.csr_array(block) if sp.issparse(block) else np.asarray(block)
