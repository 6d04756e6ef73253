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
# # 12 · When to stop
#
# **You will learn** why the error of CGLS first falls and then rises, and five ways to stop near
# its minimum without knowing it: Morozov's discrepancy principle, the L-curve, generalised
# cross-validation (GCV), a hybrid method, and the package's default. The paper uses only the first.
#
# You need the filter factors of [notebook 01](01_bayes_meets_krylov.ipynb), the matrix $T_k$ of
# [notebook 03](03_lanczos_and_ritz_values.ipynb), and the evidence of
# [notebook 10](10_letting_the_data_choose.ipynb). As there, $A$ and $b$ are not whitened, since
# some of these rules do not know the noise level $\sigma$.
#
# ## Three test problems
#
# We test the rules on three classic problems. Each is an integral equation
# $b(t) = \int a(t, s)\,x(s)\,ds$, with a known solution $x$.
#
# **Shaw's problem** describes light that passes through a slit. Both angles run from $-\pi/2$ to
# $\pi/2$, and $\operatorname{sinc} u$ means $\sin(\pi u)/(\pi u)$:
#
# $$\begin{aligned}
# a &= (\cos t + \cos s)^2 \operatorname{sinc}^2(\sin t + \sin s), \\
# x &= 2e^{-6(s - 0.8)^2} + e^{-2(s + 0.5)^2} .
# \end{aligned}$$
#
# **Phillips' problem** is a convolution on the interval from $-6$ to 6. The function
# $\phi(u) = 1 + \cos(\pi u/3)$ is set to zero for $|u| \ge 3$, and
#
# $$a = \phi(t - s), \qquad x = \phi(s) .$$
#
# **Baart's problem** has the smoothest kernel, so its data hold the least information. Here $s$
# runs from 0 to $\pi$, and $t$ from 0 to $\pi/2$:
#
# $$a = e^{t\cos s}, \qquad x = \sin s .$$
#
# The midpoint rule turns each into a system with 64 data and 64 unknowns. All three get the same
# 200 samples of noise, scaled to 1 % of the size of their data.

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

import priorcond as pc
from priorcond import plots, widgets
from priorcond.exercises import check_answer
from priorcond.report import Table, check

# %matplotlib inline
plt.style.use("default")  # the same figures, whatever your own settings are

# %%
m = 64
middles = (np.arange(m) + 0.5) / m
white = np.random.default_rng(0).standard_normal((200, m))


def with_noise(M, x):
    """Return the matrix, the solution, 200 rows of data and their noise level."""
    level = 0.01 * la.norm(M @ x) / np.sqrt(m)
    return M, x, M @ x + level * white, level


t, y, angle = np.pi * (middles - 0.5), 12 * middles - 6, np.pi * middles
slit = np.add.outer(np.cos(t), np.cos(t)) * np.sinc(np.add.outer(np.sin(t), np.sin(t)))
peaks = 2 * np.exp(-6 * (t - 0.8) ** 2) + np.exp(-2 * (t + 0.5) ** 2)
bump, kernel = ((1 + np.cos(np.pi * u / 3)) * (abs(u) < 3) for u in (y, np.subtract.outer(y, y)))
problems = {
    "Shaw": with_noise(np.pi / m * slit**2, peaks),
    "Phillips": with_noise(12 / m * kernel, bump),
    "Baart": with_noise(np.pi / m * np.exp(np.outer(angle / 2, np.cos(angle))), np.sin(angle)),
}

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the three problems
figure, axes = plots.panels(3, size=(3.4, 3.2))
for ax, (name, (_, x, samples, _)) in zip(axes, problems.items(), strict=True):
    plots.curves(middles, {"noisy data": samples[0]}, truth=x, ax=ax, title=name)
    ax.set(xlabel="position in the interval", ylabel="value", ylim=(None, 1.4 * samples.max()))
plots.show(figure)

# %% [markdown]
# ## Semi-convergence
#
# We begin with one chosen sample of Shaw's problem, and let plain CGLS continue with no stopping
# rule. The data are simulated, so we can compute the error.

# %%
A, truth, data, sigma = problems["Shaw"]
b = data[2]
run = pc.cgls(A, b, maxiter=10, keep_iterates=True)
errors = la.norm(run.iterates - truth, axis=1) / la.norm(truth)
best = errors.argmin()
print(f"The error is {errors[best]:.2f} at step {best}, and {errors[-1]:.0f} at step 10.")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the error, and three iterates
figure, (left, right) = plots.panels(2)
exact = pc.cgls(A, A @ truth, maxiter=10, keep_iterates=True).iterates
series = {"exact data": la.norm(exact - truth, axis=1) / la.norm(truth), "noisy data": errors}
labels = {"xlabel": "step $k$", "ylabel": "relative error", "yscale": "log"}
plots.curves(range(11), series, markers=True, ax=left, **labels)
series = {f"$k = {k}$": run.iterates[k] for k in (2, best, best + 2)}
plots.show(plots.curves(t, series, truth=truth, ax=right, xlabel="angle", ylabel="intensity"))

