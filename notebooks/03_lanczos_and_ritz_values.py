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
# # 03 · Lanczos and Ritz values
#
# **You will learn** that CGLS estimates eigenvalues while it runs, that those estimates decide how
# fast the discrepancy falls, and hence at which step a run stops and why a prior can cost steps or
# save them. You will also meet LSQR, and see what rounding does to all this.
#
# Recall Algorithm 1 of [notebook 01](01_bayes_meets_krylov.ipynb), with the discrepancy
# $d_j = b - Ax_j$ and the residual $r_j = A^Td_j$:
#
# $$x_{j+1} = x_j + \alpha_j p_j, \qquad p_{j+1} = r_{j+1} + \beta_j p_j .$$
#
# Throughout, $A$ is whitened and has full row rank, so that the data can be fitted exactly. The
# nonzero eigenvalues of $A^TA$ are $\lambda_1, \dots, \lambda_m$, the squares of the singular
# values of $A$. All that follows holds for PCGLS too, with $\tilde A = AB^{-1}$ in place of $A$.
#
# We work with a $12 \times 30$ matrix whose singular values we set ourselves.

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import scipy.linalg as la
from scipy.sparse.linalg import lsqr

import priorcond as pc
from priorcond import plots, widgets
from priorcond.exercises import check_answer
from priorcond.report import Claims, Table, check

# %matplotlib inline
plt.style.use("default")  # the same figures, whatever your own settings are


def with_singular_values(s, n=30):
    gaussian = np.random.default_rng(0).standard_normal((n, len(s)))
    Q, _ = la.qr(gaussian, mode="economic")
    return np.diag(s) @ Q.T


A = with_singular_values(np.geomspace(4, 1, 12))
b = np.ones(12)
run = pc.cgls(A, b, keep_iterates=True)

# %% [markdown]
# ## The residuals form a basis
#
# The vectors $A^Tb, (A^TA)A^Tb, \dots$ define the Krylov subspace $\mathcal K_k$, but they are a
# poor basis for it. They all turn towards the dominant eigenvector, as in the power method, and
# soon cannot be told apart. CGLS already has a better basis. By Theorem A, its residuals are
# orthogonal and span $\mathcal K_k$. So the vectors $v_j = r_j/\|r_j\|$ for $j < k$ are an
# orthonormal basis. Call their matrix $V_k$.
#
# In this basis, $A^TA$ is represented by the $k \times k$ matrix
#
# $$T_k = V_k^TA^TAV_k .$$
#
# Think of $T_k$ as a small model of $A^TA$: all that $k$ products have revealed of it.

# %%
k = 5
unfitted = run.discrepancy > 1e-6 * run.discrepancy[0]  # a smaller residual is mostly rounding
last = np.flatnonzero(unfitted)[-1]
if last == 0:
    raise ValueError("One step fits these data. Let b involve two different singular values.")
if k > last:
    print(f"Step {last + 1} already fits the data, so we go on with k = {last}.")
    k = last

r = [A.T @ (b - A @ x) for x in run.iterates]
norms = la.norm(r, axis=1)
V = np.column_stack([r[j] / norms[j] for j in range(k)])
T = V.T @ A.T @ A @ V

# Rounding errors grow with the width of the spectrum and with the fall of the residuals.
condition = la.norm(A, 2) ** 2 / la.svdvals(T).min()
fall = norms[: k + 1].max() / norms[: k + 1].min()
tolerance = 1e-8 + 1e-14 * condition * fall
if tolerance > 1e-3:
    print("Rounding errors may be so large here that the checks below prove little.")

check("the columns of V are orthonormal", V.T @ V, np.eye(k), tolerance)
print(T.round(2) + 0)  # adding 0 turns −0 into 0

# %% [markdown]
# Why is it tridiagonal? Multiplying $v_j$ by $A^TA$ leads only one step further, into
# $\mathcal K_{j+2}$, and all basis vectors from $v_{j+2}$ on are orthogonal to that space. So $T_k$
# is zero below its first subdiagonal, and it is symmetric. Building such a basis and such a matrix
# is called the *Lanczos process*.
#
# ## The matrix $T_k$ needs no extra work
#
# It takes no new products to find $T_k$. Read $r_j = p_j - \beta_{j-1}p_{j-1}$ as
# $(r_0 \dots r_{k-1}) = (p_0 \dots p_{k-1})\,U_k$, where $U_k$ has ones on its diagonal and
# $-\beta_0, \dots, -\beta_{k-2}$ above it. The vectors $Ap_j$ are orthogonal, with
# $\|Ap_j\|^2 = \|r_j\|^2/\alpha_j$. So with $\Phi_k = \operatorname{diag}(\|r_j\|)$ and
# $\Delta_k = \operatorname{diag}(\alpha_j)$,
#
# $$T_k = L_k^T \Delta_k^{-1} L_k, \qquad L_k = \Phi_k U_k \Phi_k^{-1} . \tag{3a}$$
#
# The one direction in which $A^TA$ leads out of $\mathcal K_k$ is the next basis vector. That is
# the *Lanczos relation*
#
# $$A^TA\,V_k = V_kT_k - \frac{\sqrt{\beta_{k-1}}}{\alpha_{k-1}}\, v_k e_k^T . \tag{3b}$$
#
# The small model also holds the iterate. Write $x_k = V_ky$. The residual $r_0 - A^TAx_k$ is
# orthogonal to $V_k$, which says that $T_ky = \|r_0\|e_1$. So CGLS solves the normal equations
# exactly, but for the model in place of the real matrix.

