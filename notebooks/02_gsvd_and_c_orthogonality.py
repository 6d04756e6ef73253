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
# # Lecture 2: the GSVD and C-orthogonality
#
# **You will learn** how a prior reaches the null space of $A$: as a picture, as an oblique
# projection, and as a correlation. You will also learn to tell beforehand whether a given prior can
# help at all.
#
# From [lecture 1](01_bayes_meets_krylov.ipynb) we need one fact. For a prior $N(0, C)$ with
# $C^{-1} = B^TB$, the iterates of PCGLS lie in $C\,R(A^T)$, while those of CGLS lie in
# $R(A^T) = N(A)^\perp$.
#
# ## Two unknowns, one datum
#
# Let $A = (1\ \ 0)$ and $b = 1$. The datum fixes $x_1$ and says nothing of $x_2$.

# %%
import numpy as np
import scipy.linalg as la

import priorcond as pc
from priorcond import plots, widgets
from priorcond.report import Claims, Solution, check

plots.show(widgets.geometry(angle=30, stretch=3))

# %% [markdown]
# Every point of the black line fits the datum. CGLS takes the one nearest to the origin. PCGLS
# takes the one that the prior finds most likely, where a growing ellipse first touches the line.
# The tilt says that $x_1$ and $x_2$ tend to be large together, so seeing $x_1$ tells us something
# about $x_2$.
#
# Run the next cell, then turn and stretch the prior. At which angles do the two solutions meet?

# %% tags=["nbval-ignore-output"]
widgets.live(widgets.geometry)

# %% [markdown]
# ## The prior's own geometry
#
# The ellipses are the circles of the *$C$-inner product*
# $\langle x, y\rangle_C = x^TC^{-1}y = (Bx)^T(By)$. Vectors with $\langle x, y\rangle_C = 0$ are
# *$C$-orthogonal*. In the picture, the blue line is $C$-orthogonal to the null space, just as a
# radius is orthogonal to a tangent. To carry this to any dimension, we need a basis that suits $A$
# and $B$ at once.
#
# ## Theorem 2.1: the generalised SVD
#
# Let $A$ be $m \times n$ with full row rank, and let $B$ be $n \times n$ and invertible. Then there
# are orthogonal $U$ and $V$ and one invertible $X$ with
#
# $$A = U \begin{pmatrix} 0 & \Sigma_A \end{pmatrix} X^{-1}, \qquad
# B = V \begin{pmatrix} I & 0 \\ 0 & \Sigma_B \end{pmatrix} X^{-1} .$$
#
# The $m \times m$ matrices $\Sigma_A$ and $\Sigma_B$ are diagonal and positive. The first rises,
# the second falls, and $\Sigma_A^2 + \Sigma_B^2 = I$. We take $A$ from Example 1, with six blurred
# readings of 150 unknowns, and the second differences of lecture 1 as $B$.

# %%
ex = pc.examples.deconvolution()
A, (m, n) = ex.A, ex.A.shape
unit = np.eye(n)
B = 700 * np.vstack([0.0027 * unit[0], -np.diff(unit, 2, axis=0), 0.0027 * unit[-1]])
prior = pc.Prior.from_factor(B)
C = prior.apply(unit)

g = pc.gsvd(A, B)
print("s_a:", g.s_a.round(3), "\ns_b:", g.s_b.round(3))

# %%
middle_a = np.c_[np.zeros((m, n - m)), np.diag(g.s_a)]
middle_b = np.diag(np.r_[np.ones(n - m), g.s_b])

check("A X = U [0, Σ_A]", A @ g.X, g.U @ middle_a)
check("B X = V diag(I, Σ_B)", B @ g.X, g.V @ middle_b)
check("U and V are orthogonal", la.block_diag(g.U.T @ g.U, g.V.T @ g.V), np.eye(m + n))
check("Σ_A² + Σ_B² = I", g.s_a**2 + g.s_b**2, np.ones(m))
check("s_a / s_b are the singular values of AB⁻¹", g.s_a / g.s_b, la.svdvals(A @ la.inv(B))[::-1])

# %% [markdown]
# The ratios in the last line are the *generalised singular values*. Each weighs what the data know
# about one direction against what the prior knows.
#
# ## Theorem 2.2: a $C$-orthogonal split
#
# Split $X = (X'\ \ X'')$ after $n - m$ columns. Then $X'$ spans $N(A)$, and $\mathbb R^n$ is the
# $C$-orthogonal sum of $N(A)$ and the span of $X''$.
#
# *Proof.* Write $x = X'\zeta' + X''\zeta''$, with $n - m$ entries in $\zeta'$ and $m$ in $\zeta''$.
# Then $Ax = U\Sigma_A\zeta''$, which vanishes exactly when $\zeta''$ does. Next,
# $X^TC^{-1}X = (BX)^T(BX) = \operatorname{diag}(I, \Sigma_B^2)$, so any two columns of $X$ are
# $C$-orthogonal. ∎
#
# The space $C\,R(A^T)$ is $C$-orthogonal to $N(A)$ too, because
# $\langle z, CA^Ty\rangle_C = (Az)^Ty$. It has $m$ dimensions, so it *is* the span of $X''$. That
# is where PCGLS lives.

