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
# # Example 1: deconvolution from six data
#
# **You will learn** how a prior changes the vectors from which CGLS builds its answer, how much of
# that answer lies in the null space, and why it then takes more steps. On the way we make the
# paper's Figures 1 to 5 and Table 1.
#
# A sigmoid $f$ is sampled at $s_k = k/150$. It is blurred by an Airy kernel $a$ and observed at six
# points $t_j$, so that $b_j = \sum_k a(t_j - s_k) f(s_k) + \varepsilon_j$, with noise of standard
# deviation $\sigma = 5 \cdot 10^{-5}$. The prior says that second differences are small. Each run
# stops at the first step with $\|b - Ax_k\|^2 < \tau m \sigma^2$, where $\tau = 1.2$ and $m = 6$.

# %%
import numpy as np
from scipy.optimize import least_squares

import priorcond as pc
from priorcond import plots, widgets
from priorcond.report import Claims, Solution, Table

# %% [markdown]
# ## Finding the set-up
#
# ### As printed
#
# The paper prints $a(t) = (J_1(\kappa t)/(\kappa t))^2$ with $\kappa = 0.02$, and a weight $1/n$ in
# $A$. It does not give the $t_j$ or the sigmoid, so we begin with the simplest choice: $t_j = j/7$,
# and a sigmoid of slope 20 centred at $1/2$.

# %%
simple = {"t": np.arange(1, 7) / 7, "center": 0.5, "beta": 1}
printed = pc.examples.deconvolution(width=1 / 0.02, weight=1 / 150, **simple)
printed_runs = printed.compare()

figure, (left, right) = plots.panels(2)
kernels = {"argument $t / \\kappa$": 0.02, "argument $\\kappa t$, as printed": 1 / 0.02}
rows = {label: pc.airy_matrix(0.5, printed.s, width)[0] for label, width in kernels.items()}
plots.curves(printed.s, rows, ax=left, ylabel="$a(0.5 - s)$", title="the kernel", ylim=(0, 0.33))
solutions = {name: run.x for name, run in printed_runs.items()}
plots.curves(printed.s, solutions, truth=printed.x_true, ax=right, title="solutions, as printed")
plots.show(figure)

# %% [markdown]
# The printed kernel is flat across the interval. All six data are then the same average, and
# neither method can tell where the step is. With the argument $t/\kappa$, the parameter $\kappa$ is
# a width, which is how the paper describes it.
#
# ### Without fitting
#
# We take $t/\kappa$, first with the weight $1/n$ and then without it.

# %%
unfitted = pc.examples.deconvolution(**simple)
setups = {
    "as printed": printed,
    "t/κ, weight 1/n": pc.examples.deconvolution(weight=1 / 150, **simple),
    "t/κ, no weight (unfitted)": unfitted,
}
header = ["set-up", "rank of A", "CGLS steps", "PCGLS steps", "‖Aᵀb‖"]
table = Table(header)
for label, p in setups.items():
    steps = [run.iterations for run in p.compare().values()]
    table.append([label, np.linalg.matrix_rank(p.A), *steps, np.linalg.norm(p.A.T @ p.b)])
table

# %% [markdown]
# The paper reports 3 and 6 steps, and the first column of its Table 1 implies $\|A^Tb\| \approx 3$.
# Only the last row agrees, and nothing in it was fitted. Its single entries of Table 1 do not agree
# yet, because they depend on where the $t_j$ lie.
#
# The $\sigma^2$ in the stopping rule is needed too. The paper states the rule for whitened data,
# and applied to these data as they stand it ends both runs far too soon:

# %%
print("steps without σ²:", *(run.iterations for run in unfitted.compare(noise_std=1).values()))

# %% [markdown]
# ### Fitted to Table 1
#
# Table 1 lists twelve projections of the first residual on eigenvectors. We fit eight parameters to
# them: the six $t_j$, the sigmoid's centre, and the factor $\beta$ in the prior. Square roots keep
# the small entries in play, and a penalty holds the null-space fraction $\nu_k$ near or above
# 0.605.

