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
# # 01 · Bayes meets Krylov
#
# **You will learn** how a Gaussian prior turns an underdetermined system into a least-squares
# problem, how the iteration CGLS solves such problems, and how one change of variables puts the
# prior inside the iteration. You need linear algebra and the multivariate Gaussian. A line that
# starts with ✓ is a statement that its cell has just verified. Long proofs, hints and plotting code
# are folded; click to open them.
#
# ## The problem
#
# We observe $b = Ax + \varepsilon$, where $A$ is $m \times n$ with $m < n$, and $\varepsilon$ is
# noise. The ratio $n/m$ is the *index of underdeterminacy*: the number of unknowns for each datum.
# In imaging the brain from outside the skull it is in the hundreds.
#
# With fewer equations than unknowns, $A$ has a null space $N(A)$ of at least $n - m$ dimensions.
# Adding any vector of it to $x$ leaves the data exactly as they were. Its orthogonal complement is
# $R(A^T)$, the span of the rows of $A$. So every $x$ splits into a *visible* part in $R(A^T)$ and
# an *invisible* part in $N(A)$. No amount of care in measuring will reveal the second, and yet any
# answer that we give has such a part. This course asks how that part should be chosen.
#
# In our running example, $x$ holds 150 samples of a smooth step, and $b$ holds 30 noisy readings
# from the middle of it. The matrix $A$ is a blur: row $j$ is a narrow peak of weights around the
# point $t_j$, called the *kernel*. [Notebook 04](04_example1_deconvolution.ipynb) builds it from
# its formula. You can change the numbers in the next cell, and run the notebook again. Everything
# follows your change, except the text, the pictures of two unknowns and of the filter factors, and
# the last section.

# %%
import matplotlib.pyplot as plt
import numpy as np
import scipy.linalg as la

import priorcond as pc
from priorcond import plots, widgets
from priorcond.exercises import check_answer
from priorcond.report import Claims, Table, check

# %matplotlib inline
plt.style.use("default")  # the same figures, whatever your own settings are

