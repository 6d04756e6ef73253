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
# pattern of the beams onto an image, and how a Matérn prior removes it. You will also see what
# the prior's correlation length does, and what a finer grid does. We build the paper's second
# example, and draw our own versions of its Figures 6 to 10.
#
# We have never seen the paper's figures, because our copy of its source lacks them. So when we
# agree with the paper, we agree with its captions and its text.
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
# that beam inside that pixel. A beam meets only the shaded pixels below, so $A$ is sparse.

# %%
import matplotlib.pyplot as plt
import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from skimage.data import shepp_logan_phantom
from skimage.metrics import structural_similarity
from skimage.transform import resize

import priorcond as pc
from priorcond import plots, widgets
from priorcond.exercises import check_answer
from priorcond.report import Claims, Table

# %matplotlib inline
plt.style.use("default")  # the same figures, whatever your own settings are

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw one beam over a coarse grid
turn, distance = np.radians(35), 0.27
normal, along = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
row = pc.parallel_beam(8, [turn], [distance]).toarray().reshape(8, 8)
edges, arc = np.linspace(-0.5, 0.5, 9), np.linspace(0, turn, 30)
figure, ax = plots.panels(size=(5.6, 4.4))
mesh = ax.pcolormesh(edges, edges, row[::-1], cmap="Blues", vmax=0.25, edgecolors="0.8", lw=0.5)
figure.colorbar(mesh, label="$A_{ij}$: length of the beam in the pixel")
ends = distance * normal + np.outer([-1, 1], along)
ax.plot(*ends.T, color=plots.RED, lw=2, label=r"the beam $\ell(s, \theta)$")
ax.plot(*np.outer(normal, [0, distance]), "k.-", label="its normal, of length $s$")
ax.plot([0, 0.2], [0, 0], "k:", 0.12 * np.cos(arc), 0.12 * np.sin(arc), "k", lw=1)
ax.text(0.135, 0.03, r"$\theta$", fontsize=13)
ax.text(0.07, 0.09, "$s$", fontsize=13)
ax.set(xlim=(-0.5, 0.5), ylim=(-0.5, 0.5), aspect="equal", xlabel="$y_1$", ylabel="$y_2$")
ax.legend(loc="lower left")
plots.show(figure)

# %% [markdown]
# The paper shows its image in Figure 6, which we lack. We **chose** the Shepp–Logan phantom
# instead, a standard model of a slice through the head. The paper gives no noise level
# ([errata](../docs/errata.md#Example-2)). Ours is **fitted** to its scores in Figure 10.

# %%
n = 160  # pixels along a side
n_theta = 20  # angles; the eigenvalues under Figure 9 need n_theta × n_s ≤ 11,000
n_s = 60  # parallel beams at each angle
length = 4  # λ, the prior's correlation length in pixels
noise_level = 0.02  # as a share of the largest datum, so 0.02 is 2 %: fitted
tau = 1.2  # the safeguard factor of the paper's stopping rule

shape = (n, n)
original = shepp_logan_phantom()  # or any other image in shades of grey
phantom = resize(np.asarray(original, dtype=float), shape, anti_aliasing=True)
x_true = phantom.ravel()

# %% [markdown]
# `pc.parallel_beam` computes the lengths $A_{ij}$. We drop the paper's factor $1/n^2$ before them,
# which only changes the unit of the data ([errata](../docs/errata.md#Example-2)).

# %%
angles = np.pi * (np.arange(n_theta) / n_theta - 0.5)
offsets = np.linspace(-0.5, 0.5, n_s)
A = pc.parallel_beam(n, angles, offsets)
m, N = A.shape

exact = A @ x_true
sigma = noise_level * exact.max()
b = exact + sigma * np.random.default_rng(0).standard_normal(m)
print(f"{m} data for {N} unknowns: the index of underdeterminacy is {N / m:.1f}.")

