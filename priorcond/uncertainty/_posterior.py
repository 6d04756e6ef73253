"""The posterior as users see it. ``_choice.py`` picks the method for each result."""

from collections.abc import Callable, Iterator
from operator import methodcaller
from typing import Any

import numpy as np

from .._caching import cached
from .._checks import inputs, labelling, memory
from .._checks.memory import TooLargeError
from .._floats import EPS, Array
from .._products import as_operator
from .._products.fingerprint import Fingerprint
from .._progress import each, stages
from .._system.data import Data
from .._system.problem import System
from .._warnings import ACCURACY, check_accuracy
from ..calibration import fitted
from ..priors import Prior, with_level
from ._choice import Choice
from ._direct import DirectMethod
from ._method import Estimate, Method, joined


class Posterior:
    """The Gaussian distribution of x given b, as ``posterior`` returns it.

    It keeps its factorisation for all later calls, but no copy of a large A. Ask before you
    change A: afterwards, a call that needs A raises a ``ValueError``.

    Attributes
    ----------
    mean : (n,) array
        The posterior mean, which is also the MAP estimate.
    prior : Prior
        The prior that was used, with any fitted level as its mean, and with any fitted scale.
    noise_std : float, (m,) array or None
        The noise that was used, whether given or fitted. With ``noise_cov`` it is None.
    noise_level : float or None
        The fitted σ, or the factor on a given noise that the data reject. In that case a given
        ``noise_cov`` was multiplied by its square. It is None if the noise given was kept.

    Examples
    --------
    >>> import priorcond as pc
    >>> pc.posterior([[1]], [41], noise_std=9)  # since 41² = 9² + 40²
    <Posterior on 1 unknowns, with the fitted scale=40>
    """

    def __init__(self, system: System, *, progress: bool = False) -> None:
        (level,), _ = system.fit_levels()
        self.prior, self.noise_std = with_level(system.prior, level), system.noise_std
        self.noise_level: float | None = None
        scale = None
        if system.prior.fits_scale or not system.has_noise:
            with stages(progress, "calibrate"):
                fit = fitted(system, np.random.default_rng(0), not system.prior.fits_scale)
            self.prior, self.noise_std, self.noise_level = fit.prior, fit.noise_std, fit.noise_level
            scale = fit.scale if system.prior.fits_scale else None
        self._fitted = {"level": level, "scale": scale, "noise_level": self.noise_level}
        if self.prior is not system.prior or self.noise_level:
            system = system.changed_to(self.prior, self.noise_level or 1)

        self._system, self._progress, self._choice = system, progress, Choice(system)
        self._fingerprints = [("A", Fingerprint(system.W_noise @ system.given_A))]
        self._fingerprints += [("C", Fingerprint(C)) for C in system.prior.covariance.operators]
        (self._mean,) = self._means(system.data)
        self.mean: Array = self._mean.copy()

    def __repr__(self) -> str:
        values = ", ".join(f"{name}={value:.4g}" for name, value in self._fitted.items() if value)
        note = f", with the fitted {values}" if values else ""
        return f"<Posterior on {self.mean.size} unknowns{note}>"

    def mean_for(self, b: Any) -> Array:
        """Return the mean for other data, with the same A, noise and prior, and no new fit.

        Parameters
        ----------
        b : (m,) or (m, T) array
            The data, or one set in each column. Those that were left out may be NaN.

        Returns
        -------
        (n,) or (n, T) array
            The means. Their standard deviations are ``std``, which does not depend on the data.

        Examples
        --------
        >>> import priorcond as pc
        >>> prior = pc.Prior.from_covariance([1, 1])
        >>> pc.posterior([[1, 1]], [0], prior=prior, noise_std=1).mean_for([[3, 6, 9]]).round(2)
        array([[1., 2., 3.],
               [1., 2., 3.]])
        """
        system, shape = self._system, inputs.shape_of(b, "b")
        self._check_unchanged()
        if len(shape) == 2 and shape[0] == system.given_m:
            return self._means(system.read(Data(b, in_columns=True))).T
        return self._means(system.read(Data(b, several="Several sets go in the columns.")))[0]

    def _means(self, data: Array) -> Array:
        system = self._system

        def means(method: Method) -> Estimate:
            batches = each(method.batches(len(data)), "means")
            parts = (method.means(system.misfit(data[batch])) for batch in batches)
            return joined(parts, (len(data), system.n))

        return self._compute("mean", means)

    @cached
    def std(self) -> Array:
        """The standard deviation of each unknown, as an (n,) array.

        It needs a dense matrix with min(m, n) rows and columns. Where that exceeds the memory
        limit, a ``ValueError`` says what to use instead.
        """
        try:
            return self._std("std", lambda method: method.all_variances())
        except TooLargeError as refusal:
            raise TooLargeError(
                f"std is out of reach. {refusal._reason} For chosen unknowns, or sums of them, "
                "post.std_of(M) is exact, and each row of M takes about as long as the mean did. "
                + self._advice_on_draws()
            ) from None

    def std_of(self, M: Any) -> Any:
        """Return the standard deviation of each entry of M x, such as a prediction or a total.

        This works at any size. Where the mean was found by iteration, each row takes one more run.

        Parameters
        ----------
        M : (k, n) matrix or (n,) array
            In any form that A may take, or a single row. A tall operator or Dask array is formed by
            n products, and by n more for each part if it exceeds the memory limit.

        Returns
        -------
        (k,) array or float
            The standard deviations of M x. For a new reading, add the variance of its noise.

        Examples
        --------
        >>> import priorcond as pc

        The data fix the sum of two unknowns, and say nothing of their difference.

        >>> prior = pc.Prior.from_covariance([1, 1])
        >>> post = pc.posterior([[1, 1]], [2], prior=prior, noise_std=0.01)
        >>> post.std_of([[1, 1], [1, -1]]).round(2)
        array([0.01, 1.41])
        """
        n, is_row = self._system.n, len(inputs.shape_of(M, "M")) == 1
        rows = as_operator(inputs.vector(M, "M", n, "unknown")[None] if is_row else M, "M")
        if rows.shape[1] != n:
            raise ValueError(
                f"M has shape {rows.shape}, but needs {n} columns, like A, and a row for each "
                "quantity. A single one may be flat, as M.ravel() makes the mask of a region."
            )
        labelling.agree({"x": self._system.labels, "M": labelling.along(M, 1 - is_row)})
        tasks = (methodcaller("variances_of", part) for part in rows.readable_parts())
        std = np.concatenate([self._std("std_of", task) for task in tasks])
        return float(std[0]) if is_row else std

    def _std(self, what: str, variances: Callable[[Method], Estimate]) -> Array:
        """Return standard deviations. A tall A may have changed since it was factorised."""
        method, is_tall = self._choice.kept, self._system.m > self._system.n
        if not (is_tall and isinstance(method, DirectMethod) and method.error <= ACCURACY):
            self._check_unchanged()
        # A negative variance has an infinite error, so it has given a warning.
        return np.sqrt(abs(self._compute(what, variances)))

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
        >>> pc.posterior([[1, 1]], [2], noise_std=0.1).sample(5, seed=0).shape
        (5, 2)
        """
        count, rng = inputs.integer(count, "count", 1), inputs.generator(seed)
        memory.check((count, self._system.n), "sample", "Draw fewer at a time")
        self._check_unchanged()
        sizes = self._system.W_noise.shape[0], self._system.root.shape[1]
        entropy = rng.integers(2**63, size=2)

        def draws(method: Method) -> Iterator[Estimate]:
            own = np.random.default_rng(entropy)  # so that every method gives the same draws
            for batch in each(method.batches(count), "draws"):
                white = own.standard_normal((batch.stop - batch.start, sum(sizes)))
                yield method.draws(*np.split(white, sizes[:1], axis=1))

        x = self._compute("draws", lambda method: joined(draws(method), (count, self._system.n)))
        x += self._mean
        return x

    def _compute(self, what: str, task: Callable[[Method], Estimate]) -> Array:
        with stages(self._progress, what):
            value, error = self._choice.solve(task)
        check_accuracy(f"The posterior's {what}", error, self._cause())
        return value

    def _check_unchanged(self) -> None:
        for name, fingerprint in self._fingerprints:
            if fingerprint.has_changed():
                raise ValueError(
                    f"{name} has changed since posterior was called, and no longer goes with this "
                    f"posterior. Ask for what you need before changing {name}, or give posterior a "
                    f"copy. For the new {name}, call posterior again."
                )

    def _advice_on_draws(self) -> str:
        try:
            self._system.root  # noqa: B018 (draws need it)
        except TooLargeError as refusal:
            return f"Draws are out of reach too. {refusal}"
        return (
            "For all unknowns, estimate it from draws, which cost the same: "
            "np.sqrt(sum((post.sample()[0] - post.mean) ** 2 for _ in range(100)) / 100) "
            "is good to about 7 %."
        )

    def _cause(self) -> str:
        if self._system.A.eps > EPS:
            return "The products with A are in single precision. Make them float64."
        if self._system.covariance.eps > EPS:
            return "The small eigenvalues of C are lost to its rounding. Compute it in float64."
        cause = "The prior is so much wider than the noise that rounding decides the answer."
        if self._choice.lacked_memory:
            return f"{cause} Raise PRIORCOND_MAX_DENSE_GB to allow a more accurate method."
        return f"{cause} Use a narrower or a better conditioned prior, or check the noise level."


def posterior(
    A: Any,
    b: Any,
    *,
    prior: Prior | None = None,
    noise_std: Any = None,
    noise_cov: Any = None,
    noise_rank: int | None = None,
    relative_noise: Any = None,
    progress: bool = False,
) -> Posterior:
    """Return the posterior distribution of x in b = A x + noise.

    What you leave out is fitted to b, as by ``calibrate``: the noise level, and the prior's scale
    unless the prior states one. A stated scale is never changed. A fitted noise is one level for
    all rows, so data from two instruments need ``relative_noise``, or their own levels. The error
    bars leave out the uncertainty of the fit, and are too narrow with fewer than about 30 data.

    Parameters
    ----------
    A : (m, n) matrix
        An array, a sparse matrix, a Dask array, or an operator with ``matvec`` and ``rmatvec``.
    b : (m,) array
        The data.
    prior : Prior, optional
        Without one, the unknowns are independent, with a mean of zero and a fitted scale.
    noise_std : float or (m,) array, optional
        The standard deviation of independent noise. A datum with ``inf`` is left out, and may be
        NaN or masked.
    noise_cov : (m, m) matrix or (m,) array, optional
        The covariance of the noise instead, or its variances. ``inf`` on the diagonal leaves a
        datum out. If it is singular, only the data in its range count.
    noise_rank : int, optional
        How many directions of ``noise_cov`` to keep, where rounding hides its rank.
    relative_noise : (m,) array, optional
        The shape w of noise whose size is unknown: its standard deviations are σ w, and σ is
        fitted. ``inf`` leaves a datum out. It excludes ``noise_std`` and ``noise_cov``.
    progress : bool
        Show a progress bar, now and for later calls.

    Returns
    -------
    Posterior
        Its ``mean`` is computed at once, and all else when it is asked for.

    Warns
    -----
    AccuracyWarning
        If the mean, a standard deviation or a draw may be wrong by more than 1e-4. If anything is
        fitted, also as ``calibrate`` does.

    See Also
    --------
    calibrate : The fit alone, with the evidence by which to compare priors.
    cgls : An estimate that does not depend on the prior's scale.

    Notes
    -----
    For whitened data and the prior N(0, C), the mean minimises ‖b − A x‖² + xᵀC⁻¹x, as in Tikhonov
    regularisation. The covariance is (AᵀA + C⁻¹)⁻¹. With fewer data than unknowns, the Woodbury
    identity reduces both to the m × m matrix A C Aᵀ + I.

    The first accurate one of three methods is used: a Cholesky factorisation with iterative
    refinement, a QR factorisation, or CGLS. Draws are made by randomize-then-optimize, which is
    exact for a linear model. ``help(pc.uncertainty)`` has the formulas.

    References
    ----------
    - Calvetti, Pitolli, Somersalo and Vantaggi, *Bayes meets Krylov*, arXiv:1503.06844, Section 2.
    - Bardsley, Solonen, Haario and Laine, *Randomize-then-optimize: a method for sampling from
      posterior distributions in nonlinear inverse problems*, SIAM J. Sci. Comput. 36 (2014),
      A1895–A1910.

    Examples
    --------
    >>> import priorcond as pc
    >>> post = pc.posterior([[1, 0]], [5], prior=pc.Prior.from_covariance([16, 16]), noise_std=3)
    >>> post.mean.round(2), post.std.round(2)
    (array([3.2, 0. ]), array([2.4, 4. ]))
    """
    data = Data(b, several="Pass one column, and give all of them to the result's mean_for.")
    options = {"relative_noise": relative_noise, "copy_if_small": True}
    system = System(A, prior, data, noise_std, noise_cov, noise_rank, **options)
    return Posterior(system, progress=progress)
