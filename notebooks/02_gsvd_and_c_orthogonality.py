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
# # 02 · The GSVD and C-orthogonality
#
# **You will learn** how a prior reaches the null space of $A$: as a picture, as an oblique
# projection, and as a correlation. You will also learn to tell in advance whether a given prior can
# help at all, and what takes the place of the null space if singular values are small but not zero.
#
# From [notebook 01](01_bayes_meets_krylov.ipynb) we need one fact. For a prior $N(0, C)$ with
# $C^{-1} = B^TB$, the iterates of PCGLS lie in $C\,R(A^T)$, while those of CGLS lie in
# $R(A^T) = N(A)^\perp$. It may seem that PCGLS creates information, since it puts values where the
# data cannot see. Here we find out where those values come from.
#
# ## Two unknowns, one datum
#
# Let $A = (1\ \ 0)$ and $b = 1$. The datum fixes $x_1$ and says nothing of $x_2$.

# %%
import matplotlib.pyplot as plt
import numpy as np
import scipy.linalg as la

import priorcond as pc
from priorcond import plots, widgets
from priorcond.exercises import check_answer
from priorcond.report import Claims, check

# %matplotlib inline
plt.style.use("default")  # the same figures, whatever your own settings are

plots.show(widgets.geometry(angle=50, stretch=3))

# %% [markdown]
# Every point of the black line fits the datum. CGLS takes the one nearest to the origin, where a
# growing circle first touches the line. PCGLS takes the one that the prior finds most likely, where
# a growing ellipse first touches it. The tilt says that $x_1$ and $x_2$ tend to be large together,
# so seeing $x_1$ tells us something about $x_2$. In the same way you would guess a person's weight
# from their height, without weighing them. Statisticians call this a *regression*: the mean of one
# quantity, given the value of another.
#
# Turn the prior with the slider below; in Jupyter you can stretch it too. At which angles do the
# two solutions meet? Does a long ellipse help if it is not tilted?

# %% tags=["nbval-ignore-output"]
widgets.live(widgets.geometry)

# %% [markdown]
# ## The prior's own geometry
#
# The ellipses are the circles of another way of measuring, the *$C$-inner product*
#
# $$\langle x, y\rangle_C = x^TC^{-1}y = (Bx)^T(By) .$$
#
# It is the ordinary inner product of the whitened vectors. In its norm $\|x\|_C = \|Bx\|$, a vector
# is short if the prior finds it likely. Vectors with $\langle x, y\rangle_C = 0$ are
# *$C$-orthogonal*. In the picture, the line $C\,R(A^T)$ is $C$-orthogonal to $N(A)$, just as a
# radius is orthogonal to a tangent. So PCGLS does exactly what CGLS does, but with the prior's idea
# of a right angle.
#
# To extend this to any dimension, we need a basis that suits $A$ and $B$ at once. The SVD gives a
# basis in which one matrix is diagonal. A basis can make two matrices diagonal, but in general it
# is then not orthogonal.
#
# ## The generalised SVD
#
# **Theorem 2.1 of the paper.** Let $A$ be $m \times n$ with full row rank, and let $B$ be
# $n \times n$ and invertible. Then there are orthogonal $U$ and $V$ and one invertible $X$ with
#
# $$A = U \begin{pmatrix} 0 & \Sigma_A \end{pmatrix} X^{-1}, \qquad
# B = V \begin{pmatrix} I & 0 \\ 0 & \Sigma_B \end{pmatrix} X^{-1} .$$
#
# The $m \times m$ matrices $\Sigma_A$ and $\Sigma_B$ are diagonal and positive. The entries of the
# first rise, those of the second fall, and $\Sigma_A^2 + \Sigma_B^2 = I$.
#
# <details><summary>Proof</summary>
#
# Take the SVD of the whitened matrix. Put its null space first and its singular values in rising
# order:
#
# $$AB^{-1} = U \begin{pmatrix} 0 & S \end{pmatrix} V^T .$$
#
# Full row rank makes all $m$ entries of $S$ positive. The basis $B^{-1}V$ is almost the one that we
# need, since $A$ maps it to $U \begin{pmatrix} 0 & S \end{pmatrix}$ and $B$ maps it to $V$. It
# remains to scale its last $m$ columns. Set
#
# $$\begin{gathered}
# \Sigma_B = (I + S^2)^{-1/2}, \qquad \Sigma_A = S\,\Sigma_B, \\
# X = B^{-1}V \begin{pmatrix} I & 0 \\ 0 & \Sigma_B \end{pmatrix} .
# \end{gathered}$$
#
# Multiplying out $AX$ and $BX$ gives the two factorisations, and
# $\Sigma_A^2 + \Sigma_B^2 = (S^2 + I)(I + S^2)^{-1} = I$. As $s$ rises, $s/\sqrt{1 + s^2}$ rises
# and $1/\sqrt{1 + s^2}$ falls. $\blacksquare$
#
# </details>
#
# The proof shows that the GSVD is just the SVD of $\tilde A = AB^{-1}$, written in terms of $x$. We
# try it on the paper's Example 1, with six blurred readings of 150 unknowns. Its observation points
# are fitted to the paper's Table 1. As in notebook 01, $B$ takes second differences and $A$ is
# whitened.

