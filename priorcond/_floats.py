"""The types of the package's arrays, and the limits of their precision."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
EPS = float(np.finfo(np.float64).eps)
SINGLE_EPS = float(np.finfo(np.float32).eps)
# Terms that cancel exactly still leave a rounding error. Relative to the size of its terms, a sum
# below SURELY_ZERO is taken as zero. A sum below POSSIBLY_ZERO may or may not be zero.
SURELY_ZERO, POSSIBLY_ZERO = 1e-12, 1e-6
OUT_OF_RANGE = "A and the prior are too large or small for float64. Change their units."
