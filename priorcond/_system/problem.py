"""The whitened system that solvers and diagnostics share: W A x = W b, with a prior."""

from typing import Any

import numpy as np

from .. import priors
from .._checks import inputs, labelling, memory
from .._checks.caching import cached
from .._checks.inputs import EPS, Array
from .._checks.warning import warn
from .._linalg.qr import SortedQR
from ..operators import Operator, as_operator, from_matrix
from ..priors import Covariance
from .free_part import FreePart
from .noise import whitening
from .sizes import is_small

# Rows of zeros may be this share of the data, which acts like a τ that is about 5 % larger.
# Even one can collapse a fitted level, so calibrate allows none if the noise is left undetermined.
ZERO_ROWS_SHARE = 0.05


class System:
    """The checked arguments of a call, as the whitened problem W A x = W b.

    Free directions are eliminated here, so the solvers need not know of them.

    ==========  ================================================================================
    given_m     the rows of the caller's A
    dof         the independent data, less one for each free direction: the m of τm
    m           the rows of ``A``, which is ``dof`` unless that is 0, and then 1
    n           the unknowns
    noise       the noise model, as a ``Whitening``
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
        self.noise = whitening(self.given_m, noise_std, noise_cov, noise_rank, relative_noise)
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

    def vector(self, b: Any, several: str = "Pass one column at a time.") -> Array:
        """Return the data as a batch of one, with zeros for those that are left out."""
        values = inputs.vector(b, "b", self.given_m, "row of A", finite=False, several=several)
        return self._cleaned(values[None], b, "b")

    def columns(self, B: Any, name: str) -> Array:
        """Return the columns of B as a batch, with zeros for the data that are left out."""
        values = inputs.real_array(B, name, finite=False)
        if inputs.is_flat(values.shape) and values.size == self.given_m:
            values = values.reshape(-1, 1)
        if values.ndim != 2 or len(values) != self.given_m or values.size == 0:
            raise ValueError(
                f"{name} has shape {values.shape}, but needs {self.given_m} rows, like A, "
                "and one column for each right-hand side."
            )
        return self._cleaned(values.T, B, name)

    def _cleaned(self, rows: Array, given: Any, name: str) -> Array:
        labelling.agree(self._data_labels | {name: labelling.of_vector(given)})
        if not self.noise.used.all():
            rows = np.where(self.noise.used, rows, 0)
        if inputs.is_finite(rows):
            return rows
        fault = "masked entries" if inputs.has_mask(given) else "non-finite values (NaN or inf)"
        if len(rows) > 1:
            column, row = np.argwhere(~np.isfinite(rows))[0]
            some_rows_are_whole = np.isfinite(rows[:, self.noise.used]).all(axis=0).any()
            by_rows = (
                " Or leave each row with a gap out of all columns: with σ for the level, use "
                f"noise_std=np.where(np.isfinite(np.ma.filled({name}, np.nan)).all(axis=1), σ, "
                "np.inf)."
            )
            raise ValueError(
                f"{name} has {fault}, the first in row {row} of column {column}. Columns share "
                "their noise, so take out those with gaps. One that has some data can be solved by "
                f"itself.{by_rows if some_rows_are_whole else ''}"
            )
        raise ValueError(
            f"{name} has {fault}. To leave those data out, give them noise_std=inf (or inf on "
            "the diagonal of noise_cov), and the others their true level. If that is unknown, "
            "fit it with pc.calibrate(A, b, relative_noise=np.where(ok, 1, np.inf)), where ok "
            "marks the good data."
        )

    def misfit(self, data: Array) -> Array:
        """Return the whitened misfit of the prior's mean to each row."""
        mean = self.prior_mean
        return self.W_noise.forward(data - self.given_A.forward(mean) if mean.any() else data)

    def start(self, data: Array) -> tuple[Array, Array]:
        """Return the starting point, which may be one for all rows, and each row's misfit to it."""
        fit, misfit = self.split(self.misfit(data))
        return self.prior_mean + fit, np.ascontiguousarray(misfit)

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

    def zero_rows_complaint(self, data: Array, share: float = ZERO_ROWS_SHARE) -> str:
        """Return a message if over this share of the rows in use is zero in A and in all data."""
        zero, counted = self.noise.used & ~data.any(axis=0), self.W_noise.shape[0]
        # A singular noise_cov drops some data, which may be just these.
        allowed = share * counted + self.noise.used.sum() - counted
        if zero.sum() > allowed:  # only then is a product with A needed
            probe = np.random.default_rng(0).standard_normal((1, self.n))
            zero &= self.given_A.forward(probe)[0] == 0
        if zero.sum() <= allowed:
            return ""
        advice = (
            "So the run may have stopped too early. Pass noise_std=np.where(ok, σ, np.inf), where "
            "σ is the level of the other rows. With noise_cov, put inf on its diagonal instead."
            if self.has_noise
            else "So the fitted level is too low. Pass relative_noise=np.where(ok, w, np.inf), "
            "where w is 1 or your present relative_noise."
        )
        rows = "1 row" if zero.sum() == 1 else f"{zero.sum()} rows"
        return (
            f"A and the data are both zero in {rows}, as with a mask in A, or beams "
            f"that miss the image. Such rows count as data, but have no noise. {advice} "
            "Make the vector ok False only for the zero rows of A, and not for every zero datum."
        )

    def log_det(self) -> float:
        """Return log det W, which turns the density of whitened data into that of the data."""
        if self.free is None or self.prior.free is None:
            return self.noise.log_det()
        AZ = self.given_A.forward(self.prior.free.T).T[self.noise.used]
        return self.noise.log_det() - self.free.log_det + SortedQR(AZ).log_det
