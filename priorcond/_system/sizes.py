"""The sizes at which one method gives way to another."""

SMALL = 1e8  # operations, which take about 0.01 s
LARGE = 3000  # data and unknowns, at which a Gram matrix takes seconds


def is_small(m: int, n: int) -> bool:
    """Tell whether even a factorisation of the dense Ã takes no time to speak of."""
    return max(m, n) * n * n <= SMALL


def is_large(m: int, n: int) -> bool:
    """Tell whether iteration is likely to be quicker than any matrix."""
    return min(m, n) > LARGE