# %%
alphas = run.alphas[:k]
betas = run.betas[:k]
U = np.eye(k) - np.diag(betas[:-1], 1)
Phi = np.diag(norms[:k])
Delta = np.diag(alphas)
L = Phi @ U @ la.inv(Phi)
check("T = Lᵀ Δ⁻¹ L", L.T @ la.inv(Delta) @ L, T, tolerance)

e_k = np.eye(k)[-1]
v_k = r[k] / norms[k]
last_term = np.sqrt(betas[-1]) / alphas[-1] * np.outer(v_k, e_k)
check("the Lanczos relation", A.T @ A @ V, V @ T - last_term, tolerance)

e_1 = np.eye(k)[0]
y = la.solve(T, norms[0] * e_1)
check("x_k = V y with T y = ‖r₀‖ e₁", V @ y, run.iterates[k], tolerance)

# %% [markdown]
# ## Golub–Kahan and LSQR
#
# Much of the literature, and most software, describes the same method under other names. By (3a),
# $T_k = R_k^TR_k$ for the upper *bidiagonal* matrix $R_k = \Delta_k^{-1/2}L_k$. So $R_k$ is a small
# model of $A$ itself, and it too is already in the coefficients of the run.
#
# *Golub–Kahan bidiagonalisation* builds such a model directly. It starts from $g_0 = b/\|b\|$, and
# multiplies by $A^T$ and $A$ in turn. From each product it removes the previous vector of the same
# space, and normalises what is left. For $j = 0, 1, \dots$, with $v_{-1} = 0$,
#
# $$\begin{aligned}
# a_jv_j &= A^Tg_j - c_jv_{j-1}, \\
# c_{j+1}g_{j+1} &= Av_j - a_jg_j ,
# \end{aligned}$$
#
# where $a_j$ and $c_{j+1}$ are the norms of the right-hand sides. The $v_j$ that come out are ours,
# up to sign. Put the $a_j$ on the diagonal of a $(k+1) \times k$ matrix $H_k$, and the $c_{j+1}$
# just below it. Then the second line says that
#
# $$AV_k = (g_0 \dots g_k)\,H_k . \tag{3c}$$
#
# The $g_j$ are orthonormal, so $\|b - AV_ky\| = \big\|\,\|b\|\,e_1 - H_ky\big\|$. The method *LSQR*
# solves this small least-squares problem by a QR factorisation, which it updates at each step. It
# minimises the same discrepancy over the same subspace as CGLS, and so it has the same iterates.
# Its triangular factor is our $R_k$, again up to signs. The two methods differ only in their
# rounding errors.

# %%
H = np.zeros((k + 1, k))
g = b / la.norm(b)
left_basis = [g]
v = c = 0
for j in range(k):
    v = A.T @ g - c * v
    a = la.norm(v)
    v = v / a
    g = A @ v - a * g
    c = la.norm(g)
    g = g / c
    left_basis.append(g)
    H[j, j] = a
    H[j + 1, j] = c

R = la.inv(np.sqrt(Delta)) @ L
_, triangular = la.qr(H, mode="economic")
x_lsqr = lsqr(A, b, iter_lim=k, atol=0, btol=0)[0]
overlaps = np.inner(left_basis, left_basis) - np.eye(k + 1)
is_accurate = abs(overlaps).max() < 1e-10  # are the g still orthonormal?
if is_accurate:
    check("the triangular factor of H is R, up to signs", abs(triangular), abs(R), tolerance)
    check("SciPy's LSQR gives the same iterate", x_lsqr, run.iterates[k], tolerance)
else:
    print("At this k, rounding errors have grown too large to check these formulas and (3d).")

# %% [markdown]
# ## Ritz values
#
# The eigenvalues $\theta_1, \dots, \theta_k$ of $T_k$ are the *Ritz values*. They are the model's
# estimates of the $\lambda_i$. Each is a value of $\|Av\|^2$ for a unit vector $v$ in $R(A^T)$, so
# it lies between the least and the greatest $\lambda_i$. The zero eigenvalues have no effect, since
# the run never enters the null space.
#
# The matrix $T_k$ is the top left corner of $T_{k+1}$. By Cauchy's interlacing theorem, each of its
# Ritz values then lies between two of the next step's. So the outer ones move steadily outwards.

