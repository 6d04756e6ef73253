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
# **You will learn** how a prior changes the vectors from which CGLS builds its answer, how much
# of that answer lies in the null space, and why it then takes more steps. We build the paper's
# first example, and draw our own versions of its Figures 1 to 5 and Table 1.
#
# We have never seen the paper's figures, because our copy of its source lacks them. So when we
# agree with the paper, we agree with its captions and its text.
#
# ## The problem
#
# An instrument reads a weighted average of a signal over a small window, and the weights are its
# *kernel*. To undo this blur is called *deconvolution*. We observe a signal at only $m = 6$
# points $t_j$. The noise is unrealistically low, so that the runs take several steps that we can
# watch.
#
# The paper's text does not give all the parameters. We tuned those marked **fitted** so as to
# match its Table 1, and simply picked the one marked **chosen**. The last section shows which
# results depend on them.

# %%
from dataclasses import replace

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
tau = 1.2  # the safeguard factor of the stopping rule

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
# The paper prints $\kappa t$ in place of $t/\kappa$, and multiplies $A$ by $1/n$. We had to
# change both to get its results ([errata](../docs/errata.md#Example-1)).


# %%
def kernel(distance):
    u = distance / kappa
    u = np.where(u == 0, 1e-12, u)  # avoids 0/0, where the limit is 1/4
    return (j1(u) / u) ** 2


m = len(t)
s = np.arange(1, n + 1) / n
A = kernel(np.subtract.outer(t, s))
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
# that makes the variance uniform, so we make it equal at the ends and in the middle. Between those
# points it still varies a little.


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
print(f"The variance runs from {prior.variance.min():.2g} to {prior.variance.max():.2g}.")

# %% [markdown]
# `pc.cgls` runs CGLS. Given a prior, it runs the paper's method, PCGLS. Each run stops once
# $\|b - Ax_k\|^2 < \tau m \sigma^2$. This is the paper's rule, which it states for whitened data,
# where $\sigma = 1$.
#
# Our step counts are those of exact arithmetic, which `pc.cgls` keeps by
# [reorthogonalising](03_lanczos_and_ritz_values.ipynb#Rounding); rounding can cost a textbook
# loop one more step here.

# %%
plain = pc.cgls(A, b, noise_std=sigma, tau=tau, keep_iterates=True)
smooth = pc.cgls(A, b, prior=prior, noise_std=sigma, tau=tau, keep_iterates=True)

runs = {"CGLS": plain, "PCGLS": smooth}
for name, run in runs.items():
    error = la.norm(run.x - x_true) / la.norm(x_true)
    print(f"{name}: {run.iterations} steps, relative error {error:.2g}")
if smooth.iterations == 0:
    print("The noise hides the data, so Figures 2, 3 and 5 have no step to show. Lower sigma.")

# %% [markdown]
# The package has the same example built in. The next cell says whether yours still equals it.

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
# PCGLS combines those of $CA^T$. Its column $j$ is the covariance of the signal with datum $j$.
# It shows how the prior expects the whole signal to change when that reading goes up.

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
# **We find** the same. The dashed spikes hardly overlap, and no sum of them can be large between
# the observation points. The solid curves are smooth, span the whole interval, and all look
# alike.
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
# CGLS has its final shape after one step. Its spikes overshoot the truth: a datum is an average
# over a window, and a spike with that average must be higher in the middle. PCGLS starts from a
# broad arch, tilts it into a ramp, and bends the ramp towards the sigmoid. It adds the shapes of
# notebook 02, from the smoothest to the roughest. So an early stop would lose detail, but keep
# the outline.
#
# **We find** the paper's contrast: the errors are 0.63 and 0.045. Yet both curves fit the data,
# so the data cannot tell you which is better. The slider shows the steps one at a time.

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
# The value $\nu_k$ tells you how much of the answer comes from the prior alone. Here a large
# value is right, since the sigmoid is as large between the observation points as at them. Note
# that $\nu_k$ is a ratio of norms. The invisible share of $\|x_k\|^2$ is the smaller number
# $\nu_k^2$. The paper calls $\nu_k$ a distance from $C$-orthogonality, but it measures ordinary
# orthogonality ([errata](../docs/errata.md#Example-1)).
#
# **We find** both claims true. This figure alone does not confirm the second, because we required
# $\nu_k > 0.6$ when we fitted the parameters. The last section confirms it without any fit.
#
# ## Figure 4: eigenvalues and Ritz values
#
# **The paper** plots the nonzero eigenvalues of $A^TA$, and the Ritz values of
# [notebook 03](03_lanczos_and_ritz_values.ipynb), which estimate them at each step. For PCGLS,
# $\tilde A = AL^{-1}$ replaces $A$. The paper claims that two eigenvalues of $A^TA$ nearly
# coincide, and that the prior widens the spectrum.
#
# We give no noise level here, so that both runs take all six steps.