# %% [markdown]
# For a few steps, the two runs have the same error. Then the error on noisy data rises quickly.
# This is *semi-convergence*. An early iterate is too smooth, and misses the shape of the two peaks.
# A late one oscillates strongly, although it fits the data better than any before it. So the number
# of steps is a regularisation parameter.
#
# The Picard plot of notebook 10 shows the cause. By (1b), the solution has the coefficient
# $u_i^Tb / s_i$ along the right singular vector $q_i$. For exact data, the $|u_i^Tb|$ fall faster
# on the whole than the singular values $s_i$. That is the *discrete Picard condition*. White noise
# does not meet it, since it has a component of about $\sigma$ along every $u_i$. Only the first few
# components of the signal are larger than that.

# %%
for name, (M, x, _, level) in problems.items():
    signal = abs(M @ x @ la.svd(M)[0])
    print(f"{name}: the signal exceeds σ for i =", *(1 + np.flatnonzero(signal > level)))

# %% [markdown]
# Phillips' problem is symmetric, so its signal lies only in the components with an odd index. The
# others hold only noise. CGLS fits the components roughly in their order, so it should stop after
# the last one in the list. For a large problem the SVD is too expensive, so the following rules try
# to find that step from the run alone.
#
# ## Morozov's discrepancy principle
#
# We should not fit the data better than the true $x$ does. In the units of the data, the rule (1a)
# says to stop at the first step with
#
# $$\|b - Ax_k\|^2 < \tau m\sigma^2 . \tag{12a}$$
#
# We write each rule as a function that picks a step from a finished run, so that all rules use the
# same iterates.


# %%
def morozov(run, sigma, tau=1.2):
    return min(np.sum(run.discrepancy**2 >= tau * run.m * sigma**2), run.iterations)


with_tau = pc.cgls(A, b, noise_std=sigma, tau=1.2)
check("given tau, pc.cgls stops there", morozov(run, sigma), with_tau.iterations)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the discrepancy of this sample, and of the one with the worst result
with warnings.catch_warnings(action="ignore", category=pc.ConvergenceWarning):  # we count them
    stopped = pc.cgls_many(A, data.T, noise_std=sigma, tau=1.2).x.T
ends = la.norm(stopped - truth, axis=1) / la.norm(truth)
unlucky, drawn = data[ends.argmax()], (white**2).mean(axis=1)
figure, (left, right) = plots.panels(2)
left.axhline(1.2, color="k", ls="--", lw=1, label="τ = 1.2")
pair = {"worst sample": pc.cgls(A, unlucky, maxiter=10), "our sample": run}
series = {label: one.discrepancy[3:] ** 2 / (m * sigma**2) for label, one in pair.items()}
labels = {"xlabel": "step $k$", "ylabel": r"$\|b - Ax_k\|^2 / (m\sigma^2)$", "yscale": "log"}
plots.curves(range(3, 11), series, markers=True, ax=left, **labels)
right.semilogy(drawn, ends, "o", ms=4, color=plots.GREEN, label="one sample")
right.axvline(1.2, color="k", ls="--", lw=1, label="τ = 1.2")
right.set(xlabel=r"$\|\varepsilon\|^2 / (m\sigma^2)$", ylabel="relative error at the stop")
right.legend()
plots.show(figure)
print(f"{np.sum(drawn > 1.2)} samples have more noise than τ = 1.2 allows.")
print(f"{np.sum(ends > 1)} are ruined, all with ‖ε‖²/(mσ²) ≥ {drawn[ends > 1].min():.2f}.")

