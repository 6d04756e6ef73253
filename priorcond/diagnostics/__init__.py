"""What a prior does to the spectrum, the Ritz values and the null space."""

from ._gsvd import GSVD, gsvd
from ._null_space import c_cosines, null_fraction
from ._spectrum import Spectrum, ritz_values, spectrum

__all__ = ["GSVD", "Spectrum", "c_cosines", "gsvd", "null_fraction", "ritz_values", "spectrum"]