# %%
ritz = pc.ritz_values(run)
lam = pc.spectrum(A, b).eigenvalues
plots.show(plots.ritz_values({"Ritz values": run}, lam))

check("pc.ritz_values gives the eigenvalues of T", ritz[k - 1], la.eigvalsh(T)[::-1], tolerance)
if run.iterations == len(b):  # other data or singular values can end the run sooner
    check("after m steps they are the eigenvalues of AᵀA", ritz[-1], lam)

# %% [markdown]
# The large eigenvalues are found first. They are far from their neighbours, measured against the
# width of the whole spectrum, although the logarithmic axis hides that.
#
# ## The residual polynomial
#
# How is this related to fitting the data? Every point of $\mathcal K_k$ is a polynomial of degree
# below $k$ in $A^TA$, applied to $A^Tb$. Put that into $d = b - Ax$ and $r = A^Td$. The result is
#
# $$d_k = P_k(AA^T)\,b, \qquad r_k = P_k(A^TA)\,r_0 ,$$
#
# where $P_k$ has degree $k$ and $P_k(0) = 1$. It is called the *residual polynomial*. Let $u_i$ be
# the left singular vectors of $A$. Expanding $b$ in them gives
#
# $$\|d_k\|^2 = \sum_{i=1}^m P_k(\lambda_i)^2\,(u_i^Tb)^2 . \tag{3d}$$
#
# So $P_k(\lambda_i)$ is the share of the $i$-th component of the data that is still unexplained,
# and $1 - P_k(\lambda_i)$ is the filter factor in (1b). Each polynomial of degree at most $k$
# with value 1 at 0 belongs to some point of $\mathcal K_k$, and CGLS finds the best point. Hence
# **of all these polynomials, $P_k$ makes the sum (3d) least.**
#
# **Theorem B.** The roots of $P_k$ are the Ritz values:
# $P_k(\lambda) = \prod_{j=1}^k (1 - \lambda/\theta_j)$.
#
# <details><summary>Proof</summary>
#
# Write $M = A^TA$. Let $\theta$ be a root of $P_k$, so that
# $P_k(\lambda) = (\lambda - \theta)\,q(\lambda)$ with $q$ of degree $k - 1$. The vector
# $z = q(M)\,r_0$ lies in $\mathcal K_k$. It is not zero, because the $k$ Krylov vectors are
# independent. Write it as $z = V_ky$. Now
#
# $$(M - \theta I)\,z = P_k(M)\,r_0 = r_k ,$$
#
# and $r_k$ is orthogonal to $\mathcal K_k$. Multiplying by $V_k^T$ gives $T_ky = \theta y$. So
# every root is a Ritz value, and in particular it is real.
#
# Could a root be double? Then $z = (M - \theta I)\,h$ for some $h$ in $\mathcal K_{k-1}$, and
# $\|z\|^2 = h^T(M - \theta I)\,z = h^Tr_k = 0$, which is false. So $P_k$ has $k$ different roots,
# and they are all the eigenvalues of $T_k$. The condition $P_k(0) = 1$ fixes the constant factor.
# $\blacksquare$
#
# </details>


# %%
def residual_polynomial(at, thetas):
    value = 1
    for theta in thetas:
        value = value * (1 - at / theta)
    return value


left_vectors, singular_values, _ = la.svd(A, full_matrices=False)
components = left_vectors.T @ b  # the numbers uᵢᵀb
left_over = residual_polynomial(singular_values**2, ritz[k - 1]) * components
if is_accurate:
    allowed = tolerance * la.norm(b) / run.discrepancy[k]  # the rounding errors are those of b
    check("formula (3d) gives the discrepancy", la.norm(left_over), run.discrepancy[k], allowed)
plots.show(widgets.residual_polynomial(k=4))

# %% [markdown]
# The picture and the slider always show the original example. The marks at the eigenvalues have
# the heights $P_k(\lambda_i)$. Every $u_i^Tb$ is 1, so by (3d) the discrepancy is the norm of the
# vector of these heights. The polynomial must equal 1 at the origin, and its $k$ roots are placed
# so as to bring the marks close to zero. Its values between the eigenvalues do not matter. Once a
# Ritz value has reached an eigenvalue, that term is gone from the sum.
#
# Raise $k$ with the slider below. Between the large eigenvalues the curve leaves the picture, and
# that does not raise the discrepancy. Which marks are the last to reach zero?

# %% tags=["nbval-ignore-output"]
widgets.live(widgets.residual_polynomial)

