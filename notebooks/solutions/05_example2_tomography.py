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
# # Solutions to notebook 05
#
# These belong to [Example 2: tomography](../05_example2_tomography.ipynb).

# %%
import numpy as np

import priorcond as pc
from priorcond.exercises import check_answer

# %% [markdown]
# ## 5.1 One beam for each pixel
#
# Little is left. The gaps between the beams are gone, and those between the angles remain. No
# length of this prior fills them, as the last line shows. By the Fourier slice theorem, each angle
# measures the image's frequencies along one line. The Matérn prior takes different frequencies to
# be independent, so it cannot infer those between the lines.

# %%
for beams in (60, 160):
    ex = pc.examples.tomography(beams=beams)
    errors = [ex.error(run.x) for run in ex.compare().values()]
    print("{} beams: CGLS {:.2f}, PCGLS {:.2f}".format(beams, *errors))
check_answer("5.1", errors)

# %%
priors = [pc.matern_prior(ex.shape, length, boundary="zero") for length in (2, 8, 32, 128)]
runs = [pc.cgls(ex.A, ex.b, prior=prior, noise_std=ex.noise_std, tau=1.2) for prior in priors]
print("PCGLS for λ = 2, 8, 32 and 128:", *(f"{ex.error(run.x):.2f}" for run in runs))

# %% [markdown]
# ## 5.2 SSIM of one window
#
# Every term is a squared intensity, the constants included. That is why the units cancel.


# %%
def my_ssim(u, v, L):
    first, second = (0.01 * L) ** 2, (0.03 * L) ** 2
    covariance = np.mean((u - u.mean()) * (v - v.mean()))
    brightness = (2 * u.mean() * v.mean() + first) / (u.mean() ** 2 + v.mean() ** 2 + first)
    return brightness * (2 * covariance + second) / (u.var() + v.var() + second)


check_answer("5.2", my_ssim)

# %% [markdown]
# ## 5.3 Pixels that no beam meets
#
# The column of $A$ for such a pixel is zero. So that entry is zero in every vector $A^Ty$, and all
# plain iterates have this form.
#
# Write $K = cI - N$, with $c = 4 + 1/\lambda^2$ and $N_{ij} = 1$ for neighbouring pixels. No row of
# $N$ sums to more than 4, which is less than $c$, so the geometric series
#
# $$C = K^{-1} = \frac1c \sum_{j=0}^\infty \left(\frac Nc\right)^j$$
#
# converges. An entry of $N^j$ counts the walks of $j$ steps between two pixels. None is negative,
# and any two pixels are joined by some walk, so every entry of $C$ is positive. $\blacksquare$
#
# The terms of this series do not show how fast the correlation decays. Each further step costs a
# factor $1/c$, but the number of walks grows almost as fast. Far from the pixel, the ratio between
# neighbours tends to about $e^{-1/\lambda}$, which is what makes $\lambda$ a length.

# %%
column = pc.matern_prior((301, 301), 4, boundary="zero").apply(np.eye(1, 301**2, 301**2 // 2)[0])[
    301**2 // 2 :
]
print("ratios at 1, 10 and 50 pixels:", (column[[2, 11, 51]] / column[[1, 10, 50]]).round(2))
print(f"1/c = {1 / (4 + 1 / 16):.2f}, but exp(−1/λ) = {np.exp(-1 / 4):.2f}")

# %%
example = pc.examples.tomography()
missed = example.A.sum(axis=0) == 0
for name, run in example.compare().items():
    print(f"{name} is zero in {np.sum(run.x[missed] == 0)} of the {missed.sum()} missed pixels.")