# %%
X1, X2 = g.X[:, : n - m], g.X[:, n - m :]

check("X′ lies in N(A)", A @ X1, 0)
check("X′ and X″ are C-orthogonal", (B @ X1).T @ (B @ X2), 0)
check("C = X diag(I, Σ_B⁻²) Xᵀ", g.X @ la.inv(middle_b) ** 2 @ g.X.T, C)
check("X″ spans C·R(Aᵀ)", la.subspace_angles(X2, C @ A.T), 0, 1e-7)

# %%
figure, axes = plots.panels(2, sharey=True)
for ax, chosen in zip(axes, [(5, 4, 3), (2, 1, 0)], strict=True):
    columns = {
        f"ratio {g.s_a[j] / g.s_b[j]:.3f}": X2[:, j] / max(X2[:, j], key=abs) for j in chosen
    }
    plots.curves(ex.s, columns, ax=ax, ylabel="column of $X''$, scaled")
plots.show(figure)

# %% [markdown]
# The six columns of $X''$ are smooth across the whole interval. The larger a column's generalised
# singular value, the less it oscillates.
#
# ## The oblique projection
#
# The split defines a projection onto the span of $X''$ along $N(A)$:
#
# $$\Pi = CA^T(ACA^T)^{-1}A .$$
#
# It is *oblique*: orthogonal in the prior's geometry, but not in ours. Given exact data $Ax$, PCGLS
# converges to $\Pi x$, and CGLS to the ordinary orthogonal projection $Qx$ onto $R(A^T)$.

# %%
Pi = C @ A.T @ la.solve(A @ C @ A.T, A)
Q = la.pinv(A) @ A
x = ex.x_true

check("Π keeps X″ and removes X′", Pi @ g.X, np.c_[0 * X1, X2])
check("PCGLS converges to Πx", pc.cgls(A, A @ x, prior=prior).x, Pi @ x)
check("CGLS converges to Qx", pc.cgls(A, A @ x).x, Q @ x)
print(f"‖Q‖ = {la.norm(Q, 2):.2f}, but ‖Π‖ = {la.norm(Pi, 2):.2f}")

# %%
figure, axes = plots.panels(2, sharey=True)
for ax, (title, P) in zip(axes, {"orthogonal split": Q, "oblique split": Pi}.items(), strict=True):
    parts = {"lost in $N(A)$": x - P @ x, "recovered": P @ x}
    plots.curves(ex.s, parts, truth=x, ax=ax, title=title)
plots.show(figure)

# %% [markdown]
# In both panels the dashed curve is invisible to the data, and is lost. The oblique split makes it
# small for signals that the prior finds likely.
#
# ## Uncorrelated components
#
# Now let $x$ be a random draw from the prior. For fixed $y$ and $z$, the numbers
# $\langle y, x\rangle_C$ and $\langle z, x\rangle_C$ have covariance $\langle y, z\rangle_C$. So
# $C$-orthogonal directions give uncorrelated, and hence independent, Gaussian components. In
# particular $\Pi x$ and $x - \Pi x$ are independent. The two parts of the orthogonal split are not.
# We sample both splits, and read the recovered part at an observation point and the lost part in
# the gap beside it.

# %%
draws = prior.sample(4000, seed=0)
seen, gap = 49, 64

figure, axes = plots.panels(2, sharex=True, sharey=True)
for ax, (title, P) in zip(axes, {"orthogonal split": Q, "oblique split": Pi}.items(), strict=True):
    kept, lost = draws @ P[seen], draws @ (unit - P)[gap]
    ax.plot(kept, lost, ".", ms=2, color=plots.BLUE, label="one draw")
    ax.set(title=title, xlabel=f"recovered part at s = {ex.s[seen]:.2f}")
    ax.set_ylabel(f"lost part at s = {ex.s[gap]:.2f}")
    ax.legend(markerscale=4)
    print(f"{title}: correlation {np.corrcoef(kept, lost)[0, 1]:.2f}")
plots.show(figure)
check("the oblique parts have no covariance at all", Pi @ C @ (unit - Pi).T, 0)

# %% [markdown]
# On the left, the part that CGLS recovers predicts the part that it loses. CGLS wastes that
# information. On the right, nothing is left to predict.
#
# ## A prior that gains nothing
#
# Remove just that correlation: keep $C$ on each of the two subspaces, and drop its cross terms.
# Then $R(A^T)$ is *invariant*, which means that the new covariance maps it into itself. It is
# $C$-orthogonal to $N(A)$, and PCGLS can no longer leave it.

# %%
P = unit - Q
split = pc.Prior.from_covariance(Q @ C @ Q + P @ C @ P)
useless = pc.cgls(A, ex.b, prior=split, keep_iterates=True)

check("R(Aᵀ) is invariant", P @ split.apply(A.T), 0)
check("no iterate has a part in N(A)", pc.null_fraction(A, useless.iterates), 0)
check("the limit is that of plain CGLS", useless.x, pc.cgls(A, ex.b).x)