# %% [markdown]
# We call a run *ruined* if its relative error is above 1, because zero would then be a better
# answer. On the left you see how it happens. The discrepancy levels off at the size of the noise
# that was really drawn. If that lies above the threshold, the run has to fit noise until it reaches
# the threshold, and the remaining directions have tiny singular values. On the right, every ruined
# run has such a sample, although most such samples do no harm.
#
# A larger $\tau$ protects against such samples, as notebook 10 showed, but too large a $\tau$ loses
# detail. The next two rules do not need $\sigma$ at all.
#
# ## The L-curve
#
# Plot the size of the iterate against its discrepancy, both on logarithmic axes. While the steps
# fit signal, the discrepancy falls quickly and the iterate hardly grows. Once they fit noise, the
# discrepancy hardly falls and the iterate grows quickly. The points form an L, and its corner is
# the place to stop.
#
# Separate points have no curvature, so the corner needs a definition. *Regińska's rule* takes the
# step at which the product
#
# $$\|x_k\|\,\|b - Ax_k\| \tag{12b}$$
#
# is least. On these axes, that is where a line of slope $-1$ touches the curve from below. Another
# way is to take the point that lies furthest from the *chord*, the straight line between the two
# ends. That point depends on the number of steps that we took. With a prior, the size is that of
# $w = Bx$.


# %%
def reginska(run):
    return 1 + np.argmin(la.norm(run.iterates[1:], axis=1) * run.discrepancy[1:])


def corner(run, steps=20):
    across, up = np.log([run.discrepancy[1:], la.norm(run.iterates[1:], axis=1)])[:, :steps]
    return 1 + np.argmax(up * (across[-1] - across[0]) - across * (up[-1] - up[0]))


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the L-curve
figure, ax = plots.panels(size=(6.4, 3.8))
across, up = run.discrepancy, la.norm(run.iterates, axis=1)
ax.loglog(across[1:], up[1:], ".-", color=plots.BLUE, label="step $k$")
ax.plot(across[reginska(run)], up[reginska(run)], "s", color=plots.RED, label="Regińska")
ax.plot(across[corner(run)], up[corner(run)], "ko", ms=13, mfc="none", label="from the chord")
for k, label in {1: 1, 2: 2, 3: 3, 4: "4 to 7", 8: 8, 9: 9, 10: 10}.items():
    ax.annotate(label, (across[k], up[k]), (7, 7), textcoords="offset points")
ax.set(xlabel=r"$\|b - Ax_k\|$", ylabel=r"$\|x_k\|$", xlim=(0.1, 10), ymargin=0.1)
ax.legend()
plots.show(figure)
for k in range(5, 9):
    fit, size = across[k] / across[k - 1] - 1, up[k] / up[k - 1] - 1
    print(f"step {k} changes the discrepancy by {fit:+.1%}, and ‖x‖ by {size:+.1%}")

# %% [markdown]
# The corner is a cluster of steps, whose discrepancies differ by a few per cent. Here (12b) and the
# chord pick the same step, but on other samples they may differ. Step 8 lowers the discrepancy
# about as much as step 5 does, so the fit alone does not show that it is harmful. But it more than
# doubles the norm of $x$.
#
# ## Generalised cross-validation (GCV)
#
# A good fit should predict a datum that it has not seen. Leaving out each datum in turn would take
# $m$ runs, and GCV estimates the outcome from one, by the score
#
# $$\frac{\|b - Ax_k\|^2}{(m - t_k)^2} . \tag{12c}$$
#
# Here $t_k$ is the number of *degrees of freedom* that the fit has used. For a linear method it is
# the trace of the map from the data to the fit, which is the sum of the filter factors. But CGLS is
# not linear, since its polynomial depends on the data. The usual substitute is the dimension of the
# Krylov subspace, $t_k = k$. In practice, one does not run to the end to find the lowest score. One
# stops as soon as the score rises, at its first local minimum.


# %%
def gcv_scores(run):
    steps = np.arange(min(run.iterations + 1, run.m))  # step m has no score
    return run.discrepancy[steps] ** 2 / (run.m - steps) ** 2


def gcv(run):
    rises = np.diff(gcv_scores(run), append=np.inf) > 0
    return rises.argmax()


print(f"GCV picks step {gcv(run)}, Morozov step {morozov(run, sigma)}, and the best is {best}.")

# %% [markdown]
# The slider below marks one step on the error, the L-curve and the GCV score of our sample. Move it
# over the steps at which the error is least. The mark hardly moves on the L-curve, and the score
# hardly changes. The rules must decide on very small differences.

# %% tags=["nbval-ignore-output"]
widgets.live(widgets.stopping_rules)

# %% [markdown]
# ## A hybrid method
#
# A *hybrid method* makes further steps harmless. It applies Tikhonov's regularisation to the small
# model of notebook 03. Recall that the columns of $V_k$ are the normalised residuals, and that the
# first residual is $r_0 = A^Tb$. With $x = V_ky$, CGLS solves $T_ky = \|r_0\|e_1$. The hybrid
# method solves
#
# $$(T_k + I/\psi)\,y = \|r_0\|\,e_1 , \tag{12d}$$
#
# where $\psi$ has the role of the ratio $c^2/\sigma^2$ in notebook 10. We can choose $\psi$ on the
# small model, with no more products by $A$. The discrepancy of any $y$ is
#
# $$\begin{aligned}
# \|b - AV_ky\|^2 = \|b\|^2 &- 2\|r_0\|\,y_1 \\ &+ y^TT_ky ,
# \end{aligned}$$
#
# so Morozov's principle needs only $T_k$ and two norms. We raise $\psi$ in small steps until (12a)
# holds, with a chosen $\tau = 1.5$. If it never holds, we keep the largest $\psi$.


