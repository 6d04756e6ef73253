"""Gaussian priors. Each holds a ``Covariance``, which is all that other code knows of C."""

from ._covariances import Covariance as Covariance
from ._covariances import Penalty as Penalty
from ._covariances import Transformed as Transformed
from ._grids import matern_prior, smoothness_prior
from ._kernels import kernel_prior
from ._prior import Prior
from ._prior import checked as checked
from ._prior import with_level as with_level

__all__ = ["Prior", "kernel_prior", "matern_prior", "smoothness_prior"]
