"""Products with A, whatever form it is given in."""

from .given import as_matrix, as_operator
from .operator import (
    Operator,
    Product,
    beside,
    block_diagonal,
    blocks,
    diagonal,
    dot,
    from_matrix,
    identity,
    norms,
    unit_vectors,
)
