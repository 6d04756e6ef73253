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
# # 04 · Example 1: deconvolution
#
# **You will learn** how a prior changes the vectors from which CGLS builds its answer, how much of
# that answer lies in the null space, and why it then takes more steps. We build the paper's first
# example, and set its Figures 1 to 5 and Table 1 beside what it claims for them.
#
# ## The problem
#
# An instrument reads a weighted average of a signal over a small window, and the weights are its
# *kernel*. To undo this blur is called *deconvolution*. We observe a signal at only $m = 6$ points
# $t_j$. The noise is unrealistically low, on purpose, so that there are steps to watch.
#
# The paper leaves out several parameters. Those that are marked **fitted** were tuned to its Table
# 1, as the last section shows.

# %%
import matplotlib.pyplot as plt
import numpy as np
import scipy.linalg as la
from scipy.optimize import brentq, least_squares
from scipy.special import j1

import priorcond as pc
from priorcond import plots, widgets
from priorcond.exercises import check_answer
from priorcond.report import Claims, Table

# %matplotlib inline
plt.style.use("default")  # the same figures, whatever your own settings are

# %%
n = 150  # the number of unknowns
kappa = 0.02  # the width of the kernel
sigma = 5e-5  # the standard deviation of the noise
tau = 1.2  # the safety factor of the stopping rule

t = np.array([0.1430, 0.2095, 0.3371, 0.7067, 0.8063, 0.9048])  # observation points: fitted
centre = 0.5142  # of the signal's step: fitted
slope = 20  # of that step: chosen
beta = 711.36  # the stiffness of the prior: fitted

# %% [markdown]
# The kernel is that of a lens with a round aperture, where $J_1$ is a Bessel function. On the grid
# $s_k = k/n$ it becomes a matrix:
#
# $$a(t) = \left(\frac{J_1(t/\kappa)}{t/\kappa}\right)^2, \qquad A_{jk} = a(t_j - s_k) .$$
#
# The paper prints $\kappa t$ for $t/\kappa$, and a weight $1/n$, neither of which gives its results
# ([errata](../docs/errata.md)).


# %%
def kernel(distance):
    u = distance / kappa
    u = np.where(u == 0, 1e-12, u)  # avoids 0/0, where the limit is 1/4
    return (j1(u) / u) ** 2


m = len(t)
s = np.arange(1, n + 1) / n
A = kernel(t[:, None] - s[None, :])
print(f"A is {m} × {n}, so the index of underdeterminacy is {n / m:g}.")

# %% [markdown]
# The true signal is a sigmoid, and the data are $b = Ax + \varepsilon$.

# %%
x_true = 1 / (1 + np.exp(-slope * (s - centre)))
noise = sigma * np.random.default_rng(0).standard_normal(m)
b = A @ x_true + noise

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the signal and its data
figure, ax = plots.panels()
ax.plot(t, b / A.sum(axis=1), "o", color=plots.GREEN, label="data ÷ area of the kernel")
plots.show(plots.curves(s, {}, truth=x_true, ax=ax))

# %% [markdown]
# The prior says that second differences are small. Its covariance $C$ is given by
#
# $$C^{-1} = L^TL, \quad L = \beta \begin{pmatrix}
# \alpha \\ -1 & 2 & -1 \\ & \ddots & \ddots & \ddots \\ & & & \alpha
# \end{pmatrix} .$$
#
# This $L$ is the $B$ of [notebook 01](01_bayes_meets_krylov.ipynb). The paper asks for an $\alpha$
# that makes the variance uniform, so we make it equal at the ends and in the middle.


# %%
def prior_factor(alpha):
    identity = np.eye(n)
    second_differences = -np.diff(identity, 2, axis=0)
    return beta * np.vstack([alpha * identity[0], second_differences, alpha * identity[-1]])


