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
# # 05 · Example 2: tomography
#
# **You will learn** how X-ray measurements become a linear system, why plain CGLS prints the
# pattern of the beams onto an image, how a Matérn prior removes it, and what the prior's
# correlation length does. We also make the paper's Figures 6 to 10.
#
# ## From beams to a matrix
#
# An X-ray beam loses intensity in proportion to the density $\rho$ of the material that it crosses.
# By Beer's law, a beam that starts with intensity $I_0$ along a line $\ell$ arrives with
# $I = I_0 \exp(-\int_\ell \rho)$. Taking logarithms makes the model linear. Each datum is a *line
# integral*
#
# $$\begin{aligned}
# g(s, \theta) &= \log\frac{I_0}{I} = \int_{\ell(s, \theta)} \rho, \\
# \ell(s, \theta) &= \{y : y_1\cos\theta + y_2\sin\theta = s\} .
# \end{aligned}$$
#
# The angle $\theta$ gives the direction of the line's normal, and the offset $s$ its signed
# distance from the centre. The integrals over all lines would determine $\rho$. But every beam adds
# to the dose and the time, and so we would like to use only a few.
#
# Divide the unit square into pixels, and let $\rho$ have the constant value $x_j$ in pixel $j$. The
# integral along beam $i$ then becomes the sum $\sum_j A_{ij}x_j$, where $A_{ij}$ is the length of
# that beam inside that pixel. A beam meets only a few hundred pixels, so $A$ is sparse.
#
# We take $160 \times 160$ pixels, crossed by 60 parallel beams from each of 20 angles. The paper's
# image is not available, so we **chose** the Shepp–Logan phantom, a standard model of a slice
# through the head. The paper gives no noise level either. Ours is 2 % of the largest datum, which
# is **fitted**: we tuned it so that our results are near the paper's similarity scores.

# %%
import matplotlib.pyplot as plt
import numpy as np
from skimage.metrics import structural_similarity

import priorcond as pc
from priorcond import plots, widgets
from priorcond.exercises import check_answer
from priorcond.report import Claims, Table

# %matplotlib inline
plt.style.use("default")  # the same figures, whatever your own settings are

length = 4  # of the prior, in pixels
ex = pc.examples.tomography(angles=20, beams=60, length=length, noise_level=0.02)
m, n = ex.A.shape
print(f"{m} data for {n} unknowns: the index of underdeterminacy is {n / m:.1f}.")

# %% [markdown]
# ## Figure 6: the image and the data
#
# *What do the data look like?* The data are shown as a *sinogram*, with one column for each angle.
# The name comes from the fact that a single bright point traces a sine curve in it.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the image and its sinogram
figure, (left, right) = plots.panels(2, size=(4.8, 3.8))
image = left.imshow(ex.x_true.reshape(ex.shape), cmap="gray", extent=(-0.5, 0.5, -0.5, 0.5))
figure.colorbar(image, label="density")
left.set(title="true image", xlabel="$y_1$", ylabel="$y_2$")
plots.sinogram(ex.A @ ex.x_true, ex.angles, ex.offsets, ax=right)
right.set_title("sinogram, without noise")
plots.show(figure, "fig06_image_and_sinogram")

# %% [markdown]
# Each column on the right is one radiograph. Its bright edges are the beams that run along the
# skull. There are two kinds of gap in these data. Neighbouring beams of one angle lie several
# pixels apart, and neighbouring angles lie 9 degrees apart. We shall see that the prior can fill
# the first kind, but hardly the second.
#
# ## The Matérn prior
#
# What do we know of an image before we see it? At the least, that nearby pixels tend to be alike.
# The paper says so with the precision matrix
#
# $$K = C^{-1} = -\Delta + I/\lambda^2 ,$$
#
# where $\Delta$ is the five-point Laplacian with zero boundary values. To see what this means,
# write out the energy. The form $x^TKx$ is the sum of the squared differences between neighbouring
# pixels, plus $\|x\|^2/\lambda^2$. So the prior penalises rough images and, more weakly, images
# with large values. The two terms balance for features about $\lambda$ pixels across, and this is
# the *correlation length*.
#
# The covariance $C$ is a dense matrix, far too large to store. But PCGLS needs only products with
# it, and to multiply by $C$ is to solve an equation with $K$. Sine waves are the eigenvectors of
# $\Delta$, so a sine transform does that quickly.
#
# ## Figure 7: one beam under each prior
#
# *From which images can each method build its answer?* CGLS combines the columns of $A^T$, and each
# of those is the picture of one beam. Multiplying data by $A^T$ thus smears every datum back along
# its line, which is called *back-projection*. PCGLS combines the same pictures after multiplication
# by $C$.

