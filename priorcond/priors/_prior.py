"""Gaussian priors, given by a covariance, a precision matrix or a factor of the precision."""

from collections.abc import Iterable
from copy import copy
from functools import partial
from typing import Any

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from .._checks import inputs, labelling, memory
from .._checks.labelling import Labels
from .._floats import EPS, Array
from .._linalg import factors
from .._products import as_matrix, as_operator
from . import _free, _given
from ._blocks import Blocks
from ._covariances import Covariance, Diagonal, Factor, Precision, SingularError


class Prior:
    """The Gaussian N(mean, C), with C⁻¹ = K = BᵀB.

    Make one with a ``from_*`` method, or with ``smoothness_prior``, ``matern_prior`` or
    ``kernel_prior``. Those three leave the level and the scale to the data, unless you state them.
    A prior from your own matrix is used as it stands.

    Attributes
    ----------
    n : int
        The number of unknowns.
    mean : (n,) array
        The mean. If the level is left to the data, this is zero.
    free : (n, k) array or None
        An orthonormal basis of the directions along which the prior is flat.

    Examples
    --------
    >>> import numpy as np
    >>> import priorcond as pc
    >>> pc.Prior.from_covariance([1, 4, 9], free=np.ones(3))
    <Prior on 3 unknowns, free along 1>
    """

    def __init__(
        self,
        n: int,
        mean: Any,
        *,
        covariance: Covariance | None = None,
        free: Any = None,
        labels: Labels = None,
        grid: tuple[int, ...] | None = None,
        fits_level: bool = False,
        fits_scale: bool = False,
    ) -> None:
        self.n, self._grid, self.fits_scale = n, grid, fits_scale
        # The data may add a multiple of this vector to the mean: see _system/level.py.
        self.level_direction = np.ones(n) if fits_level and mean is None and free is None else None
        self.covariance = covariance or Diagonal(np.ones(n))
        others = {"mean": labelling.of_vector(mean), "free": labelling.of_vector(free)}
        self.labels = labelling.agree({"the prior": labels, **others})
        self.mean = self._per_unknown(0.0 if mean is None else mean, "mean")
        self._set_free(_free.checked(free, grid or (n,)))

    def _set_free(self, basis: Array | None) -> None:
        """Take an orthonormal basis of the free directions."""
        self.free, self.is_all_free = basis, basis is not None and basis.shape[1] == self.n
        if self.is_all_free:  # C could add only rounding errors
            self.covariance, self.fits_scale = Diagonal(np.zeros(self.n)), False

    def __repr__(self) -> str:
        free = "" if self.free is None else f", free along {self.free.shape[1]}"
        return f"<Prior on {self.n} unknowns{free}>"

    @staticmethod
    def from_covariance(C: Any, *, mean: Any = None, free: Any = None) -> "Prior":
        """Make a prior from its covariance.

        Parameters
        ----------
        C : (n, n) matrix or (n,) array
            A positive semidefinite matrix or operator, or a vector of variances. Solvers need only
            products with it. An operator is formed densely when draws or a factorisation need that.
            It, or a sparse C of over 1000 unknowns, may be found to be indefinite only when a run
            meets a negative direction.
        mean : float or array, optional
            The prior's mean, which is zero by default.
        free : (n,) or (n, k) array, optional
            Directions along which the prior is flat, such as ``np.ones(n)`` for an unknown level.

        Returns
        -------
        Prior
            N(mean, C).

        Examples
        --------
        >>> import priorcond as pc
        >>> pc.Prior.from_covariance([[4, 1], [1, 2]]).variance
        array([4., 2.])
        """
        labels, (C, variances) = labelling.of_square(C, "C"), inputs.matrix_or_diagonal(C, "C")
        if variances is not None:
            return _with(Diagonal(variances), mean, free, labels)
        covariance = _given.checked(as_operator(C, "C", symmetric=True))
        return _with(covariance, mean, free, labels)

    @staticmethod
    def from_precision(K: Any, *, mean: Any = None, free: Any = None) -> "Prior":
        """Make a prior from the inverse of its covariance.

        Parameters
        ----------
        K : (n, n) matrix or (n,) array
            A positive definite matrix, or its diagonal. It may be singular only along ``free``. It
            is factorised once, and an operator is formed densely for that.
        mean : float or array, optional
            The prior's mean, which is zero by default.
        free : (n,) or (n, k) array, optional
            Directions along which the prior is flat, such as ``np.ones(n)`` for an unknown level.

        Returns
        -------
        Prior
            N(mean, K⁻¹).

        Examples
        --------
        >>> import priorcond as pc
        >>> pc.Prior.from_precision([4, 1]).variance
        array([0.25, 1.  ])
        """
        labels, (K, precisions) = labelling.of_square(K, "K"), inputs.matrix_or_diagonal(K, "K")
        if precisions is not None:
            if precisions.min() > 0:
                return _with(Diagonal(1 / precisions), mean, free, labels)
            K = sp.diags_array(precisions)
        K = factors.symmetric(as_matrix(K, "K", symmetric=True), "K")
        Z = _free.checked(free, K.shape[1:])
        return _with(_free.pinned(K, Z, partial(_of_precision, K), is_B=False), mean, free, labels)

    @staticmethod
    def from_factor(B: Any, *, mean: Any = None, free: Any = None) -> "Prior":
        """Make the prior under which B (x − mean) is white noise.

        Parameters
        ----------
        B : matrix with n columns
            It may have a null space only along ``free``. An operator is formed densely. If B is not
            wide, a term under 1e-4 of its entries may count as rounding along those directions.
        mean : float or array, optional
            The prior's mean, which is zero by default.
        free : (n,) or (n, k) array, optional
            Directions along which the prior is flat, such as ``np.ones(n)`` for an unknown level.

        Returns
        -------
        Prior
            N(mean, (BᵀB)⁻¹).

        Examples
        --------
        >>> import numpy as np
        >>> import priorcond as pc

        Small differences and an unknown level give linear interpolation.

        >>> prior = pc.Prior.from_factor(np.diff(np.eye(4), axis=0), free=np.ones(4))
        >>> pc.cgls(np.eye(4)[[0, 3]], [1, 7], prior=prior).x.round(6)
        array([1., 3., 5., 7.])
        """
        labels, B = labelling.along(B, 1), as_matrix(B, "B").copy()
        Z = _free.checked(free, B.shape[1:])
        return _with(_free.pinned(B, Z, partial(_of_factor, B), is_B=True), mean, free, labels)

    @staticmethod
    def from_blocks(priors: "Iterable[Prior]") -> "Prior":
        """Join the priors of independent parts, whose unknowns follow one another.

        Parameters
        ----------
        priors : sequence of Prior
            Each keeps its mean, its free directions and its fast products. Their relative scales
            matter, even to ``cgls``. A free scalar is ``Prior.from_covariance([1], free=[1])``,
            whose variance plays no part. ``calibrate`` scales all parts by one factor, even one
            whose variance you know. To keep that variance, move the part into ``noise_cov``, as
            notebook 06 shows. No level is taken from the data, so give a part with an offset its
            ``mean`` or ``free``.

        Returns
        -------
        Prior
            The prior with the covariance diag(C₁, C₂, …). If any part that is not wholly free
            states its scale, so does this prior.

        Examples
        --------
        >>> import priorcond as pc
        >>> offset = pc.Prior.from_covariance([1], free=[1])
        >>> pc.Prior.from_blocks([pc.matern_prior((4, 5), 2), offset])
        <Prior on 21 unknowns, free along 1>
        """
        parts = list(priors) if isinstance(priors, Iterable) else []
        if not parts or not all(isinstance(part, Prior) for part in parts):
            raise TypeError(
                "priors must be a list of one or more Prior objects, one for each part. Wrap a "
                "matrix in Prior.from_covariance, Prior.from_precision or Prior.from_factor."
            )
        mean = np.concatenate([part.mean for part in parts])
        labels = [label for part in parts for label in part.labels or [None] * part.n]
        known = labels if any(part.labels for part in parts) else None
        C = Blocks([part.covariance for part in parts])
        fits_scale = all(part.fits_scale or part.is_all_free for part in parts)
        joined = Prior(C.n, mean, covariance=C, labels=known, fits_scale=fits_scale)
        bases = [np.zeros((part.n, 0)) if part.free is None else part.free for part in parts]
        if count := sum(basis.shape[1] for basis in bases):
            memory.check((C.n, count), "Joining the free directions", "Solve fewer parts at a time")
            joined._set_free(la.block_diag(*bases))
        return joined

    def weighted(self, w: Any) -> "Prior":
        """Return the prior with covariance diag(w) C diag(w) and the same mean.

        Parameters
        ----------
        w : float or array
            One weight, one for each unknown, or a mask. Where it is zero, x is held at the mean.
            Weights state the prior's scale. A mask, of Booleans or of zeros and ones, does not.

        Returns
        -------
        Prior
            A new prior. Its free directions, or its unknown level, are weighted too. So if x has an
            offset and the weights vary, give the prior its ``mean`` first.

        Examples
        --------
        >>> import priorcond as pc
        >>> pc.Prior.from_covariance([1, 1, 1]).weighted([0, 1, 2]).variance
        array([0., 1., 4.])
        """
        labels = labelling.agree({"the prior": self.labels, "w": labelling.of_vector(w)})
        weights = self._per_unknown(w, "w")
        inputs.squarable(abs(weights).max() or 1, "w")
        is_mask = np.asarray(w).dtype == bool or np.array_equal(np.unique(weights), [0, 1])
        prior = copy(self)
        prior.mean, prior.labels = self.mean.copy(), labels
        prior.covariance = self.covariance.weighted(weights)
        prior.fits_scale = bool(self.fits_scale and is_mask)
        if self.level_direction is not None:
            prior.level_direction = weights * self.level_direction
        if self.free is not None and (np.ptp(weights) > 0 or not weights.any()):
            prior._set_free(_free.span(weights[:, None] * self.free))
        return prior

    def apply(self, v: Any) -> Array:
        """Multiply by the covariance.

        Parameters
        ----------
        v : (n,) or (n, k) array
            A vector, or one in each column.

        Returns
        -------
        array
            C v.

        Examples
        --------
        >>> import priorcond as pc
        >>> pc.Prior.from_precision([4, 1]).apply([1, 1])
        array([0.25, 1.  ])
        """
        C = self.proper("product with C")
        labelling.agree({"the prior": self.labels, "v": labelling.of_vector(v)})
        v = inputs.real_array(v, "v")
        if v.ndim == 2 and len(v) == self.n:
            return C.times(v.T).T
        if not inputs.is_flat(v.shape) and v.size != self.n:
            raise ValueError(f"v has shape {v.shape}, but needs {self.n} rows, one per unknown.")
        return C.times(inputs.vector(v, "v", self.n, "unknown")[None]).ravel()

    def sample(self, count: int = 1, *, seed: Any = None) -> Array:
        """Return independent draws.

        Parameters
        ----------
        count : int
            How many.
        seed : int or Generator, optional
            Fixes the draws within a release of the package, but not from one to the next.

        Returns
        -------
        (count, n) array
            One draw in each row.

        Examples
        --------
        >>> import priorcond as pc
        >>> pc.smoothness_prior(50).sample(3, seed=0).shape
        (3, 50)
        """
        count = inputs.integer(count, "count", 1)
        memory.check((count, self.n), "sample", "Draw fewer at a time")
        root = self.proper("draws").root
        white = inputs.generator(seed).standard_normal((count, root.shape[1]))
        return self.mean + root.forward(white)

    @property
    def variance(self) -> Array:
        """The diagonal of C, as an (n,) array. For K, B or an operator, this takes n products."""
        return self.proper("finite variance").variances()

    def proper(self, what: str) -> Covariance:
        """Return the covariance, or refuse ``what`` if free directions make the prior improper."""
        if self.free is not None:
            raise ValueError(
                f"prior is flat along free, so it has no {what}. Its posterior is an ordinary "
                "Gaussian: use pc.posterior, or make the prior without free."
            )
        return self.covariance

    def _per_unknown(self, value: Any, name: str) -> Array:
        """Broadcast a number, a vector or an array of the grid's shape to n new values."""
        array = inputs.real_array(value, name)
        if array.size == 1:
            return np.full(self.n, array.item())
        if self._grid:
            return inputs.on_grid(array, name, self._grid, "grid point").flatten()
        return inputs.vector(array, name, self.n, "unknown").copy()