# %%
paper = np.array(
    [
        [0.0196, 2.9481, 0.0329, 0.0232, 0.4073, 0.0004],  # the paper's Table 1, plain
        [8.2586, 4.3337, 0.0759, 0.1214, 0.0031, 0.0044],  # and priorconditioned
    ]
)


def projections(p):
    return np.array([pc.spectrum(p.A, p.b, prior).projections for prior in (None, p.prior)])


def null_fractions(p):
    return pc.null_fraction(p.A, p.compare()["PCGLS"].iterates[1:])


def misfit(parameters):
    p = pc.examples.deconvolution(t=parameters[:6], center=parameters[6], beta=parameters[7])
    penalty = 2 * max(0, 0.605 - null_fractions(p).min())
    return np.append(np.sqrt(projections(p)) - np.sqrt(paper), penalty)


# %%
starts = [
    [0.14, 0.21, 0.34, 0.71, 0.81, 0.90, 0.52, 700],
    [0.15, 0.20, 0.35, 0.70, 0.80, 0.90, 0.50, 700],
]
fits = [least_squares(misfit, start, x_scale=[0.01] * 7 + [100]).x for start in starts]
default = [*pc.examples.FITTED_POINTS, pc.examples.FITTED_CENTER, pc.examples.FITTED_BETA]

table = Table(["", "t₁", "t₂", "t₃", "t₄", "t₅", "t₆", "centre", "β", "misfit"], spec=".3f")
for label, p in zip(["first fit", "second fit", "default"], [*fits, default], strict=True):
    table.append([label, *p[:7], f"{p[7]:.0f}", np.linalg.norm(misfit(p))])
assert np.allclose(fits[0][:7], default[:7], atol=1e-3, rtol=0)
table

# %% [markdown]
# The first fit arrives within 0.001 of the points and centre that the package uses by default. The
# second ends elsewhere and is about as good. The penalty's weight is chosen, and both starts are
# chosen close by, because the misfit has many local minima. So the default is *one* set-up
# consistent with Table 1, not the authors' own, and its agreement with that table confirms nothing.
# We use it from here on.

# %%
ex = pc.examples.deconvolution()
runs = ex.compare()
rows = [[name, run.iterations, ex.error(run.x)] for name, run in runs.items()]
Table(["method", "steps", "relative error"], rows, spec=".2g")

# %% [markdown]
# ## Figure 1: the building blocks
#
# *From which vectors can each method build its answer?* CGLS combines the columns of $A^T$. PCGLS
# combines the columns of $CA^T$, where $C$ is the prior covariance. We scale each to a peak of 1.

# %%
blocks = {"column of $A^T$": ex.A.T, "column of $CA^T$": ex.prior.apply(ex.A.T)}

figure, axes = plots.panels(3, 2, size=(3.3, 2.4), sharex=True, sharey=True)
for j, ax in enumerate(axes.flat):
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
#
# ## Figure 2: the iterates
#
# *How does each answer take shape?* The paper stacks the iterates into a surface; here they go from
# light to dark.

# %%
figure, axes = plots.panels(2, sharey=True)
for ax, (name, run) in zip(axes, runs.items(), strict=True):
    plots.iterates(run, ex.s, truth=ex.x_true, ax=ax)
    ax.set_title(name)
plots.show(figure, "fig02_iterates")

# %% [markdown]
# CGLS has its final shape after one step: a spike at each point where the signal is not small.
# PCGLS starts from a ramp and bends it towards the sigmoid. Both end up fitting the data. Run the
# next cell to take the steps one at a time.

# %% tags=["nbval-ignore-output"]
widgets.live(widgets.iteration)

# %% [markdown]
# ## Figure 3: the share in the null space
#
# *How much of an iterate is invisible in the data?* With $P$ the orthogonal projector onto the null
# space of $A$, that share is $\nu_k = \|Px_k\| / \|x_k\|$.

# %%
plots.show(plots.null_fraction(ex.A, runs), "fig03_null_space_fraction")

print("fitted:  ", null_fractions(ex).round(3))
print("unfitted:", null_fractions(unfitted).round(3))

