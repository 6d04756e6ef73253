"""Which of the three methods comes first, by the size and the form of a problem.

The Gram matrix is quick, but squares the condition number. The dense Ã squares nothing, but is
slow. Iteration needs no matrix, but its number of steps is not known beforehand.
"""

SMALL_FLOPS = 1e8  # this many flops take about 0.01 s
MEDIUM_SIZE = 1000  # a Gram matrix with this many rows takes a tenth of a second or more
LARGE_SIZE = 3000  # one with this many rows takes seconds


def is_small(m: int, n: int) -> bool:
    """Tell whether even a factorisation of the dense Ã takes almost no time."""
    return max(m, n) * n * n <= SMALL_FLOPS


def methods(m: int, n: int) -> list[str]:
    """Return the order in which to try the methods. A caller skips one that it does not have."""
    if is_small(m, n):
        return ["dense", "gram", "iteration"]
    is_large = min(m, n) > LARGE_SIZE
    return ["iteration", "gram", "dense"] if is_large else ["gram", "dense", "iteration"]


def posterior_iterates_first(m: int, n: int, is_dense: bool) -> bool:
    """Tell whether the posterior should try iteration before the Gram matrix.

    It does not for a dense A or a dense C, where one product takes nearly as long as a
    batch. A tall A must be large, since its factors can give ``std`` even after A has changed.
    """
    return not is_dense and (min(m, n) > LARGE_SIZE or MEDIUM_SIZE < m <= n)
