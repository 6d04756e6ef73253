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
# **You will learn** why the error of CGLS first falls and then rises, and four ways to stop near
# the bottom without seeing it: Morozov's discrepancy principle, the L-curve, generalised
# cross-validation (GCV) and a hybrid method. We then let them compete, each in the form in which
# its users run it, and find out how much the choice of rule matters beside the choice of prior.
# The paper uses only the first.
#
# You need the filter factors of [notebook 01](01_bayes_meets_krylov.ipynb), the matrix $T_k$ of
# [notebook 03](03_lanczos_and_ritz_values.ipynb), and the evidence of
# [notebook 10](10_letting_the_data_choose.ipynb). As there, $A$ and $b$ are not whitened, since
# some of today's rules do not know the noise level $\sigma$.
#
# A rule that has been tried on one problem has proved little, so we take three classic ones. In
# Shaw's, which you know, light passes through a slit. Phillips' is a convolution with a smooth
# bump. Baart's has an exponential kernel, through which very little of the solution passes.
# Each has 64 data and 64 unknowns, and gets the same 200 samples of noise, at 1 % of the size of
# its data.

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.stats import chi2

import priorcond as pc
from priorcond import plots, widgets
from priorcond.exercises import check_answer
from priorcond.report import Table, check, printed_warnings

# %matplotlib inline
plt.style.use("default")  # the same figures, whatever your own settings are

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Set up the three problems
m = 64
middles = (np.arange(m) + 0.5) / m
t, y, angle = np.pi * (middles - 0.5), 12 * middles - 6, np.pi * middles
slit = np.add.outer(np.cos(t), np.cos(t)) * np.sinc(np.add.outer(np.sin(t), np.sin(t)))
bump, kernel = ((1 + np.cos(np.pi * u / 3)) * (abs(u) < 3) for u in (y, np.subtract.outer(y, y)))
peaks = 2 * np.exp(-6 * (t - 0.8) ** 2) + np.exp(-2 * (t + 0.5) ** 2)
white, problems = np.random.default_rng(0).standard_normal((200, m)), {}
for name, M, x in [
    ("Shaw", np.pi / m * slit**2, peaks),
    ("Phillips", 12 / m * kernel, bump),
    ("Baart", np.pi / m * np.exp(np.outer(angle / 2, np.cos(angle))), np.sin(angle)),
]:
    level = 0.01 * la.norm(M @ x) / np.sqrt(m)
    problems[name] = M, x, M @ x + level * white, level

# %% [markdown]
# ## Semi-convergence
#
# We begin with one chosen sample of Shaw's problem, and let plain CGLS run on with no rule at all.
# Because the data are simulated, we can do what no user can, and watch the error.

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
# For a few steps the run on noisy data keeps company with the run on exact data. Then they part:
# one goes on improving, and the other is soon useless. This is *semi-convergence*. An early iterate
# is too smooth, and misses the shape of the two peaks. A late one swings wildly, although it fits
# the data better than any before it. So the number of steps is a regularisation parameter, and a
# stopping rule is a way of choosing it from what we can see.
#
# ## The Picard plot
#
# To see where the trouble starts, expand the data in the singular vectors of $A$. By (1b), the
# solution has the coefficient $u_i^Tb / s_i$ along $v_i$. For exact data these coefficients have to
# decay, or the solution would be no reasonable function. So the $|u_i^Tb|$ must fall faster, on the
# whole, than the singular values $s_i$. That is the *discrete Picard condition*. White noise does
# not meet it, for it has a component of about $\sigma$ along every $u_i$.

# %%
U, s, _ = la.svd(A)
components = abs(b @ U)
for name, (M, x, _, level) in problems.items():
    print(f"{name}: the signal exceeds σ in {np.sum(abs(M @ x @ la.svd(M)[0]) > level)} components")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the Picard plot
figure, ax = plots.panels(size=(6.4, 4))
ax.axhline(sigma, color="k", ls="--", lw=1, label="noise level σ")
series = {"$s_i$": s[:14], "$|u_i^Tb|$": components[:14], "their ratio": (components / s)[:14]}
labels = {"xlabel": "index $i$", "ylabel": "size", "yscale": "log"}
plots.show(plots.curves(range(1, 15), series, markers=True, ax=ax, **labels))