# %%
ex = pc.examples.deconvolution()
A = ex.A / ex.noise_std
b = ex.b / ex.noise_std
m, n = A.shape

identity = np.eye(n)
inner_rows = -np.diff(identity, 2, axis=0)
B = 700 * np.vstack([0.0027 * identity[0], inner_rows, 0.0027 * identity[-1]])
B_inverse = la.inv(B)
C = B_inverse @ B_inverse.T
prior = pc.Prior.from_factor(B)

# %% [markdown]
# The next cell follows the proof. SciPy's SVD has falling singular values and the null space last,
# so we reverse its order.

# %%
U, S, Vt = la.svd(A @ B_inverse)
U = U[:, ::-1]
S = S[::-1]
V = Vt.T[:, ::-1]

sigma_B = 1 / np.sqrt(1 + S**2)
sigma_A = S * sigma_B
block_A = np.hstack([np.zeros((m, n - m)), np.diag(sigma_A)])
block_B = la.block_diag(np.eye(n - m), np.diag(sigma_B))
X = B_inverse @ V @ block_B

# %% [markdown]
# We check the theorem, and compare with `pc.gsvd`, which uses another algorithm and never inverts
# $B$. Rounding errors grow with the condition number of $\tilde A$, so the checks allow for that.

# %%
condition = S.max() / S.min()
tolerance = 1e-8 + 1e-13 * condition
if tolerance > 1e-3:
    print(f"The condition number is {condition:.0e}, so the checks below prove little.")
check("A X = U [0, Σ_A]", A @ X, U @ block_A, tolerance)
check("B X = V diag(I, Σ_B)", B @ X, V @ block_B, tolerance)

g = pc.gsvd(A, B)
ratios = sigma_A / sigma_B
check("pc.gsvd has the same ratios", g.s_a / g.s_b, ratios, tolerance)
check("and the same last m columns, up to signs", abs(g.X[:, -m:]), abs(X[:, -m:]), tolerance)
shown = [f"{value:,.0f}" if value >= 100 else f"{value:.3g}" for value in ratios]
print("generalised singular values:", *shown, sep="  ")

# %% [markdown]
# The ratios of the two diagonals are the *generalised singular values*. What do they mean? Move $x$
# along one of the last $m$ columns of $X$, by one standard deviation of the prior. The data then
# move by that ratio, in standard deviations of the noise. So a value far above 1 marks a direction
# that the data decide, and a value far below 1 marks one that is left to the prior.
#
# This reading needs a whitened $A$, since otherwise the values carry the units of the data. It also
# assumes that the scale of the prior is right. Here all six are in the hundreds or more, so the
# noise hardly matters. What limits this example is that there are only six.
#
# ## A $C$-orthogonal split
#
# **Theorem 2.2 of the paper.** Split $X = (X'\ \ X'')$ after $n - m$ columns. Then $X'$ spans
# $N(A)$, and $\mathbb R^n$ is the $C$-orthogonal sum of $N(A)$ and the span of $X''$.
#
# *Proof.* Write $x = X'\zeta' + X''\zeta''$, with $n - m$ entries in $\zeta'$ and $m$ in $\zeta''$.
# Then $Ax = U\Sigma_A\zeta''$, which vanishes exactly when $\zeta''$ does. Next,
# $X^TC^{-1}X = (BX)^T(BX) = \operatorname{diag}(I, \Sigma_B^2)$ is diagonal, so any two columns of
# $X$ are $C$-orthogonal. $\blacksquare$
#
# The space $C\,R(A^T)$ is $C$-orthogonal to $N(A)$ too, because
# $\langle z, CA^Ty\rangle_C = (Az)^Ty = 0$ for $z$ in the null space. It has $m$ dimensions, so it
# *is* the span of $X''$. The iterates of PCGLS lie in this space, and the columns of $X''$ are the
# shapes from which it builds every answer.