# %% [markdown]
# ## Figure 6: the image and the data
#
# **The paper** shows its image, and the exact data as a $60 \times 20$ *sinogram*, with one column
# for each angle. It calls these data severely undersampled, with 21.3 unknowns for each datum.

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the image and its sinogram
figure, (left, right) = plots.panels(2, size=(4.8, 3.8))
image = left.imshow(phantom, cmap="gray", extent=(-0.5, 0.5, -0.5, 0.5))
figure.colorbar(image, label="density")
left.set(title="true image", xlabel="$y_1$", ylabel="$y_2$")
plots.sinogram(exact, angles, offsets, ax=right)
right.set_title("sinogram, without noise")
plots.show(figure, "fig06_image_and_sinogram")

# %% [markdown]
# Each column on the right is one radiograph. Its bright edges are the beams that run along the
# skull.
#
# **We find** the same sizes. The data have two kinds of gap: neighbouring beams lie several
# pixels apart, and neighbouring angles lie 9 degrees apart. The prior can fill the first kind,
# but hardly the second.
#
# ## The Matérn prior
#
# Nearby pixels tend to be alike. The paper expresses this with the precision matrix
#
# $$K = C^{-1} = -I \otimes D - D \otimes I + I/\lambda^2 ,$$
#
# where $D$ takes second differences with zero boundary values. The Kronecker products apply it
# along each row and each column. The paper's $D$ has a factor $1/n^2$, which we drop, since it
# would leave almost no prior ([errata](../docs/errata.md#Example-2)).
#
# The form $x^TKx$ is the sum of the squared differences between neighbouring pixels, plus
# $\|x\|^2/\lambda^2$. The two terms balance for features about $\lambda$ pixels across, and this is
# the *correlation length*.

# %%
D = sp.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(n, n))
identity = sp.eye_array(n)
laplacian = sp.kron(identity, D) + sp.kron(D, identity)
K = -laplacian + sp.eye_array(N) / length**2
prior = pc.Prior.from_precision(K)

# %% [markdown]
# Now we run CGLS, and the paper's method, PCGLS. Both stop once they fit the data to within the
# noise. Our step counts are those of exact arithmetic, which `pc.cgls` keeps by
# [reorthogonalising](03_lanczos_and_ritz_values.ipynb#Rounding); rounding can cost a textbook
# loop a few more steps in the longer runs.

# %%
plain = pc.cgls(A, b, noise_std=sigma, tau=tau)
smooth = pc.cgls(A, b, prior=prior, noise_std=sigma, tau=tau)
if smooth.iterations == 0:
    raise ValueError("The noise hides the data. Lower noise_level: 2 % is written 0.02.")

runs = {"CGLS": plain, "PCGLS": smooth}
for name, run in runs.items():
    error = la.norm(run.x - x_true) / la.norm(x_true)
    print(f"{name}: {run.iterations} steps, relative error {error:.2f}")

# %% [markdown]
# The dense covariance $C$ is never formed. Instead, `from_precision` factorises $K$, and each
# product with $C$ solves an equation with $K$. `pc.matern_prior` with `boundary="zero"` is the same
# prior, but quicker. The eigenvectors of $D$ are sine waves, so it can use a sine transform in
# place of the factorisation. The next cell compares the two. It also says whether your example
# still equals the one that is built into the package.

# %%
probe = np.random.default_rng(1).standard_normal(N)
product = prior.apply(probe)
quick = pc.matern_prior(shape, length, boundary="zero")
is_same = la.norm(quick.apply(probe) - product) <= 1e-8 * la.norm(product)
print("pc.matern_prior gives the same product with C, to eight digits:", is_same)

example = pc.examples.tomography()
packaged = example.compare(tau=1.2)["PCGLS"]
is_example = packaged.x.size == N and np.allclose(packaged.x, smooth.x)
print("This is the package's Example 2:", is_example)

# %% [markdown]
# ## Figure 7: one beam under each prior
#
# **The paper** shows one column of $A^T$ as an image, and its products with $C$ for $\lambda$ from
# 2 to 32. It claims that $C$ blurs the beam, and more so for a longer correlation.
#
# CGLS builds its answer from these columns. Multiplying data by $A^T$ smears every datum back along
# its line, which is called *back-projection*. PCGLS uses the blurred columns.

# %%
angle = int(0.35 * len(angles))
offset = int(0.4 * len(offsets))
datum = np.zeros(m)
datum[angle * len(offsets) + offset] = 1  # a slanted beam
beam = A.T @ datum