# %%
full = {"CGLS": pc.cgls(A, b), "PCGLS": pc.cgls(A, b, prior=prior)}
spectra = {"CGLS": pc.spectrum(A, b), "PCGLS": pc.spectrum(A, b, prior)}
for name, spectrum in spectra.items():
    print(f"{name:>5} eigenvalues:", *(f"{value:#.4g}" for value in spectrum.eigenvalues))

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
# Note the two scales: all values on the left fit into the grey band on the right.
#
# On the left are the eigenvalues of $AA^T$, whose entries are the inner products of the spikes in
# Figure 1. The spikes have equal norms and hardly overlap, so $AA^T$ is nearly a multiple of the
# identity. On the right are the eigenvalues of $ACA^T$, the covariance of the exact data. Under a
# smooth prior the six readings mostly rise and fall together. So their sum has a huge variance,
# and their alternating sum has a tiny one.
#
# **We find** both claims true. The close pair is 0.4547 and 0.4532. Changing $\beta$ would move
# the right-hand spectrum up or down, but would not change its spread.
#
# ## Table 1: projections, and the order of convergence
#
# **The paper** lists the projections of $r_0 = A^Tb$ on the eigenvectors. Beside four of them it
# puts the *marks* 1 to 4, for the order in which Ritz values reach their eigenvalues. Its caption
# claims that the eigenvalues with the largest projections are reached first, as Theorem 2.5
# suggests. We read its rows as ordered by decreasing eigenvalue, which the paper does not state.
#
# Nor does it define "reached" ([errata](../docs/errata.md#Example-1)). We take the first step at
# which an eigenvalue is the nearest one to some Ritz value, in ordinary distance. We chose this
# rule after seeing the marks. Eigenvalues with the same step share their place in the order, and of
# eigenvalues that agree to ten digits only one is reached. The table prints fewer digits, so two
# that look equal there may both be reached.


# %%
def convergence(eigenvalues, run):
    """Return {index of an eigenvalue: its step}."""
    steps = {}
    for k, ritz in enumerate(pc.ritz_values(run), start=1):
        for theta in ritz:
            gaps = abs(eigenvalues - theta) / theta  # free of units, and still in the same order
            nearest = gaps.round(10).argmin()  # so that rounding errors do not break a tie
            steps.setdefault(nearest, k)
    return steps


for name, run in full.items():
    for k, ritz in enumerate(pc.ritz_values(run)[2:4], start=3):
        print(f"{name:>5} Ritz values at step {k}:", *(f"{theta:#.4g}" for theta in ritz))

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Set our values beside those of the paper's Table 1
paper_projections = {
    "CGLS": [0.0196, 2.9481, 0.0329, 0.0232, 0.4073, 0.0004],
    "PCGLS": [8.2586, 4.3337, 0.0759, 0.1214, 0.0031, 0.0044],
}
paper_marks = {"CGLS": [3, 1, "", 4, 2, ""], "PCGLS": [1, 2, 4, 3, "", ""]}
header = ["method", "eigenvalue", "projection (fitted)" if is_example else "projection"]
digits = ".4f" if is_example else "#.4g"  # the paper prints four decimals
table = Table([*header, "projection (paper)", "step", "order", "order (paper)"], spec=digits)
for name, spectrum in spectra.items():
    steps = convergence(spectrum.eigenvalues, full[name])
    places = {i: 1 + sum(other < step for other in steps.values()) for i, step in steps.items()}
    for i, ours in enumerate(zip(spectrum.eigenvalues, spectrum.projections, strict=True)):
        theirs, mark = "", ""  # Table 1 does not apply to a changed example
        if is_example:
            theirs, mark = paper_projections[name][i], paper_marks[name][i]
        table.append([name, *ours, theirs, steps.get(i, "none"), places.get(i, ""), mark])
