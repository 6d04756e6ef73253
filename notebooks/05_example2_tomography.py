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
# # Example 2: tomography with few beams
#
# **You will learn** why plain CGLS prints the pattern of the beams onto an image, how a Matérn
# prior removes it, and what the prior's correlation length does. On the way we make the paper's
# Figures 6 to 10.
#
# An image of $160 \times 160$ pixels is crossed by 60 parallel beams from each of 20 angles. Entry
# $(i, j)$ of $A$ is the length of beam $i$ inside pixel $j$. The prior has precision
# $K = C^{-1} = -\Delta + I/\lambda^2$, where $\Delta$ is the five-point Laplacian with zero
# boundary values and the correlation length $\lambda$ is in pixels.
#
# The paper's image is not available, and it gives no noise level. We **chose** the Shepp–Logan
# phantom, and noise of 2 % of the largest datum because that lands near the paper's SSIM values.

# %%
import numpy as np
from skimage.metrics import structural_similarity

import priorcond as pc
from priorcond import plots, widgets
from priorcond.report import Claims, Solution, Table

ex = pc.examples.tomography()
ex

# %% [markdown]
# ## Figure 6: the image and the data
#
# *What is there to work from?*

# %%
figure, (left, right) = plots.panels(2, size=(4.8, 3.8))
image = left.imshow(ex.x_true.reshape(ex.shape), cmap="gray", extent=(-0.5, 0.5, -0.5, 0.5))
figure.colorbar(image, label="density")
left.set(title="true image", xlabel="$y_1$", ylabel="$y_2$")
plots.sinogram(ex.A @ ex.x_true, ex.angles, ex.offsets, ax=right)
right.set_title("sinogram, without noise")
plots.show(figure, "fig06_image_and_sinogram")

# %% [markdown]
# Each column on the right is one radiograph. With 1200 data for 25600 unknowns, the null space has
# at least 24400 dimensions.
#
# ## Figure 7: one beam under each prior
#
# *From which images can each method build its answer?* CGLS combines the columns of $A^T$, and each
# of those is the picture of one beam. PCGLS combines the same pictures after multiplication by $C$.

# %%
priors = {length: pc.matern_prior(ex.shape, length) for length in (2, 4, 8, 16, 32)}
beam = ex.A[[7 * 60 + 24]].toarray().ravel()

beams = {"no prior": beam} | {f"λ = {key}": prior.apply(beam) for key, prior in priors.items()}
scaled = {title: picture / picture.max() for title, picture in beams.items()}
figure = plots.images(scaled, ex.shape, columns=3, label="value / largest value")
plots.show(figure, "fig07_beam_under_priors")

# %% [markdown]
# The prior widens a beam by about $\lambda$ to each side, so that one datum speaks for the pixels
# nearby. The wide beams fade towards their ends, since this prior holds the boundary at zero.
#
# ## Figure 8: the reconstructions
#
# *What does the prior buy?* Both runs stop by the discrepancy principle.

# %%
runs = ex.compare()
pictures = {"CGLS": runs["CGLS"].x, "PCGLS, λ = 4": runs["PCGLS"].x, "truth": ex.x_true}
plots.show(plots.images(pictures, ex.shape, limits=(0, 1)), "fig08_reconstructions")

rows = [[name, run.iterations, ex.error(run.x)] for name, run in runs.items()]
Table(["method", "steps", "relative error"], rows, spec=".2f")

# %% [markdown]
# The plain image is covered by a fine pattern, and the priorconditioned one is not. The paper puts
# the pattern down to pixels that no beam meets. We can count those, and compare the pattern with
# the total length of beam in each pixel.

# %%
coverage = ex.A.sum(axis=0)
interior = np.isclose(ex.x_true, 0.2)  # the phantom's uniform grey
missed = (coverage == 0).sum()
links = [np.corrcoef(coverage[interior], run.x[interior])[0, 1] for run in runs.values()]

print(f"{missed} pixels meet no beam; {(coverage[interior] == 0).sum()} of them are in the grey.")
print("Correlation with coverage in the grey: {:.2f} for CGLS, {:.2f} for PCGLS".format(*links))

# %% [markdown]
# Almost every pixel is met. The pattern comes from *uneven* coverage: where the truth is constant,
# a plain iterate is bright wherever many beams happen to cross.
#
# ## Figure 9: discrepancy and Ritz values
#
# *Why does PCGLS take more steps?* The Ritz values estimate the eigenvalues that each iteration has
# to resolve; see [notebook 03](03_lanczos_and_ritz_values.ipynb).

