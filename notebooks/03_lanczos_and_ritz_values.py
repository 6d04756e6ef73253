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
# # Lecture 3: Lanczos and Ritz values
#
# **You will learn** that CGLS estimates eigenvalues as it goes, that those estimates decide how
# fast it converges, and hence why a prior slows it down. You will also see two of the paper's
# theorems fail as printed and hold once corrected, and what rounding does to all this.
#
# Recall the loop of [lecture 1](01_bayes_meets_krylov.ipynb), with the residual
# $r_j = A^T(b - Ax_j)$:
#
# $$x_{j+1} = x_j + \alpha_j p_j, \qquad p_{j+1} = r_{j+1} + \beta_j p_j .$$
#
# All that follows holds for PCGLS too, with $\tilde A = AB^{-1}$ in place of $A$. We work with a
# $12 \times 30$ matrix whose singular values we set ourselves.

# %%
import numpy as np
import scipy.linalg as la
from scipy.sparse.linalg import cg

import priorcond as pc
from priorcond import plots
from priorcond.report import Claims, Solution, Table, check


def with_singular_values(s, n):
    rows = la.qr(np.random.default_rng(0).standard_normal((n, len(s))), mode="economic")[0].T
    return np.diag(s) @ rows


A, b = with_singular_values(np.geomspace(4, 1, 12), 30), np.ones(12)
run = pc.cgls(A, b, keep_iterates=True)
r = (b - run.iterates @ A.T) @ A
norms = la.norm(r, axis=1)

# %% [markdown]
# ## The residuals form a basis
#
# The iterate $x_k$ is the best point of the Krylov subspace $\mathcal K_k$, so the gradient $-r_k$
# there is orthogonal to $\mathcal K_k$. And $\mathcal K_k$ holds all earlier residuals. The vectors
# $v_j = r_j/\|r_j\|$ for $j < k$ are therefore an orthonormal basis of $\mathcal K_k$. Call their
# matrix $V_k$.

# %%
k = 5
V, v_next = (r[:k] / norms[:k, None]).T, r[k] / norms[k]
krylov = np.column_stack([np.linalg.matrix_power(A.T @ A, j) @ r[0] for j in range(k)])

check("the columns of V are orthonormal", V.T @ V, np.eye(k))
check("they span the Krylov subspace", V @ V.T @ krylov, krylov)

# %% [markdown]
# ## The matrix $T_k$ comes free
#
# In this basis, $A^TA$ becomes the $k \times k$ matrix $T_k = V_k^TA^TAV_k$. It takes no new
# products. Read $r_j = p_j - \beta_{j-1}p_{j-1}$ as
# $(r_0 \dots r_{k-1}) = (p_0 \dots p_{k-1})\,U_k$, where $U_k$ has ones on its diagonal and
# $-\beta_0, \dots, -\beta_{k-2}$ above it. The vectors $Ap_j$ are orthogonal, with
# $\|Ap_j\|^2 = \|r_j\|^2/\alpha_j$. So with $\Phi_k = \operatorname{diag}(\|r_j\|)$ and
# $\Delta_k = \operatorname{diag}(\alpha_j)$,
#
# $$T_k = L_k^T \Delta_k^{-1} L_k, \qquad L_k = \Phi_k U_k \Phi_k^{-1} .$$
#
# The paper prints $L_k^{-1}$ for $L_k^T$, which would make $T_k$ triangular.

# %%
alphas, betas = run.alphas[:k], run.betas[:k]
U = np.eye(k) - np.diag(betas[:-1], 1)
L = np.diag(norms[:k]) @ U @ np.diag(1 / norms[:k])
T = L.T @ np.diag(1 / alphas) @ L

check("Lᵀ Δ⁻¹ L = Vᵀ AᵀA V", T, V.T @ A.T @ A @ V)
misprint = la.norm(la.inv(L) @ np.diag(1 / alphas) @ L - T) / la.norm(T)
print(f"With L⁻¹, the relative error is {misprint:.2f}.\n{T.round(2) + 0}")