table.save("table1_projections")

# %% [markdown]
# Read the second row like this. The eigenvalue 0.4791 has the projection 2.9778 here, and 2.9481
# in the paper. A Ritz value reaches it at *step* 1, so its place in the *order* is 1.
#
# **We find** nearly the paper's projections, which proves little, since we fitted the set-up to
# them. With that set-up and our rule, all eight marks come out. But the rule shows only which
# eigenvalue is approached first. At step 3 of PCGLS, the Ritz value 0.06649 is still far from
# 0.0376, and a ranking by relative error would put 0.1546 before it. Only at step 4 do Ritz values
# come within 2 % of these two. And the fourth mark of CGLS is nearly a tie: the Ritz value 0.4486
# is only a little nearer to 0.4532 than to 0.4547.
#
# The caption holds for PCGLS. For CGLS it holds only for the two largest projections, because the
# Lanczos process also favours extreme eigenvalues. The largest eigenvalue comes third, both here
# and in the paper, although its projection is tiny.
#
# ## Figure 5: the discrepancy
#
# **The paper** plots the discrepancy at each step. It reports that CGLS stops after 3 steps and
# PCGLS after 6, and explains this by the wider spectrum.
#
# A run ends when its curve first drops below the dashed line.

# %%
plots.show(plots.discrepancy(runs), "fig05_discrepancy")

for name, spectrum in spectra.items():
    root = np.sqrt(spectrum.eigenvalues.max() / spectrum.eigenvalues.min())
    rho = (root - 1) / (root + 1)
    print(f"{name}: each step multiplies the bound of Theorem 2.4 by {rho:.2f}")

# %% [markdown]
# For CGLS the spectrum is narrow, so the *bound* of Theorem 2.4 falls about tenfold at each step.
# The discrepancy must stay below that bound, and so the run is short. Each root of the residual
# polynomial is near several eigenvalues at once.
#
# For PCGLS the eigenvalues are far apart, and at this noise level each needs its own root. The
# run stops only at step $6 = m$, where it solves $Ax = b$ exactly. Fast convergence was no
# advantage: CGLS was quick because each of its spikes fits one datum, whatever the others are.
#
# **We find** the paper's 3 and 6 steps. The last section finds them with evenly spaced points
# too, but not with the kernel as the paper prints it.
#
# ## Explore
#
# Here is the same problem with twelve evenly spaced points and much more noise. The slider below it
# varies the noise. Its six points are evenly spaced too, so its errors differ from those above. At
# which noise levels does the prior gain little? In Jupyter you can also vary the kernel's width and
# the points. Move the points closer together, and see how far beyond them you would trust the
# prior.
#
# You can also change the parameters, the kernel or the signal above, and run the notebook again.
# Try a Gaussian kernel, `np.exp(-u**2)`. The five figures and the table follow your change. The
# text, the sliders, the exercises and the last section do not.
#
# Two kinds of change need care. A signal that lies between two distant observation points may leave
# only noise in the data, above all with the Gaussian kernel. The runs then take no step, and
# Figures 2, 3 and 5 have no step to show. And a wide kernel with many points has singular values
# below the noise, which the plain $\nu$ counts as visible. Pass `cutoff=sigma` to both calls of
# `null_fraction` in Figure 3, to get the effective $\nu$ of
# [notebook 02](02_gsvd_and_c_orthogonality.ipynb#The-effective-null-space).