# %%
priors = {key: pc.matern_prior(ex.shape, key) for key in (2, 4, 8, 16, 32)}
angle, offset = int(0.35 * ex.angles.size), int(0.4 * ex.offsets.size)  # a slanted beam
beam = ex.A[[angle * ex.offsets.size + offset]].toarray().ravel()

beams = {"no prior": beam} | {f"λ = {key}": prior.apply(beam) for key, prior in priors.items()}
scaled = {title: picture / picture.max() for title, picture in beams.items()}
figure = plots.images(scaled, ex.shape, columns=3, label="value / largest value")
plots.show(figure, "fig07_beam_under_priors")

# %% [markdown]
# The prior widens a beam by about $\lambda$ to each side, so that one datum also affects the pixels
# nearby. The wide beams fade towards their ends, since this prior holds the boundary at zero. That
# suits an object surrounded by air. For a field that goes on beyond the picture, `pc.matern_prior`
# also has a free boundary.
#
# ## Figure 8: the reconstructions
#
# *What does the prior improve?* Both runs stop by the discrepancy principle, so they fit the data
# about equally well.

# %%
runs = ex.compare()
pictures = {"CGLS": runs["CGLS"].x, f"PCGLS, λ = {length}": runs["PCGLS"].x, "truth": ex.x_true}
plots.show(plots.images(pictures, ex.shape, limits=(0, 1)), "fig08_reconstructions")

rows = [[name, run.iterations, ex.error(run.x)] for name, run in runs.items()]
Table(["method", "steps", "relative error"], rows, spec=".2f")

# %% [markdown]
# The plain image is covered by a fine pattern, and the priorconditioned one is not. Where does the
# pattern come from? Among all images that fit the data, CGLS seeks the one of least norm. Density
# in a pixel where many beams cross adds to all of their data at once, so that a small amount there
# explains much. So we expect the image to be bright wherever the *coverage*, the total length of
# beam in a pixel, happens to be high. We test that in the part of the phantom that is uniformly
# grey.

# %%
coverage, grey = ex.A.sum(axis=0), np.isclose(ex.x_true, 0.2)
for name, run in runs.items():
    print(f"{name}: correlation with coverage {np.corrcoef(coverage[grey], run.x[grey])[0, 1]:.2f}")
print(f"{(coverage == 0).sum()} pixels meet no beam at all.")

# %% [markdown]
# The plain image is largely a picture of the scanner. The widened beams of PCGLS overlap, and cover
# the square evenly.
#
# Both images still have streaks, which come from having few angles, and both blur the skull. PCGLS
# beats plain CGLS clearly, and filtered back-projection by a smaller margin. But it is worse than a
# method that knows that density is never negative; [notebook 11](11_priors_that_adapt.ipynb) shows
# this, and how to improve the prior.
#
# ## Figure 9: discrepancy and Ritz values
#
# *Why does PCGLS take more steps?* By [notebook 03](03_lanczos_and_ritz_values.ipynb), the number
# of steps grows like the square root of the ratio of the extreme eigenvalues. The Ritz values show
# that range as each run discovers it.

# %%
figure, (left, right) = plots.panels(2)
plots.discrepancy(runs, ax=left)
plots.ritz_values(runs, ax=right)
plots.show(figure, "fig09_discrepancy_and_ritz_values")

spectra = [pc.spectrum(ex.A, ex.b, prior).eigenvalues for prior in (None, ex.prior)]
conditions = [values[0] / values[-1] for values in spectra]
print("Largest over smallest eigenvalue: {:.0f} for CGLS, {:.0f} for PCGLS".format(*conditions))

# %% [markdown]
# For PCGLS the values cover a wider range, and the discrepancy falls more slowly. Only the width of
# the range matters. Its height moves with the scale of $C$, which has no effect on the iterates.
# The wider range has the same cause as in Example 1: thin beams share few pixels and are nearly
# orthogonal, while wide ones are much alike. Even so, both runs need only a tiny fraction of the
# 1200 steps that an exact fit could take.
#
# ## Figure 10: structural similarity
#
# *Where is each image right?* The relative error is one number for the whole image, and it is
# dominated by the bright skull. The eye cares more about local structure. The *structural
# similarity index* compares two images $u$ and $v$ within a small window:
#
# $$\operatorname{SSIM} = \frac{2\mu_u\mu_v + \gamma_1}{\mu_u^2 + \mu_v^2 + \gamma_1} \cdot
# \frac{2\sigma_{uv} + \gamma_2}{\sigma_u^2 + \sigma_v^2 + \gamma_2} .$$
#
# Here $\mu$ are the means in the window, $\sigma^2$ the variances, and $\sigma_{uv}$ the
# covariance. The first factor is 1 if the brightness agrees. The second is 1 if the variations
# about the mean agree, in both pattern and size. The constants keep the fractions steady in dark or
# flat regions. They are $\gamma_1 = (0.01L)^2$ and $\gamma_2 = (0.03L)^2$, where $L$ is the range
# of the true image.
#
# Sliding the window over the image gives a map. We use scikit-image's, with a Gaussian window of
# standard deviation 1.5 pixels.