# %% [markdown]
# $T_k$ is tridiagonal. The entries beside its diagonal are negative because we took
# $v_j = +r_j/\|r_j\|$; books that alternate the signs of the $v_j$ get positive ones.
#
# Multiplying by $A^TA$ leads out of $\mathcal K_k$ in one direction only. This is the *Lanczos
# relation*
#
# $$A^TA\,V_k = V_kT_k - \frac{\sqrt{\beta_{k-1}}}{\alpha_{k-1}}\, v_k e_k^T .$$
#
# Projecting the normal equations onto $\mathcal K_k$ gives the iterate as $x_k = V_ky_k$, where
# $T_ky_k = \|r_0\|e_1$.

# %%
first, last = np.eye(k)[[0, -1]]
leak = np.sqrt(betas[-1]) / alphas[-1] * np.outer(v_next, last)

check("the Lanczos relation", A.T @ A @ V, V @ T - leak)
check("x_k = V y with T y = ‖r₀‖ e₁", V @ la.solve(T, norms[0] * first), run.iterates[k])

# %% [markdown]
# ## Ritz values interlace
#
# The eigenvalues $\theta_j$ of $T_k$ are the *Ritz values*. They estimate the nonzero eigenvalues
# $\lambda_i$ of $A^TA$. Since $T_k$ is the top left corner of $T_{k+1}$, each of its Ritz values
# lies between two of the next step's. So the outer ones move steadily outwards.

# %%
ritz, spectrum = pc.ritz_values(run), pc.spectrum(A, b)
lam = spectrum.eigenvalues
plots.show(plots.ritz_values({"Ritz values": run}, lam))

check("pc.ritz_values gives the eigenvalues of T", ritz[k - 1], la.eigvalsh(T)[::-1])
for old, new in zip(ritz, ritz[1:], strict=False):
    assert np.allclose(old, old.clip(new[1:], new[:-1]))  # each lies between two new ones
check("after m steps they are the eigenvalues", ritz[-1], lam)

# %% [markdown]
# ## Theorem 2.3: the classical bound
#
# Let the conjugate gradient method solve $Mx = c$, where $M$ is symmetric positive definite with
# condition number $\kappa$. Its error $\eta_k$, in the norm $\|\eta\|_M^2 = \eta^TM\eta$, satisfies
#
# $$\|\eta_k\|_M \le 2\rho^k \|\eta_0\|_M, \qquad \rho = \frac{\sqrt\kappa - 1}{\sqrt\kappa + 1}.$$
#
# We check it with SciPy's conjugate gradients, on a diagonal matrix with our eigenvalues.


# %%
def bound(kappa, k):
    return 2 * ((np.sqrt(kappa) - 1) / (np.sqrt(kappa) + 1)) ** k


kappa, steps, c = lam[0] / lam[-1], np.arange(1, 12), spectrum.projections
eta = [c / lam - cg(np.diag(lam), c, maxiter=j, rtol=0)[0] for j in steps]
energy = np.sqrt(np.square(eta) @ lam / (c @ (c / lam)))
print(f"κ = {kappa:.0f}; the error is at most {max(energy / bound(kappa, steps)):.2f} of its bound")

# %% [markdown]
# ## Theorem 2.4: the bound for CGLS
#
# CGLS is that method for $M = A^TA$. It stays in $R(A^T)$, so only the nonzero eigenvalues count
# towards $\kappa$. The $M$-norm of the error is $\|A(x_k - x_*)\|$, where $x_*$ is the limit. The
# paper states the bound for $\|r_k\|$ instead, and that is false. Here is a counterexample.

# %%
A2, b2 = np.array([[1.0, 0, 0], [0, 10, 0]]), np.array([1, 0.01])
x1 = pc.cgls(A2, b2, maxiter=1).x
growth = la.norm(A2.T @ (b2 - A2 @ x1)) / la.norm(A2.T @ b2)
print(f"‖r₁‖ / ‖r₀‖ = {growth:.2f}, but the printed bound is {bound(100, 1):.2f}")