# %% [markdown]
# The components fall until they reach the level of the noise, and then lie on a plateau, while the
# singular values fall on. From there the ratio climbs by orders of magnitude. CGLS takes in the
# components roughly in this order, so it ought to stop where the plateau begins. A large problem
# cannot afford this picture, since it needs the singular vectors. Each of the following rules is a
# way to find the edge of the plateau from the run alone. Phillips' problem is symmetric, so its
# signal lies only in the odd components, $i = 1, 3, 5, \dots$, and the even ones hold only noise.
#
# ## Morozov's discrepancy principle
#
# The true solution leaves the noise unexplained, and so it is pointless to fit the data any better
# than that. In the units of the data, the rule (1a) says to stop at the first step with
#
# $$\|b - Ax_k\|^2 < \tau m\sigma^2 . \tag{12a}$$
#
# We write each rule as a function that takes a finished run and returns a step, so that all of them
# can judge the very same iterates. In practice, of course, one stops as soon as the rule is met.


# %%
def morozov(run, sigma, tau=1.2):
    return min(np.sum(run.discrepancy**2 >= tau * m * sigma**2), run.iterations)


check("pc.cgls stops there", morozov(run, sigma), pc.cgls(A, b, noise_std=sigma).iterations)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the discrepancy of this sample, and of the one that goes worst
with warnings.catch_warnings(action="ignore", category=pc.ConvergenceWarning):  # shown below
    stopped = pc.cgls_many(A, data.T, noise_std=sigma).x.T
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
print(f"{np.sum(ends > 1)} are ruined, and the least noise among those is", end=" ")
print(f"{drawn[ends > 1].min():.2f}.")

# %% [markdown]
# We call a run *ruined* if its relative error is above 1, for then zero would have been a better
# answer. On the left you see how it happens. The discrepancy levels off at the size of the noise
# that was really drawn. If that lies above the threshold, the run has to fit noise until it gets
# down there, and the directions that are left have tiny singular values. On the right, every ruined
# run has such a sample, though most such samples get away with it.
#
# Only the product $\tau\sigma^2$ enters (12a), so a larger $\tau$ also buys room for a level
# that is guessed too low. What does it cost?


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Try each τ with each mistake in σ
def summary(errors):
    median = f"{np.median(errors):.2f}" if np.median(errors) < 1 else "over 1"
    return f"{median} ({np.sum(errors > 1)})"


def runs_on(M, samples):
    most = min(20, np.linalg.matrix_rank(M, tol=1e-6 * la.norm(M, 2)))
    return [pc.cgls(M, sample, maxiter=most, keep_iterates=True) for sample in samples]


runs = {name: runs_on(M, samples) for name, (M, _, samples, _) in problems.items()}
table = Table(["median error (ruined runs)", *problems])
for stated, share in {"σ right": 1, "10 % low": 0.9, "30 % low": 0.7, "twice σ": 2}.items():
    for tau in (1.2, 1.5, 2):
        row = [f"{stated}, τ = {tau}"]
        for name, (_, x, _, level) in problems.items():
            X = [one.iterates[morozov(one, share * level, tau)] for one in runs[name]]
            row.append(summary(la.norm(X - x, axis=1) / la.norm(x)))
        table.append(row)
table

# %% [markdown]
# With the right level, $\tau = 1.5$ ruins no run and costs nothing in the median. With a level that
# is 10 % low it ruins a few, and $\tau = 2$ none. So if you know the noise that well, a generous
# $\tau$ is all that you need. But the window is not wide. At 30 % low even $\tau = 2$ ruins runs,
# and with the right level it already doubles the error on Baart's problem. The two mistakes are
# unequal: too high a threshold loses detail, and too low a one can lose everything. The next two
# rules do without $\sigma$ altogether.
#
# ## The L-curve
#
# Plot the size of the iterate against its discrepancy, both on logarithmic axes. While the steps
# fit signal, the discrepancy falls quickly and the iterate hardly grows. Once they fit noise, it is
# the other way round. The points form an L, and its corner is the place to stop.
#
# Separate points have no curvature, so the corner needs a definition. *Regińska's rule* takes the
# step at which the product
#
# $$\|x_k\|\,\|b - Ax_k\| \tag{12b}$$
#
# is least. On these axes, that is where a line of slope $-1$ touches the curve from below. Another
# way is to take the point that lies furthest from the chord between the two ends. It depends on how
# long we ran, but not on any slope. With a prior, the size is that of $w = Bx$.