# %% [markdown]
# Formula (3d) can also be written with the projections of the first residual on the eigenvectors
# $q_i$ of $A^TA$, since $(r_0^Tq_i)^2 = \lambda_i\,(u_i^Tb)^2$.
#
# **Theorem 2.5 of the paper, [repaired](../docs/errata.md).**
# For some $\xi$ between the least and the greatest
# $\lambda_i$,
#
# $$\|d_k\|^2 = \frac1{\xi^{2k+1}} \sum_{i=1}^m \prod_{j=1}^k (\lambda_i - \theta_j)^2\,
# (r_0^Tq_i)^2 .$$
#
# *Proof.* Insert Theorem B into (3d). Term $i$ then has the denominator
# $\lambda_i\,\theta_1^2 \cdots \theta_k^2$, a product of $2k + 1$ numbers that all lie in that
# interval. Replacing them all by its lower end makes the sum larger, and by its upper end smaller.
# Some value between gives equality. $\blacksquare$
#
# So the run ends once there is a Ritz value near each eigenvalue that has a large projection.
#
# ## The Chebyshev bound
#
# That description is exact, but it needs the Ritz values, which we know only after the run. Can we
# say something before the run? Since $P_k$ is the best polynomial, any other one gives an upper
# bound. We pick one that is small on the whole interval of the eigenvalues.
#
# **Theorem 2.4 of the paper, [repaired](../docs/errata.md).**
# Let $\kappa = \lambda_{\max}/\lambda_{\min}$ be the ratio
# of the extreme nonzero eigenvalues. Then
#
# $$\|d_k\| \le 2\rho^k \|b\|, \qquad \rho = \frac{\sqrt\kappa - 1}{\sqrt\kappa + 1} .$$
#
# <details><summary>Proof</summary>
#
# If $\kappa = 1$, one step fits the data, so let $\kappa > 1$. The Chebyshev polynomial $c_k$ of
# degree $k$ is defined by $c_k(\cos\phi) = \cos k\phi$. It stays within $[-1, 1]$ on that interval.
# Outside, it grows quickly: putting $z$ for $e^{i\phi}$ gives the identity
#
# $$c_k\left(\frac{z + z^{-1}}2\right) = \frac{z^k + z^{-k}}2 .$$
#
# Map the eigenvalues into $[-1, 1]$ by $t(\lambda) = (\lambda_{\max} + \lambda_{\min} -
# 2\lambda)/(\lambda_{\max} - \lambda_{\min})$, and let $p(\lambda) = c_k(t(\lambda))/c_k(t(0))$.
# This has degree $k$ and $p(0) = 1$, so its sum (3d) is at least that of $P_k$. At every
# eigenvalue, $|p| \le 1/c_k(t(0))$. Therefore
#
# $$\|d_k\|^2 \le \sum_i p(\lambda_i)^2\,(u_i^Tb)^2 \le \frac{\|b\|^2}{c_k(t(0))^2} .$$
#
# Finally $t(0) = (\kappa + 1)/(\kappa - 1) = (\rho + \rho^{-1})/2$, so that
# $c_k(t(0)) = (\rho^k + \rho^{-k})/2 \ge \rho^{-k}/2$. $\blacksquare$
#
# </details>
#
# This is the classical bound for conjugate gradients, the paper's Theorem 2.3, applied to $A^TA$.
# There it bounds $\|A(x_k - x_*)\|$, where $x_*$ is the limit. With full row rank $Ax_* = b$, and
# so that error is simply the discrepancy.


# %%
def rate(eigenvalues):
    root = np.sqrt(eigenvalues.max() / eigenvalues.min())
    return (root - 1) / (root + 1)


steps = np.arange(run.iterations)
bound = 2 * rate(lam) ** steps * la.norm(b)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the bound and the discrepancy
series = {"bound": bound, "$\\|d_k\\|$": run.discrepancy[steps]}
labels = {"xlabel": "iteration $k$", "ylabel": "discrepancy", "yscale": "log"}
plots.show(plots.curves(steps, series, markers=True, **labels))

# %% [markdown]
# At first the run follows the slope of the bound. Then it speeds up. Eigenvalues that have been
# found no longer count, and the run behaves as if $\kappa$ were that of the rest.
#
# ## The stopping index
#
# The discrepancy is just what the stopping rule looks at. By (1a), a run ends when
# $\|d_k\| < \sqrt{\tau m}$, so by the bound it has ended once
#
# $$k > \frac{\log\left(2\|b\|/\sqrt{\tau m}\right)}{\log(1/\rho)} .$$
#
# The numerator is the logarithm of the signal-to-noise ratio: each further digit in the data costs
# the same number of steps. The denominator is about $2/\sqrt\kappa$ for large $\kappa$, so the
# steps grow like the condition number of $A$. And whatever the bound says, $m$ steps are enough.
#
# We try this on the paper's [Example 1](04_example1_deconvolution.ipynb), without and with its
# prior. It has $m = 6$ observation points, which are fitted to the paper's Table 1.

