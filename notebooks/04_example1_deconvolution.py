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
# that answer lies in the null space, and why it then takes more steps. The problem is so small that
# every idea of notebooks 01 to 03 can be seen in it. We also make the paper's Figures 1 to 5 and
# Table 1.
#
# ## The problem
#
# An instrument never reads a signal at a single point. It takes a weighted average over a small
# window, and the weights are its *kernel*. For a lens with a round aperture, that is the Airy
# function
#
# $$a(t) = \left(\frac{J_1(t/\kappa)}{t/\kappa}\right)^2 ,$$
#
# where $J_1$ is a Bessel function and $\kappa = 0.02$ sets the width. It has one narrow peak, with
# faint ripples on either side. To undo such a blur is called *deconvolution*.
#
# A sigmoid $f$ is sampled at the $n = 150$ points $s_k = k/150$, and observed at only $m = 6$
# points $t_j$:
#
# $$b_j = \sum_k a(t_j - s_k)\, f(s_k) + \varepsilon_j .$$
#
# The index of underdeterminacy is thus $n/m = 25$. The noise has the standard deviation
# $\sigma = 5 \cdot 10^{-5}$. That is unrealistically low, on purpose, so that there are steps to
# watch. The prior is the one of [notebook 01](01_bayes_meets_krylov.ipynb), which says that second
# differences are small. Each run stops at the first step with $\|b - Ax_k\|^2 < \tau m \sigma^2$,
# where $\tau = 1.2$.
#
# The paper does not give the $t_j$, the sigmoid or the size of the prior. We use values that are
# **fitted** to its Table 1. The last section shows how, and what comes out without any fitting.

# %%
import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import least_squares

import priorcond as pc
from priorcond import plots, widgets
from priorcond.exercises import check_answer
from priorcond.report import Claims, Table

# %matplotlib inline
plt.style.use("default")  # the same figures, whatever your own settings are

ex = pc.examples.deconvolution()
runs = ex.compare()  # pc.cgls without and with the prior
rows = [[name, run.iterations, ex.error(run.x)] for name, run in runs.items()]
Table(["method", "steps", "relative error"], rows, spec=".2g")

# %% [markdown]
# Both methods fit the six data to within the noise. One takes twice as many steps, and its error is
# more than ten times smaller. The five figures explain both facts.
#
# ## Figure 1: the building blocks
#
# *From which vectors can each method build its answer?* Every CGLS iterate is a combination of the
# six columns of $A^T$, and each of those is the kernel around one observation point. PCGLS combines
# the columns of $CA^T$, where $C$ is the prior covariance. Column $j$ of that matrix has a simple
# meaning: it is the covariance of the signal with datum $j$. It shows how the prior expects the
# whole signal to change when that one reading goes up.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw each column, scaled to a peak of 1
blocks = {"column of $A^T$": ex.A.T, "column of $CA^T$": ex.prior.apply(ex.A.T)}
figure, axes = plots.panels(3, 2, size=(3.3, 2.4), sharex=True, sharey=True)
for j, ax in zip(np.linspace(0, ex.t.size - 1, 6).round().astype(int), axes.flat, strict=True):
    ax.axvline(ex.t[j], color="k", lw=0.8, label="$t_j$")
    series = {label: M[:, j] / M[:, j].max() for label, M in blocks.items()}
    plots.curves(ex.s, series, ax=ax, title=f"$j = {j + 1}$", ylabel="scaled value")
    ax.get_legend().remove()
    ax.label_outer()
figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=3)
plots.show(figure, "fig01_basis_vectors")

# %% [markdown]
# The dashed vectors are narrow spikes, and no sum of them can be large between the observation
# points. The solid ones span the whole interval, and are as smooth as the prior expects $f$ to be.
# Notice too that the spikes hardly overlap, while the solid curves all look alike. That will decide
# the number of steps.
#
# ## Figure 2: the iterates
#
# *How does each answer develop?* The paper stacks the iterates into a surface. Here they go from
# light to dark.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the iterates of both runs
figure, axes = plots.panels(2, sharey=True)
for ax, (name, run) in zip(axes, runs.items(), strict=True):
    plots.iterates(run, ex.s, truth=ex.x_true, ax=ax)
    ax.set_title(name)
plots.show(figure, "fig02_iterates")

# %% [markdown]
# CGLS has its final shape after one step: a spike at each point where the signal is not small. The
# spikes overshoot the truth, because each must supply the whole of its datum from a narrow base.
# Its later steps only adjust their heights, by too little to see. PCGLS starts from a broad arch,
# tilts it into a ramp, and then bends the ramp towards the sigmoid. These are the shapes of
# notebook 02, entering from the smoothest to the roughest. So even an early iterate is a sensible
# signal, and if noise had ended the run there, we would have lost detail but not the outline.
# Nothing in the data can tell you which of the two final curves is better. The slider below takes
# the steps one at a time.

# %% tags=["nbval-ignore-output"]
widgets.live(widgets.iteration)