# %%
def reginska(run):
    return 1 + np.argmin(la.norm(run.iterates[1:], axis=1) * run.discrepancy[1:])


def corner(run):
    across, up = np.log([run.discrepancy[1:], la.norm(run.iterates[1:], axis=1)])
    return 1 + np.argmax(up * (across[-1] - across[0]) - across * (up[-1] - up[0]))


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the L-curve, and a close-up of its corner
figure, axes = plots.panels(2)
across, up = run.discrepancy, la.norm(run.iterates, axis=1)
for ax, shown in zip(axes, [np.arange(1, 11), np.arange(4, 9)], strict=True):
    ax.plot(across[shown], up[shown], ".-", color=plots.BLUE, label="step $k$")
    ax.plot(across[reginska(run)], up[reginska(run)], "s", color=plots.RED, label="Regińska")
    ax.plot(across[corner(run)], up[corner(run)], "ko", ms=13, mfc="none", label="from the chord")
    for k in shown if shown.size < 10 else [1, 2, 3, 8, 9, 10]:
        ax.annotate(
            k, (across[k], up[k]), (-16, -3) if k == 7 else (7, 7), textcoords="offset points"
        )
    ax.set(xlabel=r"$\|b - Ax_k\|$", ylabel=r"$\|x_k\|$", xmargin=0.1, ymargin=0.1)
axes[0].set(xscale="log", yscale="log", title="the L-curve")
axes[0].set_xticks([0.2, 0.5, 1, 2, 5], ["0.2", "0.5", "1", "2", "5"])
axes[0].minorticks_off()
axes[1].set_title("its corner, on linear axes")
axes[0].legend()
plots.show(figure)

# %% [markdown]
# From a distance the corner looks sharp. Close up it is a cluster of steps, whose discrepancies
# differ by a few per cent. Here the two definitions pick the same step, though on other samples
# they need not. Step 8 has already left the corner: it buys hardly any fit, and doubles the size of
# $x$.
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
# not linear, since its polynomial depends on the data. The usual stand-in is the dimension of the
# Krylov subspace, $t_k = k$. And an iteration is not run to its end for the lowest score. It stops
# as soon as the score rises, at its first local minimum.


# %%
def gcv_scores(run):
    return run.discrepancy**2 / (m - np.arange(run.iterations + 1)) ** 2


def gcv(run):
    rises = np.diff(gcv_scores(run), append=np.inf) > 0
    return rises.argmax()


picks = {"Morozov": morozov(run, sigma), "Regińska": reginska(run), "corner": corner(run)}
picks |= {"GCV": gcv(run), "least error": best}
Table(["rule", "step", "error"], [[rule, k, errors[k]] for rule, k in picks.items()], spec=".2f")

# %%
plots.show(widgets.stopping_rules(k=reginska(run)))

# %% [markdown]
# These are the error, the L-curve and the GCV score of our sample, with a dot on the step that
# Regińska's rule picks. The score has a long flat floor, just as the L-curve has its cluster.
# Move the dot with the slider, and watch how little it moves in the last two panels over the
# steps at which the error turns round. The rules have to decide on very small differences.

# %% tags=["nbval-ignore-output"]
widgets.live(widgets.stopping_rules)

# %% [markdown]
# Both details of the GCV rule matter, and it is easy to make it look bad. The next cell adds up the
# filter factors of CGLS, and counts the runs that the *global* minimum of our score would ruin.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Try the two handicaps
table = Table(["", "sum of filter factors", "global minimum", "first minimum"])
for name, (M, x, samples, _) in problems.items():
    left_vectors, sums, picked = la.svd(M)[0], [], []
    for sample, one in zip(samples, runs[name], strict=True):
        sums += [*(one.iterates[:7] @ M.T @ left_vectors / (sample @ left_vectors)).sum(axis=1)]
        picked.append(one.iterates[[gcv_scores(one).argmin(), gcv(one)]])
    ruined = np.sum(la.norm(picked - x, axis=2) > la.norm(x), axis=0)
    table.append([name, f"{min(sums):.0f} to {max(sums):.0f}", *(f"{n} ruined" for n in ruined)])