# %%
ex = pc.examples.deconvolution()
table = Table(["method", "κ", "steps by the bound", "steps taken"], spec=".1f")
for name, prior in [("CGLS", None), ("PCGLS", ex.prior)]:
    result = pc.cgls(ex.A, ex.b, prior=prior, noise_std=ex.noise_std, tau=1.2)
    values = pc.spectrum(ex.A, ex.b, prior).eigenvalues
    signal_to_noise = result.discrepancy[0] / result.threshold
    enough = np.log(2 * signal_to_noise) / np.log(1 / rate(values))
    table.append([name, values.max() / values.min(), int(enough) + 1, result.iterations])
table

# %% [markdown]
# The plain eigenvalues lie close together, and the bound explains why that run is so short. The
# prior spreads them out, because it gives smooth shapes a far larger variance than rough ones. The
# bound is then weak, and the run needs all six steps. For an accelerating preconditioner that would
# be a failure. Here it is the purpose. The shapes that are most likely under the prior enter first.
# So if noise stops the run early, the result consists of those shapes.
#
# ## When a prior saves steps
#
# The paper says that a run is longer if $r_0$ is richer in eigenvectors. We test that on notebook
# 01's example, with three chosen widths and no noise. We spread the data's norm over $j$ directions
# $u_i$, evenly spaced from the first to the sixteenth, so that $\kappa$ stays fixed. CGLS sees only
# the singular values and the components $u_i^Tb$, so a diagonal matrix can replace $A$.


# %%
def steps_by_richness(width, counts):
    ex = pc.examples.deconvolution(t=np.linspace(0.15, 0.8, 30), width=width, noise_std=0.03)
    A = ex.A / ex.noise_std
    if np.linalg.matrix_rank(A) < 16:
        raise ValueError(
            f"At width {width}, the sixteenth singular value is rounding error. "
            "Use a width of at most 0.08."
        )
    s = la.svdvals(A)
    steps = []
    for j in counts:
        if not 2 <= j <= 16:
            raise ValueError("counts must lie between 2 and 16.")
        directions = np.linspace(0, 15, j).round().astype(int)
        components = np.zeros(len(s))
        components[directions] = la.norm(A @ ex.x_true) / np.sqrt(j)
        steps.append(pc.cgls(np.diag(s), components, noise_std=1, tau=1.2).iterations)
    return [*steps, (s[0] / s[15]) ** 2]


counts = (2, 4, 8, 16)
header = ["width", *(f"steps, j = {j}" for j in counts), "κ"]
Table(header, [[width, *steps_by_richness(width, counts)] for width in (0.006, 0.015, 0.03)])

# %% [markdown]
# The paper is right, and the spread of the eigenvalues decides by how much. If they lie close
# together, one root of $P_k$ serves many of them. If they lie far apart, each needs about one step.
#
# The paper also expects a prior to slow the run, because it widens the spectrum. But a run that
# stops at the noise need not fit every term of (3d). Let us say that the direction $u_i$ *holds
# signal* if $|u_i^TAx| > 1$ for the true $x$, so that this component of the exact data is above the
# whitened noise. We count these directions for some chosen settings, and compute $\kappa$ from
# their eigenvalues alone. Steps are medians over 40 noise samples. Arrows go from CGLS to PCGLS.


# %%
def study(A, exact):
    """Return the median steps, the number of directions that hold signal, and their κ."""
    noise = np.array([np.random.default_rng(seed).standard_normal(len(A)) for seed in range(40)])
    with warnings.catch_warnings(action="ignore"):  # a few runs never reach the noise level
        runs = pc.cgls_many(A, (exact + noise).T, noise_std=1, tau=1.2)
    U, s, _ = la.svd(A, full_matrices=False)
    holds_signal = abs(U.T @ exact) > 1
    eigenvalues = s[holds_signal] ** 2
    kappa = eigenvalues.max() / eigenvalues.min() if holds_signal.any() else np.nan
    return np.median(runs.iterations), holds_signal.sum(), kappa


def compare(width, sigma, x):
    ex = pc.examples.deconvolution(t=np.linspace(0.15, 0.8, 30), width=width)
    A = ex.A / sigma
    C = ex.prior.apply(np.eye(x.size))
    A_tilde = A @ la.cholesky(C, lower=True)  # any root of C can serve as B⁻¹
    return zip(study(A, A @ x), study(A_tilde, A @ x), strict=True)