priors = {value: pc.matern_prior(shape, value, boundary="zero") for value in (2, 4, 8, 16, 32)}
blurred = {f"λ = {value}": priors[value].apply(beam) for value in priors}

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw each beam, scaled to a peak of 1
beams = {"no prior": beam} | blurred
scaled = {title: picture / picture.max() for title, picture in beams.items()}
figure = plots.images(scaled, shape, columns=3, label="value / largest value")
plots.show(figure, "fig07_beam_under_priors")

# %% [markdown]
# **We find** the same. The prior widens a beam by about $\lambda$ to each side. The wide beams
# fade towards their ends, since this prior holds the boundary at zero. That suits an object
# surrounded by air.
#
# ## Figure 8: the reconstructions
#
# **The paper** shows both results for $\lambda = 4$. It reports a strong geometric pattern in the
# plain image, and none in the smoother image of PCGLS. It explains the pattern by pixels that no
# beam meets.

# %%
pictures = {"CGLS": plain.x, f"PCGLS, λ = {length}": smooth.x, "truth": x_true}
figure = plots.images(pictures, shape, limits=(0, x_true.max()))
plots.show(figure, "fig08_reconstructions")

# %% [markdown]
# Among all images that fit the data, CGLS seeks the one of least norm. Where many beams cross, a
# little density in one pixel adds to many data at once. So the image of least norm puts its
# density there. We expect it to be too bright wherever the *coverage*, the total length of beam
# in a pixel, is high.
#
# To test that, we correlate the coverage with the error. Edges cause errors too, so we use only
# the *grey part*: those pixels of the object that are nearest to its median density.

# %%
coverage = A.sum(axis=0)
inside = x_true > x_true.mean()
contrast = abs(x_true - np.median(x_true[inside])) / np.ptp(x_true)
grey = inside & (contrast <= np.quantile(contrast[inside], 0.25) + 1e-9)  # a quarter, and any ties

print(f"The grey part has {grey.sum()} pixels.")
for name, run in runs.items():
    correlation = np.corrcoef(coverage[grey], (run.x - x_true)[grey])[0, 1]
    print(f"{name}: correlation of the error with the coverage {correlation:.2f}")
print(f"{np.sum(coverage == 0)} pixels meet no beam at all.")

# %% [markdown]
# **We find** the pattern, and that PCGLS removes it. But its cause is not the one that the paper
# gives. Almost every pixel meets a beam, and the pattern follows the uneven coverage. The widened
# beams of PCGLS overlap, and cover the square evenly.
#
# Both images still have streaks from the few angles, and both blur the skull.
# [Notebook 11](11_priors_that_adapt.ipynb) improves the prior. It also compares PCGLS with
# *filtered back-projection*, the standard direct method, which sharpens each radiograph and then
# back-projects it. PCGLS is a little better than that, but worse than a method that keeps the
# density nonnegative.
#
# ## Figure 9: discrepancy and Ritz values
#
# **The paper** plots the discrepancy at each step, and the Ritz values, which estimate the
# eigenvalues of the normal equations. It claims that PCGLS is slower, and that its values are much
# more spread out.

# %%
figure, (left, right) = plots.panels(2)
plots.discrepancy(runs, ax=left)
plots.ritz_values(runs, ax=right)
plots.show(figure, "fig09_discrepancy_and_ritz_values")

# %% [markdown]
# Only the ratio of the largest to the smallest value matters. Multiplying $C$ by a number moves
# all the values up or down together, and leaves the iterates as they are. The table compares this
# ratio for the last Ritz values and for the whole spectrum.

# %%
spectra = {"CGLS": pc.spectrum(A, b), "PCGLS": pc.spectrum(A, b, quick if is_same else prior)}
table = Table(["method", "eigenvalues: max / min", "Ritz values at the stop: max / min", "steps"])
for name, run in runs.items():
    eigenvalues = spectra[name].eigenvalues
    condition = eigenvalues.max() / eigenvalues.min()
    ritz = pc.ritz_values(run)[-1]
    table.append([name, f"{condition:.0f}", ritz.max() / ritz.min(), run.iterations])