# %%
def hybrid(A, b, run, k, sigma):
    residuals = (b - run.iterates[:k] @ A.T) @ A  # one in each row
    V = residuals.T / la.norm(residuals, axis=1)
    L = np.eye(k) - np.diag(np.sqrt(run.betas[: k - 1]), 1)
    T = L.T @ np.diag(1 / run.alphas[:k]) @ L  # (3a)
    identity, r0_norm = np.eye(k), la.norm(residuals[0])
    for psi in np.geomspace(1, 1e10, 1001) / T[0, 0]:
        y = np.linalg.solve(T + identity / psi, r0_norm * identity[0])  # (12d)
        squared_discrepancy = b @ b - 2 * r0_norm * y[0] + y @ T @ y
        if squared_discrepancy < 1.5 * run.m * sigma**2:  # (12a)
            break
    return V @ y


path = np.array([hybrid(A, b, run, k, sigma) for k in range(1, 11)])
check("it meets the threshold, to 2 %", la.norm(b - A @ path[-1]) ** 2, 1.5 * m * sigma**2, 0.02)

series = {"CGLS": errors[1:], "hybrid": la.norm(path - truth, axis=1) / la.norm(truth)}
labels = {"xlabel": "step $k$", "ylabel": "relative error", "yscale": "log"}
plots.show(plots.curves(range(1, 11), series, markers=True, **labels))

# %% [markdown]
# Until the threshold can be met, the hybrid method is plain CGLS. After that its error stays level,
# and a few steps too many do no harm. But it is not better than the best step of CGLS, and it still
# needs a parameter, which is now $\psi$ in place of $k$. It also has to store $V_k$, with $n$
# numbers for each step. Its limit is the MAP estimate for its value of $\psi$.
#
# ## The package's default rule
#
# If you give `pc.cgls` a noise level and no `tau`, it uses the rule of this section. **The rule is
# ours, and not the paper's.** Its constants were **chosen** on test problems that include these
# three, so the tables below are no independent test of it.
#
# Morozov's principle asks how large the discrepancy is. We ask instead how much a step *gains*,
# which is the fall in $R_k = \|b - Ax_k\|^2/\sigma^2$. Every step gains something, even on pure
# noise. To see how much, we run CGLS on a vector of random signs, the *probe*. The part of the
# probe that is fitted measures the degrees of freedom $t_k$, for which GCV simply took $k$.
#
# The two runs do not move down the spectrum at the same speed. So we compare them at the same
# *reach*, the sum of $1/\theta$ over the Ritz values. The filter factors of a run fall from 1 to 0
# near the eigenvalue 1/reach.


# %%
def reach(run):
    return np.array([0, *(np.sum(1 / theta) for theta in pc.ritz_values(run))])


def freedom(A, run):
    signs = np.random.default_rng(0).choice([-1.0, 1.0], run.m)
    probe = pc.cgls(A, signs, maxiter=run.iterations)
    reaches, fitted = reach(probe), run.m - probe.discrepancy**2
    t = [np.interp(r, reaches[: k + 1], fitted[: k + 1]) for k, r in enumerate(reach(run))]
    return np.clip(t, range(len(t)), run.m)  # each step uses at least one degree of freedom


worst = pc.cgls(A, unlucky, maxiter=10, keep_iterates=True)
gains = {"the data": -np.diff(worst.discrepancy**2) / sigma**2}
gains["the probe"] = np.diff(freedom(A, worst))

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the gain of each step on the worst sample, and its error
figure, (left, right) = plots.panels(2)
labels = {"xlabel": "step $k$", "ylabel": "gain of the step", "yscale": "log"}
plots.curves(range(1, 11), gains, markers=True, ax=left, **labels)
misses = la.norm(worst.iterates - truth, axis=1) / la.norm(truth)
kept = pc.cgls(A, unlucky, noise_std=sigma).iterations
right.plot(kept, misses[kept], "ko", ms=12, mfc="none", label="kept by the default rule")
print(f"The default rule keeps step {kept}, with the error {misses[kept]:.2f}.")
labels["ylabel"] = "relative error"
plots.show(plots.curves(range(1, 11), {"each step": misses[1:]}, markers=True, ax=right, **labels))

