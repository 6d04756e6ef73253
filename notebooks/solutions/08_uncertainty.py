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
# # Solutions to notebook 08
#
# These belong to [uncertainty](../08_uncertainty.ipynb).

# %%
import numpy as np

import priorcond as pc
from priorcond.exercises import check_answer

# %% [markdown]
# ## 8.1 Doubled data
#
# The posterior covariance does not contain $b$, so the standard deviations stay as they are,
# however badly the model now fits. Calibrating again doubles both the noise level and the scale, as
# a change of units would, and with them the standard deviations. So the data can change a standard
# deviation only through what is fitted to them. A small problem shows it as well as the photograph
# does.

# %%
t = np.linspace(0, 1, 100)
A, b = np.eye(100), np.sin(6 * t) + 0.1 * np.random.default_rng(0).standard_normal(100)


def std(data, calibrated_on):
    fit = pc.calibrate(A, calibrated_on, prior=pc.kernel_prior(t, 0.3))
    return pc.posterior(A, data, prior=fit.prior, noise_std=fit.noise_std).std[50]


answer = [std(2 * b, b) / std(b, b), std(2 * b, 2 * b) / std(b, b)]
print(np.round(answer, 3))
check_answer("8.1", answer)

# %% [markdown]
# ## 8.2 A band for points, and not for curves
#
# The band holds each point with a probability of 95 %. A whole curve has many chances to leave it,
# at least one in each gap between the data. To hold 95 % of the curves, it has to be wider.

# %%
ex = pc.examples.deconvolution()
post = pc.posterior(ex.A, ex.b, prior=ex.prior, noise_std=ex.noise_std)
furthest = (abs(post.sample(10_000, seed=1) - post.mean) / post.std).max(axis=1)
print(f"{np.mean(furthest < 1.96):.0%} of the curves stay inside.")
print(f"95 % need {np.quantile(furthest, 0.95):.1f} standard deviations.")
check_answer("8.2", np.mean(furthest < 1.96))