table

# %% [markdown]
# The bound of [notebook 03](03_lanczos_and_ritz_values.ipynb) on the number of steps grows like the
# square root of the eigenvalues' ratio. The prior multiplies that root by
# $\sqrt{1844/34} \approx 7.4$, but the steps only by 10/4. The bound must allow for the whole
# spectrum. A run that stops at the noise never reaches the small eigenvalues, so its Ritz values
# span far less.
#
# **We find** both claims true. The reason is that of Example 1: thin beams are nearly orthogonal,
# while widened ones are much alike.
#
# ## Figure 10: structural similarity
#
# **The paper** maps the *structural similarity index* of each result with the truth. It reports
# mean values of 0.120 for CGLS and 0.409 for PCGLS, whose map is close to 1 in the region of
# interest.
#
# The index compares two images $u$ and $v$ within a small window:
#
# $$\operatorname{SSIM} = \frac{2\mu_u\mu_v + \gamma_1}{\mu_u^2 + \mu_v^2 + \gamma_1} \cdot
# \frac{2\sigma_{uv} + \gamma_2}{\sigma_u^2 + \sigma_v^2 + \gamma_2} .$$
#
# Here $\mu$ are the means in the window, $\sigma^2$ the variances, and $\sigma_{uv}$ the
# covariance. The first factor is 1 if the brightness agrees. The second is 1 if the variations
# about the mean agree. The constants $\gamma_1 = (0.01L)^2$ and $\gamma_2 = (0.03L)^2$ avoid a
# division by zero in dark or flat regions. In them, $L$ is the range of the true image. The
# paper's formula differs from this standard one in three places
# ([errata](../docs/errata.md#Example-2)).
#
# We slide a Gaussian window of standard deviation 1.5 pixels over the image.

# %%
window = {"gaussian_weights": True, "sigma": 1.5, "use_sample_covariance": False}


def ssim(x):
    """Return the mean similarity with the truth, and its map."""
    image = x.reshape(shape)
    return structural_similarity(phantom, image, data_range=np.ptp(phantom), full=True, **window)


maps = {}
for name, run in runs.items():
    mean, local = ssim(run.x)
    maps[f"{name}: mean {mean:.2f}"] = local
    print(f"{name}: mean SSIM {mean:.2f}, and {local.ravel()[grey].mean():.2f} in the grey part")
figure = plots.images(maps, shape, label="local SSIM", limits=(0, 1), cmap="cividis")
plots.show(figure, "fig10_ssim_maps")

# %% [markdown]
# Light colours mean a good match. Both methods do poorly in the empty background. There the truth
# has mean and variance zero, so even a small ripple is large beside $\gamma_1$ and $\gamma_2$. A
# method can therefore raise its mean SSIM greatly just by setting the background to zero.
#
# **We find** means of 0.14 and 0.41. We fitted the noise to the paper's means, so this agreement is
# no independent confirmation. PCGLS gains most in the grey part, where its mean is 0.66. So on
# our image we do not reach the paper's values close to 1.
#
# ## The correlation length
#
# The paper says that a longer correlation brings more steps, and gives the null space "a stronger
# role". It shows no figure and names no measure. We measure that role by the null-space fraction
# $\nu$. One noise vector could mislead us, so we try each $\lambda$ on twenty, which
# `pc.cgls_many` solves together.

# %%
white = [np.random.default_rng(seed).standard_normal(m) for seed in range(20)]
samples = exact + sigma * np.array(white)

counts, results, scores = [], [], []
for candidate in [None, *priors.values()]:
    many = pc.cgls_many(A, samples.T, prior=candidate, noise_std=sigma, tau=tau)
    counts.append(many.iterations)
    results.extend(many.x.T)
    scores.append([ssim(x)[0] for x in many.x.T])