def variance_gap(alpha):
    inverse = la.inv(prior_factor(alpha))
    variances = np.diag(inverse @ inverse.T)
    return variances[n // 2] - variances[0]


alpha = brentq(variance_gap, 1e-6, 1)
L = prior_factor(alpha)
prior = pc.Prior.from_factor(L)
print(f"α = {alpha:.7f}")

# %% [markdown]
# The paper's method, PCGLS, is CGLS with one more argument. Each run stops once
# $\|b - Ax_k\|^2 < \tau m \sigma^2$, a rule that the paper prints without $\sigma^2$
# ([errata](../docs/errata.md)).

# %%
plain = pc.cgls(A, b, noise_std=sigma, tau=tau, keep_iterates=True)
smooth = pc.cgls(A, b, prior=prior, noise_std=sigma, tau=tau, keep_iterates=True)

runs = {"CGLS": plain, "PCGLS": smooth}
for name, run in runs.items():
    error = la.norm(run.x - x_true) / la.norm(x_true)
    print(f"{name}: {run.iterations} steps, relative error {error:.2g}")

# %% [markdown]
# The package has this example ready for the exercises. We check that it is the same.

# %%
example = pc.examples.deconvolution()
is_example = (
    A.shape == example.A.shape
    and np.allclose(A, example.A)
    and np.allclose(b, example.b)
    and np.allclose(prior.variance, example.prior.variance)
)
print("This is the package's Example 1:", is_example)

# %% [markdown]
# ## Figure 1: the building blocks
#
# **The paper** plots the six vectors from which each method builds its answer, and says that those
# of PCGLS behave as the prior expects the signal to.
#
# CGLS combines the columns of $A^T$, each of which is the kernel around one observation point.
# PCGLS combines those of $CA^T$. Column $j$ is then the covariance of the signal with datum $j$:
# how the prior expects the whole signal to change when that reading goes up.

# %%
blocks = {"column of $A^T$": A.T, "column of $CA^T$": prior.apply(A.T)}

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw each column, scaled to a peak of 1
figure, axes = plots.panels(3, 2, size=(3.3, 2.4), sharex=True, sharey=True)
for j, ax in zip(np.linspace(0, m - 1, 6).round().astype(int), axes.flat, strict=True):
    ax.axvline(t[j], color="k", lw=0.8, label="$t_j$")
    series = {label: M[:, j] / abs(M[:, j]).max() for label, M in blocks.items()}
    plots.curves(s, series, ax=ax, title=f"$j = {j + 1}$", ylabel="scaled value")
    ax.get_legend().remove()
    ax.label_outer()
figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3)
plots.show(figure, "fig01_basis_vectors")

# %% [markdown]
# **We find** the same, at our fitted points. The dashed spikes hardly overlap, and no sum of them
# can be large between the observation points. The solid curves are smooth, span the whole interval,
# and all look alike.
#
# ## Figure 2: the iterates
#
# **The paper** stacks the iterates into a surface. It reports that CGLS is very poor between the
# observation points, and that PCGLS is better. Here the iterates go from light to dark.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the iterates of both runs
figure, axes = plots.panels(2, sharey=True)
for ax, (name, run) in zip(axes, runs.items(), strict=True):
    plots.iterates(run, s, truth=x_true, ax=ax)
    ax.set_title(name)
plots.show(figure, "fig02_iterates")

# %% [markdown]
# CGLS has its final shape after one step. Its spikes overshoot the truth, because each must supply
# the whole of its datum from a narrow base. PCGLS starts from a broad arch, tilts it into a ramp,
# and bends the ramp towards the sigmoid. These are the shapes of notebook 02, entering from the
# smoothest to the roughest. So an early stop would lose detail, but not the outline.
#
# **We find** the paper's contrast: the errors are 0.63 and 0.045, for our fitted sigmoid. Yet both
# curves fit the data, which cannot tell you which is better. The slider takes the steps one at a
# time.

# %% tags=["nbval-ignore-output"]
widgets.live(widgets.iteration)

# %% [markdown]
# ## Figure 3: the part in the null space
#
# **The paper** plots $\nu_k = \|Px_k\| / \|x_k\|$, where $P$ projects orthogonally onto the null
# space of $A$. It claims that $\nu_k$ is zero for CGLS, and "more than 60 %" for PCGLS.

# %%
plots.show(plots.null_fraction(A, runs), "fig03_null_space_fraction")

nu = pc.null_fraction(A, smooth.iterates[1:])
print("ν: ", nu.round(3))
print("ν²:", (nu**2).round(3))

# %% [markdown]
# The invisible share of $\|x_k\|^2$ is the smaller number $\nu_k^2$. The paper calls $\nu_k$ a
# distance from $C$-orthogonality, but it measures ordinary orthogonality
# ([errata](../docs/errata.md)). It tells you how much of the answer depends on the prior alone.
# Here a large value is right, since the sigmoid is as large between the observation points as at
# them.
#
# **We find** both claims true. But our fit was required to keep $\nu_k$ above 0.6, so the last
# section tests that without fitting.
#
# ## Figure 4: eigenvalues and Ritz values
#
# **The paper** plots the nonzero eigenvalues of $A^TA$, and the Ritz values of
# [notebook 03](03_lanczos_and_ritz_values.ipynb), which estimate them at each step. For PCGLS,
# $\tilde A = AL^{-1}$ replaces $A$. It claims that two plain eigenvalues nearly coincide, and that
# the prior widens the spectrum.
#
# Giving no noise level lets both runs take all six steps.