# %%
X1 = X[:, : n - m]
X2 = X[:, n - m :]

check("X′ lies in N(A)", ex.A @ X1, 0)
check("X′ and X″ are C-orthogonal", (B @ X1).T @ (B @ X2), 0)
check("X″ spans C·R(Aᵀ)", la.subspace_angles(X2, C @ A.T), 0, 10 * tolerance)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the columns of X″
figure, axes = plots.panels(2, sharey=True)
for ax, chosen in zip(axes, np.array_split(np.arange(m)[::-1][:6], 2), strict=True):
    names = {j: f"column {j + 1}: value {shown[j]}" for j in chosen}
    columns = {name: X2[:, j] / max(X2[:, j], key=abs) for j, name in names.items()}
    plots.curves(ex.s, columns, ax=ax, ylabel="column of $X''$, scaled", ylim=(-1.7, 1.1))
plots.show(figure)

# %% [markdown]
# The six columns are smooth across the whole interval, although each datum sees only a narrow
# window. The larger a column's generalised singular value, the less it oscillates. The reason is
# that slowly varying shapes are likely under the prior, and are also changed little by a blur.
# PCGLS adds them to its iterate roughly in this order.
#
# ## The oblique projection
#
# A split of the space into two parts defines a projection, which keeps one part and discards the
# other. To keep the span of $X''$, we look for a vector $CA^Ty$ that gives the same data as $x$.
# Solving $ACA^Ty = Ax$ for $y$ gives
#
# $$\Pi = CA^T(ACA^T)^{-1}A . \tag{2a}$$
#
# This projection is *oblique*: orthogonal in the prior's geometry, but not in ours. Given exact
# data $Ax$, PCGLS converges to $\Pi x$. Setting $C = I$ gives the ordinary orthogonal projection
# $Q$ onto $R(A^T)$, and CGLS converges to $Qx$. We compute (2a) as $B^{-1}\tilde A^+A$, with the
# pseudo-inverse $\tilde A^+ = \tilde A^T(\tilde A\tilde A^T)^{-1}$, since that loses fewer digits.

# %%
Pi = B_inverse @ la.pinv(A @ B_inverse) @ A
row_space = la.orth(A.T)  # an orthonormal basis
Q = row_space @ row_space.T
x = ex.x_true

check("PCGLS converges to Πx", pc.cgls(A, A @ x, prior=prior).x, Pi @ x, tolerance)
check("CGLS converges to Qx", pc.cgls(A, A @ x).x, Q @ x, tolerance)
print(f"‖Q‖ = {la.norm(Q, 2):.2f}, but ‖Π‖ = {la.norm(Pi, 2):.2f}")
splits = {"orthogonal split": Q, "oblique split": Pi}

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw both splits of the true signal
figure, axes = plots.panels(2, sharey=True)
for ax, (title, keep) in zip(axes, splits.items(), strict=True):
    parts = {"lost in $N(A)$": x - keep @ x, "recovered": keep @ x}
    plots.curves(ex.s, parts, truth=x, ax=ax, title=title)
plots.show(figure)