fractions = pc.null_fraction(A, np.array(results)).reshape(-1, len(samples))
measures = {"steps": np.array(counts), "ν": fractions, "mean SSIM": np.array(scores)}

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
# for the extra steps. What matters is that the widened beams close the gaps between them. So you
# need not know $\lambda$ well, as long as it is not much shorter than the gaps.
#
# ## Refining the grid
#
# So far we have made the data with the same matrix that we then use to invert them, as in
# Example 1. That is called the *inverse crime*. It can make a method look too good, because real
# objects do not consist of our pixels. To avoid it, we now make the data once, from a phantom of
# $400^2$ pixels, and reconstruct on three other grids.
#
# This also tests the paper's remark that the Matérn prior is, in a sense, *discretisation
# invariant*. We keep the correlation length at $1/40$ of the side, which is $\lambda = n/40$
# pixels. Each result is compared with the $400^2$ phantom.

# %%
fine = pc.examples.tomography(n=400)
models = {side: pc.parallel_beam(side, fine.angles, fine.offsets) for side in (80, 160, 320)}
materns = {side: pc.matern_prior((side, side), side / 40, boundary="zero") for side in models}

refined = {}
table = Table(["method", "grid", "steps", "relative error"], spec=".2f")
for name in ("CGLS", "PCGLS"):
    for side, model in models.items():
        candidate = materns[side] if name == "PCGLS" else None
        run = pc.cgls(model, fine.b, prior=candidate, noise_std=fine.noise_std, tau=1.2)
        enlarged = resize(run.x.reshape(side, side), fine.shape, order=0).ravel()
        refined[f"{name}, {side}²"] = enlarged
        table.append([name, f"{side}²", run.iterations, fine.error(enlarged)])
plots.show(plots.images(refined, fine.shape, columns=len(models), limits=(0, 1)))

figure_8 = resize(packaged.x.reshape(example.shape), fine.shape, order=0).ravel()
print(f"The original PCGLS image of Figure 8 has the error {fine.error(figure_8):.2f} here.")
table

# %% [markdown]
# A finer grid makes CGLS worse. Its beams are one pixel wide, so they get thinner and the gaps
# between them grow. The beams of PCGLS keep their width, and its image, error and number of steps
# hardly change. At $160^2$ the contrast between the methods is that of Figure 8, so the paper's
# conclusion does not depend on the inverse crime. The error of PCGLS is 0.52 here, and was 0.45
# before. That is because we now compare with the finer phantom: the image of Figure 8 also has the
# error 0.52 against it.
#
# In what sense is the prior invariant? On every grid, $x^TKx$ approximates the same integral,
# $\int |\nabla\rho|^2 + 40^2\rho^2$. So the variance that the prior gives to a line integral has
# a limit as $n$ grows. But the variance at a single point has none. It grows like $\log n$, by
# the same amount each time that $n$ doubles.