# %%
figure, (left, right) = plots.panels(2)
plots.discrepancy(runs, ax=left)
plots.ritz_values(runs, ax=right)
plots.show(figure, "fig09_discrepancy_and_ritz_values")

spectra = [pc.spectrum(ex.A, ex.b, prior).eigenvalues for prior in (None, ex.prior)]
spread = [values[0] / values[-1] for values in spectra]
print("Largest over smallest eigenvalue: {:.0f} for CGLS, {:.0f} for PCGLS".format(*spread))

# %% [markdown]
# The blue values cover a wider range, and the blue discrepancy falls more slowly. Only the width of
# the range matters: its height moves with the scale of $C$, which has no effect on the iterates.
#
# ## Figure 10: structural similarity
#
# *Where is each image right?* The structural similarity index (SSIM) compares local means,
# contrasts and correlation in a Gaussian window, and is 1 where two images agree. We use
# scikit-image's, with a window of standard deviation 1.5 pixels and the constants $(0.01L)^2$ and
# $(0.03L)^2$, where $L$ is the range of the true image.

# %%
ssim = {name: ex.ssim(run.x) for name, run in runs.items()}
maps = {f"{name}: mean {mean:.2f}": local for name, (mean, local) in ssim.items()}
figure = plots.images(maps, ex.shape, label="local SSIM", limits=(0, 1), cmap="cividis")
plots.show(figure, "fig10_ssim_maps")

# %% [markdown]
# Light is good. PCGLS gains most in the flat interior, which the pattern ruins for CGLS. Both do
# poorly in the empty background, where SSIM punishes any ripple.
#
# The paper prints the two constants without their squares. Taken so, they would swamp the
# comparison, and give means far above the paper's own 0.120 and 0.409.

# %%
truth = ex.x_true.reshape(ex.shape)
window = {"gaussian_weights": True, "sigma": 1.5, "use_sample_covariance": False, "data_range": 1}
constants = {"K1": 0.01**0.5, "K2": 0.03**0.5}  # scikit-image squares them
for name, run in runs.items():
    mean = structural_similarity(truth, run.x.reshape(ex.shape), **window, **constants)
    print(f"{name}, with unsquared constants: {mean:.2f}")

# %% [markdown]
# ## The correlation length
#
# *Does a longer correlation mean more steps and a larger share $\nu$ in the null space?* The paper
# says so without a figure. We try each $\lambda$ with 20 noise seeds.

# %%
data = [pc.examples.tomography(seed).b for seed in range(20)]
choices = {"no prior": None} | priors
sweep = [
    [pc.cgls(ex.A, b, prior=p, noise_std=ex.noise_std) for b in data] for p in choices.values()
]

steps = np.array([[run.iterations for run in row] for row in sweep])
nu = pc.null_fraction(ex.A, [run.x for row in sweep for run in row]).reshape(steps.shape)
scores = np.array([[ex.ssim(run.x)[0] for run in row] for row in sweep])


# %%
def summary(values, digits):
    return "{:.{d}f} ({:.{d}f} to {:.{d}f})".format(
        np.median(values), min(values), max(values), d=digits
    )


table = Table(["λ", "steps: median (range)", "ν", "mean SSIM"])
for label, k, fraction, score in zip(choices, steps, nu, scores, strict=True):
    table.append([label, summary(k, 0), summary(fraction, 3), summary(score, 2)])
table

# %%
figure, axes = plots.panels(3, size=(3.5, 3.1))
for ax, values, label in zip(axes, [steps, nu, scores], ["steps", "ν", "mean SSIM"], strict=True):
    ax.axhline(np.median(values[0]), color=plots.RED, ls="--", label="CGLS, median")
    band = values[1:].min(axis=1), values[1:].max(axis=1)
    ax.fill_between(list(priors), *band, color=plots.SKY, alpha=0.5, label="PCGLS, range")
    ax.plot(
        list(priors), np.median(values[1:], axis=1), "o-", color=plots.BLUE, label="PCGLS, median"
    )
    ax.set(xscale="log", xlabel="λ (pixels)", ylabel=label)
    ax.set_xticks(list(priors), list(priors))
    ax.minorticks_off()
axes[1].legend(loc="center right")
plots.show(figure, "correlation_length_sweep")

