"""Gaussian priors. Each holds a ``Covariance``, which is all that other code knows of C."""

from ._covariances import Covariance, Penalty, Transformed
from ._grids import matern_prior, smoothness_prior
from ._kernels import kernel_prior
from ._prior import Prior, checked, with_level

__all__ = ["Prior", "kernel_prior", "matern_prior", "smoothness_prior"]