# %% [markdown]
# This is the sample on which Morozov's principle did worst. Its first steps gain far more on the
# data than on the probe. The later ones gain about the same on both, so they fit noise. That shows
# without any threshold.
#
# The rule keeps a best step $k$, which starts as 0. A later step $j$ replaces it if
#
# $$\frac{R_k - R_j}{v_j} > \Delta t + c\sqrt{\Delta t} + P_j - P_k , \tag{12e}$$
#
# where $\Delta t = t_j - t_k$ is what pure noise gains on average. The other terms are:
#
# - **A margin for chance**, with $c = 2 + 1.5\log(j - k)$. It grows because each further step is
#   another chance for noise to look like signal.
# - **The variance** $v_j = R_j/(m - t_j)$, which estimates that of the noise in units of
#   $\sigma^2$. It corrects a level that is too low. We never let it fall below 1.
# - **The prior's cost** $P$. The MAP estimate adds the penalty $\|Bx\|^2$ to $R$, but that needs
#   the prior's scale. A draw from the prior has a penalty of about 1 for each degree of freedom. So
#   we rescale the penalty of $x_{j-1}$ to be $t_{j-1}$, and a small change then costs
#
# $$P_j - P_{j-1} = t_{j-1}\log\frac{\|Bx_j\|^2}{\|Bx_{j-1}\|^2} .$$
#
# This rejects a step that fits one large component of the noise by a huge change in $x$. In our
# problem $B = I$.
#
# The code makes two exceptions to (12e). A step soon after $k$ gets a bonus if it is the first to
# meet (12a), since we trust the level given. And if $x$ grows by half when most of the data are
# already fitted, the run may be fitting noise down to a level that is too low. We then divide by
# the larger of the two variances, unless step $k$ is plainly unfinished, with a small $t$ and a
# large $v$.


# %%
def best_step(A, run, sigma):
    R = run.discrepancy**2 / sigma**2
    t = freedom(A, run)
    v = np.maximum(R / np.maximum(run.m - t, 1), 1)
    size = la.norm(run.iterates, axis=1)
    P = np.r_[0, 0, np.cumsum(t[1:-1] * np.diff(np.log(size[1:] ** 2)))]
    k = 0
    for j in range(1, run.iterations + 1):
        is_a_leap = size[j] > 1.5 * size[k] and R[k] < 0.1 * R[0] and (t[k] > 10 or v[k] < 50)
        gain = (R[k] - R[j]) / (max(v[j], v[k]) if is_a_leap else v[j])
        bonus = 10 if R[j] < 1.2 * run.m <= R[k] and j - k <= 6 else 0
        spent = max(t[j] - t[k], 0)
        c = 2 + 1.5 * np.log(j - k)
        if gain + bonus > spent + c * np.sqrt(spent) + P[j] - P[k]:  # (12e)
            k = j
    return k


default = pc.cgls(A, unlucky, noise_std=sigma)
check("pc.cgls keeps that step", best_step(A, worst, sigma), default.iterations)

# %% [markdown]
# `pc.cgls` decides as it goes. If step $k$ meets (12a), it looks ahead to step $1.5k + 2$. If not,
# it looks [further](../docs/accuracy.md#The-default-stopping-rule). So the rule takes more steps
# than Morozov's, and it takes them on two vectors.
#
# ## The rules compared
#
# We apply every rule to all the samples. Each run ends after a chosen 20 steps, or sooner if fewer
# singular values lie within a factor $10^6$ of the largest. Morozov's principle and the default
# rule also get a level that is 30 % too low. We add two methods from notebook 10, which do not know
# $\sigma$. One is Morozov's principle at the level that the evidence fits. The other is the MAP
# estimate with the $\psi$ of greatest evidence.


# %%
def runs_on(M, samples):
    most = min(20, np.linalg.matrix_rank(M, tol=1e-6 * la.norm(M, 2)))
    return [pc.cgls(M, sample, maxiter=most, keep_iterates=True) for sample in samples]