# %% [markdown]
# Steps and $\nu$ both grow with $\lambda$, but $\nu$ levels off early, and the image is no better
# for the extra steps. What matters is that the widened beams close the gaps between them, and with
# 60 beams across 160 pixels a short correlation is enough for that.
#
# ## Explore
#
# Here are few angles with many beams each. Run the second cell to vary $\lambda$ (`length`), the
# angles, the beams and the noise.

# %%
plots.show(widgets.tomography(angles=8, beams=100))

# %% tags=["nbval-ignore-output"]
widgets.live(widgets.tomography)

# %% [markdown]
# ## The paper's claims
#
# One claim needs a further run. The paper prints the Laplacian with a factor $1/n^2$. With
# $\lambda = 4$, that is the same as a correlation length of $4/n$ pixels in our units.

# %%
as_printed = pc.cgls(ex.A, ex.b, prior=pc.matern_prior(ex.shape, 4 / 160), noise_std=ex.noise_std)
printed_score = ex.ssim(as_printed.x)[0]

claims = Claims()
near = abs(printed_score - 0.409) < 0.05
claims.add("Mean SSIM with the Laplacian as printed", "0.409", f"{printed_score:.2f}", near)
for (name, (mean, _)), theirs in zip(ssim.items(), [0.120, 0.409], strict=True):
    claims.add(
        f"Mean SSIM of {name}", f"{theirs:.3f}", f"{mean:.2f}", abs(mean - theirs) < 0.05, "chosen"
    )
slower = (steps[2] > steps[0]).all()
claims.add("PCGLS takes more steps", "yes", f"{steps[0, 0]}, then {steps[2, 0]}", slower, "chosen")
here = "condition {:.0f}, then {:.0f}".format(*spread)
claims.add("The Matérn prior widens the spectrum", "yes", here, spread[1] > spread[0])
for label, values, spec in [("more steps", steps, ".0f"), ("a larger ν", nu, ".3f")]:
    medians = np.median(values[1:], axis=1)
    here = ", ".join(format(value, spec) for value in medians)
    claims.add(f"Longer correlation, {label}", "yes", here, all(np.diff(medians) > 0), "chosen")
here = f"{missed} of {coverage.size} pixels are missed"
claims.add("Missed pixels cause the pattern", "yes", here, missed > 0.01 * coverage.size)
claims

# %% [markdown]
# A mean SSIM counts as reproduced within 0.05. Since the noise level was chosen with those two
# values in view, they are no independent confirmation.
#
# ## Exercises
#
# **1.** The prior closes gaps between beams. Predict what is left of its advantage with 160 beams
# at each angle, one for each pixel, and check.

# %% jupyter={"source_hidden": true}
# The code behind the solution
dense = pc.examples.tomography(beams=160)
before, after = ([p.error(run.x) for run in p.compare().values()] for p in (ex, dense))
assert after[0] - after[1] < (before[0] - before[1]) / 2
Solution(
    """Little. The errors of CGLS and PCGLS go from {:.2f} and {:.2f} to {:.2f} and {:.2f}. The
    gaps between the angles remain, and a prior this short cannot bridge them.""".format(
        *before, *after
    )
)

# %% [markdown]
# **2.** What happens if you claim half the true noise level? And twice?

# %% jupyter={"source_hidden": true}
# The code behind the solution
low, high = (ex.compare(noise_std=factor * ex.noise_std)["PCGLS"] for factor in (0.5, 2))
assert high.iterations < runs["PCGLS"].iterations < low.iterations
Solution(
    f"""With half, PCGLS takes {low.iterations} steps and has error {ex.error(low.x):.2f}. With
    twice, it takes {high.iterations} and has error {ex.error(high.x):.2f}. Fitting the noise does
    little harm here: with so few beams $A$ is well conditioned, and what is lacking is data."""
)

# %% [markdown]
# **3.** Why is a plain iterate exactly zero in a pixel that no beam meets? Is the priorconditioned
# one?

# %% jupyter={"source_hidden": true}
# The code behind the solution
zeros = [np.count_nonzero(run.x[coverage == 0] == 0) for run in runs.values()]
assert zeros == [missed, 0]
Solution(
    f"""Such a pixel is a zero column of $A$, so it is zero in every $A^Ty$. Of the {missed} missed
    pixels, CGLS has {zeros[0]} at zero and PCGLS has {zeros[1]}: $C$ carries values over from
    the neighbours."""
)
