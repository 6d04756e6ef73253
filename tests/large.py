"""Problems with thousands of data, under smooth priors. Each family gives A, x and two priors."""

from functools import partial
from itertools import product

import numpy as np
import scipy.sparse as sp
import skimage.data
from scipy.ndimage import gaussian_filter
from scipy.sparse.linalg import LinearOperator
from skimage.transform import resize

import priorcond as pc


def picture(name, n):
    image = getattr(skimage.data, name)()
    side = min(image.shape)
    return resize(image[:side, :side], (n, n), anti_aliasing=True).ravel()


def blur(n, width):
    """Return a Gaussian blur of an n × n image, which is its own adjoint."""

    def apply(x):
        return gaussian_filter(x.reshape(n, n), width).ravel()

    return LinearOperator((n * n, n * n), apply, apply, dtype=float)


def some_of(size, share):
    """Return the matrix that keeps a random share of the entries."""
    return sp.eye_array(size, format="csr")[np.random.default_rng(0).random(size) < share]


def image_priors(n):
    smooth = pc.matern_prior((n, n), n / 10, 2, boundary="free", free=np.ones(n * n))
    return [pc.matern_prior((n, n), n / 10, boundary="zero"), smooth]


def deblurring(name, n, width):
    return blur(n, width), picture(name, n), image_priors(n)


def inpainting(name, n, share):
    return some_of(n * n, share), picture(name, n), image_priors(n)


def tomography(name, n, angles):
    A = pc.parallel_beam(n, np.arange(angles) * np.pi / angles, np.linspace(-0.6, 0.6, n))
    return A, picture(name, n), image_priors(n)


def time_series(size, period, window):
    """A trend, a cycle and a jump, seen through a moving average."""
    t = np.arange(size)
    x = 2 * t / size + np.sin(2 * np.pi * t / period) + (t > 0.6 * size)
    A = sp.diags_array(
        np.ones(window) / window, offsets=range(window), shape=(size - window + 1, size)
    )
    matern = partial(pc.matern_prior, size, period / 4, boundary="free")
    return A, x, [matern(order=1), matern(order=2, free=np.ones(size))]


# The constants of the default stopping rule were chosen on such problems.
PROBLEMS = [
    (deblurring, "camera", 64, 2),
    (deblurring, "coins", 48, 1),
    (inpainting, "camera", 96, 0.3),
    (inpainting, "moon", 64, 0.6),
    (tomography, "shepp_logan_phantom", 64, 30),
    (tomography, "coins", 48, 80),
    (deblurring, "camera", 24, 1),
    (inpainting, "coins", 48, 0.3),
    (tomography, "camera", 32, 20),
    (time_series, 600, 150, 5),
    (time_series, 2000, 300, 1),
    (time_series, 4000, 200, 25),
    (deblurring, "clock", 96, 1.5),
    (deblurring, "text", 56, 3),
    (deblurring, "brick", 40, 1),
    (inpainting, "coins", 128, 0.15),
    (inpainting, "page", 80, 0.5),
    (inpainting, "clock", 64, 0.9),
    (tomography, "camera", 80, 45),
    (tomography, "moon", 56, 120),
    (tomography, "shepp_logan_phantom", 96, 16),
    (time_series, 1500, 100, 9),
    (time_series, 3000, 700, 1),
    (time_series, 6000, 500, 60),
]


def runs(levels=(0.02, 0.1, 0.5)):
    """Yield the family, A, x, b, the noise and a prior. Levels are shares of the data's spread."""
    rng = np.random.default_rng(0)
    for family, *arguments in PROBLEMS:
        A, x, priors = family(*arguments)
        for level, prior in product(levels, priors):
            sigma = level * (A @ x).std()
            yield (
                family.__name__,
                A,
                x,
                A @ x + sigma * rng.standard_normal(A.shape[0]),
                sigma,
                prior,
            )