def estimates(A, b, run, sigma):
    fit = pc.calibrate(A, b)
    return {
        "Morozov, true σ, τ = 1.2": run.iterates[morozov(run, sigma)],
        "Morozov, true σ, τ = 1.5": run.iterates[morozov(run, sigma, 1.5)],
        "Morozov, σ too low, τ = 1.2": run.iterates[morozov(run, 0.7 * sigma)],
        "Morozov, fitted σ, τ = 1.2": run.iterates[morozov(run, fit.noise_std)],
        "hybrid, true σ, τ = 1.5": hybrid(A, b, run, run.iterations, sigma),
        "L-curve, Regińska": run.iterates[reginska(run)],
        "L-curve, chord of 20 steps": run.iterates[corner(run)],
        "L-curve, chord of 10 steps": run.iterates[corner(run, 10)],
        "GCV, first minimum": run.iterates[gcv(run)],
        "GCV, global minimum": run.iterates[gcv_scores(run).argmin()],
        "MAP, fitted ψ": pc.posterior(A, b, prior=fit.prior, noise_std=fit.noise_std).mean,
    }


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score every rule, for the prior whose covariance is F Fᵀ
def comparison(F):
    columns = []
    for M, x, samples, level in problems.values():
        rows, (U, s, Qt) = [], la.svd(M @ F)
        gains = s / (s**2 + s[0] ** 2 * np.geomspace(1, 1e-10, 201)[:, None])
        prior = pc.Prior.from_covariance(F @ F.T)
        defaults = {
            f"the default, {name}": pc.cgls_many(M, samples.T, prior=prior, noise_std=given).x
            for name, given in {"true σ": level, "σ too low": 0.7 * level}.items()
        }
        for i, (sample, one) in enumerate(zip(samples, runs_on(M @ F, samples), strict=True)):
            found = {name: la.solve(F, X[:, i]) for name, X in defaults.items()}
            found |= estimates(M @ F, sample, one, level)
            for name, W in [("MAP, best ψ", sample @ U * gains @ Qt), ("best step", one.iterates)]:
                found[name] = W[la.norm(W @ F.T - x, axis=1).argmin()]
            rows.append(la.norm([*found.values()] @ F.T - x, axis=1) / la.norm(x))
        medians = [f"{e:.2f}" if e < 1 else "over 1" for e in np.median(rows, axis=0)]
        columns.append(map("{} ({})".format, medians, np.sum(np.array(rows) > 1, axis=0)))
    return Table(["median error (ruined runs)", *problems], zip(found, *columns, strict=True))


comparison(np.eye(m))

# %% [markdown]
# The last two rows are not rules, since they use the truth to pick the best $\psi$ or step.
#
# A level that is too low ruins most runs of Morozov's principle, and hardly affects the default
# rule. But no rule is best everywhere, and on Shaw's problem the L-curve and GCV beat both.
#
# The L-curve ruins no run, but on Phillips' problem Regińska's error is several times that of the
# best step. The chord fails there only because we chose 20 steps: with 10, it is as good as the
# best step. GCV's first minimum is close to the best step in the median. It is far safer than the
# global one, but still ruins runs on Baart's problem, as Exercise 12.2 explains. Morozov's
# principle at the fitted level is as good in the median as at the true level, and ruins no run.
#
# The MAP estimate with the fitted $\psi$ is poor, above all on Phillips' problem. Yet with the best
# $\psi$ it is as good as the best step. So the evidence finds the most probable $\psi$, and that
# need not be the one with the least error. The two are far apart here because the prior is wrong.
# The white prior expects all coefficients of the solution to be equally large. To explain the few
# large ones, the evidence chooses a wide prior, and that lets noise into all the others.
#
# ## The same rules under a smooth prior
#
# All three solutions are smooth, so we try a Matérn prior, with a **chosen** length and order. With
# a zero boundary, its leading eigenvector is half a sine wave, which happens to be Baart's
# solution. That prior would already contain the answer. So we take a free boundary, which assumes
# only smoothness.

# %%
zero, free = (pc.matern_prior(m, 8, 2, boundary=kind).apply(np.eye(m)) for kind in ("zero", "free"))
cosine = abs(la.eigh(zero)[1][:, -1] @ np.sin(angle)) / la.norm(np.sin(angle))
print(f"Zero boundary: the leading eigenvector and Baart's solution have the cosine {cosine:.4f}.")
comparison(la.cholesky(free, lower=True))

# %% [markdown]
# The MAP estimate with the fitted $\psi$ improves on all three problems, and is now much closer to
# the one with the best $\psi$. Here the evidence is a better guide with the better prior.
#
# For the stopping rules the result is mixed. On Baart's problem the prior lowers the error of the
# best step, and of the rules that find it. On Phillips' problem it helps the L-curve, and harms
# GCV's first minimum. On Shaw's problem the best step is no better than before, and every stopping
# rule gets worse in the median. And $\tau = 1.2$ ruins as many runs as before. These tables show
# that both the prior and the rule matter, and not that one of them matters more.
#
# On Shaw's problem, the safer $\tau = 1.5$ now has a cost. To see it, we count the runs that stop
# at each step.