# %% [markdown]
# ## Figure 3: the part in the null space
#
# *How much of an iterate is invisible in the data?* With $P$ the orthogonal projector onto the null
# space of $A$, we follow the fraction $\nu_k = \|Px_k\| / \|x_k\|$.

# %%
plots.show(plots.null_fraction(ex.A, runs), "fig03_null_space_fraction")

nu = pc.null_fraction(ex.A, runs["PCGLS"].iterates[1:])
print("ν: ", nu.round(3), "\nν²:", (nu**2).round(3))

# %% [markdown]
# The plain iterates have no part in the null space. For the priorconditioned ones, the invisible
# part is more than 0.6 times as long as the whole, from the very first step. The paper describes
# this as "more than 60 %", and calls $\nu_k$ a distance from $C$-orthogonality. But $N(A)$ and the
# space of the iterates are exactly $C$-orthogonal, by its Theorem 2.2, and $\nu_k$ shows that they
# are not orthogonal in the ordinary sense. Remember also that $\nu$ is a ratio of norms, so the
# invisible share of $\|x_k\|^2$ is the smaller number in the second row. Our fit was required to
# keep $\nu_k$ above 0.6, and so the support for that claim has to come from the unfitted set-up
# below.
#
# A large $\nu$ is neither good nor bad in itself. It tells you how much of the answer depends on
# the prior alone. Here a large value is right, since the true sigmoid is just as large between the
# observation points as at them.
#
# ## Figure 4: eigenvalues and Ritz values
#
# *What does the prior do to the spectrum?* At step $k$, CGLS has in effect estimated $k$
# eigenvalues of $A^TA$: the Ritz values of [notebook 03](03_lanczos_and_ritz_values.ipynb). PCGLS
# does the same for $\tilde A = AB^{-1}$, where $B^TB = C^{-1}$. Giving no noise level lets both run
# for all six steps, and leaves the eigenvalues in the units of $A$.

# %%
full = ex.compare(noise_std=None)
spectra = {"CGLS": pc.spectrum(ex.A, ex.b), "PCGLS": pc.spectrum(ex.A, ex.b, ex.prior)}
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
# Note the two scales: all values on the left fit into the grey band on the right. Figure 1 tells us
# why. The plain eigenvalues are those of $AA^T$, the matrix of inner products of the spikes. Spikes
# of equal size that hardly overlap make that nearly a multiple of the identity. The other
# eigenvalues are those of $ACA^T$, the covariance of the exact data. Under a smooth prior the six
# readings mostly rise and fall together, so one combination of them has a huge variance, and the
# combination with alternating signs has a tiny one.
#
# The height of the right-hand spectrum depends on the fitted size of the prior, but its spread does
# not.
#
# ## Table 1: projections, and the order of convergence
#
# *Which eigenvalues are found first?* By the paper's Theorem 2.5, each eigenvalue adds a term to
# the discrepancy, in proportion to the squared projection of $r_0 = A^Tb$ on its eigenvector. We
# may expect the run to reduce the large terms first.
#
# To put the eigenvalues in an order we need a criterion, and the paper gives none. We say that an
# eigenvalue has converged at the first step with a Ritz value within a **chosen** 2 % of it. Within
# one step, the closer match comes first.


# %%
def convergence(spectrum, run, tolerance):
    """Return the step at which each eigenvalue converges, and the eigenvalues in that order."""
    exact = spectrum.eigenvalues
    gaps = np.array([abs(t[:, None] / exact - 1).min(axis=0) for t in pc.ritz_values(run)])
    first = (gaps < tolerance).argmax(axis=0)
    closeness = gaps[first, range(exact.size)].round(10)  # exact matches tie: the larger is first
    step = np.where(closeness < tolerance, first + 1, np.inf)
    return step, np.lexsort((closeness, step)) + 1


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Set our values beside those of the paper's Table 1
paper_projections = {
    "CGLS": [0.0196, 2.9481, 0.0329, 0.0232, 0.4073, 0.0004],
    "PCGLS": [8.2586, 4.3337, 0.0759, 0.1214, 0.0031, 0.0044],
}
paper_marks = {"CGLS": [3, 1, "", 4, 2, ""], "PCGLS": [1, 2, 4, 3, "", ""]}
is_fitted = np.array_equal(ex.t, pc.examples.FITTED_POINTS)  # or else Table 1 does not apply
header = ["method", "eigenvalue", "projection (fitted)" if is_fitted else "projection"]
table = Table([*header, "projection (paper)", "step", "order", "order (paper)"], spec=".4f")
for name, spectrum in spectra.items():
    step, order = convergence(spectrum, full[name], 0.02)
    for i, place in enumerate(order.argsort() + 1):
        theirs, mark = (paper_projections[name][i], paper_marks[name][i]) if is_fitted else ("", "")
        ours = spectrum.eigenvalues[i], spectrum.projections[i]
        table.append([name, *ours, theirs, f"{step[i]:.0f}", place, mark])
table.save("table1_projections")