# %% [markdown]
# The plain iterates have no share in the null space, and the priorconditioned ones have more than
# 0.6 at every step. The fit was told to keep it so. The real evidence is therefore the unfitted
# row.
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

figure, axes = plots.panels(2, size=(4.8, 4))
axes[1].axhspan(*spectra["CGLS"].eigenvalues[[-1, 0]], color="0.8", label="range of CGLS")
for ax, name in zip(axes, full, strict=True):
    plots.ritz_values({name: full[name]}, spectra[name].eigenvalues, ax=ax)
    ax.set(title=name, ylabel="eigenvalue")
axes[0].set_yscale("linear")
axes[0].legend(loc=(0.03, 0.1), fontsize="small")
plots.show(figure, "fig04_ritz_values")

for name, spectrum in spectra.items():
    print(f"{name:>5} eigenvalues:", *(f"{value:.4f}" for value in spectrum.eigenvalues))

# %% [markdown]
# Note the two scales: the whole left panel fits into the grey band on the right. The plain
# eigenvalues form one cluster, and two of them nearly coincide, as the paper remarks. The prior
# spreads them over more than three decades. Their height depends on the fitted $\beta$, but their
# spread does not.
#
# ## Table 1: projections, and the order of convergence
#
# *Which eigenvalues are found first?* The paper says: those on whose eigenvectors the first
# residual has the largest projection. It gives no criterion, so we choose one. An eigenvalue has
# converged at the first step with a Ritz value within 0.5 % of it, and within one step the closer
# match comes first.


# %%
def convergence(name, tolerance=0.005):
    """Return the step at which each eigenvalue converges, and its place in the order."""
    exact = spectra[name].eigenvalues
    gaps = np.array([abs(t[:, None] / exact - 1).min(axis=0) for t in pc.ritz_values(full[name])])
    step = (gaps < tolerance).argmax(axis=0)
    closeness = gaps[step, range(6)].round(10)  # exact matches tie, and the larger goes first
    return step + 1, np.lexsort((closeness, step)).argsort() + 1


# %%
paper_order = {"CGLS": [3, 1, "", 4, 2, ""], "PCGLS": [1, 2, 4, 3, "", ""]}
header = ["method", "eigenvalue", "projection (fitted)", "projection (paper)"]
table = Table([*header, "step", "order", "order (paper)"], spec=".4f")
for (name, spectrum), theirs in zip(spectra.items(), paper, strict=True):
    columns = spectrum.eigenvalues, spectrum.projections, theirs, *convergence(name)
    for row in zip(*columns, paper_order[name], strict=True):
        table.append([name, *row])
table.save("table1_projections")

# %% [markdown]
# In the plain column the two large projections do converge first. After them the rule fails: the
# third place goes to the largest eigenvalue, whose projection is among the smallest. The paper's
# own column shows the same exception. With the prior, the order simply follows the size of the
# eigenvalues. Lanczos favours eigenvalues that are extreme and well separated, as well as those
# with large projections.
#
# ## Figure 5: the discrepancy
#
# *What does the better answer cost?*

# %%
plots.show(plots.discrepancy(runs), "fig05_discrepancy")

# %% [markdown]
# A clustered spectrum lets CGLS gain more than a decade at each step. PCGLS must resolve its six
# spread-out eigenvalues one by one, and passes the line only at step $6 = m$, where it solves
# $Ax = b$ exactly.
#
# ## Explore
#
# Here is the same problem with twelve evenly spaced points and much more noise. Run the second cell
# to vary the noise, the kernel's width, the number of points, and the span that they cover.

# %%
plots.show(widgets.deconvolution(noise_std=0.01, points=12))

# %% tags=["nbval-ignore-output"]
widgets.live(widgets.deconvolution)

# %% [markdown]
# ## The paper's claims
#
# The step counts and $\nu_k$ are judged on the unfitted set-up, over 200 noise seeds.


# %%
def counts(results):
    return tuple(run.iterations for run in results.values())


