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
# # Lecture 1: Bayes meets Krylov
#
# **You will learn** how a Gaussian prior turns an underdetermined system into a least-squares
# problem, how the iteration CGLS solves such problems, and how one change of variables puts the
# prior inside the iteration. You need linear algebra and the multivariate Gaussian. A line that
# starts with ✓ is a statement that its cell has just verified.
#
# ## The problem
#
# We observe $b = Ax + \varepsilon$, where $A$ is $m \times n$ with $m < n$, and $\varepsilon$ is
# noise. Then $A$ has a null space $N(A)$ of at least $n - m$ dimensions, and adding any vector of
# it to $x$ leaves the data as they were. In our running example, $x$ holds 150 samples of a smooth
# step, and $b$ holds 30 blurred and noisy readings from the middle of it.

# %%
import numpy as np
import scipy.linalg as la
from scipy.stats import chi2

import priorcond as pc
from priorcond import plots
from priorcond.report import Claims, Solution, Table, check

rng = np.random.default_rng(0)
ex = pc.examples.deconvolution(t=np.linspace(0.15, 0.8, 30), width=0.02, noise_std=0.03)
m, n = ex.A.shape

# %%
figure, ax = plots.panels()
ax.plot(ex.t, ex.b / ex.A.sum(axis=1), "o", color=plots.GREEN, label="data ÷ area of the kernel")
plots.show(plots.curves(ex.s, {}, truth=ex.x_true, ax=ax))

# %% [markdown]
# ## Whitening the noise
#
# Noise is *white* if its entries are independent standard Gaussians. Any Gaussian noise can be made
# so. If its covariance is $\Sigma = LL^T$, multiply the equation by $L^{-1}$: the new noise has
# covariance $L^{-1} \Sigma L^{-T} = I$, and its squared norm has mean $m$. We try this on
# correlated noise.

# %%
Sigma = 0.8 ** abs(np.subtract.outer(range(m), range(m)))
noise = rng.multivariate_normal(np.zeros(m), Sigma, 100_000, method="cholesky")
white = la.solve_triangular(la.cholesky(Sigma, lower=True), noise.T, lower=True)

check("whitened noise has covariance I, to 3 %", np.cov(white), np.eye(m), 0.03)
check("its squared norm has mean m, to 1 %", (white**2).sum(axis=0).mean(), m, 0.01)

# %% [markdown]
# Our example has $\Sigma = \sigma^2 I$, so we just divide by $\sigma$. From here on, $A$ and $b$
# are the whitened ones.

# %%
A, b = ex.A / ex.noise_std, ex.b / ex.noise_std

# %% [markdown]
# ## The prior
#
# What we believe about $x$ before seeing data is the *prior*, here a Gaussian $N(0, C)$. A nonzero
# mean $\mu$ adds nothing new: solve for $x - \mu$ with data $b - A\mu$. Write the inverse
# covariance as $C^{-1} = B^TB$. Then $w = Bx$ is white, and $x = B^{-1}w$ turns white noise into
# draws from the prior.
#
# To say "$x$ is smooth", let $B$ take second differences. Its first and last rows fix the variance
# at the two ends.

# %%
alpha, beta = 0.0027, 700
unit = np.eye(n)
B = beta * np.vstack([alpha * unit[0], -np.diff(unit, 2, axis=0), alpha * unit[-1]])
C = la.inv(B) @ la.inv(B).T
prior = pc.Prior.from_factor(B)

check("this is pc.smoothness_prior", pc.smoothness_prior(n, alpha, beta).apply(unit), C)
check("Bx is white, to 8 %", np.cov(B @ prior.sample(40_000, seed=0).T), unit, 0.08)

# %%
gallery = {
    "C = I": pc.Prior.from_covariance(np.ones(n)),
    "Matérn, length 20 (Example 2)": pc.matern_prior(n, 20, scale=0.3),
    "second differences (Example 1)": prior,
}
figure, axes = plots.panels(3, size=(3.5, 3), sharey=True)
for ax, (title, candidate) in zip(axes, gallery.items(), strict=True):
    draws = {f"draw {i + 1}": x for i, x in enumerate(candidate.sample(3, seed=1))}
    plots.curves(ex.s, draws, ax=ax, title=title)
    ax.get_legend().set_visible(candidate is prior)
plots.show(figure)