# %% [markdown]
# In both panels the dashed curve is invisible to the data, and is lost. The two recovered curves
# fit the data equally well. The oblique split just makes the lost part small for signals that the
# prior finds likely.
#
# This has a disadvantage. An orthogonal projection never lengthens a vector, but an oblique one
# can, just as a person's shadow in the evening is longer than the person. If the truth is very
# unlike the prior, PCGLS can do worse than guessing zero. Exercise 2.3 asks for an example.
#
# ## Uncorrelated components
#
# Now let $x$ be a random draw from the prior. For fixed $y$ and $z$, the numbers
# $\langle y, x\rangle_C$ and $\langle z, x\rangle_C$ have the covariance
#
# $$y^TC^{-1}\,C\,C^{-1}z = \langle y, z\rangle_C .$$
#
# So $C$-orthogonal directions give uncorrelated components, and for Gaussians that means
# independent ones. In particular $\Pi x$ and $x - \Pi x$ are independent. The data determine the
# first and tell us nothing about the second, whose best guess stays zero. Hence $\Pi x$ is the mean
# of $x$ given exact data, and no method has a smaller mean squared error.
#
# The two parts of the orthogonal split are not independent. To see it, we split many draws in both
# ways. We read the recovered part at an observation point, and the lost part in the gap beside it.

# %%
draws = prior.sample(4000, seed=0)  # one in each row
seen = n // 3 - 1  # next to the third observation point
gap = seen + n // 10

clouds = {}
for title, keep in splits.items():
    recovered = draws @ keep.T
    lost = draws - recovered
    clouds[title] = recovered[:, seen], lost[:, gap]
    print(f"{title}: correlation {np.corrcoef(clouds[title])[0, 1]:.2f}")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw one part against the other
figure, axes = plots.panels(2, sharex=True, sharey=True)
for ax, (title, cloud) in zip(axes, clouds.items(), strict=True):
    ax.plot(*cloud, ".", ms=2, color=plots.BLUE, label="one draw")
    ax.set(title=title, xlabel=f"recovered part at s = {ex.s[seen]:.2f}")
    ax.set_ylabel(f"lost part at s = {ex.s[gap]:.2f}")
    ax.legend(markerscale=4)
plots.show(figure)

# %% [markdown]
# On the left, the part that CGLS recovers predicts the part that it loses, and CGLS wastes that
# information. On the right, nothing is left to predict. This answers our opening question. The
# values that PCGLS puts into the null space are a regression of the invisible part on the visible
# one.
#
# ## A prior that gains nothing
#
# If correlation is the source, then removing it should remove the gain. Let $P = I - Q$ project
# onto the null space. The covariance $QCQ + PCP$ agrees with $C$ on each of the two subspaces, but
# has no cross terms between them. It maps $R(A^T)$ into itself, and we say that this space is
# *invariant*. Then $C\,R(A^T) = R(A^T)$, and PCGLS is confined to the same space as CGLS.

# %%
P = identity - Q
uncoupled = pc.Prior.from_covariance(Q @ C @ Q + P @ C @ P)
useless = pc.cgls(A, b, prior=uncoupled, keep_iterates=True)

check("no iterate has a part in N(A)", pc.null_fraction(A, useless.iterates), 0, tolerance)
check("the limit is that of plain CGLS", useless.x, pc.cgls(A, b).x, tolerance)

# %% [markdown]
# This prior knows as much as before about what null-space parts look like. It just cannot tell
# which of them belongs to the given data. It may still change the order in which PCGLS fits the
# data, and so the early iterates, but it cannot change the limit.
#
# ## Measuring the coupling
#
# Between these extremes we would like a number. How far from $C$-orthogonal are $N(A)$ and
# $R(A^T)$? Take one vector from each, and the cosine of their angle in the prior's geometry:
#
# $$\frac{|\langle z, y\rangle_C|}{\|z\|_C\,\|y\|_C}, \qquad z \in N(A),\ y \in R(A^T).$$
#
# Its largest value is 0 exactly when the spaces are $C$-orthogonal. Take the two vectors that
# attain it. Then maximise again, over the vectors that are $C$-orthogonal to those two, and repeat.
# This gives up to $m$ numbers, the cosines of the *principal angles*. A statistician knows them as
# the canonical correlations between the visible and the invisible part of a draw.

# %%
print("smoothness prior:   ", pc.c_cosines(A, prior).round(3))
print("without cross terms:", pc.c_cosines(A, uncoupled).round(3))

# %% [markdown]
# The cosines need no data, so you can compute them before you measure anything. Values near 1 say
# that the prior will extrapolate strongly from the visible part. They do not say that it will be
# right, since that depends on whether the truth is like the prior's draws.
#
# ## The effective null space
#
# So far every direction was either seen or not seen. A wide blur also has many directions that it
# sees only faintly. Notebook 01 put those with a singular value at most a *cutoff* into the
# *effective null space*. Here is the example of that notebook, with a wider kernel. We whiten it,
# so that the cutoff is in units of the noise, and compute the effective $\nu$ from the SVD.