# %%
plots.show(widgets.deconvolution(noise_std=0.01, points=12))

# %% tags=["nbval-ignore-output"]
widgets.live(widgets.deconvolution)

# %% [markdown]
# ## Exercises
#
# These use the original example, `pc.examples.deconvolution()`, even if you have changed the one
# above.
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
# number, however small the noise. Find that number for the original example, and compare
# CGLS with it.
#
# <details><summary>Hint</summary>
#
# Split the error into its visible and its invisible part. One call of `pc.null_fraction` is
# enough, with the `A` and `x_true` of `pc.examples.deconvolution()`.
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
# First we try the set-up as printed, and then make the repairs of the
# [errata](../docs/errata.md#Example-1) one at a time. Nothing is fitted here: we choose
# $t_j = j/7$, and a sigmoid of slope 20 centred at $1/2$.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Try the printed set-up, and make one repair at a time
def unfitted_example(seed=0, **changes):
    return pc.examples.deconvolution(seed, t=np.arange(1, 7) / 7, center=0.5, beta=1, **changes)


def repair_step_by_step():
    setups = {
        "κt, weight 1/n: as printed": unfitted_example(width=50, weight=1 / 150),
        "t/κ, weight 1/n": unfitted_example(weight=1 / 150),
        "t/κ, no weight: our unfitted set-up": unfitted_example(),
    }
    table = Table(["set-up", "rank of A", "CGLS steps", "PCGLS steps", "‖Aᵀb‖"])
    for label, p in setups.items():
        steps = [run.iterations for run in p.compare().values()]
        table.append([label, np.linalg.matrix_rank(p.A), *steps, np.linalg.norm(p.A.T @ p.b)])
    return table


repair_step_by_step()

# %% [markdown]
# The printed kernel is flat across the interval, so all six data are nearly the same average. Both
# runs then usually stop after one step, as they do for this sample of the noise. Only the last row
# has the paper's steps, and the $\|A^Tb\| \approx 3$ that its Table 1 implies.
#
# Next we fit eight parameters to the twelve projections in that table. We compare their square
# roots, so that the small ones count too. A penalty keeps $\nu_k$ near or above 0.605.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Fit the set-up to Table 1
def projections_in_the_paper():
    plain = [0.0196, 2.9481, 0.0329, 0.0232, 0.4073, 0.0004]
    return np.array([plain, [8.2586, 4.3337, 0.0759, 0.1214, 0.0031, 0.0044]])


def fit_to_table_1():
    def misfit(values):
        p = pc.examples.deconvolution(t=values[:6], center=values[6], beta=values[7])
        ours = [pc.spectrum(p.A, p.b, prior).projections for prior in (None, p.prior)]
        least = pc.null_fraction(p.A, p.compare()["PCGLS"].iterates[1:]).min()
        gaps = np.sqrt(ours) - np.sqrt(projections_in_the_paper())
        return np.append(gaps, 2 * max(0, 0.605 - least))

    start = [0.14, 0.21, 0.34, 0.71, 0.81, 0.90, 0.52, 700]
    fit = least_squares(misfit, start, x_scale=[0.01] * 7 + [100]).x
    default = [*pc.examples.FITTED_POINTS, pc.examples.FITTED_CENTER, pc.examples.FITTED_BETA]
    assert np.allclose(fit[:7], default[:7], atol=1e-3, rtol=0)
    rows = [[name, *p[:7], f"{p[7]:.0f}"] for name, p in [("this fit", fit), ("default", default)]]
    return Table(["", "t₁", "t₂", "t₃", "t₄", "t₅", "t₆", "centre", "β"], rows, spec=".3f")


fit_to_table_1()