# %% [markdown]
# ## Measuring the coupling
#
# How far from $C$-orthogonal are $N(A)$ and $R(A^T)$? The paper proposes the index
#
# $$\mathcal I(A, C) = \inf \frac{|\langle z, y\rangle_C|}{\|z\|_C\,\|y\|_C}
# \quad\text{over nonzero } z \in N(A),\ y \in R(A^T).$$
#
# But once either space has two dimensions, this infimum is 0 for every prior. Fix $y$; then
# $\langle z, y\rangle_C = 0$ is a single linear condition on $z$, and can be met.

# %%
N, y = la.null_space(A), A[0]
z = N @ la.null_space([(B @ y) @ B @ N])[:, 0]
index = abs((B @ z) @ (B @ y)) / (la.norm(B @ z) * la.norm(B @ y))
check("the infimum is 0, even for our useful prior", index, 0)

# %% [markdown]
# The *supremum* does what was meant: it is 0 exactly when the spaces are $C$-orthogonal. It is the
# largest cosine of their principal angles, and `pc.c_cosines` gives all $m$ of them. In statistics,
# the same numbers are the canonical correlations between the two parts of the orthogonal split.

# %%
cosines, none = pc.c_cosines(A, prior), pc.c_cosines(A, split)
print("smoothness prior:   ", cosines.round(3))
print("without cross terms:", none.round(3))

F = la.inv(B).T  # x = Fᵀw for white w, so a correlation is the cosine between columns
correlations = la.svdvals(la.orth(F @ N).T @ la.orth(F @ A.T))
check("the cosines are the canonical correlations", cosines, correlations)

# %% [markdown]
# ## The paper's claims
#
# This lecture covers the paper's Section 2.2.

# %%
error = la.norm(A @ g.X - g.U @ middle_a) + la.norm(B @ g.X - g.V @ middle_b)
angle = np.degrees(la.subspace_angles(B @ N, B @ X2).min())
nu = pc.null_fraction(A, useless.x)

claims = Claims()
claims.add("Theorem 2.1, the GSVD", "exact", f"error {error:.6f}", error < 1e-8)
claims.add("Theorem 2.2, C-angle between N(A) and X″", "90°", f"{angle:.3f}°", 90 - angle < 1e-4)
claims.add("Invariant R(Aᵀ) keeps PCGLS out of N(A)", "ν = 0", f"ν = {nu:.6f}", nu < 1e-8)
here = f"infimum {index:.3f}, supremum {cosines[0]:.3f}"
claims.add("The index, an infimum, detects coupling", "yes", here, index > 1e-8)
claims

# %% [markdown]
# ## Exercises
#
# **1.** In the first picture let $C = \begin{pmatrix} 1 & \rho \\ \rho & 1 \end{pmatrix}$. Find the
# PCGLS solution and the $C$-cosine by hand, and check them for $\rho = 0.6$.

# %% jupyter={"source_hidden": true}
# The code behind the solution
tilted = pc.Prior.from_covariance([[1, 0.6], [0.6, 1]])
point, (cosine,) = pc.cgls([[1, 0]], [1], prior=tilted).x, pc.c_cosines([[1, 0]], tilted)
assert np.allclose([*point, cosine], [1, 0.6, 0.6])
Solution(
    f"""The solution is $CA^T = (1, ρ)$, here ({point[0]:g}, {point[1]:g}). The cosine is the
    absolute value of ρ, here {cosine:g}. In the plane both spaces are lines, so the infimum and
    the supremum agree."""
)

# %% [markdown]
# **2.** A colleague has no prior knowledge, and builds $C = I + 100\,A^TA$ from the matrix itself.
# What does this gain?

# %% jupyter={"source_hidden": true}
# The code behind the solution
homemade = pc.Prior.from_covariance(unit + 100 * A.T @ A)
largest = pc.c_cosines(A, homemade)[0]
assert np.allclose(pc.cgls(A, ex.b, prior=homemade).x, Q @ la.pinv(A) @ ex.b)
Solution(
    f"""Nothing in the null space. Since $CA^T = A^T(I + 100\\,AA^T)$, the space $R(A^T)$ is
    invariant. The largest cosine is {largest:.6f}, and the limit is that of CGLS."""
)

# %% [markdown]
# **3.** Is PCGLS always the better guess? Find a signal that CGLS recovers exactly from exact data,
# and compute the relative error of PCGLS for it.

# %% jupyter={"source_hidden": true}
# The code behind the solution
spike = A[2]
misses = [la.norm(pc.cgls(A, A @ spike, prior=p).x - spike) / la.norm(spike) for p in (None, prior)]
assert np.allclose(misses, [0, la.norm(Pi @ spike - spike) / la.norm(spike)])
Solution(
    """Take any signal in $R(A^T)$, such as the third row of $A$. The errors are {:.2f} for CGLS and
    {:.2f} for PCGLS. An error above 1 is worse than guessing zero: an oblique projection can
    magnify, and a wrong prior does harm.""".format(*misses)
)