table

# %% [markdown]
# Even within the first six steps, the sum of the filter factors can leave the range from 0 to $m$,
# so it is no count of anything. And the first minimum is far safer than the global one. The
# failures that it still has on Baart's problem are the subject of Exercise 12.2.
#
# ## A hybrid method
#
# Instead of finding the right step, we can make the step harmless. A *hybrid method* applies
# Tikhonov's regularisation to the small model of notebook 03. With $x = V_ky$ and $r_0 = A^Tb$,
# CGLS solves $T_ky = \|r_0\|e_1$. The hybrid solves
#
# $$(T_k + I/r)\,y = \|r_0\|\,e_1 , \tag{12d}$$
#
# where $r$ plays the part of $c^2/\sigma^2$ in notebook 10. We still have to choose $r$, but that
# can now be done on the small model, with no more products by $A$. The discrepancy of any $y$ is
#
# $$\begin{aligned}
# \|b - AV_ky\|^2 = \|b\|^2 &- 2\|r_0\|\,y_1 \\ &+ y^TT_ky ,
# \end{aligned}$$
#
# so Morozov's principle needs only $T_k$ and two norms. We take the smallest $r$ on a fine grid
# that meets it, with the $\tau = 1.5$ that served well above. If none does, we take the largest.


# %%
def hybrid(A, b, run, k, sigma):
    L = np.eye(k) - np.diag(np.sqrt(run.betas[: k - 1]), 1)
    T = L.T @ np.diag(1 / run.alphas[:k]) @ L
    residuals = (b - run.iterates[:k] @ A.T) @ A  # a run would keep these as it goes
    norms = la.norm(residuals, axis=1)
    ratios = np.geomspace(1, 1e10, 1001)[:, None] / T[0, 0]
    theta, S = la.eigh(T)
    Y = norms[0] * S[0] / (theta + 1 / ratios) @ S.T  # a row for each r
    squares = b @ b - 2 * norms[0] * Y[:, 0] + (Y @ T * Y).sum(axis=1)
    return Y[min(np.sum(squares >= 1.5 * m * sigma**2), 1000)] / norms @ residuals


path = np.array([hybrid(A, b, run, k, sigma) for k in range(1, 11)])
check("it meets the threshold, to 2 %", la.norm(b - A @ path[-1]) ** 2, 1.5 * m * sigma**2, 0.02)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the errors of both methods
series = {"CGLS": errors[1:], "hybrid": la.norm(path - truth, axis=1) / la.norm(truth)}
labels = {"xlabel": "step $k$", "ylabel": "relative error", "yscale": "log"}
plots.show(plots.curves(range(1, 11), series, markers=True, **labels))

# %% [markdown]
# Until the threshold can be met, the hybrid is plain CGLS. After that its error stays level, and a
# few steps too many do no harm. It has not beaten the best step of CGLS, and it has not escaped the
# choice of a parameter, which has only moved from $k$ to $r$. The price is to store $V_k$, with $n$
# numbers for each step. In the limit it gives the MAP estimate for its value of $r$.
#
# ## The rules compared
#
# Now every rule gets all the samples. We add two entries from notebook 10, neither of which is told
# $\sigma$. One is Morozov's principle at the level that the evidence fits. The other is the MAP
# estimate at the evidence's own $r$, which is where a hybrid with that $r$ would end. The last row
# is no rule: it looks at the truth, and shows what the best step would have given. Each run ends
# after a chosen 20 steps, or sooner if the singular values have fallen by $10^6$.