# %% [markdown]
# The residual need not even fall. It lies between $\sqrt{\lambda_{\min}}$ and
# $\sqrt{\lambda_{\max}}$ times $\|A(x_k - x_*)\|$, so what holds is
#
# $$\|A(x_k - x_*)\| \le 2\rho^k\,\|A(x_0 - x_*)\|, \qquad
# \|r_k\| \le 2\sqrt\kappa\,\rho^k\,\|r_0\| .$$

# %%
errors = la.norm((run.iterates - run.x) @ A.T, axis=1)
series = {r"$2\rho^k$": bound(kappa, steps), r"$\|A(x_k - x_*)\|$": errors[steps] / errors[0]}
series |= {
    r"$2\sqrt{\kappa}\rho^k$": kappa**0.5 * bound(kappa, steps),
    r"$\|r_k\|$": norms[steps] / norms[0],
}
labels = {"xlabel": "iteration $k$", "ylabel": "relative to $k = 0$", "yscale": "log"}
plots.show(plots.curves(steps, series, markers=True, **labels))

check("‖A(x_k − x*)‖ is the error of conjugate gradients", errors[steps] / errors[0], energy)
used = max(*norms[steps] / norms[0] / bound(kappa, steps) / kappa**0.5, growth / bound(100, 1) / 10)
print(f"In both examples, ‖r_k‖ is at most {used:.2f} of its corrected bound.")

# %% [markdown]
# ## Theorem 2.5: the residual, exactly
#
# The bound knows only the two ends of the spectrum. The Ritz values tell the whole story. We have
# $r_k = P_k(A^TA)\,r_0$, where $P_k$ is a polynomial of degree $k$ with $P_k(0) = 1$, and its roots
# are the Ritz values. Expanding $r_0$ in the eigenvectors $q_i$,
#
# $$\|r_k\|^2 = \sum_i \prod_{j=1}^k \left(1 - \frac{\lambda_i}{\theta_j}\right)^2 (r_0^Tq_i)^2 .$$


# %%
def polynomial(at, theta):
    return np.prod(1 - at[:, None] / theta, axis=1)


exact = [la.norm(polynomial(lam, ritz[j - 1]) * spectrum.projections) for j in steps]
check("the formula gives every ‖r_k‖", exact, norms[steps])

grid = np.linspace(0, lam[0], 400)
figure, ax = plots.panels(size=(6.4, 3.5))
ax.plot(lam, 0 * lam, "k|", ms=14, label="eigenvalues")
series = {f"$k = {j}$": polynomial(grid, ritz[j - 1]) for j in (2, 4, 6)}
plots.show(plots.curves(grid, series, ax=ax, xlabel="λ", ylabel="$P_k(λ)$"))

# %% [markdown]
# CGLS bends the polynomial to be small at the eigenvalues, most of all at those with a large
# projection $r_0^Tq_i$. Once a Ritz value has reached $\lambda_i$, that term is gone from the sum.
#
# The paper prints another form: for some $\xi$ between the least and the greatest nonzero
# eigenvalue,
#
# $$\|r_k\|^2 = \xi^{-(2k+1)} \sum_i \prod_{j=1}^k (\lambda_i - \theta_j)^2 (r_0^Tq_i)^2 .$$
#
# The two sides scale differently with $A$, so this cannot hold in general. The right side is the
# remainder of a Gauss quadrature rule for $1/\lambda$, and it equals $\|A(x_k - x_*)\|^2$. We solve
# for $\xi$ with each left side.


# %%
def xi(A, b, k):
    """Return the ξ that is needed for ‖r_k‖², and the one for ‖A(x_k − x*)‖²."""
    run, s = pc.cgls(A, b, keep_iterates=True), pc.spectrum(A, b)
    products = np.prod(s.eigenvalues[:, None] - pc.ritz_values(run)[k - 1], axis=1)
    x = run.iterates[k]
    sides = np.array([la.norm(A.T @ (b - A @ x)), la.norm(A @ (x - run.x))])
    return (la.norm(products * s.projections) / sides) ** (2 / (2 * k + 1))


