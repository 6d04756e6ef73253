"""The paper's two test problems. ``docs/errata.md`` gives the reason for each departure."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy.special import expit

from ._checks import inputs
from ._floats import Array, Mask
from .operators import airy_matrix, parallel_beam
from .priors import Prior, matern_prior, smoothness_prior
from .solvers import Result, cgls

# The paper's text has no values for the observation points, sigmoid or β. These fit its Table 1.
FITTED_POINTS = (0.1430, 0.2095, 0.3371, 0.7067, 0.8063, 0.9048)
FITTED_CENTER = 0.5142
FITTED_BETA = 711.36


@dataclass(frozen=True, eq=False, repr=False)
class Problem:
    """Data b = A x_true + white noise, and a prior for x.

    Attributes
    ----------
    A : (m, n) matrix
        The forward model.
    b : (m,) array
        The noisy data.
    x_true : (n,) array
        The signal behind them.
    noise_std : float
        The standard deviation of the noise.
    prior : Prior
        The paper's prior.

    Examples
    --------
    >>> import priorcond as pc
    >>> pc.examples.deconvolution()
    <Deconvolution: 6 data, 150 unknowns>
    """

    A: Any
    b: Array
    x_true: Array
    noise_std: float
    prior: Prior

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.b.size} data, {self.x_true.size} unknowns>"

    def compare(self, **options: Any) -> dict[str, Result]:
        """Run ``cgls`` without and with the prior, and stop by the paper's rule.

        Parameters
        ----------
        **options
            For ``cgls``. By default the noise level is the true one, ``tau`` is 1.2, and the
            iterates are kept.

        Returns
        -------
        dict
            The results, under "CGLS" and "PCGLS".

        Examples
        --------
        >>> import priorcond as pc
        >>> [run.iterations for run in pc.examples.deconvolution().compare().values()]
        [3, 6]
        """
        options = {"noise_std": self.noise_std, "tau": 1.2, "keep_iterates": True} | options
        plain = cgls(self.A, self.b, **options)
        return {"CGLS": plain, "PCGLS": cgls(self.A, self.b, prior=self.prior, **options)}

    def error(self, x: Any) -> float:
        """Measure the distance from the true signal.

        Parameters
        ----------
        x : (n,) array
            An estimate.

        Returns
        -------
        float
            ‖x − x_true‖ / ‖x_true‖.

        Examples
        --------
        >>> import numpy as np
        >>> import priorcond as pc
        >>> pc.examples.deconvolution().error(np.zeros(150))
        1.0
        """
        x = inputs.vector(x, "x", self.x_true.size, "unknown")
        return float(np.linalg.norm(x - self.x_true) / np.linalg.norm(self.x_true))


@dataclass(frozen=True, eq=False, repr=False)
class Deconvolution(Problem):
    """Example 1, a ``Problem``.

    Attributes
    ----------
    s : (n,) array
        The grid.
    t : (m,) array
        The observation points.

    Examples
    --------
    >>> import priorcond as pc
    >>> pc.examples.deconvolution(n=4).s
    array([0.25, 0.5 , 0.75, 1.  ])
    """

    s: Array
    t: Array


@dataclass(frozen=True, eq=False, repr=False)
class Tomography(Problem):
    """Example 2, a ``Problem``.

    Attributes
    ----------
    shape : tuple of int
        The shape of the image.
    angles : array
        The angles of the beams, as in ``parallel_beam``.
    offsets : array
        Their signed distances from the centre.

    Examples
    --------
    >>> import priorcond as pc
    >>> pc.examples.tomography(n=32).shape
    (32, 32)
    """

    shape: tuple[int, int]
    angles: Array
    offsets: Array

    def ssim(self, x: Any) -> tuple[float, Array]:
        """Measure the structural similarity with the truth, in a Gaussian window of 1.5 pixels.

        Parameters
        ----------
        x : array
            An image, flat or of the problem's shape.

        Returns
        -------
        mean : float
            The mean similarity, without a border of five pixels, where the window reaches beyond
            the image. So it is not the mean of the whole map.
        map : array
            The similarity about each pixel.

        Examples
        --------
        >>> import priorcond as pc
        >>> ex = pc.examples.tomography(n=32)
        >>> ex.ssim(ex.x_true)[0]
        1.0
        """
        from skimage.metrics import structural_similarity

        truth, x = self.x_true.reshape(self.shape), inputs.on_grid(x, "x", self.shape, "pixel")
        window = {"gaussian_weights": True, "sigma": 1.5, "use_sample_covariance": False}
        mean, ssim = structural_similarity(truth, x, data_range=np.ptp(truth), full=True, **window)
        return float(mean), ssim


def deconvolution(
    seed: Any = 0,
    *,
    n: int = 150,
    t: Any = FITTED_POINTS,
    width: float = 0.02,
    weight: float = 1.0,
    center: float = FITTED_CENTER,
    slope: float = 20.0,
    noise_std: float = 5e-5,
    alpha: float | None = None,
    beta: float = FITTED_BETA,
) -> Deconvolution:
    """Return Example 1: a sigmoid, seen through an Airy kernel at a few points.

    The defaults of ``t``, ``center`` and ``beta`` are fitted to Table 1, and ``slope`` is chosen.

    Parameters
    ----------
    seed : int or Generator
        Fixes the noise.
    n : int
        The number of grid points in (0, 1].
    t : array
        The observation points.
    width, weight : float
        The kernel's width, and a factor on A. As printed, the paper has 1/0.02 and 1/n.
    center, slope : float
        The signal is 1 / (1 + exp(−slope (s − center))).
    noise_std : float
        The standard deviation of the noise.
    alpha, beta : float
        As in ``smoothness_prior``.

    Returns
    -------
    Deconvolution
        The problem.

    Examples
    --------
    >>> import priorcond as pc
    >>> ex = pc.examples.deconvolution()
    >>> pc.cgls(ex.A, ex.b, prior=ex.prior, noise_std=ex.noise_std, tau=1.2).iterations
    6
    """
    n, t = inputs.integer(n, "n", 3), inputs.vector(t, "t").copy()
    s = np.arange(1, n + 1) / n
    A = inputs.positive(weight, "weight") * airy_matrix(t, s, width)
    x = expit(inputs.number(slope, "slope") * (s - inputs.number(center, "center")))
    sigma = inputs.positive(noise_std, "noise_std")
    b = A @ x + sigma * inputs.generator(seed).standard_normal(t.size)
    return Deconvolution(A, b, x, sigma, smoothness_prior(n, alpha, beta, mean=0), s, t)


def tomography(
    seed: Any = 0,
    *,
    n: int = 160,
    angles: int = 20,
    beams: int = 60,
    length: float = 4.0,
    noise_level: float = 0.02,
) -> Tomography:
    """Return Example 2: the Shepp–Logan phantom, seen from a few angles by parallel beams.

    The phantom is our substitute for the paper's image. The paper gives no noise level, so the
    default is fitted to its SSIM values.

    Parameters
    ----------
    seed : int or Generator
        Fixes the noise.
    n : int
        The image has n × n pixels.
    angles, beams : int
        The number of angles, and of beams at each.
    length : float
        The prior's correlation length λ, in pixels.
    noise_level : float
        The standard deviation of the noise, as a share of the largest exact datum.

    Returns
    -------
    Tomography
        The problem.

    Examples
    --------
    >>> import priorcond as pc
    >>> pc.examples.tomography()
    <Tomography: 1200 data, 25600 unknowns>
    """
    n, count = inputs.integer(n, "n", 2), inputs.integer(angles, "angles", 1)
    theta = np.pi * (np.arange(count) / count - 0.5)
    offsets = np.linspace(-0.5, 0.5, inputs.integer(beams, "beams", 3))
    A = parallel_beam(n, theta, offsets)
    x = _phantom(n).flatten()
    exact = A @ x
    sigma = inputs.positive(noise_level, "noise_level") * float(exact.max())
    b = exact + sigma * inputs.generator(seed).standard_normal(exact.size)
    prior = matern_prior((n, n), length, scale=1, boundary="zero")
    return Tomography(A, b, x, sigma, prior, (n, n), theta, offsets)


def disc_with_holes() -> Mask:
    """Return a substitute for the object of the measured scan.

    Returns
    -------
    (512, 512) array of bool
        True where it is solid, on the scan's pixels.

    Examples
    --------
    >>> import priorcond as pc
    >>> pc.examples.disc_with_holes().shape
    (512, 512)
    """
    y, x = 0.1483223 * (np.indices((512, 512)) - 255.5)  # millimetres
    solid = np.hypot(x, y) < 35
    for k in range(8):
        solid &= abs(x + 1j * y - (11 + 2 * k) * np.exp(2.4j * k)) > 4 + k % 3
    return solid


@lru_cache(maxsize=1)
def _phantom(n: int) -> Array:
    from skimage.data import shepp_logan_phantom
    from skimage.transform import resize

    return resize(shepp_logan_phantom(), (n, n), anti_aliasing=True)