# %%
full = {"CGLS": pc.cgls(A, b), "PCGLS": pc.cgls(A, b, prior=prior)}
spectra = {"CGLS": pc.spectrum(A, b), "PCGLS": pc.spectrum(A, b, prior)}
for name, spectrum in spectra.items():
    print(f"{name:>5} eigenvalues:", *(f"{value:.4f}" for value in spectrum.eigenvalues))

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the Ritz values of both runs
figure, axes = plots.panels(2, size=(4.8, 4))
axes[1].axhspan(*spectra["CGLS"].eigenvalues[[-1, 0]], color="0.8", label="range of CGLS")
for ax, name in zip(axes, full, strict=True):
    plots.ritz_values({name: full[name]}, spectra[name].eigenvalues, ax=ax)
    ax.set(title=name, ylabel="eigenvalue")
    ax.lines[0].set_label("Ritz values")
    ax.legend(loc=(0.03, 0.19), fontsize="small")
axes[0].set_yscale("linear")
plots.show(figure, "fig04_ritz_values")

# %% [markdown]
# Note the two scales: all values on the left fit into the grey band on the right. The plain
# eigenvalues are those of $AA^T$, the inner products of the spikes of Figure 1. Equal spikes that
# hardly overlap make that nearly a multiple of the identity. The other eigenvalues are those of
# $ACA^T$, the covariance of the exact data. Under a smooth prior the six readings mostly rise and
# fall together. So their sum has a huge variance, and the combination with alternating signs a tiny
# one.
#
# **We find** both claims true. The close pair, 0.4547 and 0.4532, depends on the fitted points. The
# fitted $\beta$ sets the height of the right-hand spectrum, but not its spread.
#
# ## Table 1: projections, and the order of convergence
#
# **The paper** lists the projections of $r_0 = A^Tb$ on the eigenvectors. Its *marks* 1 to 4 give
# the order in which the first four eigenvalues are reached by a Ritz value. Its caption claims that
# this is the order of the largest projections, as Theorem 2.5 suggests.
#
# The paper gives no criterion ([errata](../docs/errata.md)). We say that an eigenvalue has
# converged at the first step with a Ritz value within a **chosen** 2 % of it. Within one step, the
# closer match comes first.


# %%
def convergence(eigenvalues, run, tolerance):
    """Return {index of an eigenvalue: its step}, in the order of convergence."""
    steps = {}
    for k, ritz in enumerate(pc.ritz_values(run), start=1):
        gaps = [min(abs(ritz - value)) / value for value in eigenvalues]
        gaps = np.round(gaps, 10)  # so that rounding errors do not rank exact matches
        for i in np.argsort(gaps, kind="stable"):
            if gaps[i] < tolerance and i not in steps:
                steps[i] = k
    return steps


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Set our values beside those of the paper's Table 1
paper_projections = {
    "CGLS": [0.0196, 2.9481, 0.0329, 0.0232, 0.4073, 0.0004],
    "PCGLS": [8.2586, 4.3337, 0.0759, 0.1214, 0.0031, 0.0044],
}
paper_marks = {"CGLS": [3, 1, "", 4, 2, ""], "PCGLS": [1, 2, 4, 3, "", ""]}
header = ["method", "eigenvalue", "projection (fitted)" if is_example else "projection"]
table = Table([*header, "projection (paper)", "step", "order", "order (paper)"], spec=".4f")
for name, spectrum in spectra.items():
    steps = convergence(spectrum.eigenvalues, full[name], 0.02)
    places = {i: place for place, i in enumerate(steps, start=1)}
    for i, ours in enumerate(zip(spectrum.eigenvalues, spectrum.projections, strict=True)):
        theirs, mark = "", ""  # Table 1 does not apply to a changed example
        if is_example:
            theirs, mark = paper_projections[name][i], paper_marks[name][i]
        table.append([name, *ours, theirs, steps.get(i, "none"), places.get(i, ""), mark])
table.save("table1_projections")

# %% [markdown]
# **We find** the paper's projections, but we fitted them. The order was not fitted. For CGLS it
# matches all four marks. For PCGLS the third and fourth are swapped, though they converge in the
# same step. The caption holds only for the two largest projections. The Lanczos process also
# favours extreme eigenvalues: in the plain run, the largest comes third despite its tiny
# projection, in the paper too.
#
# ## Figure 5: the discrepancy
#
# **The paper** plots the discrepancy at each step. It reports that CGLS stops after 3 steps and
# PCGLS after 6, and explains this by the wider spectrum.
#
# A run ends when its curve first drops below the dashed line.

