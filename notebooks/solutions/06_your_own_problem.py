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
# # Solutions to notebook 06
#
# These belong to [your own problem](../06_your_own_problem.ipynb).

# %%
import numpy as np

import priorcond as pc
from priorcond.exercises import check_answer

# %% [markdown]
# ## 6.1 Copied readings
#
# The model takes the noise in different rows to be independent. Four independent readings have a
# quarter of the variance of one, so the standard deviation is halved. But copies hold no new
# information. The estimate is no better than before, and its band now covers the truth far less
# often than 95 % of the time.

# %%
once, copied = (pc.posterior(np.ones((m, 1)), np.ones(m), noise_std=0.01).std[0] for m in (1, 4))
misses = 0.01 * np.random.default_rng(0).standard_normal(10_000)
print(f"The 95 % band covers {np.mean(abs(misses) < 1.96 * copied):.0%}.")
check_answer("6.1", copied / once)

# %% [markdown]
# ## 6.2 Two parts of a known sum
#
# Neither is better known. If the sum is exact, the two errors are equal and opposite, so they have
# the same variance. It is $4 - 4^2/5 = 1 - 1^2/5 = 0.8$, which is less than the *smaller* of the
# two prior variances.

# %%
prior = pc.Prior.from_blocks([pc.Prior.from_covariance([4]), pc.Prior.from_covariance([1])])
post = pc.posterior([[1, 1]], [3], prior=prior, noise_std=1e-4)
print(f"parts: {post.std.round(2)}; sum: {post.std_of([1, 1]):.4f}")
check_answer("6.2", post.std)