A3 = 100 * np.array([[1.0, 0, 0], [0, 2, 0]])
(high, low), (printed, corrected) = pc.spectrum(A3, [1, 1]).eigenvalues, xi(A3, np.ones(2), 1)
print(
    f"ξ must lie in [{low:.0f}, {high:.0f}]. As printed: {printed:.1f}. Corrected: {corrected:.1f}"
)
assert all(lam[-1] <= xi(A, b, j)[1] <= lam[0] for j in steps)

# %% [markdown]
# ## What makes a run long
#
# The polynomial needs a root near each eigenvalue that is present in $r_0$, but one root serves a
# whole cluster. So a run is short if $r_0$ holds few eigenvectors, or if the eigenvalues lie close
# together.

# %%
table = Table(["singular values", "eigenvectors in r₀", "steps to a relative discrepancy of 10⁻³"])
for top, present in [(1.2, 12), (4, 12), (100, 12), (100, 3)]:
    M, data = with_singular_values(np.geomspace(top, 1, 12), 30), 1.0 * (np.arange(12) < present)
    history = pc.cgls(M, data).discrepancy
    table.append([f"1 to {top}", present, np.argmax(history < 1e-3 * history[0])])
table

# %% [markdown]
# The paper observes that a prior does both things that lengthen a run: it widens the spectrum, and
# it spreads $r_0$ more evenly over the eigenvectors. We look at [Example
# 1](04_example1_deconvolution.ipynb), with observation points fitted to the paper's table and with
# evenly spaced ones. For evenness we take $(\sum_i c_i)^2 / \sum_i c_i^2$ of the projections $c_i$,
# which runs from 1 to 6.

# %%
setups = {
    "fitted": pc.examples.deconvolution(),
    "even": pc.examples.deconvolution(t=np.arange(1, 7) / 7, center=0.5),
}
table, measured = Table(["points", "method", "κ", "evenness", "steps"]), []
for points, ex in setups.items():
    for (name, result), prior in zip(ex.compare().items(), (None, ex.prior), strict=True):
        s = pc.spectrum(ex.A, ex.b, prior)
        evenness = s.projections.sum() ** 2 / (s.projections**2).sum()
        measured.append([s.eigenvalues[0] / s.eigenvalues[-1], evenness])
        table.append([points, name, f"{measured[-1][0]:.1f}", evenness, result.iterations])
table

# %% [markdown]
# The spectrum widens in both set-ups, and that is enough to double the steps. The projections
# become more even in only one. The extra steps are not wasted: each brings one more direction into
# the solution.
#
# ## Rounding
#
# All of the above assumed exact arithmetic. In floating point, the residuals lose their
# orthogonality as soon as a Ritz value converges. The iteration then finds the same eigenvalue
# again, and spends steps on it. By default `pc.cgls` *reorthogonalises*, which removes the stray
# components at each step.

# %%
hard, data = with_singular_values(np.geomspace(300, 1, 30), 80), np.ones(30)
both = {
    label: pc.cgls(hard, data, reorthogonalize=flag, keep_iterates=True)
    for label, flag in [("textbook", False), ("reorthogonalised", True)]
}
lost = {}
for label, result in both.items():
    R = (data - result.iterates[:30] @ hard.T) @ hard
    R /= la.norm(R, axis=1, keepdims=True)
    lost[label] = [abs(R[:j] @ R[j]).max() + 1e-17 for j in range(1, 30)]

# %%
looks = {"textbook": {"color": plots.RED, "ls": "--"}, "reorthogonalised": {"color": plots.BLUE}}
figure, (left, middle, right) = plots.panels(3, size=(3.8, 3.4))
labels = {"xlabel": "iteration $k$", "ylabel": r"largest $|v_j^Tv_k|$, $j < k$", "yscale": "log"}
plots.curves(range(1, 30), lost, markers=True, ax=left, **labels)
for label, result in both.items():
    copies = [np.isclose(theta, 300**2).sum() for theta in pc.ritz_values(result)]
    middle.step(range(1, len(copies) + 1), copies, label=label, **looks[label])
