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
# # Solutions to notebook 10
#
# These belong to [letting the data choose](../10_letting_the_data_choose.ipynb).

# %%
import numpy as np
import scipy.linalg as la

import priorcond as pc
from priorcond.exercises import check_answer
from priorcond.report import check

# %% [markdown]
# ## 10.1 Four readings
#
# Projecting out the constant leaves the deviations from the mean, which lie in a space of three
# dimensions. There they are pure noise, $N(0, \sigma^2I)$, and so
# $-2\log\pi = 3\log 2\pi\sigma^2 + S/\sigma^2$, where $S$ is the sum of their squares. This is
# least at $\sigma^2 = S/3$. Maximising over $x$ and $\sigma$ together gives $S/4$, which is too
# small on average. The evidence has found the familiar divisor $m - 1$ by itself.

# %%
readings = np.array([9, 10, 11, 14])
S = np.sum((readings - readings.mean()) ** 2)
print(f"by the evidence: {np.sqrt(S / 3):.2f}; jointly: {np.sqrt(S / 4):.2f}")
check_answer("10.1", np.sqrt(S / 3))

# %% [markdown]
# ## 10.2 The evidence by Cholesky
#
# The factor $L$ whitens the data, and its diagonal gives the determinant.


# %%
def my_log_evidence(G, b, sigma, c):
    L = la.cholesky(c**2 * G + sigma**2 * np.eye(len(b)), lower=True)
    white = la.solve_triangular(L, b, lower=True)
    return -(white @ white + len(b) * np.log(2 * np.pi)) / 2 - np.log(L.diagonal()).sum()


check_answer("10.2", my_log_evidence)

# %% [markdown]
# ## 10.3 A level that can be reached
#
# Put $q = b^T(I + \psi G)^{-1}b$. The terms with $\sigma$ are $m\log\sigma^2 + q/\sigma^2$. Their
# derivative with respect to $\sigma^2$ is $(m\sigma^2 - q)/\sigma^4$, which changes from negative
# to positive at $\sigma^2 = q/m$.
#
# The MAP estimate is $x = \psi CA^T(I + \psi G)^{-1}b$, so
# $b - Ax = (I + \psi G - \psi G)(I + \psi G)^{-1}b = (I + \psi G)^{-1}b$. Along the eigenvectors of
# $G$,
#
# $$\begin{aligned}
# \|b - Ax\|^2 &= \sum_i \frac{b_i^2}{(1 + \psi\lambda_i)^2} \\
# &\le \sum_i \frac{b_i^2}{1 + \psi\lambda_i} = m\sigma^2 . \qquad \blacksquare
# \end{aligned}$$
#
# So a well-regularised vector passes the test, even with $\tau = 1$, whatever noise was drawn. With
# the true $\sigma$, such a vector may not exist. But the vector is the MAP estimate, and not the
# iterate. PCGLS has another filter, and the first of its iterates to pass might still be a poor
# one. Only experiments, such as those in the notebook, tell us that this is rare.

# %%
ex = pc.examples.deconvolution(t=np.linspace(0.15, 0.8, 30), noise_std=0.03)
found = pc.calibrate(ex.A, ex.b, prior=ex.prior)
x = pc.posterior(ex.A, ex.b, prior=found.prior, noise_std=found.noise_std).mean
d = ex.b - ex.A @ x

check("mσ² = bᵀ(I + ψG)⁻¹b", 30 * found.noise_std**2, ex.b @ d, 1e-6)
print(f"‖b − Ax‖² / (mσ²) = {d @ d / (30 * found.noise_std**2):.2f}")

# %% [markdown]
# ## 10.4 Cross-validation
#
# The discrepancy is $Sb$ with $S = (I + \psi G)^{-1}$, so the fit is $(I - S)\,b$ and $m - t$ is
# the trace of $S$. Only the ratio $\psi$ enters, and $\sigma$ is not needed.


# %%
def my_score(G, b, psi):
    S = la.inv(np.eye(len(b)) + psi * G)
    return la.norm(S @ b) ** 2 / np.trace(S) ** 2


check_answer("10.4", my_score)