# %% [markdown]
# Drawing from a prior is the quickest way to see what it claims. Keep the left panel in mind: plain
# CGLS will turn out to assume it.
#
# ## Posterior, MAP and Tikhonov
#
# Bayes' formula multiplies the prior by the likelihood of the data, and gives the *posterior*
#
# $$\pi(x \mid b) \propto \exp\left(-\tfrac12 \|Ax - b\|^2 - \tfrac12 \|Bx\|^2\right).$$
#
# Its peak, the *maximum a posteriori* (MAP) estimate, minimises the energy
# $\|Ax - b\|^2 + \|Bx\|^2$. That is Tikhonov regularisation with parameter 1. It can be computed in
# three ways: as one stacked least-squares problem, from the normal equations, or in the *standard
# form* that has $w$ as its unknown and $\tilde A = AB^{-1}$ as its matrix.

# %%
At = A @ la.inv(B)  # Ã
x_map = la.lstsq(np.vstack([A, B]), np.r_[b, np.zeros(n)])[0]

check("(AᵀA + BᵀB) x = Aᵀb", (A.T @ A + B.T @ B) @ x_map, A.T @ b)
check("(ÃᵀÃ + I) w = Ãᵀb for w = Bx", (At.T @ At + unit) @ B @ x_map, At.T @ b)
check("pc.posterior has this mean", pc.posterior(A, b, prior=prior, noise_std=1).mean, x_map)

# %% [markdown]
# All three factorise a matrix. With a million unknowns we would rather only multiply by $A$ and
# $A^T$.
#
# ## CGLS
#
# The conjugate gradient method for least squares does just that. It keeps the *discrepancy*
# $d = b - Ax$, the *residual* $r = A^Td$ of the normal equations, and a search direction $p$. Each
# step goes as far along $p$ as lowers $\|d\|$, and then turns $p$ so that the next step cannot undo
# this one.


# %%
def textbook_cgls(A, b, steps):
    x, d = np.zeros(A.shape[1]), b
    r = p = A.T @ d
    iterates = [x]
    for _ in range(steps):
        Ap = A @ p
        alpha = (r @ r) / (Ap @ Ap)
        x = x + alpha * p
        d = d - alpha * Ap
        r, previous = A.T @ d, r
        beta = (r @ r) / (previous @ previous)
        p = r + beta * p
        iterates.append(x)
    return np.array(iterates)


plain = pc.cgls(A, b, maxiter=24, keep_iterates=True)
check("the textbook loop equals pc.cgls", textbook_cgls(A, b, 5), plain.iterates[:6])

# %% [markdown]
# ## Krylov subspaces
#
# Each step multiplies by $A^TA$ once more. So $x_k$ lies in the *Krylov subspace*
#
# $$\mathcal K_k = \operatorname{span}\{A^Tb,\ (A^TA)A^Tb,\ \dots,\ (A^TA)^{k-1}A^Tb\}.$$
#
# Remarkably, the short loop finds the best point of it: the one with the least $\|b - Ax\|$. The
# subspaces are nested, so the discrepancy can only fall.


# %%
def best_in_krylov(M, start, k):
    """Minimise ‖b − Ax‖ over span{start, M start, ..., Mᵏ⁻¹ start}."""
    basis = np.column_stack([np.linalg.matrix_power(M, j) @ start for j in range(k)])
    basis /= la.norm(basis, axis=0)
    return basis @ la.lstsq(A @ basis, b)[0]


check("x₄ is the best point of K₄", plain.iterates[4], best_in_krylov(A.T @ A, A.T @ b, 4))

# %% [markdown]
# Every vector of that list begins with $A^T$. Hence no iterate ever leaves the range $R(A^T)$,
# which is the orthogonal complement of $N(A)$. CGLS sets the null-space part to zero, and in the
# limit it finds the least-squares solution of least norm.

# %%
N = la.null_space(A)
check("plain iterates have no part in N(A)", plain.iterates @ N, 0)
few = slice(0, m, 3)  # fewer data, since rounding blurs the limit for all thirty
check("the limit has least norm", pc.cgls(A[few], b[few]).x, la.pinv(A[few]) @ b[few])

# %% [markdown]
# ## Priorconditioning
#
# Zero is the right null-space part only if we have reason to believe so. To use what we do believe,
# run the same loop on the white variable: solve $\tilde A w = b$, and return $x = B^{-1}w$. This is
# *priorconditioned* CGLS, or PCGLS. Since $B^{-1}\tilde A^T = CA^T$,
#
# $$B^{-1}(\tilde A^T \tilde A)^j \tilde A^T b = (CA^TA)^j\, CA^T b .$$
#
# Every vector now begins with $CA^T$, so the iterates lie in $C\,R(A^T)$, which need not be
# orthogonal to $N(A)$. Also, $B$ has dropped out: `pc.cgls` needs only products with $C$.

