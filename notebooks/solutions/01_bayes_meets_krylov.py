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
# # Solutions to notebook 01
#
# These belong to [Bayes meets Krylov](../01_bayes_meets_krylov.ipynb).

# %%
import numpy as np
import scipy.linalg as la
from scipy.stats import chi2

import priorcond as pc
from priorcond.exercises import check_answer
from priorcond.report import check

# %% [markdown]
# ## 1.1 One datum
#
# The first direction is a multiple of $CA^T = (1, 4)$, and the step makes the two entries add up to
# 5. CGLS moves along $A^T = (1, 1)$ and splits the datum equally. PCGLS divides it in proportion to
#    the variances: a large sum is more likely due to the entry that tends to be large.

# %%
direction = np.array([1, 4])
check_answer("1.1", 5 * direction / direction.sum())

# %% [markdown]
# ## 1.2 The truth can fail the test
#
# For the true $x$, the left side has the $\chi^2$ distribution with $m$ degrees of freedom. The
# margin $0.2\,m$ is only $0.2\sqrt{m/2}$ standard deviations, which is small unless there are
# hundreds of data. A run can always fit a little of the noise harmlessly. If that is not enough, it
# goes on into directions with tiny singular values, and the error becomes huge. Notebook 12 shows
# it.

# %%
chances = [chi2.sf(1.2 * m, m) for m in (6, 30)]
print(np.round(chances, 2))
check_answer("1.2", chances)

# %% [markdown]
# ## 1.3 PCGLS
#
# We test the discrepancy first, and compute $z$ only if another step is needed. Starting with a
# zero direction lets the first step look like all the others.


# %%
def my_pcgls(A, At, C, b, mean):
    x, d = mean, b - A(mean)
    p, gamma = np.zeros(mean.size), 1.0
    while d @ d >= 1.2 * b.size:
        r = At(d)
        z = C(r)
        gamma, previous = r @ z, gamma
        p = z + gamma / previous * p
        Ap = A(p)
        alpha = gamma / (Ap @ Ap)
        x, d = x + alpha * p, d - alpha * Ap
    return x


check_answer("1.3", my_pcgls)

# %% [markdown]
# This loop never ends if the noise level cannot be reached. Code for real use also stops once
# $\gamma$ is down to rounding error.
#
# ## 1.4 The limit
#
# The matrix $\tilde A = AB^{-1}$ has full row rank, so $\tilde Aw = b$ can be solved, and CGLS ends
# at a solution in $R(\tilde A^T)$. Any other solution adds a vector of the null space, which is
# orthogonal to it, and so is longer. Hence the limit has the least $\|w\| = \|Bx\|$. Writing it as
# $w = \tilde A^Ty$ gives $\tilde A\tilde A^Ty = b$, and therefore
#
# $$x = B^{-1}\tilde A^T(\tilde A\tilde A^T)^{-1}b = CA^T(ACA^T)^{-1}b .$$
#
# For the prior $c^2C$, the MAP estimate has $w = (\tilde A^T\tilde A + c^{-2}I)^{-1}\tilde A^Tb$.
# The identity in the hint follows from $M^T(MM^T + \epsilon I) = (M^TM + \epsilon I)M^T$, by
# multiplying with the two inverses. It turns the estimate into
#
# $$x = CA^T(ACA^T + c^{-2}I)^{-1}b .$$
#
# The matrix $ACA^T$ is invertible and inversion is continuous, so this tends to the vector above.
# $\blacksquare$

# %%
ex = pc.examples.deconvolution()
CAt = ex.prior.apply(ex.A.T)
limit = CAt @ la.solve(ex.A @ CAt, ex.b)
wide = pc.posterior(ex.A, ex.b, prior=ex.prior.weighted(1e7), noise_std=1)

check("PCGLS ends there", pc.cgls(ex.A, ex.b, prior=ex.prior).x, limit)
check("so does the MAP estimate for a very wide prior", wide.mean, limit)
