# ---
# jupyter:
#   jupytext:
#     formats: ipynb,py:percent
#     notebook_metadata_filter: -jupytext.text_representation
#   kernelspec:
#     display_name: Python 3 (ipykernel)
#     language: python
#     name: python3
# ---

# %% [markdown]
# # Solutions to notebook 09
#
# These belong to [MEG](../09_meg.ipynb).

# %%
import numpy as np

import priorcond as pc
from priorcond.exercises import check_answer

# %% [markdown]
# ## 9.1 One sensor, two sources
#
# The estimate is a multiple of $CA^T$, whose entry for the gain $a$ is $a^{-2p}a$. So the ratio is
# $0.1^{1 - 2p}$. It does not depend on the datum, and so not on which source was active. The
# weights remove no bias here: they only choose its direction.

# %%
gains, answer = np.array([1, 0.1]), []
for p in (0, 0.5, 1):
    shallow, deep = pc.cgls([gains], [0.1], prior=pc.Prior.from_covariance(gains ** (-2 * p))).x
    answer.append(deep / shallow)
print(np.round(answer, 2))
check_answer("9.1", answer)

# %% [markdown]
# ## 9.2 The update of IAS
#
# The powers $\theta^{-3/2}$ and $\theta^{3/2}$ cancel, so the negative logarithm of the joint
# density is, apart from a constant,
#
# $$\frac{\|q\|^2}{2\theta} + \frac{\theta}{\theta^*} - \eta\log\theta .$$
#
# It is convex, and its derivative vanishes where
# $\theta^2 - \eta\theta^*\theta - \theta^*\|q\|^2/2 = 0$. The positive root is the update. For
# small $\eta$ it is $\|q\|\sqrt{\theta^*/2}$, and the penalty becomes a multiple of $\|q\|$ and not
# of its square. Such a penalty favours few active points. $\blacksquare$

# %%
size, base, eta = 3.0, 2.0, 0.01
thetas = np.linspace(0.1, 10, 100_000)
least = thetas[np.argmin(size**2 / (2 * thetas) + thetas / base - eta * np.log(thetas))]
update = base * (eta / 2 + np.sqrt(eta**2 / 4 + size**2 / (2 * base)))
pc.report.check("the update is the minimiser", update, least, 1e-4)