# %%
F = la.cholesky(free, lower=True)
smooth_runs = runs_on(A @ F, data)
header = ["step", "median error", "median ‖d‖²/(mσ²)", "stops, τ = 1.2", "stops, τ = 1.5"]
table = Table(header, spec=".2f")
for k in (3, 4, 5, 6):
    misses = [la.norm(F @ one.iterates[k] - truth) / la.norm(truth) for one in smooth_runs]
    fits = [one.discrepancy[k] ** 2 / (m * sigma**2) for one in smooth_runs]
    stops = [sum(morozov(one, sigma, tau) == k for one in smooth_runs) for tau in (1.2, 1.5)]
    table.append([k, np.median(misses), np.median(fits), *stops])
table

# %% [markdown]
# The error falls at step 5, but step 4 already has a discrepancy near 1.5. So with that $\tau$,
# many runs stop one step too early: 130 of these 200, against 30 for the smaller $\tau$. Other
# samples of noise give about half. A larger $\tau$ prevents ruined runs, and accepts this loss.
#
# Do not rely on the median error for $\tau = 1.5$ in the earlier table. Since the runs fall into
# two groups of similar size, other samples of noise can move it from one group to the other.
#
# ## With many data: stopping too early
#
# The squared norm of the noise is $\sigma^2$ times a $\chi^2$ variable with mean $m$ and standard
# deviation $\sqrt{2m}$. To allow for three of these standard deviations, we need
#
# $$\tau = 1 + 3\sqrt{2/m} . \tag{12f}$$
#
# That is about 1.5 for our 64 data, 1.2 for 450, and 1.02 for 40,000. With 40,000 data and
# $\tau = 1.2$, a run may stop while its squared discrepancy still holds $8000\,\sigma^2$ of signal.
# We try this on 200 noisy copies of a curve of 200 points, which has one narrow peak. Our prior has
# a chosen correlation length of 20 points, so it does not expect such a peak.

# %%
grid = np.linspace(0, 1, 200)
curve = np.sin(2 * np.pi * grid) + 5 * np.exp(-(((grid - grid[100]) / 0.005) ** 2))
copies = sp.vstack(200 * [sp.eye_array(200)])
readings = copies @ curve + 0.5 * np.random.default_rng(0).standard_normal(40_000)

options = {"prior": pc.matern_prior(200, 20, boundary="zero"), "noise_std": 0.5}
found = {"PCGLS, the default": pc.cgls(copies, readings, **options).x}
for tau in (1.2, 1 + 3 * np.sqrt(2 / 40_000)):
    found[f"PCGLS, τ = {tau:.3g}"] = pc.cgls(copies, readings, tau=tau, **options).x
plain = pc.cgls(copies, readings, noise_std=0.5, tau=1.2).x

series = {label: x[95:115] for label, x in found.items()}
plots.show(plots.curves(grid[95:115], series, markers=True, truth=curve[95:115]))
heights = [[name, x[100]] for name, x in (found | {"CGLS, τ = 1.2": plain, "truth": curve}).items()]
Table(["", "height of the peak"], heights, spec=".2f")

# %% [markdown]
# Plain CGLS keeps the peak. Here $A^TA$ is a multiple of $I$, so its first step is already the
# average of the copies. It is the prior that loses the peak: PCGLS fits smooth shapes first, and
# with $\tau = 1.2$ it stops when it has little more than half of the height. The value (12f)
# recovers most of the peak, but only if the relative error of $\sigma$ is well below
# $1.5\sqrt{2/m}$, which is one per cent here. The default rule keeps the peak, because the steps
# that fit it gain far more than noise would.
#
# ## Where the default rule loses
#
# A level that is too low and a signal that the prior does not expect look alike: both leave more
# than the level given. So the rule can go wrong in both directions. We try it on 400 direct
# readings of two curves, under a smooth prior with a chosen length. One is a slow wave, for which
# we state a tenth of the true noise. The other has a fast cycle too, and we state the true noise.

# %%
ticks = np.arange(400)
slow, stiff = np.sin(ticks / 50), pc.matern_prior(400, 20, order=2)
cases = {"slow, σ too low": (slow, 0.05), "fast, true σ": (slow + np.sin(ticks * np.pi / 4), 0.5)}
jitter = 0.5 * np.random.default_rng(0).standard_normal(400)