# %%
similarity = {name: ex.ssim(run.x) for name, run in runs.items()}
maps = {f"{name}: mean {mean:.2f}": local for name, (mean, local) in similarity.items()}
figure = plots.images(maps, ex.shape, label="local SSIM", limits=(0, 1), cmap="cividis")
plots.show(figure, "fig10_ssim_maps")

# %% [markdown]
# Light colours mean a good match. PCGLS gains most in the flat interior, which the pattern ruins
# for CGLS. Both do poorly in the empty background. The truth has neither mean nor variance there,
# so any ripple is measured against the small constants alone. Remember that when you read a mean
# SSIM: a method can raise it greatly just by setting the background to zero.
#
# ## The correlation length
#
# *Does a longer correlation mean more steps and a larger null-space fraction $\nu$?* The paper says
# so without a figure. One noise vector could mislead us, so we try each $\lambda$ on twenty, which
# `pc.cgls_many` solves together.

# %%
white = np.column_stack([np.random.default_rng(seed).standard_normal(m) for seed in range(20)])
B = (ex.A @ ex.x_true)[:, None] + ex.noise_std * white
sweep = [pc.cgls_many(ex.A, B, prior=p, noise_std=ex.noise_std) for p in [None, *priors.values()]]
measures = {
    "steps": np.array([many.iterations for many in sweep]),
    "ν": pc.null_fraction(ex.A, np.vstack([many.x.T for many in sweep])).reshape(6, 20),
    "mean SSIM": np.array([[ex.ssim(x)[0] for x in many.x.T] for many in sweep]),
}

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the three measures against λ
figure, axes = plots.panels(3, size=(3.5, 3.1))
for ax, (label, values) in zip(axes, measures.items(), strict=True):
    middle, band = np.median(values, axis=1), np.percentile(values[1:], [0, 100], axis=1)
    ax.axhline(middle[0], color=plots.RED, ls="--", label="CGLS, median")
    ax.fill_between(list(priors), *band, color=plots.SKY, alpha=0.5, label="PCGLS, range")
    ax.plot(list(priors), middle[1:], "o-", color=plots.BLUE, label="PCGLS, median")
    ax.set(xscale="log", xlabel="λ (pixels)", ylabel=label)
    ax.set_xticks(list(priors), list(priors))
    ax.minorticks_off()
axes[1].legend(loc="center right")
plots.show(figure, "correlation_length_sweep")

# %% [markdown]
# Steps and $\nu$ both grow with $\lambda$, but $\nu$ levels off early, and the image is no better
# for the extra steps. What matters is that the widened beams close the gaps between them, and with
# 60 beams across 160 pixels a short correlation is enough for that. This is good news in practice.
# You need not know $\lambda$ well, as long as it is not much shorter than the gaps.
#
# ## Explore
#
# The next picture uses only a few angles, with many beams each. The slider below it varies
# $\lambda$ (`length`) for Example 2 itself. In Jupyter you can also vary the angles, the beams and
# the noise. With a budget of about 800 beams in all, how would you divide them? Is your answer the
# same for both methods?
#
# You can also change those numbers in the first cell, and run the notebook again. The figures
# follow your change, and so do the claims about steps, eigenvalues and $\nu$ in the last section.
# The text and the other claims always describe the paper's example.

# %%
plots.show(widgets.tomography(angles=8, beams=100))

# %% tags=["nbval-ignore-output"]
widgets.live(widgets.tomography)

# %% [markdown]
# ## Exercises
#
# **5.1** The prior closes gaps between beams. Predict what is left of its advantage with 160 beams
# at each angle, one for each pixel. Then compute the relative errors of CGLS and PCGLS.
#
# <details><summary>Hint</summary>
#
# `pc.examples.tomography` takes `beams`. Its result has the methods `compare` and `error`.
#
# </details>

# %%
answer = [..., ...]
check_answer("5.1", answer)

