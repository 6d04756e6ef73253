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
# # Solutions to notebook 03
#
# These belong to [Lanczos and Ritz values](../03_lanczos_and_ritz_values.ipynb).

# %%
import numpy as np

import priorcond as pc
from priorcond.exercises import check_answer

# %% [markdown]
# ## 3.1 The first Ritz value
#
# Since $p_0 = r_0$, we have $T_1 = \|Ar_0\|^2/\|r_0\|^2 = 1/\alpha_0$. Expanding $r_0$ shows that
# this is the mean of the $\lambda_i$ with the weights $(r_0^Tq_i)^2$. Here the eigenvalues are 1
# and 4, and $r_0 = A^Tb = (1, 2)$.

# %%
theta = np.average([1, 4], weights=[1**2, 2**2])
print(theta)
check_answer("3.1", theta)

# %% [markdown]
# ## 3.2 The bound and the actual number of steps
#
# The eigenvalues are the squares, so $\kappa = 10^4$ and $\rho = 99/101$. The bound needs
# $2\rho^k < 10^{-3}$. But the cubic with roots at the three eigenvalues makes every term of the
# discrepancy vanish, and CGLS does at least as well as any polynomial.

# %%
answer = [int(np.log(2000) / np.log(101 / 99)) + 1, 3]
print(answer)
check_answer("3.2", answer)

# %% [markdown]
# ## 3.3 The tridiagonal matrix
#
# Above its diagonal of ones, $L_k$ has the entries $-\beta_j\|r_j\|/\|r_{j+1}\| = -\sqrt{\beta_j}$.


# %%
def my_tridiagonal(alphas, betas):
    L = np.eye(len(alphas)) - np.diag(np.sqrt(betas[:-1]), 1)
    return L.T @ np.diag(1 / alphas) @ L


check_answer("3.3", my_tridiagonal)

# %% [markdown]
# ## 3.4 An outlier
#
# Let $p$ be the scaled Chebyshev polynomial of degree $k$ for the other eigenvalues, so that
# $|p| \le 2(\rho')^k$ at each of them. The product $(1 - \lambda/\lambda_1)\,p(\lambda)$ has degree
# $k + 1$ and the value 1 at 0, so its sum (3d) is at least that of $P_{k+1}$. It vanishes at
# $\lambda_1$. At the others the new factor lies between 0 and 1, and can only help. Summing over
# the eigenvalues gives the bound. $\blacksquare$
#
# If $\lambda_1$ lies far below the others, the factor is as large as $\lambda_{\max}/\lambda_1$ at
# those, and further steps are needed to compensate. We compare the two cases.

# %%
bulk = np.linspace(1, 2, 40)
for label, extra in {"no outlier": [], "a large one": [1e3], "a small one": [1e-3]}.items():
    s = np.r_[bulk, extra]
    history = pc.cgls(np.diag(s), np.ones(s.size)).discrepancy
    print(f"{label}: {np.argmax(history < 1e-3 * history[0])} steps")

# %% [markdown]
# ## 3.5 The discrepancy from the small model
#
# In the basis of the $g_j$, the data are $\|b\|\,e_1$ and the fit is $H_ky$. The basis is
# orthonormal, so the residual of the small problem is exactly as long as $d_k$.


# %%
def my_discrepancy(H, norm_of_b):
    data = norm_of_b * np.eye(len(H))[0]
    return np.linalg.norm(data - H @ np.linalg.lstsq(H, data, rcond=None)[0])


check_answer("3.5", my_discrepancy)