ex = pc.examples.deconvolution()
s, sigmoid = ex.s, ex.x_true
settings = [
    (0.006, 0.03, "sigmoid", sigmoid),
    (0.02, 0.03, "sigmoid", sigmoid),
    (0.03, 0.03, "sigmoid", sigmoid),
    (0.02, 0.003, "sigmoid", sigmoid),
    (0.02, 0.1, "sigmoid", sigmoid),
    (0.03, 0.03, "sin 40s", np.sin(40 * s)),
]
table = Table(["width", "σ", "signal", "steps", "directions", "κ"])
for width, sigma, label, x in settings:
    pairs = [f"{plain:.3g} → {smooth:.3g}" for plain, smooth in compare(width, sigma, x)]
    table.append([width, sigma, label, *pairs])
table

# %% [markdown]
# This text describes the stored rows. In each, the prior raises $\kappa$. For the sigmoid, which it
# suits, it also puts the signal into fewer directions. The two effects compete.
#
# - In the first row the kernels overlap little, so the rows of $A$ are nearly orthogonal, as in
#   both of the paper's examples. One root serves all plain eigenvalues, and the prior costs steps.
# - The second row is the default of notebook 01, where the two effects nearly cancel.
# - In the next two rows, a wider kernel or less noise puts the plain eigenvalues that hold signal
#   far apart. Now the number of directions decides, and the prior saves steps.
# - The fifth row has the matrix of the second, with more noise. That hides the small eigenvalues.
#   The others lie closer together, and CGLS is quicker again. PCGLS has the same directions and
#   $\kappa$ in the second and fifth rows, but takes 6 and 4 steps, so it also matters how far the
#   components stand above the noise.
# - The prior does not suit $\sin 40s$. It needs more directions, and more steps.
#
# One step for each direction is a guide only if these are few, and the leading ones. Eigenvalues
# above theirs cost steps even if they hold only noise: try $\sin 60s$ at width 0.03. In
# [Example 2](05_example2_tomography.ipynb) the directions are many, and one root serves several.
#
# ## Clusters
#
# The bound knows only the two ends of the spectrum. If there are just three different eigenvalues,
# a cubic with those roots ends the run in three steps, however large $\kappa$ is. It is often said
# that a tight *cluster* of eigenvalues likewise costs one step. We test that by widening each of
# the singular values 1, 10 and 100 into four.

# %%
table = Table(["relative width of each cluster", "steps to reduce the discrepancy 1000-fold"])
for width in (0.0, 1e-6, 1e-4, 1e-3, 1e-2):
    cluster = 1 + width * np.linspace(0, 1, 4)
    s = np.concatenate([cluster, 10 * cluster, 100 * cluster])
    history = pc.cgls(with_singular_values(s), np.ones(12)).discrepancy
    reached = np.flatnonzero(history < history[0] / 1000)
    table.append([width, reached[0]])
table

# %% [markdown]
# Even narrow clusters cost several steps. Look at the product in Theorem B. A root at a small
# eigenvalue $\theta$ brings the factor $1 - \lambda/\theta$, which is huge at a large $\lambda$.
# One root in the upper cluster leaves small values of $P_k$ at the other eigenvalues there. That
# factor magnifies them, and further roots must go there to make them small again. A cluster counts
# as one point only if it is narrow compared with that magnification.
#
# ## Rounding
#
# All of the above assumed exact arithmetic. In floating point the same magnification acts on
# rounding errors. As soon as a Ritz value has converged, the new residuals get a tiny component
# along its eigenvector, and this component grows. The basis loses its orthogonality. The iteration
# then finds the same eigenvalue again, and spends steps on it.
#
# By default `pc.cgls` *reorthogonalises*: at each step it removes these components explicitly. We
# compare that with the textbook loop, on 30 singular values from 1 to 300.

# %%
hard = with_singular_values(np.geomspace(300, 1, 30), n=80)
data = np.ones(30)
both = {
    "textbook": pc.cgls(hard, data, reorthogonalize=False),
    "default": pc.cgls(hard, data),
}

check("both reach the same solution", both["textbook"].x, both["default"].x)
print("Steps by default:", both["default"].iterations)
print("The textbook loop needs over twice as many:", both["textbook"].iterations > 60)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the copies of the largest eigenvalue, and the discrepancy
figure, (left, right) = plots.panels(2)
for (label, result), color in zip(both.items(), plots.COLORS, strict=False):
    copies = [0] + [np.isclose(theta, 300**2).sum() for theta in pc.ritz_values(result)]
    left.plot(copies, "--" if label == "textbook" else "-", color=color, label=label)
left.set(xlabel="iteration $k$", ylabel="Ritz values at the largest eigenvalue")
left.legend()
plots.show(plots.discrepancy(both, ax=right))

# %% [markdown]
# On the left, the textbook loop finds the largest eigenvalue again and again, although it is a
# simple eigenvalue. The loop does reach the solution, but its number of steps varies from one
# computer to the next. Reorthogonalising brings back the limit of $m$ steps, at the cost of storing
# one vector of length $m$ per step.
#
# ## Exercises
#
# **3.1** Show that the first Ritz value is $1/\alpha_0$, and that it is a weighted mean of the
# eigenvalues. Compute it by hand for $A = \operatorname{diag}(1, 2)$ and $b = (1, 1)$.
#
# <details><summary>Hint</summary>
#
# $T_1$ is the single number $v_0^TA^TAv_0$. Expand $v_0$ in the eigenvectors.
#
# </details>