# %% [markdown]
# **5.2** Write the SSIM of a single window. The arrays `u` and `v` hold its pixels, all of equal
# weight, and `L` is the range. Variances and the covariance are plain means, with no correction for
# the sample size.
#
# <details><summary>Hint</summary>
#
# Test your function on `u = v`. Then multiply `u`, `v` and `L` by 255, which should change nothing.
#
# </details>


# %%
def my_ssim(u, v, L):
    return ...


check_answer("5.2", my_ssim)

# %% [markdown]
# **5.3** Prove that every plain iterate is exactly zero in a pixel that no beam meets. Prove that
# every entry of the Matérn covariance $C$ is positive, so that each beam of PCGLS reaches every
# pixel.
#
# <details><summary>Hint</summary>
#
# For the first part, look at that pixel's column of $A$. For the second, write $K = cI - N$, where
# $N$ marks neighbouring pixels, and expand $K^{-1}$ in a geometric series.
#
# </details>

# %%
# Your proof, or a numerical test of it

# %% [markdown]
# ## Further reading
#
# For the Fourier slice theorem, by which all the line integrals determine the image, the paper
# cites Natterer, *The Mathematics of Computerized Tomography* (1986). For the priors, see Roininen,
# Huttunen and Lasanen, *Whittle–Matérn priors for Bayesian statistical inversion with applications
# in electrical impedance tomography* (2014). SSIM is from Wang, Bovik, Sheikh and Simoncelli,
# *Image quality assessment: from error visibility to structural similarity* (2004).
#
# ## The paper's claims
#
# Our departures from the text are listed in the [errata](../docs/errata.md). One concerns SSIM,
# whose constants the paper prints without their squares. They are added to squared intensities, so
# the index then depends on the units of the image. We score the same two reconstructions on a range
# of 1 and of 255.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Compare squared and unsquared constants
problem = pc.examples.tomography()
images = {name: run.x.reshape(160, 160) for name, run in problem.compare().items()}
window = {"gaussian_weights": True, "sigma": 1.5, "use_sample_covariance": False}
table = Table(["constants", "range L", "CGLS", "PCGLS"], spec=".2f")
for label, L in [("squared", 1), ("squared", 255), ("unsquared", 1), ("unsquared", 255)]:
    K1, K2 = np.array([0.01, 0.03]) if label == "squared" else np.sqrt(np.array([0.01, 0.03]) / L)
    truth, options = L * problem.x_true.reshape(160, 160), {"K1": K1, "K2": K2, "data_range": L}
    scores = [structural_similarity(truth, L * x, **window, **options) for x in images.values()]
    table.append([label, L, *scores])
table

# %% [markdown]
# The paper's own means are 0.120 and 0.409, and it does not give its range. We count ours as
# reproducing them within 0.05. Since our noise level was fitted to those two values, that is no
# independent confirmation.
#
# The paper also prints the Laplacian with a factor $1/n^2$, where $n = 160$ is the side of the
# image. With $\lambda = 4$, that is the same as a correlation length of $4/160$ pixels in our
# units, which is almost the same as no prior. The paper also explains the plain image's pattern by
# pixels that no beam meets. We found very few of those.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Judge the claims
claims, tiny = Claims(), pc.matern_prior(problem.shape, 4 / 160)
score, _ = problem.ssim(pc.cgls(problem.A, problem.b, prior=tiny, noise_std=problem.noise_std).x)
claims.add("Mean SSIM with the Laplacian as printed", "0.409", f"{score:.2f}", score > 0.359)
for (name, x), theirs in zip(images.items(), [0.120, 0.409], strict=True):
    mean, _ = problem.ssim(x)
    near = abs(mean - theirs) < 0.05
    claims.add(f"Mean SSIM of {name}", f"{theirs:.3f}", f"{mean:.2f}", near, "fitted")
plain, _, longer, *_ = measures["steps"]
claims.add(
    "PCGLS takes more steps", "yes", f"{plain[0]}, then {longer[0]}", all(longer > plain), "fitted"
)
here = "condition {:.0f}, then {:.0f}".format(*conditions)
claims.add("The Matérn prior widens the spectrum", "yes", here, conditions[1] > conditions[0])
for label, key, spec in [("more steps", "steps", ".0f"), ("a larger ν", "ν", ".3f")]:
    medians = np.median(measures[key][1:], axis=1)
    here = ", ".join(format(value, spec) for value in medians)
    claims.add(f"Longer correlation, {label}", "yes", here, all(np.diff(medians) > 0), "fitted")
missed = problem.A.sum(axis=0) == 0
here = f"{missed.sum()} of {missed.size} pixels are missed"
claims.add("Missed pixels cause the pattern", "yes", here, missed.mean() > 0.01)
claims