ex = pc.examples.deconvolution(t=np.linspace(0.15, 0.8, 30), noise_std=0.03, width=0.02)
m, n = ex.A.shape

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw three rows of A, the signal and the data
figure, (left, right) = plots.panels(2)
rows = {f"row {j + 1}": ex.A[j] for j in (0, m // 2, m - 1)}
plots.curves(ex.s, rows, ax=left, ylabel="entry of $A$", ylim=(None, 1.4 * ex.A.max()))
left.legend(ncols=3, loc="upper center")
right.plot(ex.t, ex.b / ex.A.sum(axis=1), "o", color=plots.GREEN, label="data ÷ area of the kernel")
plots.show(plots.curves(ex.s, {}, truth=ex.x_true, ax=right))

# %% [markdown]
# To measure how much of a vector is invisible, let $P$ be the orthogonal projector onto $N(A)$, and
# define the *null-space fraction*
#
# $$\nu(x) = \frac{\|Px\|}{\|x\|} .$$
#
# It is the sine of the angle between $x$ and $R(A^T)$. Take care in reading it as a percentage. By
# Pythagoras' theorem it is the squares of the two norms that add up, so it is $\nu^2$, and not
# $\nu$, that is the invisible share of $\|x\|^2$.
#
# A direction need not lie exactly in $N(A)$ to be invisible. Let $q$ be a right singular vector
# of $A$, with the singular value $s$. Adding $q$ to $x$ changes the data by a vector of length
# $s$. If $s$ is below the noise level, the noise hides that change. The singular vectors with $s$
# at most a given *cutoff* span the *effective null space*, which includes $N(A)$. Projecting onto
# it gives the *effective* $\nu$. We take the noise level as the cutoff, which suits an $x$ whose
# entries are of size 1.
#
# Try `width=0.03` above. The wider kernels overlap more, and their tails reach further. The plain
# $\nu$ drops to zero, although the ends of the signal are still hidden. The effective $\nu$
# changes little. So from here on, "invisible" means "in the effective null space".

# %%
nu = pc.null_fraction(ex.A, ex.x_true)
effective_nu = pc.null_fraction(ex.A, ex.x_true, cutoff=ex.noise_std)
print(f"n/m = {n / m:g}. For the true signal, ν = {nu:.2f} and ν² = {nu**2:.2f}.")
print(f"Its effective ν is {effective_nu:.2f}.")

# %% [markdown]
# ## The noise and the likelihood
#
# Noise is *white* if its entries are independent standard Gaussians. Any Gaussian noise can be made
# so. If its covariance is $\Sigma = LL^T$, multiply the equation by $L^{-1}$: the new noise has
# covariance $L^{-1} \Sigma L^{-T} = I$. This is *whitening*. It expresses every datum in units of
# its own uncertainty, so that a precise reading has more weight than an imprecise one.
#
# Our example has $\Sigma = \sigma^2 I$, so we just divide by $\sigma$. From here on, $A$ and $b$
# are the whitened ones. The noise level is then 1, and so is the cutoff of the effective null
# space.

# %%
A = ex.A / ex.noise_std
b = ex.b / ex.noise_std

# %% [markdown]
# For white noise, the probability density of the data for a given $x$ is
#
# $$\pi(b \mid x) \propto \exp\left(-\tfrac12 \|b - Ax\|^2\right).$$
#
# Read as a function of $x$, this is the *likelihood*. To maximise it is to minimise $\|b - Ax\|$,
# so least squares is the method of *maximum likelihood*. But the likelihood is constant along
# $N(A)$. Its maximum is not a point but a whole flat ridge, and the data prefer no part of the
# ridge to any other.
#
# ## The prior
#
# What we believe about $x$ before seeing data is the *prior*, here a Gaussian $N(0, C)$. The
# diagonal of the covariance $C$ says how large each entry may be, and the rest says which entries
# are correlated. A nonzero mean $\mu$ adds nothing new: solve for $x - \mu$ with data $b - A\mu$.
#
# It is often easier to say what should be *small*. Write the inverse covariance, or *precision*, as
# $C^{-1} = B^TB$. Then $w = Bx$ is white noise, and conversely $x = B^{-1}w$ turns white noise into
# draws from the prior.
#
# To say "$x$ is smooth", let $B$ take second differences. These do not see a straight line, so two
# more rows give the end values a variance and make $B$ invertible. Here is its pattern for $n = 6$.


# %%
def second_differences(n, end_weight):
    identity = np.eye(n)
    inner_rows = np.diff(-identity, 2, axis=0)
    return np.vstack([end_weight * identity[0], inner_rows, end_weight * identity[-1]])


with np.printoptions(formatter={"float": lambda entry: f"{entry:z5g}"}):
    print(second_differences(6, end_weight=0.1))

# %% [markdown]
# The paper calls the end weight $\alpha$, and the factor before the whole matrix $\beta$. We keep
# those letters for CGLS. The end weight follows from the paper's rule that the variance should be
# uniform: 0.0027 makes it the same at the ends as in the middle. The factor is *chosen*. That word
# always marks a value that we selected ourselves. The word *fitted* marks a value that was tuned to
# data or to the paper's numbers.

# %%
stiffness = 700
B = stiffness * second_differences(n, end_weight=0.0027)
B_inverse = la.inv(B)
C = B_inverse @ B_inverse.T
prior = pc.Prior.from_factor(B)
print(f"The variance is {C[0, 0]:.2f} at the ends, and {C[n // 2, n // 2]:.2f} in the middle.")

# %% [markdown]
# The paper's other prior is of *Matérn* type. Its precision is $C^{-1} = -\Delta + I/\lambda^2$,
# where $\Delta$ takes second differences with zeros beyond the ends. The first term makes
# neighbours alike, and the second pulls every value towards zero. With both terms, points stay
# correlated up to a distance of about $\lambda$, the *correlation length*.
#
# Drawing from a prior is the quickest way to see what it assumes.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw three samples from each of three priors
gallery = {"C = I": pc.Prior.from_covariance(np.ones(n))}
gallery |= {
    "Matérn, λ = 20": pc.matern_prior(n, 20, scale=0.3, boundary="zero"),
    "second differences": prior,
}
figure, axes = plots.panels(3, size=(3.5, 3), sharey=True)
for ax, (title, candidate) in zip(axes, gallery.items(), strict=True):
    draws = {f"draw {i + 1}": x for i, x in enumerate(candidate.sample(3, seed=1))}
    plots.curves(ex.s, draws, ax=ax, title=title)
    ax.get_legend().set_visible(candidate is prior)
plots.show(figure)

# %% [markdown]
# Only the right-hand draws resemble our signal. But remember the left panel. We shall see that
# plain CGLS behaves as if that were its prior.
#
# ## Posterior, MAP and Tikhonov
#
# Bayes' formula multiplies the prior by the likelihood, and gives the *posterior*
#
# $$\pi(x \mid b) \propto \exp\left(-\tfrac12 \|b - Ax\|^2 - \tfrac12 \|Bx\|^2\right).$$
#
# Here are all three for two unknowns and one datum, $x_1 + x_2 = 2$ plus noise. The prior lets
# $x_1$ vary more than $x_2$.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the likelihood, the prior and the posterior in the plane
x1, x2 = np.meshgrid(*2 * [np.linspace(-3, 3, 241)])
likelihood = np.exp(-0.5 * ((2 - x1 - x2) / 0.3) ** 2)
belief = np.exp(-0.5 * ((x1 / 1.5) ** 2 + (x2 / 0.6) ** 2))
densities = {"likelihood": likelihood, "prior": belief, "posterior": likelihood * belief}
figure, axes = plots.panels(3, size=(3.4, 3.5), sharey=True)
for ax, (title, density) in zip(axes, densities.items(), strict=True):
    shades = ax.contourf(x1, x2, density / density.max(), np.linspace(0, 1, 11), cmap="Blues")
    ax.plot([-1, 3], [3, -1], "k--", lw=1, label="exact fits")
    ax.set(title=title, xlabel="$x_1$", aspect="equal")
top = densities["posterior"].argmax()
axes[2].plot(x1.flat[top], x2.flat[top], "o", color=plots.ORANGE, mec="k", label="MAP estimate")
axes[0].set_ylabel("$x_2$")
axes[2].legend(loc="lower left")
figure.colorbar(shades, ax=axes, label="density / its maximum", shrink=0.8)
plots.show(figure)

# %% [markdown]
# The prior has turned the flat ridge into a single peak, the *maximum a posteriori* (MAP) estimate.
# It minimises the energy $\|b - Ax\|^2 + \|Bx\|^2$. You may know this as Tikhonov regularisation.
# There, a parameter weighs the two terms against each other. Here the parameter is 1, since the
# noise level and the size of the prior have already fixed the weights.
#
# The energy is the squared residual of one tall system, with $B$ stacked under $A$. In terms of
# $w = Bx$ and $\tilde A = AB^{-1}$ it is $\|b - \tilde Aw\|^2 + \|w\|^2$, which is called the
# *standard form*. The paper says that reaching it requires the generalised SVD of notebook 02. But
# an invertible $B$ is enough, as the next cell shows.

# %%
stacked_matrix = np.vstack([A, B])
stacked_data = np.concatenate([b, np.zeros(n)])
x_map = la.lstsq(stacked_matrix, stacked_data)[0]

M = A.T @ A + B.T @ B
size = la.norm(M, 2) * la.norm(x_map)  # rounding errors grow in proportion to this
check("(AᵀA + BᵀB) x = Aᵀb", (M @ x_map - A.T @ b) / size, 0, 1e-13)

A_tilde = A @ B_inverse
M_tilde = A_tilde.T @ A_tilde + np.eye(n)
w_map = B @ x_map
check("(ÃᵀÃ + I) w = Ãᵀb for w = Bx", M_tilde @ w_map, A_tilde.T @ b)

# %% [markdown]
# Each of these forms needs the factorisation of a matrix. With a million unknowns we prefer only to
# multiply by $A$ and $A^T$, which is often all that a simulation code can do.
#
# ## CGLS
#
# The conjugate gradient method for least squares needs nothing else. It keeps three vectors beside
# $x$. The *discrepancy* $d = b - Ax$ is what is left of the data. The *residual* $r = A^Td$ is the
# direction in which $\|d\|$ falls fastest. The *search direction* $p$ is the direction in which $x$
# actually moves.
#
# Why not simply follow $r$? That is steepest descent, and in a long narrow valley it zigzags, each
# step undoing part of an earlier one. CGLS adds just enough of the old direction to prevent this.
# The number $\alpha$ is the length of the step, and $\beta$ is that correction.
#
# **Algorithm 1 (CGLS).** Set $x_0 = 0$, $d_0 = b$ and $p_0 = r_0 = A^Tb$. For $k = 0, 1, \dots$:
#
# $$\begin{aligned}
# \alpha_k &= \|r_k\|^2 / \|Ap_k\|^2, \\
# x_{k+1} &= x_k + \alpha_k p_k, & d_{k+1} &= d_k - \alpha_k Ap_k, \\
# r_{k+1} &= A^Td_{k+1}, & \beta_k &= \|r_{k+1}\|^2 / \|r_k\|^2, \\
# p_{k+1} &= r_{k+1} + \beta_k p_k .
# \end{aligned}$$


# %%
def textbook_cgls(A, b, steps):
    x = np.zeros(A.shape[1])
    d = b
    r = p = A.T @ d
    for _ in range(steps):
        Ap = A @ p
        alpha = (r @ r) / (Ap @ Ap)
        x = x + alpha * p
        d = d - alpha * Ap
        previous = r
        r = A.T @ d
        beta = (r @ r) / (previous @ previous)
        p = r + beta * p
    return x


# %% [markdown]
# We compare the first few steps with the package's solver. Later ones can differ by rounding, which
# notebook 03 explains.

# %%
plain = pc.cgls(A, b, maxiter=24, keep_iterates=True)
k = min(3, plain.iterations)
check("the textbook loop equals pc.cgls", textbook_cgls(A, b, k), plain.iterates[k])

# %% [markdown]
# ## Krylov subspaces
#
# Each step multiplies by $A^TA$ once more. So the iterate $x_k$ lies in the *Krylov subspace*
#
# $$\mathcal K_k = \operatorname{span}\{A^Tb,\ (A^TA)A^Tb,\ \dots,\ (A^TA)^{k-1}A^Tb\}.$$
#
# The loop remembers only its last direction, and yet it finds the best point of this whole space.
# Our own theorems have letters. Those with numbers, such as 2.4, are the paper's.
#
# **Theorem A.** In Algorithm 1, as long as no residual is zero, the residuals are orthogonal to one
# another, and so are the vectors $Ap_j$; the directions $p_j$ are then called *conjugate*. The
# first $k$ residuals span $\mathcal K_k$, and so do the first $k$ directions. The iterate $x_k$
# minimises $\|b - Ax\|$ over $\mathcal K_k$.
#
# <details><summary>Proof</summary>
#
# Write $M = A^TA$. The update of $d$ gives $r_{j+1} = r_j - \alpha_j Mp_j$. Suppose that the claims
# on orthogonality and spans hold for $r_0, \dots, r_k$ and $p_0, \dots, p_k$, as they do for
# $k = 0$.
#
# *The new residual.* Since $r_k$ is orthogonal to $p_{k-1}$, we have $r_k^Tp_k = \|r_k\|^2$. Hence
#
# $$r_{k+1}^Tp_k = \|r_k\|^2 - \alpha_k \|Ap_k\|^2 = 0$$
#
# by the choice of $\alpha_k$. For $j < k$, both terms of
# $r_{k+1}^Tp_j = r_k^Tp_j - \alpha_k p_k^TMp_j$ vanish by assumption. So $r_{k+1}$ is orthogonal to
# $\mathcal K_{k+1}$, which holds all earlier residuals. It lies in $\mathcal K_{k+2}$, and so it
# completes a basis of that space. So does $p_{k+1}$, which differs from it by an old direction.
#
# *The new direction.* Use $Mp_j = (r_j - r_{j+1})/\alpha_j$ to get
#
# $$p_{k+1}^TMp_j = \frac{r_{k+1}^T(r_j - r_{j+1})}{\alpha_j} + \beta_k\, p_k^TMp_j .$$
#
# For $j < k$ both terms are zero. For $j = k$ the sum is
# $(\beta_k\|r_k\|^2 - \|r_{k+1}\|^2)/\alpha_k$, which is zero by the choice of $\beta_k$. This
# completes the induction.
#
# *The best point.* Any other point of $\mathcal K_k$ is $x_k + h$ with $h$ in $\mathcal K_k$. Since
# $r_k^Th = 0$,
#
# $$\begin{aligned}
# \|b - A(x_k + h)\|^2 &= \|d_k\|^2 - 2r_k^Th + \|Ah\|^2 \\
# &\ge \|d_k\|^2 . \qquad \blacksquare
# \end{aligned}$$
#
# </details>

# %%
vectors = [A.T @ b]
for _ in range(k - 1):
    vectors.append(A.T @ A @ vectors[-1])
basis, _ = la.qr(np.column_stack(vectors), mode="economic")
coefficients = la.lstsq(A @ basis, b)[0]

check(f"iterate {k} is the best point of its subspace", plain.iterates[k], basis @ coefficients)
check(f"iterate {k} has no part in N(A)", pc.null_fraction(A, plain.iterates[k]), 0)

# %% [markdown]
# Two things follow. The subspaces are nested, so the discrepancy can only fall. And every vector in
# the list begins with $A^T$, so no iterate ever leaves $R(A^T)$. That space has at most $m$
# dimensions, and after at most $m$ steps the run ends at a least-squares solution.
#
# So plain CGLS is a maximum-likelihood method. Of all the points on the ridge, it converges to
# the one with no part in $N(A)$, which is the one of least norm. That may seem to need no
# assumption, but it does: it is the point that the white prior $C = I$ finds most likely.
#
# The early iterates also avoid the rest of the effective null space. A product with $A^T$
# multiplies each component by its singular value, and those are small there.
#
# ## Preconditioners
#
# A (right) *preconditioner* is an invertible matrix $B$ that changes the unknown. We run the
# iteration on $AB^{-1}w = b$, and return $x = B^{-1}w$. The set of solutions stays the same, but
# the path towards it changes. There are three quite different reasons to want that.
#
# | kind | chosen from | aim | effect on the steps |
# |:--|:--|:--|:--|
# | accelerating | the matrix | make $AB^{-1}$ nearly orthogonal | fewer |
# | regularising | the matrix and the noise | fit the signal sooner, but not the noise | fewer |
# | prior | the unknown | make $w$ white | often more |
#
# The first kind is the classical one, and for noisy data it is dangerous, because it brings in the
# noise as quickly as the signal. The second speeds up only the directions with large singular
# values, and leaves the rest unchanged. Both aim to reach the same answer sooner. The third kind, a
# *priorconditioner*, does not depend on $A$ at all. Its aim is a different answer.
#
# ## Priorconditioned CGLS
#
# Take the prior's own $B$, and run CGLS on $\tilde Aw = b$. This is PCGLS. For the unknown $w$ the
# white prior is the right one, so the preference of CGLS for a small norm is now justified. Since
# $B^{-1}\tilde A^T = CA^T$, the Krylov vectors become
#
# $$B^{-1}(\tilde A^T \tilde A)^j \tilde A^T b = (CA^TA)^j\, CA^T b .$$
#
# Each begins with $CA^T$, so the iterates lie in $C\,R(A^T)$. That space need not be orthogonal to
# $N(A)$.
#
# Notice that $B$ no longer appears on the right. We can remove it from the loop too. Give the
# vectors of Algorithm 1 for $\tilde A$ a tilde, and put $x = B^{-1}w$, $p = B^{-1}\tilde p$ and
# $z = B^{-1}\tilde r$. Then
#
# $$\begin{aligned}
# \tilde A\tilde p &= AB^{-1}\tilde p = Ap, \\
# z &= B^{-1}B^{-T}A^Td = CA^Td, \\
# \gamma &= \|\tilde r\|^2 = d^TACA^Td = (A^Td)^Tz .
# \end{aligned}$$
#
# Multiplying the updates of $w$ and $\tilde p$ by $B^{-1}$ gives the loop below. The paper does not
# print it, but it is the paper's method. A step takes one product each by $A$, $A^T$ and $C$, and
# we never need to factorise or invert $C$.
#
# **Algorithm 2 (PCGLS).** Set $x_0 = 0$, $d_0 = b$, $p_0 = z_0 = CA^Tb$ and
# $\gamma_0 = (A^Tb)^Tz_0$. For $k = 0, 1, \dots$:
#
# $$\begin{aligned}
# \alpha_k &= \gamma_k / \|Ap_k\|^2, \\
# x_{k+1} &= x_k + \alpha_k p_k, & d_{k+1} &= d_k - \alpha_k Ap_k, \\
# z_{k+1} &= CA^Td_{k+1}, & \gamma_{k+1} &= (A^Td_{k+1})^Tz_{k+1}, \\
# p_{k+1} &= z_{k+1} + \frac{\gamma_{k+1}}{\gamma_k}\, p_k .
# \end{aligned}$$


# %%
def textbook_pcgls(A, b, C, steps):
    x = np.zeros(A.shape[1])
    d = b
    r = A.T @ d
    z = p = C @ r
    gamma = r @ z
    for _ in range(steps):
        Ap = A @ p
        alpha = gamma / (Ap @ Ap)
        x = x + alpha * p
        d = d - alpha * Ap
        r = A.T @ d
        z = C @ r
        previous = gamma
        gamma = r @ z
        p = z + gamma / previous * p
    return x


# %%
smooth = pc.cgls(A, b, prior=prior, maxiter=24, keep_iterates=True)
x = textbook_pcgls(A, b, C, k)
w = textbook_cgls(A_tilde, b, k)

check("it is CGLS for w = Bx", x, B_inverse @ w, 1e-6)
check("it equals pc.cgls with a prior", x, smooth.iterates[k], 1e-6)
without, with_prior = pc.null_fraction(A, [plain.iterates[k], x], cutoff=1)
print(f"After {k} steps, the effective ν is {without:.2f} for CGLS and {with_prior:.2f} for PCGLS.")

# %% [markdown]
# The iterate of PCGLS has an invisible part, of about the size that the true signal has. It did
# not come from the data, which cannot see it. It came from the prior, which says which invisible
# part usually occurs together with the visible part. [Notebook
# 02](02_gsvd_and_c_orthogonality.ipynb) is about this.
#
# ## When to stop
#
# Early steps fit the large, smooth features of the data. Late steps fit the noise, and to do so
# they need huge changes in $x$. So the error first falls and then rises, which is called
# *semi-convergence*. The number of steps has the role of Tikhonov's parameter.
#
# We cannot see the error. But we know what the true $x$ leaves unexplained: the white noise, whose
# squared norm has the $\chi^2$ distribution with mean $m$ and standard deviation $\sqrt{2m}$. It is
# pointless to fit the data better than the truth does. The *discrepancy principle* therefore stops
# at the first $k$ with
#
# $$\|b - Ax_k\|^2 < \tau m , \tag{1a}$$
#
# where $\tau = 1.2$ is the *safeguard factor*. Giving `pc.cgls` a noise level and `tau` switches
# this rule on. Without `tau` it uses a rule of our own, which [notebook
# 12](12_when_to_stop.ipynb#The-package's-default-rule) explains and compares with this one. The 1
# in the label (1a) is the number of this notebook. All equations and exercises are numbered in this
# way.

# %%
stopped = {
    "CGLS": pc.cgls(A, b, noise_std=1, tau=1.2),
    "PCGLS": pc.cgls(A, b, prior=prior, noise_std=1, tau=1.2),
}
if stopped["PCGLS"].iterations == 0:
    print("The noise hides the data, so no step is taken.")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the discrepancy, the error and the two results
long = {"CGLS": plain, "PCGLS": smooth}
steps = range(min(plain.iterations, smooth.iterations) + 1)
errors = {name: [ex.error(run.iterates[k]) for k in steps] for name, run in long.items()}
ends = [(name, run.iterations, ex.error(run.x)) for name, run in stopped.items()]
figure, (left, middle, right) = plots.panels(3, size=(3.8, 3.4))
left.axhline(stopped["CGLS"].threshold, color="k", ls="--", lw=1, label=r"$\sqrt{\tau m}$")
plots.discrepancy(long, ax=left)
middle.plot(*list(zip(*ends, strict=True))[1:], "ko", ms=12, mfc="none", label="stop")
labels = {"xlabel": "iteration $k$", "ylabel": "relative error", "yscale": "log"}
plots.curves(steps, errors, markers=True, ax=middle, **labels)
plots.curves(ex.s, {name: run.x for name, run in stopped.items()}, truth=ex.x_true, ax=right)
plots.show(figure)
table = Table(["method", "stops at", "relative error", "effective ν"], spec=".2f")
for end, run in zip(ends, stopped.values(), strict=True):
    table.append([*end, pc.null_fraction(A, run.x, cutoff=1)])
table

# %% [markdown]
# Both runs stop long before $k = m$, so whatever matters has to be in the first few Krylov
# vectors. PCGLS stops near the bottom of its error curve. CGLS misses the invisible part of the
# truth, so its curve is flat, and its error is about the effective $\nu$ of the truth. The CGLS
# solution drops to zero where the data end, while the prior extends the PCGLS solution beyond
# them.
#
# Here both runs take six steps. With `width=0.03` it is PCGLS that stops first, and
# [notebook 03](03_lanczos_and_ritz_values.ipynb#When-a-prior-saves-steps) explains why.
#
# ## Early stopping and the MAP estimate
#
# PCGLS never sees the penalty $\|Bx\|^2$, so it does not converge to the MAP estimate. It converges
# to an exact fit. Why, then, can the stopped iterate be close to the MAP estimate? Take the
# singular value decomposition $\tilde A = \sum_i s_i u_i q_i^T$. Both estimates have the form
#
# $$w = \sum_i f_i \, \frac{u_i^Tb}{s_i} \, q_i . \tag{1b}$$
#
# Each $u_i^Tb$ holds noise of size 1, and dividing by a small $s_i$ magnifies it. The *filter
# factors* $f_i$ are there to suppress such terms. For the MAP estimate, the standard form gives
# $f_i = s_i^2/(s_i^2 + 1)$. For step $k$ of PCGLS, $w$ is a polynomial in $\tilde A^T\tilde A$
# times $\tilde A^Tb$, so $f_i$ is a polynomial of degree $k$ in $s_i^2$.
# [Notebook 03](03_lanczos_and_ritz_values.ipynb) derives that polynomial. Here we read the
# factors off the iterates: by (1b), $f_i = s_i\,(q_i^Tw) / (u_i^Tb)$.

# %%
U, s, Qt = la.svd(A_tilde, full_matrices=False)
factors = []
for iterate in smooth.iterates[1:21]:
    w = B @ iterate
    factors.append(s * (Qt @ w) / (U.T @ b))

least, most = np.min(factors), np.max(factors)
print(f"Over {len(factors)} steps, the factors run from {least:.1f} to {most:.0f}.")
plots.show(widgets.filter_factors(k=stopped["PCGLS"].iterations))

# %% [markdown]
# Each filter is near 1 for large $s_i$ and near 0 for small ones. The MAP filter always changes
# from 0 to 1 around $s = 1$, where the signal that the prior expects is as large as the noise. For
# PCGLS, this transition moves further left with each step. The MAP filter stays between 0 and 1.
# The PCGLS filter is a polynomial, and need not. At some steps a single factor is far above 1, or
# even negative: that component is fitted much too strongly, or with the wrong sign, until a later
# step corrects it. The axes stay fixed as you move $k$ with the slider below, and the title gives
# the whole range. At which step does noise first show in the solution, and where is the transition
# then?

# %% tags=["nbval-ignore-output"]
widgets.live(widgets.filter_factors)

# %% [markdown]
# ## The scale of the prior
#
# Replace $C$ by $c^2C$. Each Krylov vector is only stretched, so the subspaces stay the same, and
# with them the iterates and the stopping index. The MAP estimate does change, since every $s_i$ is
# multiplied by $c$, while the transition stays at 1. So the two can agree only for a suitable
# scale. We try a prior that is a hundred times wider than ours, and one that is a hundred times
# narrower.

# %%
table = Table(["stiffness", "PCGLS: error", "MAP: error", "distance from MAP"], spec=".2f")
for value in (7, 700, 70_000):
    scaled = prior.weighted(stiffness / value)
    x = pc.cgls(A, b, prior=scaled, noise_std=1, tau=1.2).x
    peak = pc.posterior(A, b, prior=scaled, noise_std=1).mean
    distance = la.norm(x - peak) / la.norm(peak)
    table.append([value, ex.error(x), ex.error(peak), distance])
table

# %% [markdown]
# With too wide a prior the MAP estimate follows the noise, and with too narrow a one it ignores the
# data. PCGLS is the same in all three rows. It needs less information from you: the shape of the
# prior, but not its size. But it depends entirely on the noise level.
# [Notebook 10](10_letting_the_data_choose.ipynb) shows how the data can supply both numbers.
#
# ## Exercises
#
# Replace each `...` with your answer and run the cell. The check says whether it is right, and if
# not, what is wrong. Two significant digits are enough, unless more are asked for. Worked solutions
# are in the folder `solutions`, if your lecturer has not removed them.
#
# **1.1** Let $A = (1\ \ 1)$ and $b = 5$, without noise. Find by hand the result of PCGLS with
# $C = \operatorname{diag}(1, 4)$. How does it differ from that of CGLS, and why is that sensible?
#
# <details><summary>Hint</summary>
#
# With one datum, one step is enough. The result is a multiple of $CA^T$ that fits the datum.
#
# </details>

# %%
answer = [..., ...]
check_answer("1.1", answer)

# %% [markdown]
# **1.2** How likely is it that even the true $x$ fails the test (1a) with $\tau = 1.2$? Give the
# probabilities for $m = 6$ and $m = 30$. What might a run do in such a case?
#
# <details><summary>Hint</summary>
#
# For the true $x$, the left side is the squared norm of white noise. Look at `scipy.stats.chi2`.
#
# </details>

# %%
answer = [..., ...]
check_answer("1.2", answer)

# %% [markdown]
# **1.3** Implement Algorithm 2 as it is used in practice. Here `A`, `At` and `C` are functions that
# multiply a vector by $A$, $A^T$ and $C$, and each may be called only once in a step. The data are
# whitened, and the prior has a mean. Stop by the discrepancy principle (1a) with $\tau = 1.2$, and
# return $x$.
#
# <details><summary>Hint</summary>
#
# Start from `textbook_pcgls`, but write `A(p)` for `A @ p`, and call `At` and `C` in the same way.
# The first iterate is the mean, so the first discrepancy is not $b$. Test the discrepancy before
# each step, the first one included.
#
# </details>


# %%
def my_pcgls(A, At, C, b, mean):
    return ...


check_answer("1.3", my_pcgls)

# %% [markdown]
# **1.4** Let $A$ have full row rank. Prove that PCGLS, run to its end, gives the solution of
# $Ax = b$ with the least $\|Bx\|$, and that this is $CA^T(ACA^T)^{-1}b$. Then prove that the MAP
# estimate for the prior $c^2C$ tends to the same vector as $c \to \infty$.
#
# <details><summary>Hint</summary>
#
# Work with $w$, for which you know what CGLS does. For the second part, show that
# $(M^TM + \epsilon I)^{-1}M^T = M^T(MM^T + \epsilon I)^{-1}$ for any matrix $M$.
#
# </details>

# %%
# Your proof, or a numerical test of it

# %% [markdown]
# ## Further reading
#
# For priors and posteriors, see Calvetti and Somersalo, *Introduction to Bayesian Scientific
# Computing* (2007), and Kaipio and Somersalo, *Statistical and Computational Inverse Problems*
# (2005). The paper traces CGLS to Hestenes and Stiefel, *Methods of conjugate gradients for solving
# linear systems* (1952). For filter factors, see Hansen, *Rank-Deficient and Discrete Ill-Posed
# Problems* (1998).
#
# ## The paper's claims
#
# Notebooks 01 to 05 end by setting the paper's claims beside values that they compute. If a
# result depends on a parameter that the paper does not give, its verdict says so. These sections
# build their own examples, so your changes and answers do not affect them.
#
# This notebook covers the paper up to the end of its Section 2.1, with two small repairs from the
# [errata](../docs/errata.md). The negative logarithm of the posterior is *half* the energy, and the
# paper drops the half. That does not move the MAP estimate. And the standard form needs no
# generalised SVD.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Judge the claims
def judge():
    ex, claims = pc.examples.deconvolution(t=np.linspace(0.15, 0.8, 30), noise_std=0.03), Claims()
    runs = ex.compare().values()
    none, some = pc.null_fraction(ex.A, [run.x for run in runs])
    claims.add("CGLS iterates are orthogonal to N(A)", "ν = 0", f"ν = {none:.6f}", none < 1e-8)
    claims.add("PCGLS iterates need not be", "ν > 0", f"ν = {some:.2f}", some > 0.01)
    none, some = pc.null_fraction(ex.A, [run.x for run in runs], cutoff=ex.noise_std)
    here = f"effective ν = {none:.2f} plain, {some:.2f} with the prior"
    holds = none < 0.01 < some
    claims.add("A prior reaches the effective null space", "yes", here, holds, "chosen")
    steps = [run.iterations for run in runs]
    here = "{} and {}, for m = 30".format(*steps)
    claims.add("Runs stop well before step m", "typically", here, max(steps) < 10, "chosen")
    return claims


judge()