middle.set(xlabel="iteration $k$", ylabel="Ritz values at the largest eigenvalue")
middle.legend()
plots.discrepancy(both, ax=right)
right.set_ylim(1e-6, 20)
right.legend(right.lines[:2], both, loc="lower left")
plots.show(figure)

print("Steps when reorthogonalised:", both["reorthogonalised"].iterations)
print("The textbook loop needs over twice as many:", both["textbook"].iterations > 60)
check("both reach the same solution", both["textbook"].x, both["reorthogonalised"].x)

# %% [markdown]
# In the middle, the largest eigenvalue is found again and again, though it is simple. The textbook
# loop gets there in the end, but its count of steps varies from one computer to the next.
# Reorthogonalising brings back the limit of $m$ steps, for the price of storing one vector of
# length $m$ per step.
#
# ## The paper's claims
#
# This lecture covers the paper's Section 2.3.

# %%
claims = Claims()
claims.add(
    "T = L⁻¹Δ⁻¹L, as printed", "exact", f"error {misprint:.2f}; exact with Lᵀ", misprint < 1e-8
)
share = max(energy / bound(kappa, steps))
claims.add("Theorem 2.3", "error ≤ bound", f"{share:.2f} of the bound", share <= 1)
here = f"{growth:.2f} against {bound(100, 1):.2f}; holds with √κ"
claims.add("Theorem 2.4, as printed", "‖r‖ ≤ bound", here, growth <= bound(100, 1))
here = f"ξ = {printed:.1f}, not in [{low:.0f}, {high:.0f}]"
claims.add("Theorem 2.5, as printed", "ξ in the spectrum's range", here, low <= printed <= high)
plain, primed = np.array(measured)[::2, 1], np.array(measured)[1::2, 1]
here = f"in {sum(primed > plain)} of 2 set-ups"
claims.add("A prior evens out the projections", "observed", here, all(primed > plain), "chosen")
claims

# %% [markdown]
# ## Exercises
#
# **1.** Show that the first Ritz value is $1/\alpha_0$, and that it is a weighted mean of the
# eigenvalues. Compute it for $A = \operatorname{diag}(1, 2)$ and $b = (1, 1)$.

# %% jupyter={"source_hidden": true}
# The code behind the solution
(theta,) = pc.ritz_values(pc.cgls(np.diag([1, 2]), [1, 1]))[0]
assert np.isclose(theta, 17 / 5)
Solution(
    f"""$T_1 = v_0^TA^TAv_0 = 1/α_0$ is the mean of the $λ_i$ with weights $(r_0^Tq_i)^2$. Here
    $r_0 = (1, 2)$, so it is (1·1 + 4·4)/5 = {theta:g}."""
)

# %% [markdown]
# **2.** A matrix has twelve singular values, but they take only the values 1, 10 and 100. How many
# steps does Theorem 2.3 ask for to gain three digits, and how many does CGLS need?

# %% jupyter={"source_hidden": true}
# The code behind the solution
asked = np.argmax(bound(1e4, np.arange(1000)) < 1e-3)
history = pc.cgls(with_singular_values(np.repeat([1, 10, 100], 4), 30), b).discrepancy
needed = np.argmax(history < 1e-3 * history[0])
assert needed == 3
Solution(
    f"""With κ = 10⁴ the bound asks for {asked} steps. CGLS needs {needed}: a cubic with roots at
    the three eigenvalues removes every term of the residual."""
)

# %% [markdown]
# **3.** Multiply $A$ by 10. By what factors should the two values of $\xi$ change after one step,
# and which one keeps pace with the eigenvalues?

# %% jupyter={"source_hidden": true}
# The code behind the solution
factors = xi(10 * A3, np.ones(2), 1) / xi(A3, np.ones(2), 1)
assert np.allclose(factors, [10 ** (4 / 3), 100])
Solution(
    """The eigenvalues grow by 100 and the sum by 10⁶. Since the squared residual grows by 100, the
    printed ξ grows by only {:.1f}. The error in the data does not change, so the corrected ξ grows
    by {:.0f}, like the eigenvalues.""".format(*factors)
)