# %%
smooth = pc.cgls(A, b, prior=prior, maxiter=24, keep_iterates=True)
x4 = smooth.iterates[4]

check("PCGLS is CGLS for w = Bx", x4, la.solve(B, textbook_cgls(At, b, 4)[4]), 1e-6)
check("x₄ is the best point of the new subspace", x4, best_in_krylov(C @ A.T @ A, C @ A.T @ b, 4))
check("x₄ lies in C·R(Aᵀ)", N.T @ B.T @ B @ x4 / la.norm(B.T @ B @ x4), 0, 1e-6)
print(f"share of x₄ in N(A): {pc.null_fraction(A, x4):.2f}")

# %% [markdown]
# ## When to stop
#
# Early steps fit the large, smooth features of the data. Late steps fit the noise, and amplify it.
# So the error first falls and then rises, which is called *semiconvergence*. We cannot see the
# error, but we know that the true $x$ leaves $\|b - Ax\|^2 \approx m$. The *discrepancy principle*
# asks for no better fit than that: stop at the first $k$ with $\|b - Ax_k\|^2 < \tau m$, where
# $\tau = 1.2$ is a safety factor.

# %%
long = {"CGLS": plain, "PCGLS": smooth}
stopped = {"CGLS": pc.cgls(A, b, noise_std=1), "PCGLS": pc.cgls(A, b, prior=prior, noise_std=1)}
errors = {name: [ex.error(x) for x in run.iterates] for name, run in long.items()}

header = ["method", "stops at", "error there", "best step", "error there"]
rows = [
    [name, run.iterations, ex.error(run.x), np.argmin(errors[name]), min(errors[name])]
    for name, run in stopped.items()
]
Table(header, rows, spec=".2f")

# %%
figure, (left, middle, right) = plots.panels(3, size=(3.8, 3.4))
left.axhline(stopped["CGLS"].threshold, color="k", ls="--", lw=1, label=r"$\sqrt{\tau m}$")
plots.discrepancy(long, ax=left)
ends = np.array([[run.iterations, ex.error(run.x)] for run in stopped.values()])
middle.plot(*ends.T, "ko", ms=12, mfc="none", label="stop")
labels = {"xlabel": "iteration $k$", "ylabel": "relative error", "yscale": "log"}
plots.curves(range(25), errors, markers=True, ax=middle, **labels)
plots.curves(ex.s, {name: run.x for name, run in stopped.items()}, truth=ex.x_true, ax=right)
plots.show(figure)

# %% [markdown]
# Both runs stop long before $k = m$, so whatever matters has to be in the first few Krylov vectors.
# PCGLS stops near the bottom of its error curve. The plain curve is flat, because its error is
# mostly what CGLS can never reach: that solution drops to zero where the data end, while the prior
# carries the other one onwards.
#
# ## Early stopping and the MAP estimate
#
# PCGLS never sees the penalty $\|Bx\|^2$, so it does not converge to the MAP estimate. Why is it
# close? Take the singular value decomposition $\tilde A = \sum_i s_i u_i v_i^T$. Both estimates
# have the form
#
# $$w = \sum_i f_i \, \frac{u_i^Tb}{s_i} \, v_i ,$$
#
# with *filter factors* $f_i$ that damp the terms in which a small $s_i$ would amplify noise. For
# the MAP estimate, $f_i = s_i^2/(s_i^2 + 1)$. For step $k$ of PCGLS,
# $f_i = 1 - \prod_j (1 - s_i^2/\theta_j)$, a polynomial whose $k$ numbers $\theta_j$ are the Ritz
# values of [lecture 3](03_lanczos_and_ritz_values.ipynb).

# %%
U, s, Vt = la.svd(At)
U, s, Vt = U[:, :12], s[:12], Vt[:12]  # the twelve largest are enough to see the switch


def filter_factors(x):
    return (Vt @ B @ x) * s / (U.T @ b)


theta = pc.ritz_values(smooth)[2]
polynomial = 1 - np.prod(1 - s[:, None] ** 2 / theta, axis=1)
check("the MAP filter is s² / (s² + 1)", filter_factors(x_map), s**2 / (s**2 + 1))
check("the filter of step 3 is the polynomial", filter_factors(smooth.iterates[3]), polynomial)

