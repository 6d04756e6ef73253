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
# # Solutions to notebook 02
#
# These belong to [the GSVD and C-orthogonality](../02_gsvd_and_c_orthogonality.ipynb).

# %%
import numpy as np
import scipy.linalg as la

import priorcond as pc
from priorcond.exercises import check_answer
from priorcond.report import check

ex = pc.examples.deconvolution()

# %% [markdown]
# ## 2.1 A tilted prior
#
# The solution is the multiple of $CA^T = (C_{11}, C_{21})$ with $x_1 = 1$, so
# $x_2 = C_{21}/C_{11}$. That is the slope of the regression of $x_2$ on $x_1$. The inverse of $C$
# is proportional to the matrix with $C_{22}$ and $C_{11}$ on its diagonal and $-C_{21}$ off it. So
# the cosine is $|C_{21}|/\sqrt{C_{11}C_{22}}$, the size of the correlation coefficient.

# %%
answer = [1.2 / 4, 1.2 / np.sqrt(4 * 1)]
print(np.round(answer, 2))
check_answer("2.1", answer)

# %% [markdown]
# ## 2.2 The oblique projection
#
# Take the data of $x$, solve for the coefficients $y$, and combine the columns of $CA^T$.


# %%
def my_projection(A, C, x):
    CAt = C @ A.T
    return CAt @ la.solve(A @ CAt, A @ x)


check_answer("2.2", my_projection)

# %% [markdown]
# ## 2.3 A prior that does harm
#
# CGLS recovers exactly the signals in $R(A^T)$, such as a row of $A$. That is a narrow spike, which
# the smoothness prior makes extremely unlikely. PCGLS explains its data by a broad hill of nearly
# the same height, and is further from the truth than zero is.

# %%
spike = ex.A[2]
hill = pc.cgls(ex.A, ex.A @ spike, prior=ex.prior).x
print(f"relative error of PCGLS: {la.norm(hill - spike) / la.norm(spike):.2f}")
check_answer("2.3", spike)

# %% [markdown]
# ## 2.4 Three ways to gain nothing
#
# The space $R(A^T)$ is the range of $Q$, and a vector lies in it exactly when $P$ maps it to zero.
# So invariance says $PCQ = 0$. The covariance of $Px$ with $Qx$ is $PCQ$ as well, which proves the
# same of the third statement.
#
# The two spaces are $C$-orthogonal exactly when $PC^{-1}Q = 0$, that is, when $R(A^T)$ is invariant
# under $C^{-1}$. An invertible matrix that maps a subspace into itself maps it onto itself, since
# it keeps dimensions. So $C$ and $C^{-1}$ have the same invariant subspaces. $\blacksquare$
#
# The colleague's prior has $CA^T = A^T(I + 100\,AA^T)$, so $R(A^T)$ is invariant, and nothing is
# gained in the null space. A prior that is built only from the instrument holds no knowledge about
# the unknown.

# %%
homemade = pc.Prior.from_covariance(np.eye(150) + 100 * ex.A.T @ ex.A)
check("all cosines vanish", pc.c_cosines(ex.A, homemade), 0)
check("the limit is that of CGLS", pc.cgls(ex.A, ex.b, prior=homemade).x, la.pinv(ex.A) @ ex.b)

# %% [markdown]
# ## 2.5 Seen, but only faintly
#
# The null space is the third axis, and $\|x\| = 7$, so $\nu = 2/7$. The whitened singular values
# are 5 and 0.5. The second is below 1, so the second axis belongs to the effective null space
# too. That gives $\sqrt{3^2 + 2^2}/7$. The two agree once the noise is below 0.05, the smaller
# singular value of $A$. So the null space depends on the instrument alone, while the effective
# one also depends on the noise.

# %%
answer = [2 / 7, np.sqrt(3**2 + 2**2) / 7]
print(np.round(answer, 2))
check_answer("2.5", answer)
