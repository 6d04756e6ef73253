"""The whitened system that solvers and diagnostics share: W A x = W b, with a prior."""

from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from .. import priors
from .._caching import cached
from .._checks import inputs, labelling, memory
from .._floats import EPS, Array
from .._linalg.qr import SortedQR
from .._products import Operator, as_operator, from_matrix
from .._warnings import warn
from ..priors import Covariance, Prior
from .data import Data, empty_rows
from .free_part import FreePart
from .level import fitted_levels
from .noise import whitening
from .sizes import is_small


class System:
    """The checked arguments of a call, as the whitened problem W A x = W b.

    Free directions are eliminated here, so the solvers need not know of them.

    ==========  ================================================================================
    given_m     the rows of the caller's A
    dof         the independent data, less one for each free direction: the m of τm
    m           the rows of ``A``, which is ``dof`` unless that is 0, and then 1
    n           the unknowns
    data        the caller's data as a batch, with zeros for those that are left out
    noise       the noise model, as a ``Whitening``
    noise_std   the caller's noise_std or relative_noise, or 1. With noise_cov it is None
    W_noise     the operator that whitens the noise
    W           ``W_noise``, followed by dropping the data that the free directions use up
    given_A     the caller's A, as an operator
    A           ``W`` times ``given_A``
    covariance  the prior's C, less the part that the free directions can fit
    free        the ``FreePart``, or None
    ==========  ================================================================================

    With ``rescale``, W is multiplied by ``unit``, a power of two that brings its size near 1. With
    ``copy_if_small``, a small A is copied, so that the caller may change it afterwards. An A in
    single precision is not copied, since the copy would hide its precision.
    """

    def __init__(
        self,
        A: Any,
        prior: Any,
        data: Data | None = None,
        noise_std: Any = None,
        noise_cov: Any = None,
        noise_rank: Any = None,
        rescale: bool = False,
        relative_noise: Any = None,
        copy_if_small: bool = False,
    ) -> None:
        self.given_A = as_operator(A, "A")
        self.given_m, self.n = self.given_A.shape
        self.prior = priors.checked(prior, self.n)
        self.prior_mean = self.prior.mean[None].copy()
        is_cheap = is_small(*self.given_A.shape) and memory.fits(self.given_A.shape)
        if copy_if_small and is_cheap and self.given_A.eps == EPS:
            self.given_A = from_matrix(self.given_A.dense("A copy of A"))
        self.has_noise = noise_std is not None or noise_cov is not None
        data = data or Data(np.zeros(self.given_m))
        data.check_unit(noise_std, noise_cov)
        rows = data.rows(self.given_m)
        empty = empty_rows(self.given_A, rows)
        self.noise = whitening(empty, noise_std, noise_cov, noise_rank, relative_noise)
        self.noise_std = None if noise_cov is not None else _as_given(noise_std, relative_noise)
        largest = self.noise.weights.max()
        self.unit = 2.0 ** -int(np.frexp(largest)[1] - 1) if rescale else 1.0
        self.W_noise = self.noise.operator(self.unit)
        self.set_up(self.given_A, self.prior.covariance, self.prior.free)
        columns = labelling.along(A, 1)
        self.labels = labelling.agree({"A's columns": columns, "the prior": self.prior.labels})
        self._data_labels = {
            "A's rows": labelling.along(A, 0),
            "noise_std": labelling.of_vector(noise_std),
            "relative_noise": labelling.of_vector(relative_noise),
            "noise_cov": labelling.of_square(noise_cov, "noise_cov"),
        }
        self.data = self._checked(data, rows)

    def set_up(self, given_A: Operator, C: Covariance, Z: Array | None) -> None:
        """Set W, A and the covariance to what is left once the free directions Z are fitted."""
        self.given_A, self.W, self.covariance = given_A, self.W_noise, C
        self.free = None if Z is None else FreePart(self.W_noise @ given_A, Z)
        if self.free:
            self.W, self.covariance = self.free.complement @ self.W, self.free.covariance(C)
        self.A = self.W @ given_A
        self.m = self.A.shape[0]
        self.eps = max(self.A.eps, C.eps)  # the precision of a product with A C Aᵀ
        # This differs from ``m`` only if it is 0, since A keeps at least one row.
        self.dof = self.W_noise.shape[0] - (0 if Z is None else Z.shape[1])

    @cached
    def root(self) -> Operator:
        """The F of Ã = W A F. It is computed on first use, since it may need a factorisation."""
        return self.covariance.root

    def read(self, data: Data) -> Array:
        """Return further data in the form of ``data``."""
        return self._checked(data, data.rows(self.given_m))

    def _checked(self, data: Data, rows: Array) -> Array:
        labelling.agree(self._data_labels | {data.name: labelling.of_vector(data.given)})
        return data.without_gaps(rows, self.noise.used)

    def changed_to(self, prior: Prior, noise_factor: float = 1) -> "System":
        """Return the same problem with another mean or scale, and with a factor on the noise."""
        other = copy(self)
        vars(other).pop("root", None)
        other.prior, other.prior_mean = prior, prior.mean[None].copy()
        other.noise = replace(self.noise, weights=self.noise.weights / noise_factor)
        other.W_noise = other.noise.operator(self.unit)
        other.set_up(self.given_A, prior.covariance, prior.free)
        return other

    def misfit(self, data: Array) -> Array:
        """Return the whitened misfit of the prior's mean to each row."""
        mean = self.prior_mean
        return self.W_noise.forward(data - self.given_A.forward(mean) if mean.any() else data)

    def start(self) -> tuple[Array, Array]:
        """Return the starting point, which may be one for all rows, and each row's misfit to it."""
        levels, misfit = self.fit_levels()
        fit, misfit = self.split(misfit)
        if self.prior.level_direction is not None and levels.any():
            fit = levels[:, None] * self.prior.level_direction
        return self.prior_mean + fit, np.ascontiguousarray(misfit)

    def fit_levels(self) -> tuple[Array, Array]:
        """Return the level that each row adds to the prior's mean, and the whitened misfit left."""
        misfit = self.misfit(self.data)
        if self.prior.level_direction is None:
            return np.zeros(len(misfit)), misfit
        return fitted_levels(self.A, self.prior.level_direction, misfit)

    def split(self, whitened: Array) -> tuple[Array | float, Array]:
        """Return the fit of the free directions to each row, and the m data that remain."""
        if self.free is None:
            return 0.0, whitened
        return self.free.fit(whitened), self.free.complement.forward(whitened)

    def cross_covariance(self, y: Array) -> Array:
        """Multiply each row by C Aᵀ, the covariance of x with the data."""
        if self.covariance.diagonal is None:
            return self.covariance.times(self.A.adjoint(y))
        x = self.A.adjoint(y)
        x *= self.covariance.diagonal
        return x

    def warn_of_slow_steps(self, gram_size: int = 0) -> None:
        """Warn if a kernel is too large to store. The alternative is a Gram matrix of that size."""
        points = self.covariance.kernel_size
        if memory.fits((points, points)):
            return
        touched = self.A.adjoint(np.random.default_rng(0).standard_normal((1, self.m)))
        needs_kernel = np.count_nonzero(touched) >= memory.FEW_POINTS_SHARE * points
        size = points if needs_kernel else gram_size
        try:
            memory.check((size, size), "A quick solution", "On a regular grid use matern_prior")
        except memory.TooLargeError as refusal:
            warn(f"This will be slow: each step computes kernel_prior's entries anew. {refusal}")

    def log_det(self) -> float:
        """Return log det W, which turns the density of whitened data into that of the data."""
        if self.free is None or self.prior.free is None:
            return self.noise.log_det()
        AZ = self.given_A.forward(self.prior.free.T).T[self.noise.used]
        return self.noise.log_det() - self.free.log_det + SortedQR(AZ).log_det


def _as_given(noise_std: Any, relative_noise: Any) -> Any:
    """Return the standard deviations as a number or a new vector."""
    given = next(value for value in (noise_std, relative_noise, 1.0) if value is not None)
    levels = inputs.vector(given, "noise_std", finite=False)
    return float(levels[0]) if levels.size == 1 else levels.copy()