# %%
answer = ...
check_answer("3.1", answer)

# %% [markdown]
# **3.2** A matrix has twelve singular values, but they take only the values 1, 10 and 100. After
# how many steps does Theorem 2.4 guarantee $\|d_k\| < 10^{-3}\|b\|$? How many does CGLS need at
# most?
#
# <details><summary>Hint</summary>
#
# Take care over which matrix $\kappa$ belongs to. For the second number, write down a polynomial
# that is zero at all the eigenvalues.
#
# </details>

# %%
answer = [..., ...]
check_answer("3.2", answer)

# %% [markdown]
# **3.3** Write a function that builds $T_k$ from the arrays $\alpha_0, \dots, \alpha_{k-1}$ and
# $\beta_0, \dots, \beta_{k-1}$ alone, with no residuals. You will need it in notebook 10.
#
# <details><summary>Hint</summary>
#
# Since $\beta_j = \|r_{j+1}\|^2/\|r_j\|^2$, the entries of $L_k$ in (3a) simplify. The
# last $\beta$ is not needed.
#
# </details>


# %%
def my_tridiagonal(alphas, betas):
    return ...


check_answer("3.3", my_tridiagonal)

# %% [markdown]
# **3.4** Suppose that one eigenvalue $\lambda_1$ lies far above all the others, and that those have
# the ratio $\kappa'$ and the rate $\rho'$. Prove that $\|d_{k+1}\| \le 2(\rho')^k\|b\|$, so that a
# large outlier costs one step. Why does the argument fail for an outlier far *below* the others?
#
# <details><summary>Hint</summary>
#
# Multiply the polynomial from the proof of Theorem 2.4 by one linear factor. How large is that
# factor at the other eigenvalues?
#
# </details>

# %%
# Your proof, or a numerical test of it

# %% [markdown]
# **3.5** LSQR never forms the vector $d_k$, and yet it can use the discrepancy principle. Write a
# function that returns $\|d_k\|$ from the matrix $H_k$ of (3c) and the number $\|b\|$ alone.
#
# <details><summary>Hint</summary>
#
# Solve a least-squares problem with $k + 1$ rows. Which vector stands for $b$ there?
#
# </details>


# %%
def my_discrepancy(H, norm_of_b):
    return ...


check_answer("3.5", my_discrepancy)

# %% [markdown]
# ## Further reading
#
# For the link between conjugate gradients and the Lanczos process, see Golub and Meurant,
# *Matrices, Moments and Quadrature with Applications* (2010). On the speeding up that we saw, the
# paper cites van der Sluis and van der Vorst, *The rate of convergence of conjugate gradients*
# (1986). Bidiagonalisation is from Golub and Kahan, *Calculating the singular values and
# pseudo-inverse of a matrix* (1965), and LSQR from Paige and Saunders, *LSQR: an algorithm for
# sparse linear equations and sparse least squares* (1982). Saad's *Iterative Methods for Sparse
# Linear Systems* (2003) is a textbook.
#
# ## The paper's claims
#
# This notebook covers the paper's Section 2.3, with the repairs in the
# [errata](../docs/errata.md). The paper prints $L_k^{-1}$ for $L_k^T$. And it states Theorems 2.4
# and 2.5 with $\|r_k\|$ on the left, where we have $\|d_k\|$. Theorem 2.4 also needs $\|b\|$ for
# $\|r_0\|$ on the right. The repaired theorems support the paper's argument about stopping.
#
# As printed, both theorems are false. CGLS minimises the discrepancy, and the residual need not
# even fall. Here is a counterexample to Theorem 2.4, with the singular values 1 and 10 and the data
# $(1, 0.01)$.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the counterexample
def counterexample():
    A, b = np.array([[1.0, 0, 0], [0, 10, 0]]), np.array([1, 0.01])
    d = b - pc.cgls(A, b, keep_iterates=True).iterates @ A.T
    residual, misfit = (la.norm(v, axis=1) / la.norm(v[0]) for v in (d @ A, d))
    limit = 2 * (9 / 11) ** np.arange(3)  # ρ for κ = 100
    return {"residual": residual, "discrepancy": misfit, "bound": limit}


labels = {"xlabel": "iteration $k$", "ylabel": "norm, relative to $k = 0$", "xticks": range(3)}
plots.show(plots.curves(range(3), counterexample(), markers=True, **labels))