# %%
def estimates(A, b, run, sigma):
    fit = pc.calibrate(A, b)
    return {
        "Morozov, true σ, τ = 1.2": run.iterates[morozov(run, sigma)],
        "Morozov, true σ, τ = 1.5": run.iterates[morozov(run, sigma, 1.5)],
        "hybrid, true σ, τ = 1.5": hybrid(A, b, run, run.iterations, sigma),
        "L-curve, Regińska": run.iterates[reginska(run)],
        "L-curve, corner": run.iterates[corner(run)],
        "GCV": run.iterates[gcv(run)],
        "Morozov, fitted σ, τ = 1.2": run.iterates[morozov(run, fit.noise_std)],
        "MAP, fitted r": pc.posterior(A, b, prior=fit.prior, noise_std=fit.noise_std).mean,
    }


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Score every rule, for the prior whose covariance is F Fᵀ
def league(F):
    columns = []
    for M, x, samples, level in problems.values():
        rows = []
        for sample, one in zip(samples, runs_on(M @ F, samples), strict=True):
            found = estimates(M @ F, sample, one, level)
            found["best step"] = min(one.iterates, key=lambda w, x=x: la.norm(F @ w - x))
            rows.append(la.norm([*found.values()] @ F.T - x, axis=1) / la.norm(x))
        columns.append([summary(errors) for errors in np.transpose(rows)])
    return Table(["median error (ruined runs)", *problems], zip(found, *columns, strict=True))


league(np.eye(m))

# %% [markdown]
# No rule wins everywhere. Regińska's rule has the best median on Shaw's problem, and the L-curve
# ruins no run in either form, but on Phillips' its error is several times that of the best step.
# GCV is close to the best step in the median, and unsafe on Baart's problem. Morozov's principle at
# the fitted level is as good in the median as at the true one, and ruins no run. If we had to take
# one rule for these three problems, without knowing $\sigma$, it would be that one.
#
# The surprise is the MAP estimate. It has the parameter of greatest evidence, and yet it is last on
# two of the problems, and nearly so on the third. The evidence finds the best member of the family
# that we offer it, and we offered a poor one. The white prior expects every coefficient of the
# solution to be equally large, whereas all three solutions are smooth. So we run the same contest
# under a smooth prior, with a **chosen** length and order, and with nothing else changed.

# %%
prior = pc.matern_prior(m, 8, order=2)
league(la.cholesky(prior.apply(np.eye(m)), lower=True))

# %% [markdown]
# The MAP estimate is now the best rule on Shaw's problem, and on the others its error has fallen
# tenfold and threefold. On Baart's problem, the *worst* median with this prior is half of the
# *best* one without it. On Phillips', the L-curve is cured. There the prior matters more than the
# rule, which is the paper's own lesson.
#
# But it is no charm. On Shaw's problem the best step is no better than before, and Morozov's
# principle and Regińska's rule get worse, as GCV does on Phillips'. Nor does a prior make a rule
# safe: $\tau = 1.2$ ruins as many runs as it did.
#
# ## What the package's warning does
#
# `pc.cgls` always stops by Morozov's principle, as the paper does, and then asks the other two
# rules for a second opinion. The product (12b) comes first, since the coefficients of the run give
# it for free. If it has risen well above its least value, the run is repeated on slightly perturbed
# data. The difference between the two runs measures the degrees of freedom of each step, and also
# how much noise is in its iterate. Fitting noise lowers the squared discrepancy by about $\sigma^2$
# for each degree of freedom. So the warning names the first step after which the fit gained no more
# than twice that, which is GCV's price, plus a margin for chance. It is given only if the noise in
# the iterate has doubled since. Here is the worst sample, before and after we follow its advice.

# %%
with printed_warnings():
    before = pc.cgls(A, unlucky, noise_std=sigma)
after = pc.cgls(A, unlucky, noise_std=sigma, maxiter=4)
print(
    *(f"error {la.norm(one.x - truth) / la.norm(truth):.2g}" for one in (before, after)), sep="; "
)

# %% [markdown]
# ## With many data: stopping too early
#
# So far the danger was to stop too late, and we were tempted to raise $\tau$. With many data the
# danger is the opposite one. The squared norm of the noise is $\sigma^2$ times a $\chi^2$ variable
# with mean $m$ and standard deviation $\sqrt{2m}$. So three standard deviations of chance need
#
# $$\tau = 1 + 3\sqrt{2/m} . \tag{12e}$$
#
# That is about 1.5 for our 64 data, which explains the first table. For 40,000 data it is 1.02. A
# factor of 1.2 then lets the run leave signal unfitted that is worth 8000 variances. Here are 200
# noisy copies of a curve of 200 points, with one narrow peak.