# %%
wide = pc.examples.deconvolution(t=np.linspace(0.15, 0.8, 30), noise_std=0.03, width=0.03)
A_wide = wide.A / wide.noise_std
vectors = {name: run.x for name, run in wide.compare().items()} | {"truth": wide.x_true}
_, singular_values, right_vectors = la.svd(A_wide, full_matrices=False)


def effective_nu(vector, cutoff):
    visible = right_vectors[singular_values > cutoff]  # one singular vector in each row
    invisible_part = vector - visible.T @ (visible @ vector)
    return la.norm(invisible_part) / la.norm(vector)


ours = [effective_nu(vector, 1) for vector in vectors.values()]
check("pc.null_fraction agrees", pc.null_fraction(A_wide, [*vectors.values()], cutoff=1), ours)
for name, vector in vectors.items():
    print(
        f"{name:>5}: ν = {effective_nu(vector, 0):.3f}, effective ν = {effective_nu(vector, 1):.3f}"
    )

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the singular values, and ν against the cutoff
cutoffs = np.geomspace(singular_values[-1] / 10, 2 * singular_values[0], 400)
fractions = {name: [effective_nu(v, c) for c in cutoffs] for name, v in vectors.items()}
figure, (left, right) = plots.panels(2)
left.semilogy(1 + np.arange(singular_values.size), singular_values, "o", ms=4, label="wide blur")
left.axhline(1, color="0.5", ls="-.", lw=1, label="noise level")
left.set(xlabel="index", ylabel="singular value, whitened")
left.legend()
right.axvline(1, color="0.5", ls="-.", lw=1, label="noise level")
of_truth = fractions.pop("truth")
labels = {"xlabel": "cutoff", "ylabel": "effective ν", "xscale": "log"}
plots.show(plots.curves(cutoffs, fractions, truth=of_truth, ax=right, **labels))

# %% [markdown]
# The singular values fall through the noise level with no gap, so the answer depends on the
# cutoff. With a cutoff of zero, all three vectors seem fully visible. With one above the largest
# singular value, nothing is visible. Near the noise level the curves for the truth and PCGLS rise
# slowly, so a rough choice is enough. There the effective $\nu$ of the truth is about a half.
# PCGLS supplies an invisible part of that size, and CGLS supplies almost none.
#
# The paper's two examples need no cutoff, because their singular values have a clear gap. Each is
# either zero, or well above the noise level. Every cutoff inside that gap gives the plain $\nu$.

# %%
for number, problem in enumerate([pc.examples.deconvolution(), pc.examples.tomography()], start=1):
    nonzero = np.sqrt(pc.spectrum(problem.A, problem.b).eigenvalues) / problem.noise_std
    print(f"Example {number}: the least nonzero singular value is {nonzero.min():,.1f}, whitened.")

# %% [markdown]
# ## Exercises
#
# **2.1** In the first picture let $C = \begin{pmatrix} 4 & 1.2 \\ 1.2 & 1 \end{pmatrix}$. Find by
# hand the entry $x_2$ of the PCGLS solution, and the $C$-cosine between the two axes. What does a
# statistician call these two numbers?
#
# <details><summary>Hint</summary>
#
# The solution is a multiple of $CA^T$. For the cosine you need the entries of $C^{-1}$, but its
# determinant cancels.
#
# </details>

# %%
answer = [..., ...]
check_answer("2.1", answer)

# %% [markdown]
# **2.2** Write a function that returns $\Pi x$ for matrices $A$ and $C$. Solve one system of size
# $m$, and invert nothing of size $n$.
#
# <details><summary>Hint</summary>
#
# Read formula (2a) from right to left, and keep a vector at every stage.
#
# </details>


# %%
def my_projection(A, C, x):
    return ...


check_answer("2.2", my_projection)

# %% [markdown]
# **2.3** Is PCGLS always the better guess? For Example 1, find a signal of 150 entries that CGLS
# recovers exactly from exact data, while the relative error of PCGLS is above 1.
#
# <details><summary>Hint</summary>
#
# Which signals does $Q$ leave unchanged? The matrix is `pc.examples.deconvolution().A`.
#
# </details>