# %%
plots.show(plots.discrepancy(runs), "fig05_discrepancy")

# %% [markdown]
# The narrow spectrum lets CGLS reduce the discrepancy more than tenfold at each step, as Theorem
# 2.4 promises. One root of its polynomial serves several eigenvalues. Those of PCGLS are far apart,
# and at this noise level each needs a root of its own. That run stops only at step $6 = m$, where
# it solves $Ax = b$ exactly. Fast convergence was no advantage: CGLS was quick because its spikes
# fit each datum separately.
#
# **We find** the paper's 3 and 6 steps. They rest on our repairs of the kernel and on the chosen
# slope, but not on the fit: the last section finds them with evenly spaced points too.
#
# ## Explore
#
# Here is the same problem with twelve evenly spaced points and much more noise. The slider below it
# varies the noise, for six points. Find where the prior gains little. In Jupyter you can also vary
# the kernel's width and the points. Shrink their span, and see how far beyond the data you would
# trust the prior.
#
# You can also change the parameters, the kernel or the signal above, and run the notebook again.
# Try a Gaussian kernel, `np.exp(-u**2)`. The five figures and the table follow your change. The
# text, the sliders and the last section do not.

# %%
plots.show(widgets.deconvolution(noise_std=0.01, points=12))

# %% tags=["nbval-ignore-output"]
widgets.live(widgets.deconvolution)

# %% [markdown]
# ## Exercises
#
# **4.1** How many steps do CGLS and PCGLS take at $\sigma = 0.1$? Predict first, from Figure 5.
# Which of the two errors changes more, and why?
#
# <details><summary>Hint</summary>
#
# More noise moves the dashed line up, relative to the curves. To check, pass `noise_std` to
# `pc.examples.deconvolution`.
#
# </details>

# %%
answer = [..., ...]
check_answer("4.1", answer)

# %% [markdown]
# **4.2** No method that stays in the range of $A^T$ can have a relative error below a certain
# number, however small the noise. Find that number for this example, and compare CGLS with it.
#
# <details><summary>Hint</summary>
#
# Split the error into its visible and its invisible part. One call of `pc.null_fraction` is enough.
#
# </details>

# %%
answer = ...
check_answer("4.2", answer)

# %% [markdown]
# **4.3** Suppose that the kernels do not overlap at all and have equal norms. Prove that CGLS fits
# any data in one step. Prove that PCGLS does so for all data only if $ACA^T$ is a multiple of $I$,
# and say what that would mean for the prior.
#
# <details><summary>Hint</summary>
#
# After one step the fitted data are a multiple of $ACA^Tb$. For which matrices is every vector an
# eigenvector?
#
# </details>

# %%
# Your proof, or a numerical test of it

# %% [markdown]
# ## The paper's claims
#
# First we try the set-up as printed, and then make the repairs of the [errata](../docs/errata.md)
# one at a time. Nothing is fitted here: we choose $t_j = j/7$, and a sigmoid of slope 20 centred at
# $1/2$.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Try the printed set-up, and undo one departure at a time
simple = {"t": np.arange(1, 7) / 7, "center": 0.5, "beta": 1}
unfitted = pc.examples.deconvolution(**simple)
setups = {
    "κt, weight 1/n: as printed": (
        pc.examples.deconvolution(width=50, weight=1 / 150, **simple),
        5e-5,
    ),
    "t/κ, weight 1/n": (pc.examples.deconvolution(weight=1 / 150, **simple), 5e-5),
    "t/κ, no weight, rule without σ²": (unfitted, 1),
    "t/κ, no weight: our unfitted set-up": (unfitted, 5e-5),
}
table = Table(["set-up", "rank of A", "CGLS steps", "PCGLS steps", "‖Aᵀb‖"])
for label, (p, level) in setups.items():
    steps = [run.iterations for run in p.compare(noise_std=level).values()]
    table.append([label, np.linalg.matrix_rank(p.A), *steps, np.linalg.norm(p.A.T @ p.b)])
printed_steps = ", ".join(table.rows[0][2:4])
table