# %%
grid = np.linspace(0, 1, 200)
curve = np.sin(2 * np.pi * grid) + 5 * np.exp(-(((grid - grid[100]) / 0.005) ** 2))
copies = sp.vstack(200 * [sp.eye_array(200)])
readings = copies @ curve + 0.5 * np.random.default_rng(0).standard_normal(40_000)

tight = 1 + 3 * np.sqrt(2 / 40_000)
fit = pc.calibrate(copies, readings, prior=pc.matern_prior(200, 20), noise_std=0.5)
options = {"prior": fit.prior, "noise_std": 0.5}
found = {f"τ = {tau:.3g}": pc.cgls(copies, readings, tau=tau, **options).x for tau in (1.2, tight)}
found["posterior mean"] = pc.posterior(copies, readings, **options).mean
Table(
    ["", "height of the peak"], [[k, x[100]] for k, x in (found | {"truth": curve}).items()], ".1f"
)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the peak, and the margin that chance needs
figure, (left, right) = plots.panels(2)
series = {label: x[90:111] for label, x in found.items()}
plots.curves(grid[90:111], series, truth=curve[90:111], ax=left)
counts = np.geomspace(10, 1e5, 50)
right.axhline(1.2, color="k", ls="--", lw=1, label="τ = 1.2")
series = {f"exceeded in {p:.0%} of samples": chi2.isf(p, counts) / counts for p in (0.1, 0.01)}
labels = {"xlabel": "number of data $m$", "ylabel": r"$\|\varepsilon\|^2 / (m\sigma^2)$"}
plots.show(plots.curves(counts, series, ax=right, xscale="log", **labels))

# %% [markdown]
# The usual $\tau$ loses almost half of the peak, and **nothing warns**: the run has fitted no
# noise, and a smooth answer looks perfectly healthy. The margin (12e) recovers most of it. But so
# narrow a margin asks that you know $\sigma$ to within one per cent, or have fitted it. The
# posterior's mean has no $\tau$ at all, and does best here. The right panel is worth remembering:
# 1.2 is too little for dozens of data, about right for a few hundred, and too much for thousands.
#
# ## What to take home
#
# If you know the noise level, use the discrepancy principle, with a margin that suits the number of
# data and your doubt about the level. If you do not, fit it first by the evidence, and read the
# warning if the data cannot tell. The L-curve and GCV make good second opinions, because here they
# failed on different problems. Where two rules disagree by much, look at both solutions before you
# believe either. And before you tune a rule, ask whether the prior says all that you know. All of
# this rests on three small problems with white noise and an exact model, so try it on a simulation
# of your own.
#
# ## Exercises
#
# **12.1** Which $\tau$ does the true $x$ exceed in one sample out of a hundred, for $m = 64$ and
# for $m = 4000$? Guess from the last picture, and then compute both to two decimals.
#
# <details><summary>Hint</summary>
#
# You need a quantile of the $\chi^2$ distribution, divided by $m$. Try `chi2.isf`.
#
# </details>

# %%
answer = [..., ...]
check_answer("12.1", answer)

# %% [markdown]
# **12.2** Suppose that a step fits exactly one component of pure noise, and that $m$ is large.
# Predict the probability that it lowers the GCV score (12c) all the same. Then look at the runs
# that GCV ruins on Baart's problem: how large is the noise in their fourth component?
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
# the solution of (12d), it falls as $r$ grows. Why does that matter for Morozov's principle?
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
# **12.4** The *quasi-optimality* rule stops at the step $k \ge 1$ at which the iterate is about to
# move least, so that $\|x_{k+1} - x_k\|$ is smallest. Write it, for an array with the rows
# $x_0, x_1, \dots$ Then try it on Baart's problem. Is it as safe as the L-curve, and as good?
#
# <details><summary>Hint</summary>
#
# `np.diff` gives the moves. Mind that the first of them starts from $x_0$, which does not count.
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