# %%
k = stopped["PCGLS"].iterations
shown = {"MAP": x_map, f"k = {k}, the stop": smooth.iterates[k]}
shown |= {f"k = {j}": smooth.iterates[j] for j in (3, k + 1)}
filters = {label: filter_factors(x) for label, x in shown.items()}
labels = {"xlabel": "singular value $s_i$", "ylabel": "filter factor $f_i$", "xscale": "log"}
plots.show(plots.curves(s, filters, markers=True, **labels))

distance = la.norm(stopped["PCGLS"].x - x_map) / la.norm(x_map)
print(f"The stopped iterate is {distance:.1%} from the MAP estimate.")

# %% [markdown]
# Each filter is near 1 for large $s_i$ and near 0 for small ones. The MAP filter always switches at
# $s = 1$. The PCGLS filter switches further left with each step, and the discrepancy principle
# halts it in the same region.
#
# ## The scale of the prior
#
# Replace $C$ by $c^2C$. Each Krylov vector is only stretched, so the subspaces stay, and with them
# the iterates and the stopping index. The MAP estimate does change, since every $s_i$ moves against
# the fixed switch at 1. PCGLS thus asks less of you: the shape of the prior, but not its size.

# %%
tight = pc.Prior.from_factor(100 * B)
check("PCGLS ignores the scale", pc.cgls(A, b, prior=tight, noise_std=1).x, stopped["PCGLS"].x)

tight_map = pc.posterior(A, b, prior=tight, noise_std=1).mean
print(f"Error of the MAP estimate: {ex.error(x_map):.2f}; with C/10⁴: {ex.error(tight_map):.2f}")

# %% [markdown]
# ## The paper's claims
#
# This lecture covers the paper up to the end of its Section 2.1.

# %%
nu = {name: pc.null_fraction(A, run.x) for name, run in stopped.items()}
steps = [run.iterations for run in stopped.values()]

claims = Claims()
claims.add(
    "CGLS iterates are orthogonal to N(A)", "ν = 0", f"ν = {nu['CGLS']:.6f}", nu["CGLS"] < 1e-8
)
claims.add("PCGLS iterates need not be", "ν > 0", f"ν = {nu['PCGLS']:.2f}", nu["PCGLS"] > 0.01)
here = "{} and {}, for m = {}".format(*steps, m)
claims.add("Runs stop well before step m", "typically", here, max(steps) < m / 3, "chosen")
claims

# %% [markdown]
# ## Exercises
#
# **1.** Let $A = (1\ \ 1)$ and $b = 5$, without noise. Find by hand the result of CGLS, and of
# PCGLS with $C = \operatorname{diag}(1, 4)$.

# %% jupyter={"source_hidden": true}
# The code behind the solution
x, y = (pc.cgls([[1, 1]], [5], prior=p).x for p in (None, pc.Prior.from_covariance([1, 4])))
assert np.allclose([x, y], [[5 / 2, 5 / 2], [1, 4]])
Solution(
    f"""One step suffices, along $A^T = (1, 1)$ or $CA^T = (1, 4)$. The results are
    ({x[0]:g}, {x[1]:g}) and ({y[0]:g}, {y[1]:g}): the datum is shared out in proportion to the
    prior variances."""
)

# %% [markdown]
# **2.** Show that $x_1$ is a multiple of $A^Tb$ and find the factor. For which whitened $A$ does
# CGLS finish in this one step, whatever $b$ is?

# %% jupyter={"source_hidden": true}
# The code behind the solution
r = A.T @ b
assert np.allclose(plain.iterates[1], (r @ r) / la.norm(A @ r) ** 2 * r)
count = pc.cgls(3 * la.orth(A.T).T, b).iterations
assert count == 1
Solution(
    f"""With $r = A^Tb$, the loop gives $x_1 = (r^Tr / r^TA^TAr)\\,r$. That is the answer for every
    $b$ if all nonzero singular values are equal. With orthogonal rows of equal length, `pc.cgls`
    takes {count} step."""
)

# %% [markdown]
# **3.** How often does even the true $x$ fail the test $\|b - Ax\|^2 < 1.2\,m$? Compare $m = 6$, 30
# and 1200.

# %% jupyter={"source_hidden": true}
# The code behind the solution
chances = [chi2.sf(1.2 * size, size) for size in (6, 30, 1200)]
assert abs(((white**2).sum(axis=0) > 1.2 * m).mean() - chances[1]) < 0.01
Solution(
    """The squared norm is χ² with $m$ degrees of freedom, so the chances are {:.2f}, {:.2f} and
    {:.0e}. With few data, τ = 1.2 is a thin margin, and a run may go on to fit some
    noise.""".format(*chances)
)
