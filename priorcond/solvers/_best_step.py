"""The default stopping rule: keep the last step that gains more than it would on pure noise.

The rule is ours and not the paper's, and its constants were chosen on test problems. Notebook 12
explains it. With all data whitened, step j has

    R, the squared discrepancy. The step is *at the level* if R < 1.2 m.
    t, the degrees of freedom that it has used. A second run, on random signs, measures them.
    v, the variance of the noise: R / (m − t), but at least the one that was given.
    P, the prior's cost: the sum of t Δlog ‖B (x − x₀)‖² over the steps so far, where C⁻¹ = BᵀB.

Step j replaces the best step so far, k, if (Rₖ − Rⱼ) / vⱼ > Δt + c √Δt + Pⱼ − Pₖ. Here Δt = tⱼ − tₖ
is what pure noise would gain, and c √Δt allows for chance. TRUST and LEAP add two exceptions.
"""

from typing import NamedTuple

import numpy as np

from .._floats import Array, Mask
from ._recurrence import Products, Step, steps

# c = MARGIN + MARGIN_GROWTH log(j − k). It grows since each further step is another chance.
MARGIN, MARGIN_GROWTH = 2, 1.5
# A step gets this bonus for reaching the level that the user gave, if it is one of the next few.
# A later one may only have fitted noise down to a level that is too low.
TRUST, NEXT_FEW = 10, 6
# If x grows by LEAP when less than LEFT_SHARE of the misfit is left, it may be fitting noise down
# to a level that is too low. The gain is then measured against the larger of the two variances.
LEAP, LEFT_SHARE = 1.5, 0.1
# That does not apply after a step with a small t and a large v. Such a step is only unfinished, as
# when it has fitted a few very precise data and none of the others.
SMALL_T, LARGE_V = 10, 50
# A best step that leaves this many times the variance given may have missed a signal that the
# prior does not expect. Such a signal comes after many idle steps, so the run goes on.
FAR_ABOVE = 4
# It gives up when j² m exceeds this, where reorthogonalisation has taken some seconds, unless R
# still halves whenever j doubles.
MOST_WORK = 2**31


class Reach:
    """How far down the spectrum each row has got: the sum of 1/θ over its Ritz values θ.

    That sum is the trace of Tₖ⁻¹. Each step adds α ‖p‖²/γ to it, and ‖p‖²/γ is the ``_weight``.
    """

    def __init__(self) -> None:
        self._total, self._weight = np.zeros(1), np.ones(1)

    def advance(self, step: Step) -> Array:
        """Take in the next step, and return the new reach."""
        self._total = self._total + step.alpha * self._weight
        self._weight = 1 + step.beta * self._weight
        return self._total


class Probe:
    """A run on fixed random signs, which stand for pure noise. It takes steps only on demand."""

    def __init__(self, products: Products, m: int, reorthogonalize: bool) -> None:
        signs = np.random.default_rng(0).choice([-1.0, 1.0], (1, m))
        self.m, self._steps, self._reach = m, steps(products, signs, reorthogonalize), Reach()
        self._reaches, self._fitted, self._has_converged = [0.0], [0.0], next(self._steps).converged

    def freedom(self, reach: Array, j: int) -> Array:
        """Return how much of the signs is fitted at the same reach, within j steps."""
        while len(self._fitted) <= j and self._reaches[-1] < reach.max():
            if self._has_converged[0]:
                break
            step = next(self._steps)
            self._reaches.append(self._reach.advance(step)[0])
            self._fitted.append(self.m - step.discrepancy[0] ** 2)
            self._has_converged = step.converged
        fitted = np.interp(reach, self._reaches[: j + 1], self._fitted[: j + 1])
        return np.minimum(np.maximum(fitted, j), self.m)  # each step uses at least one


class Score(NamedTuple):
    """What the rule knows of one step, for each row of a batch."""

    step: np.ndarray
    R: Array
    t: Array
    v: Array
    P: Array
    size: Array  # ‖x − x₀‖
    at_the_level: Mask


class BestStep:
    """Follows a run from its start. ``kept`` is each row's best step so far, and ``x`` its iterate.

    ``noise`` is the level that was given, in the units of each row.
    """

    def __init__(self, products: Products, probe: Probe, noise: Array) -> None:
        self._norm, self._probe, self._reach = products.norm, probe, Reach()
        self._given = np.clip(noise, 1e-100, 1e100) ** 2  # these limits keep R / v within float64
        self._last_reach, self._energy = np.zeros((2, noise.size))
        self._R: list[Array] = []  # of all steps so far

    def consider(self, j: int, step: Step, at_the_level: Mask) -> None:
        """Score step j, and keep it in the rows in which it is better."""
        R, reach = step.discrepancy**2, self._reach.advance(step)
        t = self._probe.freedom(reach, j)
        v = np.maximum(R / np.maximum(self._probe.m - t, 1), self._given)
        P = self._cost(R, reach) if j else np.zeros(R.size)
        self._last = new = Score(np.full(R.size, j), R, t, v, P, self._norm(step.x), at_the_level)
        self._R.append(R)
        if j == 0:
            self.kept, self.x = new, step.x.copy()
            return
        is_better = self._beats(new, self.kept)
        self.kept = Score(*(np.where(is_better, a, b) for a, b in zip(new, self.kept, strict=True)))
        np.copyto(self.x, step.x, where=is_better[:, None])

    def _cost(self, R: Array, reach: Array) -> Array:
        """Return P, which needs no product with B.

        The energy ‖B (x − x₀)‖² rises by the fall in R, times the sum of the old and the new reach.
        """
        rise = np.maximum(self._last.R - R, 0) * (self._last_reach + reach)
        growth = np.divide(rise, self._energy, out=np.zeros(R.size), where=self._energy > 0)
        self._last_reach, self._energy = reach, self._energy + rise
        return self._last.P + self._last.t * np.log1p(growth)

    def _beats(self, new: Score, old: Score) -> Mask:
        is_a_leap = (new.size > LEAP * old.size) & (LEFT_SHARE * self._R[0] > old.R)
        is_a_leap &= (old.t > SMALL_T) | (old.v < LARGE_V * self._given)
        gain = (old.R - new.R) / np.where(is_a_leap, np.maximum(new.v, old.v), new.v)
        gap, spent = new.step - old.step, np.maximum(new.t - old.t, 0)
        gain += TRUST * (new.at_the_level & ~old.at_the_level & (gap <= NEXT_FEW))
        chance = (MARGIN + MARGIN_GROWTH * np.log(gap)) * np.sqrt(spent)
        return gain > spent + chance + new.P - old.P

    def has_looked_far(self, j: int) -> Mask:
        """Tell whether the run has gone far enough to confirm a step that is above the level."""
        return j >= 2 * self.kept.step + 50  # looking further changed no step on the test problems

    def is_final(self, j: int) -> Mask:
        """Tell whether to stop looking for a better step."""
        # At the level, a few more steps are enough. They find a narrow peak among many data.
        is_confirmed = self.kept.at_the_level & (j >= 1.5 * self.kept.step + 2)
        is_near = self.kept.v < FAR_ABOVE * self._given
        is_too_slow = (j * j * self._probe.m > MOST_WORK) & (self._R[j] > self._R[j // 2] / 2)
        return is_confirmed | (self.has_looked_far(j) & (is_near | is_too_slow))