# %% [markdown]
# The printed kernel is flat across the interval, so all six data are nearly the same average. Only
# the last row has the paper's steps, and the $\|A^Tb\| \approx 3$ that its Table 1 implies.
#
# Next we fit eight parameters to that table's twelve values. We fit their square roots, so that the
# small entries count too, and a penalty of chosen weight holds $\nu_k$ near or above 0.605.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Fit the set-up to Table 1
def misfit(values):
    p = pc.examples.deconvolution(t=values[:6], center=values[6], beta=values[7])
    ours = [pc.spectrum(p.A, p.b, prior).projections for prior in (None, p.prior)]
    least = pc.null_fraction(p.A, p.compare()["PCGLS"].iterates[1:]).min()
    gaps = np.sqrt(ours) - np.sqrt(list(paper_projections.values()))
    return np.append(gaps, 2 * max(0, 0.605 - least))


start = [0.14, 0.21, 0.34, 0.71, 0.81, 0.90, 0.52, 700]
fit = least_squares(misfit, start, x_scale=[0.01] * 7 + [100]).x
default = [*pc.examples.FITTED_POINTS, pc.examples.FITTED_CENTER, pc.examples.FITTED_BETA]
assert np.allclose(fit[:7], default[:7], atol=1e-3, rtol=0)
rows = [[label, *p[:7], f"{p[7]:.0f}"] for label, p in [("this fit", fit), ("default", default)]]
Table(["", "t₁", "t₂", "t₃", "t₄", "t₅", "t₆", "centre", "β"], rows, spec=".3f")

# %% [markdown]
# The fit started close to these values, and we have not searched for others. They need not be the
# authors' own.
#
# The table below judges the steps, the errors and $\nu_k$ on the unfitted set-up. Its last three
# rows number the eigenvalues from the largest.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Judge the claims
seeds = [pc.examples.deconvolution(seed, **simple).compare() for seed in range(200)]
hits = sum([run.iterations for run in pair.values()] == [3, 6] for pair in seeds)
least = min(pc.null_fraction(unfitted.A, pair["PCGLS"].iterates[1:]).min() for pair in seeds)
errors = [unfitted.error(run.x) for run in seeds[0].values()]

fitted = pc.examples.deconvolution()
narrow, wide = (pc.spectrum(fitted.A, fitted.b, prior) for prior in (None, fitted.prior))
ratios = [s.eigenvalues[0] / s.eigenvalues[-1] for s in (narrow, wide)]
gap = min(1 - narrow.eigenvalues[1:] / narrow.eigenvalues[:-1])
worst = abs(np.array([narrow.projections, wide.projections]) - [*paper_projections.values()]).max()

claims = Claims()
claims.add("Steps with the kernel as printed", "3, 6", printed_steps, printed_steps == "3, 6")
here = f"3, 6 for {hits} of 200 seeds"
claims.add("Steps with t/κ and no weight", "3, 6", here, hits == 200, "chosen")
here = "{:.2f} plain, {:.2f} with the prior".format(*errors)
claims.add("PCGLS has the smaller error", "yes", here, errors[1] < errors[0], "chosen")
here = f"at least {least:.2f}"
claims.add("Null-space fraction of PCGLS", "above 0.6", here, least > 0.6, "chosen")
claims.add("Two plain eigenvalues nearly coincide", "yes", f"{gap:.1%} apart", gap < 0.01, "fitted")
here = "condition {:.1f}, then {:.0f}".format(*ratios)
claims.add("The prior widens the spectrum", "yes", here, ratios[1] > ratios[0], "fitted")
claims.add("Projections of Table 1", "12 values", f"within {worst:.2f}", worst < 0.05, "fitted")


def listed(indices):
    return ", ".join(str(i + 1) for i in indices)


percentages, converged, largest = np.geomspace(0.01, 10, 301), [], []
for spectrum, (name, run) in zip(
    (narrow, wide), fitted.compare(noise_std=None).items(), strict=True
):
    marked = [paper_marks[name].index(place) for place in range(1, 5)]
    orders = {p: [*convergence(spectrum.eigenvalues, run, p / 100)][:4] for p in [*percentages, 2]}
    good = [p for p in percentages if orders[p] == marked]
    span = f"{good[0]:.2g} % to {good[-1]:.2g} %" if good else "none"
    here = f"{listed(orders[2])}; tolerances that match: {span}"
    claims.add(f"Order of convergence, {name}", listed(marked), here, orders[2] == marked, "fitted")
    converged.append(listed(orders[2]))
    largest.append(listed(np.argsort(-spectrum.projections)[:4]))
here = "by size: {} and {}".format(*largest)
claims.add(
    "Caption: the largest projections converge first", "yes", here, converged == largest, "fitted"
)
claims