table = Table(["relative error", "the default", "Morozov, τ = 1.2", "best step"], spec=".2f")
for name, (x, given) in cases.items():
    problem = {"A": np.eye(400), "b": x + jitter, "prior": stiff}
    both = [pc.cgls(**problem, noise_std=given, tau=tau).x for tau in (None, 1.2)]
    every = pc.cgls(**problem, keep_iterates=True).iterates
    row = [*la.norm(both - x, axis=1), la.norm(every - x, axis=1).min()]
    table.append([name, *np.divide(row, la.norm(x))])
table

# %% [markdown]
# Here $A$ can fit any data exactly. In the first row the run reaches even the low level, the rule
# believes it, and the result follows the noise. In the second row the rule takes the cycle for
# noise, and Morozov's principle does better. The result's `stop` is then `"noise"`, which says that
# it ended above the level. That choice is a close one. Another sample of noise can reverse it, and
# so can another order of the rows, which changes the probe.
#
# ## Summary
#
# Call `pc.cgls(A, b, prior=prior, noise_std=sigma)`, with no `tau`. If you are unsure of $\sigma$,
# a value that is a little too low is safer than one that is too high. If you do not know it at all,
# `pc.calibrate` fits it. Pass `tau=1.2` for the paper's method. It is several times quicker, but
# it needs an accurate level, and with thousands of data it stops early.
#
# Use the L-curve and GCV as checks, because here they failed on different problems. If two rules
# disagree, look at both solutions. The tables come from small problems with white noise and an
# exact model. [Performance](../docs/performance.md#The-default-stopping-rule) has others.
#
# ## Exercises
#
# **12.1** For which $\tau$ does the true $x$ fail the test (12a) in one sample out of a hundred?
# Answer for $m = 64$ and for $m = 4000$. Estimate both from (12f), and then compute them to two
# decimals.
#
# <details><summary>Hint</summary>
#
# You need a quantile of the $\chi^2$ distribution, divided by $m$. Try `scipy.stats.chi2.isf`.
#
# </details>

# %%
answer = [..., ...]
check_answer("12.1", answer)

# %% [markdown]
# **12.2** Suppose that a step fits exactly one component of pure noise, and that $m$ is large.
# Predict the probability that it still lowers the GCV score (12c). Then look at the runs that GCV
# ruins on Baart's problem: how large is the noise in their fourth component? You get the runs from
# `M, x, samples, level = problems["Baart"]` and `runs_on(M, samples)`, and their noise is
# `level * white`.
#
# <details><summary>Hint</summary>
#
# The numerator falls from about $m\sigma^2$ by $\sigma^2z^2$, for a standard Gaussian $z$. By what
# share does the denominator fall?
#
# </details>

# %%
answer = ...
check_answer("12.2", answer)

# %% [markdown]
# **12.3** Prove the formula for $\|b - AV_ky\|^2$ that the hybrid method uses. Then prove that, for
# the solution of (12d), it falls as $\psi$ grows. Why does that matter for Morozov's principle?
#
# <details><summary>Hint</summary>
#
# Use $V_k^TA^TAV_k = T_k$ and $A^Tb = \|r_0\|V_ke_1$. For the second part, expand $e_1$ in the
# eigenvectors of $T_k$.
#
# </details>

# %%
# Your proof, or a numerical test of it

# %% [markdown]
# **12.4** The *quasi-optimality* rule stops at the step $k \ge 1$ for which the next move,
# $\|x_{k+1} - x_k\|$, is smallest. Write it, for an array with the rows $x_0, x_1, \dots$ Then try
# it on the runs of Exercise 12.2. Is it as safe as the L-curve, and as good?
#
# <details><summary>Hint</summary>
#
# `np.diff` gives the moves. Note that the first of them starts from $x_0$, which does not count.
#
# </details>


# %%
def my_rule(iterates):
    return ...


check_answer("12.4", my_rule)

# %% [markdown]
# ## Further reading
#
# Hansen's *Discrete Inverse Problems: Insight and Algorithms* (2010) has a chapter on these rules.
# The sources are Morozov, *On the solution of functional equations by the method of regularization*
# (1966); Hansen, *The discrete Picard condition for discrete ill-posed problems* (1990), and
# *Analysis of discrete ill-posed problems by means of the L-curve* (1992); Regińska, *A
# regularization parameter in discrete ill-posed problems* (1996); and Golub, Heath and Wahba,
# *Generalized cross-validation as a method for choosing a good ridge parameter* (1979). Hybrid
# methods go back to O'Leary and Simmons, *A bidiagonalization-regularization procedure for large
# scale discretizations of ill-posed problems* (1981). For software that offers several rules on the
# small model, see Gazzola, Hansen and Nagy, *IR Tools: a MATLAB package of iterative regularization
# methods and large-scale test problems* (2019).