def _with(covariance: Covariance, mean: Any, free: Any, labels: Labels) -> Prior:
    return Prior(covariance.n, mean, covariance=covariance, free=free, labels=labels)


def _of_precision(K: Any, pins: Any) -> Covariance:
    if pins.shape[0]:
        stiffness = np.where(K.diagonal() > 0, K.diagonal(), K.diagonal().max() or 1)
        K = K + sp.diags_array(stiffness * pins.sum(axis=0))
    call = "Prior.from_factor(D, free=Z)" if pins.shape[0] else "Prior.from_factor(D)"
    fault = "K is singular or indefinite, or too ill-conditioned to tell."
    return Precision(K, f"{fault} If K = DᵀD, use {call}, which keeps twice the digits.")


def _of_factor(B: Any, pins: Any) -> Covariance:
    if pins.shape[0]:
        largest = sp.csr_array(abs(B).max(axis=0).reshape(1, -1)).toarray()
        pins = pins * np.where(largest > 0, largest, largest.max() or 1)
        B = sp.vstack([B, pins], format="csr") if sp.issparse(B) else np.vstack([B, pins.toarray()])
    if B.shape[0] <= B.shape[1]:
        return Factor(B)
    fault = "B is singular: its columns are dependent."
    if sp.issparse(B):
        return Precision(B.T @ B, f"{fault} If only nearly so, pass B as a dense array.", B)
    R = np.asarray(np.linalg.qr(B, mode="r"))
    if (abs(R.diagonal()) <= len(B) * EPS * np.linalg.norm(R, axis=0)).any():
        raise SingularError(fault)
    return Factor(R)


def with_level(prior: Prior, level: float) -> Prior:
    """Return a prior whose unknown level, if it has one, is fixed at this value."""
    if prior.level_direction is None:
        return prior
    fixed = copy(prior)
    fixed.mean, fixed.level_direction = prior.mean + level * prior.level_direction, None
    return fixed


def checked(prior: Any, n: int) -> Prior:
    """Return the prior for n unknowns; no prior means independent unknowns of unknown scale."""
    if prior is None:
        return Prior(n, None, fits_scale=True)
    if not isinstance(prior, Prior):
        raise TypeError(
            f"prior must be a Prior, not {type(prior).__name__}. Wrap a matrix in "
            "Prior.from_covariance, Prior.from_precision or Prior.from_factor."
        )
    if prior.n != n:
        raise ValueError(f"prior describes {prior.n} unknowns, but A has {n} columns.")
    return prior