# %%
table = Table(["grid", "variance at the centre", "variance of one line integral"], spec=".2g")
for side, matern in materns.items():
    point = np.zeros((side, side))
    point[side // 2, side // 2] = 1
    line = pc.parallel_beam(side, [0.3], [0.1]).toarray()
    table.append([f"{side}²", *(v @ matern.apply(v) for v in (point.ravel(), line.ravel()))])
table

# %% [markdown]
# A grid can also be too coarse. Change the three sizes above to `(40, 80, 160, 320)`. No image of
# $40^2$ pixels fits these data well enough to reach the threshold. So both runs go on to a
# least-squares solution, and warn.
#
# Then put 42 in place of 40. The threshold can now be reached, and neither run warns. Yet PCGLS is
# clearly worse than on the finer grids, and no better than CGLS. So the absence of a warning does
# not show that a grid is fine enough. Compare the result with that on a finer grid.
#
# ## Explore
#
# The next picture uses only a few angles, with many beams each. The slider below it varies
# $\lambda$ (`length`) for Example 2 itself. In Jupyter you can also vary the angles, the beams
# and the noise. Suppose that you may use 800 beams in all. How many angles would you take? Is
# your answer the same for both methods?
#
# You can also change the parameters, the image or $K$ above, and run the notebook again. Figures
# 6 to 10 and the study of $\lambda$ follow your change, except that Figure 7 and that study keep
# the paper's form of $K$. The text, the study of the grid, the slider, the exercises and the last
# section always use the original example.
#
# The paper's prior fades at the edge. For an image that is bright there, such as a photograph, set
# `prior = pc.matern_prior(shape, length, order=2)`, whose boundary is free.

# %%
plots.show(widgets.tomography(angles=8, beams=100))

# %% tags=["nbval-ignore-output"]
widgets.live(widgets.tomography)

# %% [markdown]
# ## Exercises
#
# These use the original example, `pc.examples.tomography()`, even if you have changed the one
# above.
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
# The paper prints the constants of SSIM without their squares
# ([errata](../docs/errata.md#Example-2)). But they are added to squared intensities. So the score
# of an image would depend on whether its range is 1 or 255, as this table shows.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Compare squared and unsquared constants
def compare_constants():
    ex = pc.examples.tomography()
    truth, images = (
        ex.x_true.reshape(ex.shape),
        [r.x.reshape(ex.shape) for r in ex.compare().values()],
    )
    options = {"gaussian_weights": True, "sigma": 1.5, "use_sample_covariance": False}
    table, factors = Table(["constants", "range L", "CGLS", "PCGLS"], spec=".2f"), np.r_[0.01, 0.03]
    for label, L in [("squared", 1), ("squared", 255), ("unsquared", 1), ("unsquared", 255)]:
        options["K1"], options["K2"] = factors if label == "squared" else np.sqrt(factors / L)
        means = [structural_similarity(L * truth, L * x, data_range=L, **options) for x in images]
        table.append([label, L, *means])
    return table


compare_constants()

# %% [markdown]
# In the next table, a mean SSIM counts as reproduced if it is within 0.05 of the paper's. The
# Laplacian as printed is the same as a correlation length of $4/160$ pixels. The two rows on
# longer correlations give medians over five seeds, for $\lambda$ from 2 to 32.


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Judge the claims
def judge():
    ex, claims = pc.examples.tomography(), Claims()
    rule = {"noise_std": ex.noise_std, "tau": 1.2}
    tiny = pc.matern_prior(ex.shape, 4 / 160, boundary="zero")
    score, _ = ex.ssim(pc.cgls(ex.A, ex.b, prior=tiny, **rule).x)
    claims.add("Mean SSIM with the Laplacian as printed", "0.409", f"{score:.2f}", score > 0.359)
    runs = ex.compare()
    for (name, run), theirs in zip(runs.items(), [0.120, 0.409], strict=True):
        mean, _ = ex.ssim(run.x)
        near = abs(mean - theirs) < 0.05
        claims.add(f"Mean SSIM of {name}", f"{theirs:.3f}", f"{mean:.2f}", near, "fitted")
    fewer, more = (run.iterations for run in runs.values())
    claims.add("PCGLS takes more steps", "yes", f"{fewer}, then {more}", more > fewer, "fitted")

    spectra = [pc.spectrum(ex.A, ex.b, prior).eigenvalues for prior in (None, ex.prior)]
    narrow, wide = (values[0] / values[-1] for values in spectra)
    here = f"condition {narrow:.0f}, then {wide:.0f}"
    claims.add("The Matérn prior widens the spectrum", "yes", here, wide > narrow)

    white = [np.random.default_rng(seed).standard_normal(ex.b.size) for seed in range(5)]
    data = (ex.A @ ex.x_true + ex.noise_std * np.array(white)).T
    priors = [pc.matern_prior(ex.shape, length, boundary="zero") for length in (2, 4, 8, 16, 32)]
    sweep = [pc.cgls_many(ex.A, data, prior=prior, **rule) for prior in priors]
    steps = [many.iterations for many in sweep]
    nu = pc.null_fraction(ex.A, np.vstack([many.x.T for many in sweep])).reshape(len(priors), -1)
    for label, values, spec in [
        ("more steps", steps, ".0f"),
        ("larger role of N(A), by our ν", nu, ".3f"),
    ]:
        medians = np.median(values, axis=1)
        here = ", ".join(format(value, spec) for value in medians)
        claims.add(f"Longer correlation, {label}", "yes", here, all(np.diff(medians) > 0), "fitted")

    missed = ex.A.sum(axis=0) == 0
    here = f"{missed.sum()} of {missed.size} pixels are missed"
    claims.add("Missed pixels cause the pattern", "yes", here, missed.mean() > 0.01)
    return claims


judge()
