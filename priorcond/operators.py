"""Forward models: Airy convolution, and X-ray beams through a square of pixels."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.special import j1

from ._checks import inputs
from ._floats import Array
from ._warnings import warn

_SNAP = 1e-10  # a beam that is closer than this to a grid line, in pixels, lies on it


def airy_matrix(t: Any, s: Any, width: float = 0.02) -> Array:
    """Return Example 1's convolution with the Airy pattern (J₁(u)/u)², which is 1/4 at u = 0.

    Parameters
    ----------
    t : (m,) array
        The observation points.
    s : (n,) array
        The grid of the signal.
    width : float
        The unit of u = (tⱼ − sₖ) / width.

    Returns
    -------
    (m, n) array
        The kernel's values, with no quadrature weight.

    Examples
    --------
    >>> import priorcond as pc
    >>> pc.airy_matrix([0.5], [0.5, 0.52, 0.6]).round(3)
    array([[0.25 , 0.194, 0.004]])
    """
    t, s = inputs.vector(t, "t"), inputs.vector(s, "s")
    u = np.subtract.outer(t, s) / inputs.positive(width, "width")
    return np.asarray(np.divide(j1(u), u, out=np.full(u.shape, 0.5), where=abs(u) > 1e-9) ** 2)


def parallel_beam(n: int, angles: Any, offsets: Any, width: float = 1.0) -> sp.csr_array:
    """Return the lengths of the lines y₁ cos θ + y₂ sin θ = s inside each pixel.

    A beam along a grid line is shared equally by the pixels on both sides, and one along the
    boundary goes whole to the edge pixels.

    Parameters
    ----------
    n : int
        The image has n × n pixels, in C order with row 0 on top.
    angles : array
        The directions θ of the lines' normals, in radians.
    offsets : array
        The signed distances s of the lines from the origin.
    width : float
        The side of the image, a square about the origin, in the unit of the offsets.

    Returns
    -------
    sparse array
        One row for each beam, by angle and then by offset.

    Warns
    -----
    UserWarning
        If the angles look like degrees, or most beams miss the image.

    Examples
    --------
    >>> import numpy as np
    >>> import priorcond as pc
    >>> pc.parallel_beam(2, [0], [-0.25, 0.25]).toarray()
    array([[0.5, 0. , 0.5, 0. ],
           [0. , 0.5, 0. , 0.5]])

    scikit-image's ``radon`` measures in pixels, and turns an n × n image about pixel n // 2. That
    pixel is the centre only of a grid of odd size, so an even n needs one more row and column. A
    prior needs the shape (size, size) too. This holds for both values of ``circle``. With
    ``circle=False``, many beams miss the image. Data with no noise then give the warning that A and
    the data are both zero.

    ``radon`` interpolates, so its data differ from those of A, and this counts as noise. For the
    Shepp–Logan phantom on 64 × 64 pixels, the root mean square difference is about 1 % of the
    largest datum. It is less for a larger or smoother image, and more for a smaller or rougher one.

    >>> from skimage.transform import radon
    >>> n, theta = 64, np.arange(0, 180, 4)
    >>> sinogram = radon(np.pad(np.ones((20, 20)), 22), theta)
    >>> d, size = len(sinogram), n // 2 * 2 + 1
    >>> A = pc.parallel_beam(size, np.radians(theta), np.arange(d) - d // 2, width=size)
    >>> x = pc.cgls(A, sinogram.ravel(order="F"), noise_std=0.2).x
    >>> image = x.reshape(size, size)[:n, :n]
    """
    angles, offsets = inputs.vector(angles, "angles"), inputs.vector(offsets, "offsets")
    return _beams(n, angles, np.zeros(offsets.size), offsets, width)


def fan_beam(
    n: int,
    angles: Any,
    offsets: Any,
    *,
    width: float = 1.0,
    source_to_origin: float,
    source_to_detector: float,
) -> sp.csr_array:
    """Return the lengths of rays from a point source to a flat detector, inside each pixel.

    Parameters
    ----------
    n : int
        The image has n × n pixels, in C order with row 0 on top.
    angles : array
        In radians. At angle a, the source is in the direction (sin a, −cos a).
    offsets : array
        Positions along the detector's axis (cos a, sin a).
    width : float
        The side of the image, a square about the origin, in the unit of the offsets.
    source_to_origin, source_to_detector : float
        Distances in the same unit. Rays cross the whole image, so the detector may be a virtual one
        through the origin.

    Returns
    -------
    sparse array
        One row for each beam, by angle and then by offset.

    Warns
    -----
    UserWarning
        If the angles look like degrees, or most beams miss the image.

    Examples
    --------
    >>> import priorcond as pc
    >>> pc.fan_beam(64, [0, 1, 2], [-0.3, 0.3], source_to_origin=2, source_to_detector=3).shape
    (6, 4096)
    """
    angles, offsets = inputs.vector(angles, "angles"), inputs.vector(offsets, "offsets")
    radius = inputs.positive(source_to_origin, "source_to_origin")
    distance = inputs.positive(source_to_detector, "source_to_detector")
    reach = radius * np.maximum(abs(np.sin(angles)), abs(np.cos(angles))).min()
    if reach < inputs.positive(width, "width") / 2:
        raise ValueError(
            f"source_to_origin = {radius:g} puts the source inside the image. "
            "Give it in the same unit as width."
        )
    tilt = np.arctan2(offsets, distance)
    return _beams(n, angles, tilt, radius * np.sin(tilt), width)


def _beams(n: int, angles: Array, tilt: Array, s: Array, width: float) -> sp.csr_array:
    """Trace every angle with every detector, whose beam has a tilt and a distance s."""
    width = inputs.positive(width, "width")
    if _look_like_degrees(angles):
        warn(
            f"angles reach {abs(angles).max():g} and look like degrees, but they are taken as "
            "radians. Convert them with np.radians, or reduce true radians modulo 2π."
        )
    missing = abs(s) > width / np.sqrt(2)
    if missing.mean() > 0.5 and abs(s).max() > np.sqrt(2) * width:
        warn(
            f"{missing.mean():.0%} of the beams miss the image: offsets reach {abs(s).max():g}, "
            f"but width is {width:g}. Give it in the unit of the offsets; for pixels, width=n."
        )
    return _trace(n, np.subtract.outer(angles, tilt).ravel(), np.tile(s, angles.size), width)


def _look_like_degrees(angles: Array) -> bool:
    """Guess whether angles beyond 2π are degrees, or several turns in radians, from their steps."""
    largest, steps = abs(angles).max(), np.diff(np.unique(angles))
    if largest <= 2 * np.pi + 1e-6:
        return False
    if np.array_equal(2 * angles, np.rint(2 * angles)):
        return True
    if largest <= 45 or largest > 720 or steps.size == 0:
        return False
    span, step = np.ptp(angles), np.median(steps)
    half_turns = np.array([span, span + step]) / np.pi  # with and without the end point
    golden = np.pi * np.array([np.sqrt(5) - 1, 3 - np.sqrt(5), (np.sqrt(5) - 1) / 2])
    fractions = np.arange(1, 9) * np.pi / step
    return not (
        _is_whole(half_turns).any()
        or _is_whole(fractions).any()
        or _is_whole(np.degrees(step) * 100)
        or np.isclose(step, golden, rtol=1e-3).any()
    )


def _is_whole(value: Any) -> Any:
    return abs(value - np.rint(value)) < 1e-5


def _trace(n: int, theta: Array, s: Array, width: float) -> sp.csr_array:
    """Intersect lines with pixels. A line meets at most two in each layer that it crosses."""
    n = inputs.integer(n, "n", 1)
    pixel = width / n
    # In pixels from the top left corner, the line is cos θ · column − sin θ · row = c.
    cos, sin = np.cos(theta), np.sin(theta)
    c = s / pixel + n / 2 * (cos - sin)
    steep = abs(cos) >= abs(sin)  # the layers are rows; for the other lines they are columns
    major, minor = np.where(steep, cos, -sin), np.where(steep, -sin, cos)
    start, slope = c / major, -minor / major
    index_type = np.int32 if n * max(n, 2 * s.size) < 2**31 else np.int64
    layer, batch = np.arange(n), max(1, 2**15 // n)
    lengths, pixels, counts = [], [], [np.zeros(1, dtype=int)]
    for first in range(0, s.size, batch):
        rays = slice(first, first + batch)
        cell, share = _shares(n, start[rays, None], slope[rays, None])
        keep = (share > 0) & (cell >= 0) & (cell < n)
        along, across = np.where(steep[rays], n, 1), np.where(steep[rays], 1, n)
        index = cell * across[:, None, None] + (along[:, None] * layer)[:, :, None]
        lengths.append((share * (pixel / abs(major[rays]))[:, None, None])[keep])
        pixels.append(index[keep].astype(index_type))
        counts.append(keep.sum(axis=(1, 2)))
    pointers = np.concatenate(counts).cumsum().astype(index_type)
    A = sp.csr_array((np.concatenate(lengths), np.concatenate(pixels), pointers), (s.size, n * n))
    A.sort_indices()
    return A


def _shares(n: int, start: Array, slope: Array) -> tuple[Array, Array]:
    """Return, for each line and layer, two neighbouring cells and the line's share in each."""
    low = start + np.minimum(slope, 0) + slope * np.arange(n)
    cell = np.floor(low + _SNAP)
    flat = abs(slope) * n < _SNAP
    room = cell + 1 - low
    share = np.divide(room, abs(slope), out=np.ones_like(low), where=room + _SNAP < abs(slope))
    line = np.rint(start)
    on_grid = (flat & (abs(start - line) < _SNAP)).ravel()
    cell[on_grid] = line[on_grid] - 1
    share[on_grid] = np.select([line[on_grid] == 0, line[on_grid] == n], [0.0, 1.0], 0.5)
    return np.stack([cell, cell + 1], axis=-1), np.stack([share, 1 - share], axis=-1)