seeds = [pc.examples.deconvolution(seed, **simple) for seed in range(200)]
hits = sum(counts(p.compare()) == (3, 6) for p in seeds)
least = min(null_fractions(p).min() for p in seeds)
plain_nu = pc.null_fraction(ex.A, runs["CGLS"].iterates).max()
errors = [unfitted.error(run.x) for run in unfitted.compare().values()]
ratios = [s.eigenvalues[0] / s.eigenvalues[-1] for s in spectra.values()]
gap = min(1 - spectra["CGLS"].eigenvalues[1:] / spectra["CGLS"].eigenvalues[:-1])
worst = abs(projections(ex) - paper).max()
first = {name: convergence(name)[1].argsort()[:4] + 1 for name in spectra}
largest = {name: np.argsort(-s.projections)[:4] + 1 for name, s in spectra.items()}

# %%
claims, steps = Claims(), counts(printed_runs)
claims.add("Steps with the kernel as printed", "3, 6", "{}, {}".format(*steps), steps == (3, 6))
here = f"3, 6 for {hits} of 200 seeds"
claims.add("Steps with t/κ and no weight", "3, 6", here, hits == 200, "chosen")
here = "{:.2f} plain, {:.2f} with the prior".format(*errors)
claims.add("PCGLS has the smaller error", "yes", here, errors[1] < errors[0], "chosen")
claims.add("Null-space fraction of CGLS", "0", f"{plain_nu:.6f}", plain_nu < 1e-12)
here = f"at least {least:.2f}"
claims.add("Null-space fraction of PCGLS", "above 0.6", here, least > 0.6, "chosen")
claims.add("Two plain eigenvalues nearly coincide", "yes", f"{gap:.1%} apart", gap < 0.01, "fitted")
here = "condition {:.1f}, then {:.0f}".format(*ratios)
claims.add("The prior widens the spectrum", "yes", here, ratios[1] > ratios[0], "fitted")
claims.add("Projections of Table 1", "12 values", f"within {worst:.2f}", worst < 0.05, "fitted")
for name in spectra:
    here = f"order {first[name]}, by size {largest[name]}"
    agree = np.array_equal(first[name], largest[name])
    claims.add(f"{name} Ritz values converge by projection", "first four", here, agree, "fitted")
claims

# %% [markdown]
# ## Exercises
#
# **1.** Does the order in Table 1 depend on our criterion? Compare the tolerances 2 %, 0.5 % and
# 0.01 % for plain CGLS.

# %% jupyter={"source_hidden": true}
# The code behind the solution
orders = [convergence("CGLS", tolerance)[1] for tolerance in (0.02, 0.005, 1e-4)]
assert all(order[1] == 1 and order[4] == 2 and order[0] == 3 for order in orders)
Solution(
    """The places, by decreasing eigenvalue, are {}, {} and {}. The first three places never
    change. The rest do, and the loosest criterion gives the paper's fourth place.""".format(
        *orders
    )
)

# %% [markdown]
# **2.** The paper keeps the noise very low so that there are steps to watch. How many steps does
# each method take at $\sigma = 0.1$? Which error changes more?

# %% jupyter={"source_hidden": true}
# The code behind the solution
noisy = pc.examples.deconvolution(noise_std=0.1)
first_run, second_run = noisy.compare().values()
assert first_run.iterations + second_run.iterations < 3 + 6
Solution(
    f"""CGLS takes {first_run.iterations} and PCGLS {second_run.iterations}. The errors are
    {noisy.error(first_run.x):.2f} and {noisy.error(second_run.x):.2f}. The plain error hardly
    moves, because it comes from the null space and not from the noise."""
)

# %% [markdown]
# **3.** No method that stays in the range of $A^T$ can have a relative error below a certain
# number. Find it with one call of `pc.null_fraction`, and compare CGLS with it.

# %% jupyter={"source_hidden": true}
# The code behind the solution
bound, reached = pc.null_fraction(ex.A, ex.x_true), ex.error(runs["CGLS"].x)
assert bound <= reached < bound + 1e-6
Solution(
    f"""The error contains all of the truth's null-space part, so it is at least ν(truth) =
    {bound:.4f}. CGLS reaches {reached:.4f}: it is as good as a method without a prior can be."""
)
