"""Which of the three methods comes first, by the size and the form of a problem.

The Gram matrix is quick, but squares the condition number. The dense Ã squares nothing, but is
slow. Iteration needs no matrix, but its number of steps is not known beforehand.
"""

SMALL_FLOPS = 1e8  # operations, which take about 0.01 s
MEDIUM_SIZE = 1000  # data and unknowns, at which a Gram matrix takes a tenth of a second or more
LARGE_SIZE = 3000  # data and unknowns, at which it takes seconds


def is_small(m: int, n: int) -> bool:
    """Tell whether even a factorisation of the dense Ã takes almost no time."""
    return max(m, n) * n * n <= SMALL_FLOPS


def methods(m: int, n: int) -> list[str]:
    """Return the order in which to try the methods. A caller passes over one that it lacks."""
    if is_small(m, n):
        return ["dense", "gram", "iteration"]
    return (
        ["iteration", "gram", "dense"] if min(m, n) > LARGE_SIZE else ["gram", "dense", "iteration"]
    )


def posterior_iterates_first(m: int, n: int, is_dense: bool) -> bool:
    """With a dense A or C, one product takes nearly as long as a batch, so iteration is slow.

    The same holds for Dask, which sends each product to its scheduler.

    A tall A waits until it is large, since its factors give ``std`` even after A has changed.
    """
    return not is_dense and (min(m, n) > LARGE_SIZE or MEDIUM_SIZE < m <= n)
