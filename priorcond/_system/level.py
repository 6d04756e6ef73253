"""The level of x, which is taken from the data if the prior leaves it open."""

import numpy as np
from scipy.linalg import norm

from .._floats import Array
from .._products import Operator

# A constant becomes the mean only if it explains this share of the whitened ‖b‖². A smaller level
# is within the prior's reach, and may be only the image of some other feature.
EXPLAINED_SHARE = 0.9
# A must also pass this share of what it passes of random signs, in the squared norm. Differences
# and band-pass filters do not, and a level fitted through them would be huge and wrong.
SEEN_SHARE = 0.1


def fitted_levels(A: Operator, direction: Array, misfits: Array) -> tuple[Array, Array]:
    """Return each row's multiple of ``direction``, and what it leaves. All is whitened."""
    signs = np.random.default_rng(0).choice([-1.0, 1.0], direction.size)
    u, mixed = A.forward(np.vstack([direction, signs * direction]))
    if not norm(u) > np.sqrt(SEEN_SHARE) * norm(mixed):
        return np.zeros(len(misfits)), misfits
    along = misfits @ (u / norm(u))
    explains = abs(along) > np.sqrt(EXPLAINED_SHARE) * np.array([norm(row) for row in misfits])
    levels = np.where(explains, along / norm(u), 0)
    return levels, misfits - levels[:, None] * u
