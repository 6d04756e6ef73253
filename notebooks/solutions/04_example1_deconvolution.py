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
# # Solutions to notebook 04
#
# These belong to [Example 1: deconvolution](../04_example1_deconvolution.ipynb).

# %%
import numpy as np

import priorcond as pc
from priorcond.exercises import check_answer
from priorcond.report import check

ex = pc.examples.deconvolution()

# %% [markdown]
# ## 4.1 More noise
#
# Both runs reach the higher line sooner. The plain error hardly moves, because it comes from the
# null space and not from the noise. PCGLS stops before the rougher shapes have entered, so its
# error grows.

# %%
noisy = pc.examples.deconvolution(noise_std=0.1)
runs = noisy.compare()
for (name, run), before in zip(runs.items(), ex.compare().values(), strict=True):
    print(f"{name}: k = {run.iterations}, error {ex.error(before.x):.2f} → {ex.error(run.x):.2f}")
check_answer("4.1", [run.iterations for run in runs.values()])

# %% [markdown]
# ## 4.2 The least error without a prior
#
# For $x$ in $R(A^T)$, the invisible part of the error is all of the truth's invisible part. The
# visible part is orthogonal to it and can only add. So the relative error is at least $\nu$ of the
# truth. CGLS attains that, and is as good as a method of its kind can be.

# %%
least = pc.null_fraction(ex.A, ex.x_true)
print(f"bound {least:.4f}, CGLS {ex.error(ex.compare()['CGLS'].x):.4f}")
check_answer("4.2", least)

# %% [markdown]
# ## 4.3 Kernels that do not overlap
#
# The first iterate is the best multiple of $CA^Tb$, and its data are a multiple of $Gb$, where
# $G = ACA^T$. So one step fits $b$ exactly when $b$ is an eigenvector of $G$ with a nonzero
# eigenvalue.
#
# Kernels that do not overlap are orthogonal. With equal norms and $C = I$, the matrix $G$ is then a
# multiple of $I$, and every $b$ is an eigenvector. Conversely, if $G$ had two different
# eigenvalues, the sum of two of their eigenvectors would not be an eigenvector. A symmetric matrix
# with only one eigenvalue is a multiple of $I$. $\blacksquare$
#
# Now $G$ is the covariance of the exact data. So the prior would have to say that the readings are
# uncorrelated, and that one of them tells us nothing about the next. A prior that links the
# observation points cannot finish in one step.

# %%
boxes, b = np.kron(np.eye(6), np.ones(25)), np.arange(6.0)
check("one plain step fits", boxes @ pc.cgls(boxes, b, maxiter=1).x, b)
print("steps with the prior:", pc.cgls(boxes, b**2, prior=ex.prior).iterations)