# %% [markdown]
# The fit started close to these values, and we have not searched for others. They need not be the
# authors' own.
#
# In the table below, the rows marked "chosen" use the unfitted set-up. The last three rows number
# the eigenvalues from the largest.
#
# The paper also says that with more noise the runs stop after one or two steps, but not how much
# more. So we count the seeds for which both runs do. They are about half at $\sigma = 0.3$, but
# there are none at $\sigma = 0.1$, which is already 2000 times the paper's noise.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Judge the claims
def judge():
    claims = Claims()

    def listed(numbers):
        return ", ".join(f"{number:g}" for number in numbers)

    def repeat(p, count):
        """Run both methods on many samples of the noise, and return the runs and their steps."""
        noises = [np.random.default_rng(seed).standard_normal(6) for seed in range(count)]
        pairs = [replace(p, b=p.A @ p.x_true + p.noise_std * e).compare() for e in noises]
        return pairs, np.array([[run.iterations for run in pair.values()] for pair in pairs])

    _, (printed,) = repeat(unfitted_example(width=50, weight=1 / 150), 1)
    claims.add("Steps with the kernel as printed", "3, 6", listed(printed), all(printed == [3, 6]))
    unfitted = unfitted_example()
    pairs, steps = repeat(unfitted, 200)
    hits = (steps == [3, 6]).all(axis=1).sum()
    here = f"3, 6 for {hits} of 200 seeds"
    claims.add("Steps with t/κ and no weight", "3, 6", here, hits == 200, "chosen")
    errors = [unfitted.error(run.x) for run in pairs[0].values()]
    here = "{:.2f} plain, {:.2f} with the prior".format(*errors)
    claims.add("PCGLS has the smaller error", "yes", here, errors[1] < errors[0], "chosen")
    iterates = np.vstack([pair["PCGLS"].iterates[1:] for pair in pairs])
    least = pc.null_fraction(unfitted.A, iterates).min()
    here = f"at least {least:.2f}"
    claims.add("Null-space fraction of PCGLS", "above 0.6", here, least > 0.6, "chosen")

    fitted = pc.examples.deconvolution()
    noisy = [repeat(pc.examples.deconvolution(noise_std=s), 100)[1] for s in (0.1, 0.3, 1)]
    short = [(steps <= 2).all(axis=1).sum() for steps in noisy]
    here = "of 100 seeds: {} at σ = 0.1, {} at 0.3, {} at 1".format(*short)
    claims.add("With more noise, at most 2 steps", "yes", here, max(short) > 50, "fitted")
    narrow, wide = (pc.spectrum(fitted.A, fitted.b, prior) for prior in (None, fitted.prior))
    gap = min(1 - narrow.eigenvalues[1:] / narrow.eigenvalues[:-1])
    here = f"{gap:.1%} apart"
    claims.add("Two plain eigenvalues nearly coincide", "yes", here, gap < 0.01, "fitted")
    ratios = [s.eigenvalues[0] / s.eigenvalues[-1] for s in (narrow, wide)]
    here = "condition {:.1f}, then {:.0f}".format(*ratios)
    claims.add("The prior widens the spectrum", "yes", here, ratios[1] > ratios[0], "fitted")
    worst = abs([narrow.projections, wide.projections] - projections_in_the_paper()).max()
    claims.add("Projections of Table 1", "12 values", f"within {worst:.2f}", worst < 0.05, "fitted")

    marks, findings, agree = {"CGLS": [2, 5, 1, 4], "PCGLS": [1, 2, 4, 3]}, [], []
    runs = fitted.compare(noise_std=None)
    for spectrum, (name, marked) in zip((narrow, wide), marks.items(), strict=True):
        thetas = np.concatenate(pc.ritz_values(runs[name]))
        nearest = [abs(spectrum.eigenvalues - theta).argmin() + 1 for theta in thetas]
        order = list(dict.fromkeys(nearest))[:4]
        here = f"{listed(order)}, by a rule chosen to match"
        claims.add(f"Order of convergence, {name}", listed(marked), here, order == marked, "fitted")
        largest = list(np.argsort(-spectrum.projections)[:4] + 1)
        agree.append(order == largest)
        outcome = "holds" if order == largest else "fails"
        findings.append(f"{outcome} for {name}: {listed(largest)} by size")
    claim = "Caption: the largest projections converge first"
    claims.add(claim, "yes", "; ".join(findings), all(agree), "fitted")
    return claims


judge()
