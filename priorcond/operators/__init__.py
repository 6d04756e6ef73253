"""Products with A, whatever form it is given in, and the paper's forward models."""

from .._checks.inputs import is_dask
from ._dask import dask_gram as dask_gram
from ._fingerprint import Fingerprint as Fingerprint
from ._given import as_matrix, as_operator
from ._models import airy_matrix, fan_beam, parallel_beam
from ._operator import Operator, blocks, diagonal, dot, from_matrix, unit_vectors
from ._operator import Product as Product
from ._operator import beside as beside
from ._operator import block_diagonal as block_diagonal
from ._operator import identity as identity
from ._operator import norms as norms

__all__ = [
    "Operator",
    "airy_matrix",
    "as_matrix",
    "as_operator",
    "blocks",
    "diagonal",
    "dot",
    "fan_beam",
    "from_matrix",
    "is_dask",
    "parallel_beam",
    "unit_vectors",
]