# %% [markdown]
# The residual exceeds the bound at the first step, and the discrepancy stays below it. In Theorem
# 2.5 the two sides scale differently when $A$ is multiplied by a number, so the singular values 100
# and 200 with the data $(1, 1)$ are enough to push $\xi$ out of its interval.
#
# The paper also observes that a prior spreads $r_0$ more evenly over the eigenvectors. We measure
# the evenness of the projections $c_i$ by $(\sum_i c_i)^2 / \sum_i c_i^2$. We do so for Example 1
# with observation points fitted to the paper's table, and with evenly spaced ones.
#
# The row on slowing the run counts the steps of CGLS and PCGLS on the example of notebook 01, for
# one sample of the noise. Its narrow kernel has the chosen width 0.006, and its wide one 0.03.
#
# The paper concludes that with a prior, more eigenvectors contribute to the solution. The last row
# counts how many hold a chosen 90 % of $\|x\|^2$ for CGLS, and of $\|w\|^2$ for PCGLS, in both
# set-ups of Example 1. Our earlier table counts something else: a direction holds signal if it is
# above the noise, however small its share of the solution is. A larger count here does not mean
# that more directions are fitted, since in Example 1 both runs fit all six. And a prior need not
# raise the count: in the median, it does not for the sigmoid under that table's two wider kernels.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Judge the claims
def contributing(A, x, prior):
    """Count the eigenvectors that hold 90 % of ‖w‖², which is ‖x‖² if there is no prior."""
    spectrum = pc.spectrum(A, A @ x, prior)
    coefficients = spectrum.projections / spectrum.eigenvalues  # of w, along the eigenvectors
    shares = np.sort(coefficients**2)[::-1] / np.sum(coefficients**2)
    return 1 + np.sum(np.cumsum(shares) < 0.9)


def judge():
    claims = Claims()
    five = pc.cgls(np.diag(np.geomspace(4, 1, 12)), np.ones(12), maxiter=5)
    L, inverse = np.eye(5) - np.diag(np.sqrt(five.betas[:-1]), 1), np.diag(1 / five.alphas)
    misprint = la.norm((la.inv(L) - L.T) @ inverse @ L) / la.norm(L.T @ inverse @ L)
    here = f"error {misprint:.2f}; exact with Lᵀ"
    claims.add("T = L⁻¹Δ⁻¹L, as printed", "exact", here, misprint < 1e-8)

    residual, misfit, limit = counterexample().values()
    A, b = 100 * np.array([[1.0, 0, 0], [0, 2, 0]]), np.ones(2)
    one, s = pc.cgls(A, b, maxiter=1), pc.spectrum(A, b)
    total = la.norm((s.eigenvalues - 1 / one.alphas[0]) * s.projections)
    d, (high, low) = b - A @ one.x, s.eigenvalues
    for side, ratio, v in [("as printed", residual, A.T @ d), ("for the discrepancy", misfit, d)]:
        here, holds = f"{ratio[1]:.2f} against {limit[1]:.2f}", all(ratio <= limit)
        claims.add(f"Theorem 2.4, {side}", "at most the bound", here, holds)
        xi = (total / la.norm(v)) ** (2 / 3)
        where = f"ξ in [{low:.0f}, {high:.0f}]"
        claims.add(f"Theorem 2.5, {side}", where, f"ξ = {xi:.0f}", low <= xi <= high)

    gains, counts = [], []
    for ex in (pc.examples.deconvolution(), pc.examples.deconvolution(t=np.arange(1, 7) / 7)):
        c = np.array([pc.spectrum(ex.A, ex.b, prior).projections for prior in (None, ex.prior)])
        gains.append(c.sum(axis=1) ** 2 / (c**2).sum(axis=1))
        plain, smooth = (run.x for run in ex.compare().values())
        counts.append([contributing(ex.A, plain, None), contributing(ex.A, smooth, ex.prior)])
    here = "fitted: {:.1f} to {:.1f}; even: {:.1f} to {:.1f}".format(*np.ravel(gains))
    claims.add("A prior evens out the projections", "yes", here, all(np.diff(gains) > 0), "chosen")

    findings, is_slower, t = [], [], np.linspace(0.15, 0.8, 30)
    for kernel, width in {"narrow": 0.006, "wide": 0.03}.items():
        ex = pc.examples.deconvolution(t=t, noise_std=0.03, width=width)
        plain, smooth = (run.iterations for run in ex.compare().values())
        is_slower.append(smooth > plain)
        outcome = "holds" if smooth > plain else "fails"
        findings.append(f"{outcome} for a {kernel} kernel: {plain}, then {smooth} steps")
    here = "; ".join(findings)
    claims.add("A prior slows the run in general", "expected", here, all(is_slower), "chosen")

    here = "fitted: {} to {}; even: {} to {}".format(*np.ravel(counts))
    claim = "More eigenvectors contribute in Example 1"
    claims.add(claim, "yes", here, all(np.diff(counts) > 0), "chosen")
    return claims


judge()