# %%
answer = ...
check_answer("2.3", answer)

# %% [markdown]
# **2.4** Prove that these three statements are equivalent: $R(A^T)$ is invariant under $C$; the
# spaces $R(A^T)$ and $N(A)$ are $C$-orthogonal; and $Qx$ and $Px$ are uncorrelated for a draw $x$.
# A colleague with no prior knowledge builds $C = I + 100\,A^TA$ from the matrix itself. What does
# that gain?
#
# <details><summary>Hint</summary>
#
# Show that each statement says $PCQ = 0$. An invertible matrix and its inverse have the same
# invariant subspaces.
#
# </details>

# %%
# Your proof, or a numerical test of it

# %% [markdown]
# **2.5** Let $A = \begin{pmatrix} 0.5 & 0 & 0 \\ 0 & 0.05 & 0 \end{pmatrix}$ and $x = (6, 3, 2)$,
# and let the noise have the standard deviation 0.1. Find by hand $\nu(x)$, and the effective
# $\nu(x)$ with the cutoff at the noise level. Give these two values to the check, in this order.
# Then say how small the noise must be for the two to agree.
#
# <details><summary>Hint</summary>
#
# The right singular vectors are the coordinate axes. Whiten $A$, and then compare its singular
# values with 1.
#
# </details>

# %%
answer = [..., ...]
check_answer("2.5", answer)

# %% [markdown]
# ## Further reading
#
# The GSVD is due to Van Loan, *Generalizing the singular value decomposition* (1976), and to Paige
# and Saunders, *Towards a generalized singular value decomposition* (1981). Golub and Van Loan's
# *Matrix Computations* (4th edition, 2013) has it too. For a $B$ that is not invertible, as in
# notebook 10, see Eldén, *A weighted pseudoinverse, generalized singular values, and constrained
# least squares problems* (1982).
#
# ## The paper's claims
#
# This notebook covers the paper's Section 2.2, and both of its theorems hold. The
# [errata](../docs/errata.md) list where we departed from it. In Theorem 2.1, the paper infers that
# the diagonals are positive from their sum of squares, but that needs the ranks of $A$ and $B$, as
# in our proof. The paper itself names the full row rank of $A$ just after the theorem.
#
# As its measure of coupling, the paper takes the *infimum* of the cosine, where we took the largest
# value. But once either space has two dimensions, the infimum is 0 for every prior. Fix $y$; then
# $\langle z, y\rangle_C = 0$ is a single linear condition on $z$, and can be met.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Judge the claims
def judge():
    ex = pc.examples.deconvolution()
    A, C, (m, n) = ex.A, ex.prior.apply(np.eye(ex.s.size)), ex.A.shape
    B, N, claims = la.cholesky(la.inv(C)), la.null_space(A), Claims()

    g = pc.gsvd(A, B)
    X2 = g.X[:, n - m :]
    error = la.norm(A @ X2 - g.U * g.s_a) + la.norm(B @ g.X - g.V * np.r_[np.ones(n - m), g.s_b])
    claims.add("Theorem 2.1, the GSVD", "exact", f"error {error:.6f}", error < 1e-8)

    angle = np.degrees(la.subspace_angles(B @ N, B @ X2).min())
    here = f"{angle:.3f}°"
    claims.add("Theorem 2.2, C-angle between N(A) and X″", "90°", here, 90 - angle < 1e-4)

    P, Q = N @ N.T, la.pinv(A) @ A
    uncoupled = pc.Prior.from_covariance(Q @ C @ Q + P @ C @ P)
    nu = pc.null_fraction(A, pc.cgls(A, ex.b, prior=uncoupled).x)
    claims.add("Invariant R(Aᵀ) keeps PCGLS out of N(A)", "ν = 0", f"ν = {nu:.6f}", nu < 1e-8)

    y = B @ A[0]
    z = B @ N @ la.null_space([y @ B @ N])[:, 0]
    least, most = abs(z @ y) / la.norm(z) / la.norm(y), pc.c_cosines(A, ex.prior)[0]
    here = f"infimum {least:.3f}, supremum {most:.3f}"
    claims.add("The index, an infimum, detects coupling", "yes", here, least > 1e-8)
    return claims


judge()