# %% [markdown]
# For both methods, the two large projections do converge first. After them, size no longer decides.
# In the plain run the third place goes to the largest eigenvalue, whose projection is among the
# smallest, and the paper's own marks say the same. With the prior, the order follows the size of
# the eigenvalues. So there are two effects. The Lanczos process favours eigenvalues with large
# projections, and it also favours those that are extreme and well separated.
#
# ## Figure 5: the discrepancy
#
# *What does the better answer cost?* We plot the discrepancy in units of the noise, on a
# logarithmic axis. A straight line then means that each step gains the same number of digits. A run
# ends when its curve first drops below the dashed line.

# %%
plots.show(plots.discrepancy(runs), "fig05_discrepancy")

# %% [markdown]
# The narrow spectrum lets CGLS reduce the discrepancy more than tenfold at each step, as the
# Chebyshev bound of Theorem 2.4 promises. It stops before it has found all its eigenvalues, since
# one root of its polynomial serves several of them. This does not happen for PCGLS. Its eigenvalues
# are far apart, and at this noise level each needs a root of its own. The table shows that the Ritz
# values converge at irregular intervals, some of them in the same step. The run passes the line
# only at step $6 = m$, where it solves $Ax = b$ exactly.
#
# Fast convergence was therefore no advantage. CGLS was quick because its building blocks make it
# easy to fit each datum separately, independently of the others.
#
# ## Explore
#
# Here is the same problem with twelve evenly spaced points and much more noise. The slider below it
# varies the noise, for six points. Find where the prior gains little. In Jupyter you can also vary
# the kernel's width, the number of points, and the span that they cover. Shrink the span, and see
# how far beyond the data you would trust the prior.
#
# You can also change the example in the first cell, and run the notebook again. Try
# `pc.examples.deconvolution(t=np.linspace(0.1, 0.9, 12), noise_std=0.01)`. The figures follow your
# change. The text and the last section always describe the paper's example.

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
# Our set-up differs from the printed one in three ways, all listed in the
# [errata](../docs/errata.md). The paper prints the kernel's argument as $\kappa t$, it has a weight
# $1/n$ in $A$, and it states the stopping rule without $\sigma^2$. We try each with the simplest
# choice for what it leaves open: $t_j = j/7$, and a sigmoid of slope 20 centred at $1/2$.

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
for label, (p, sigma) in setups.items():
    steps = [run.iterations for run in p.compare(noise_std=sigma).values()]
    table.append([label, np.linalg.matrix_rank(p.A), *steps, np.linalg.norm(p.A.T @ p.b)])
printed_steps = ", ".join(table.rows[0][2:4])
table

# %% [markdown]
# The printed kernel is flat across the interval, so all six data are nearly the same average. The
# paper reports 3 and 6 steps, and the first column of its Table 1 implies $\|A^Tb\| \approx 3$.
# Only the last row agrees, and nothing in it was fitted.
#
# The single entries of Table 1 depend on where the $t_j$ lie. To match them we fit eight parameters
# to the twelve values: the six $t_j$, the sigmoid's centre, and the paper's factor $\beta$ in the
# prior. We fit their square roots, so that the small entries count too, and a penalty of chosen
# weight holds $\nu_k$ near or above 0.605.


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
# The fit arrives at the values that the package uses by default. It started close to them, and we
# have not searched for others. So this is a set-up that is consistent with Table 1, not the
# authors' own, and its agreement with the twelve projections confirms nothing.
#
# The *order* of convergence was not part of the fit. For plain CGLS, our Table 1 has the same four
# marks as the paper's, and below we find the tolerances for which that is so. With the prior, two
# of the marks are swapped, but those eigenvalues converge in the same step.
#
# The step counts and $\nu_k$ are judged on the unfitted set-up, over 200 noise seeds.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Judge the claims
seeds = [pc.examples.deconvolution(seed, **simple).compare() for seed in range(200)]
hits = sum([run.iterations for run in pair.values()] == [3, 6] for pair in seeds)
least = min(pc.null_fraction(unfitted.A, pair["PCGLS"].iterates[1:]).min() for pair in seeds)
errors = [unfitted.error(run.x) for run in seeds[0].values()]

fitted = pc.examples.deconvolution()
plain, smooth = (pc.spectrum(fitted.A, fitted.b, prior) for prior in (None, fitted.prior))
ratios = [s.eigenvalues[0] / s.eigenvalues[-1] for s in (plain, smooth)]
gap = min(1 - plain.eigenvalues[1:] / plain.eigenvalues[:-1])
worst = abs(np.array([plain.projections, smooth.projections]) - [*paper_projections.values()]).max()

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
marked = [paper_marks["CGLS"].index(place) + 1 for place in range(1, 5)]
whole, percentages = pc.cgls(fitted.A, fitted.b), np.geomspace(0.01, 10, 301)
good = [t for t in percentages if [*convergence(plain, whole, t / 100)[1][:4]] == marked]
here = f"tolerances: {good[0]:.2g} % to {good[-1]:.2g} %" if good else "for no tolerance"
claims.add("Order of CGLS Ritz values: marked", "Table 1", here, good, "fitted")
claims
