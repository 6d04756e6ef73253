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
# # 11 · Priors that adapt
#
# So far we have compared PCGLS only with plain CGLS. Someone with a sparse scan has better choices,
# and we start by measuring PCGLS against them. It is as good as one of them, and worse than the
# other. We let the prior learn from the last image, which takes a few lines around `pc.cgls`, and
# measure again. The same kind of loop also solves a nonlinear problem. The paper mentions both
# extensions, and does not compute them.
#
# ## Other methods
#
# The data are those of [Example 2](05_example2_tomography.ipynb). We score an image in three ways:
# by its relative error, by its SSIM, and by how well it predicts the exact data of twenty
# *held-out* angles, midway between the measured ones. Only the third is available for a real scan.

# %%
import os
from dataclasses import replace
from itertools import product
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import scipy.io
import scipy.linalg as la
import scipy.sparse as sp
from scipy.ndimage import gaussian_filter
from skimage.data import camera
from skimage.transform import iradon, iradon_sart, radon, resize

import priorcond as pc
from priorcond import plots
from priorcond.exercises import check_answer
from priorcond.report import Table, check

# %matplotlib inline
plt.style.use("default")  # the same figures, whatever your own settings are

ex, n, shape = pc.examples.tomography(), 160, (160, 160)
disc = np.hypot(*(np.indices(shape) - (n - 1) / 2)).ravel() < n / 2 - 1
unseen = pc.parallel_beam(n, ex.angles + np.pi / 2 / len(ex.angles), ex.offsets)


def scores(problem, x):
    held_out = la.norm(unseen @ (x - problem.x_true)) / la.norm(unseen @ problem.x_true)
    return problem.error(x), problem.ssim(x)[0], held_out


# %% [markdown]
# *Filtered back-projection* inverts the line integrals by a formula, and is what most scanners use.
# *SART* corrects the image for one angle after another, and can set negative densities to zero
# after each correction. Both are in scikit-image.
#
# For a fair comparison we must follow their conventions. They expect one detector for each pixel,
# lengths in pixels, and a centre of rotation in the middle of pixel $(80, 80)$, which is half a
# pixel to the right of ours and half a pixel below it. So we interpolate each of our radiographs to
# their detectors. A wrong centre would blur their images, and make ours look better by comparison.
#
# The comparison must be fair to PCGLS too. By default, both other methods keep the image within the
# inscribed disc, and so they know that the corners are empty. We give that knowledge to every
# method. For PCGLS it is one more fact about the prior: `prior.weighted(disc)`. The boundary is
# zero, as in Example 2.

# %%
degrees = np.degrees(ex.angles)


def for_skimage(b):
    columns = []
    for angle, readings in zip(ex.angles, b.reshape(len(ex.angles), -1), strict=True):
        detectors = (np.arange(n) - n // 2 + (np.cos(angle) - np.sin(angle)) / 2) / n
        columns.append(n * np.interp(detectors, ex.offsets, readings, left=0, right=0))
    return np.column_stack(columns)


blob = np.exp(-((np.indices(shape).T - [60, 95]) ** 2).sum(axis=2) / 200)
theirs = radon(blob * (blob > 1e-6), degrees, circle=False)[33:193]
check("the two geometries agree to 1 %", for_skimage(ex.A @ blob.ravel()), theirs, 0.01)


# %%
def back_projection(p, filter_name, support=disc):
    sinogram = np.pad(for_skimage(p.b), ((n // 4, n // 4), (0, 0)))  # so as to reach the corners
    return support * iradon(sinogram, degrees, n, filter_name, circle=False).ravel()


def sart(p, sweeps, relaxation):
    sinogram, image = for_skimage(p.b), None
    for _ in range(sweeps):
        image = iradon_sart(sinogram, degrees, image, clip=(0, np.inf), relaxation=relaxation)
        image *= disc.reshape(shape)
    return image.ravel()


def solve(p, prior, support=disc):
    return pc.cgls(p.A, p.b, prior=prior.weighted(support), noise_std=p.noise_std).x


def blurred_cgls(p, width):
    x = solve(p, pc.Prior.from_covariance(np.ones(n * n)))
    return disc * gaussian_filter(x.reshape(shape), width).ravel()


def pcgls(p, length, support=disc):
    return solve(p, pc.matern_prior(shape, length, boundary="zero"), support)


# %% [markdown]
# Each method gets four settings, and keeps the one with the least true error. These settings are
# therefore **fitted** to this image, equally for all. We also show what each gains if its negative
# pixels are set to zero afterwards.


# %%
def tune(method, settings):
    """Return the method, its best setting and the image that this gives."""
    images = {setting: method(ex, *setting) for setting in settings}
    setting = min(images, key=lambda setting: ex.error(images[setting]))
    return method, setting, images[setting]


def compared(methods):
    table = Table(["method", "setting", "error", "SSIM", "held out", "error, clipped"], spec=".3f")
    for name, (_, setting, x) in methods.items():
        table.append([name, ", ".join(map(str, setting)), *scores(ex, x), ex.error(x.clip(0))])
    return table


usual = {
    "back-projection": tune(back_projection, product(["ramp", "cosine", "hamming", "hann"])),
    "SART": tune(sart, product([10, 20], [0.15, 0.3])),
    "blurred CGLS": tune(blurred_cgls, product([0.5, 1, 1.5, 2])),
    "PCGLS": tune(pcgls, product([2, 4, 8, 16])),
}
compared(usual)

# %%
plots.show(plots.images({name: x for name, (_, _, x) in usual.items()}, shape, limits=(0, 1)))

table_without = Table(["without the disc", "error", "SSIM"], spec=".3f")
for name in ("back-projection", "PCGLS"):
    method, setting, _ = usual[name]
    table_without.append([name, *scores(ex, method(ex, *setting, support=1))[:2]])
table_without

# %% [markdown]
# PCGLS is clearly better than CGLS with a blur afterwards. So the prior does more than smooth: its
# image still fits the data. Against back-projection with the same disc, its error is slightly
# smaller, and about equal once both images are clipped. Its SSIM is better, and its lead is larger
# if neither knows of the disc. But SART is far better than both.
#
# SART knows something that the others do not, namely that density is never negative. Beams that
# miss the head read zero, so every pixel on them must be zero, and that removes the streaks in the
# background. Clipping at the end does not have the same effect, because the density that was
# wrongly put outside is still missing inside.
#
# A Gaussian prior cannot say "never negative". But it can say "small here, and large there", once
# we have an idea of where.
#
# ## A prior that follows the amplitude
#
# A first image gives us that idea. We blur it slightly, and give each pixel a variance in
# proportion to its density. `prior.weighted(w)` does this and keeps the correlations, for its
# covariance is $\operatorname{diag}(w)\,C\operatorname{diag}(w)$. A small lower limit on the
# weights lets a pixel become large again if it was wrongly set to zero. Then we solve again from
# the same data, and repeat.


# %%
def by_amplitude(p, rounds, length):
    prior, x = pc.matern_prior(shape, length, boundary="zero"), pcgls(p, length)
    for _ in range(rounds):
        density = gaussian_filter(x.reshape(shape), 1).clip(0)
        w = np.sqrt(density / density.max()) + 0.01
        x = solve(p, prior.weighted(w))
    return x


# %% [markdown]
# Are we not using the data twice? Think of the variances as unknowns too, with a prior of their
# own. That is a *hierarchical* model, and the loop alternates between its two sets of unknowns.
# [Notebook 09](09_meg.ipynb) states the update for such a model, that of the IAS algorithm, and
# there too the variance comes out in proportion to the amplitude. Our blur and lower limit were
# **chosen** for this phantom. That is a small advantage here, but not on the other images below.
# They also mean that this loop is only similar to that algorithm, and is not the exact maximiser of
# a posterior.
#
# ## A prior that follows the edges
#
# The Matérn prior penalises every difference between neighbours alike, and so it smears the skull.
# We can instead relax the penalty where the last image had an edge. Let $D_1$ and $D_2$ take
# differences along the two axes, and let $g$ be the size of the last image's gradient. Take the
# precision
#
# $$K = D_1^TWD_1 + D_2^TWD_2, \qquad W = \operatorname{diag}(1/g) .$$
#
# If the image no longer changes, then $x^TKx = \sum g^2/g = \sum g$. That is the *total variation*,
# which penalises a sharp step no more than a gentle slope of the same height. The method is called
# *lagged diffusivity*, since the weights lag one round behind (Vogel and Oman, *Iterative methods
# for total variation denoising*, 1996). In the hierarchical view, it is now the differences whose
# variances are learnt. A lower limit, `floor`, keeps $g$ away from zero.

# %%
step, unit = sp.diags_array([-1.0, 1.0], offsets=[0, 1], shape=(n, n)), sp.eye_array(n)
D1, D2 = sp.kron(step, unit, format="csr"), sp.kron(unit, step, format="csr")


def by_edges(p, rounds, floor):
    x = pcgls(p, 4)
    for _ in range(rounds):
        g = np.hypot(D1 @ x, D2 @ x)
        W = sp.diags_array(1 / np.hypot(g, floor * g.max()))
        x = solve(p, pc.Prior.from_precision(D1.T @ W @ D1 + D2.T @ W @ D2))
    return x


tuned = usual | {
    "by amplitude": tune(by_amplitude, product([4, 8], [4, 8])),
    "by edges": tune(by_edges, product([4, 8], [0.01, 0.001])),
}
compared(tuned)

# %%
shown = {name: tuned[name][2] for name in ("PCGLS", "SART", "by amplitude", "by edges")}
plots.show(plots.images(shown, shape, limits=(0, 1)), "adaptive_priors")

ours, rival = (scores(ex, tuned[name][2]) for name in ("by amplitude", "SART"))
print("By amplitude beats SART in both error and SSIM:", ours[0] < rival[0] and ours[1] > rival[1])

# %% [markdown]
# Following the amplitude makes PCGLS better than SART. Following the edges gives flat
# regions with sharp borders, but the skull is thinner than the gaps between the beams, and is not
# recovered in full. That loop is also the slowest, because each round factorises a new $K$.
#
# ## The same settings, on another image
#
# A method that was tuned on one image may fail on others. Much of the phantom is empty and the rest
# is nearly flat, which is just what these priors assume. So we keep every setting, and scan a
# photograph: scikit-image's cameraman, by Lav Varshney (CC0), cut to a disc.

# %%
picture = disc * resize(camera(), shape, anti_aliasing=True).ravel()
sigma = 0.02 * (ex.A @ picture).max()
b = ex.A @ picture + sigma * np.random.default_rng(0).standard_normal(ex.b.size)
photo = replace(ex, x_true=picture, b=b, noise_std=sigma)

images = {name: method(photo, *setting) for name, (method, setting, _) in tuned.items()}
shown = {name: images[name] for name in ("SART", "by amplitude", "by edges")}
plots.show(plots.images(shown | {"truth": picture}, shape, limits=(0, 1)))
rows = [[name, *scores(photo, x)] for name, x in images.items()]
Table(["method", "error", "SSIM", "held out"], rows, spec=".3f")

# %% [markdown]
# The ranking changes. There is little empty space here, so neither SART nor the amplitude prior can
# use its advantage, and the fixed Matérn prior has a smaller error than either. The photograph does
# have large, uniform regions, and following the edges is best.
#
# ## The same settings, on a measured scan
#
# Last comes the acrylic disc of [notebook 07](07_measured_tomography.ipynb), with 20 angles and 80
# detectors. **The data** are by Meaney, Silva de Moura and Siltanen (2022), *Helsinki Tomography
# Challenge 2022 open tomographic dataset*, CC BY 4.0. That notebook says where to get them. Without
# them, this one **simulates** a disc, and says so.

# %%
angles, offsets = np.radians(np.arange(40) * 4.5), 0.2 * (np.arange(560) - 279.5)[3::7]
geometry = {"width": 75.941, "source_to_origin": 410.66, "source_to_detector": 553.74}
path = Path(os.environ.get("PRIORCOND_DATA", "")) / "htc2022_ta_full.mat"
if measured := path.exists():
    file = scipy.io.loadmat(path, simplify_cells=True, spmatrix=False)
    sinogram = file["CtDataFull"]["sinogram"][0:360:9, 3::7]
else:
    solid = pc.examples.disc_with_holes().ravel()
    sinogram = (pc.fan_beam(512, angles, offsets, **geometry) @ (0.033 * solid)).reshape(40, 80)
    sinogram += 0.0044 * np.random.default_rng(0).standard_normal(sinogram.shape)

fan, fan_unseen = (pc.fan_beam(n, angles[first::2], offsets, **geometry) for first in (0, 1))
scan, held_out = replace(ex, A=fan, b=sinogram[::2].ravel(), noise_std=0.01), sinogram[1::2].ravel()

# %% [markdown]
# The noise level of 0.01 is **chosen**, near the one that notebook 07 estimates. The beams now fan
# out from a point, and scikit-image handles only parallel ones. So we leave out back-projection,
# and write SART with our own matrices. As before it gets radiographs that are interpolated to at
# least one detector for each pixel. We give it the best of four settings on the held-out angles
# themselves, an advantage that the others do not get.

# %%
fine = np.linspace(offsets[0], offsets[-1], 4 * 80)
views = [
    (pc.fan_beam(n, angle, fine, **geometry), np.interp(fine, offsets, readings))
    for angle, readings in zip(angles[::2], sinogram[::2], strict=True)
]


def fan_sart(sweeps, relaxation):
    x = np.zeros(n * n)
    for i in 7 * np.arange(20 * sweeps) % 20:  # successive angles lie far apart
        A, b = views[i]
        correction = A.T @ ((b - A @ x) / A.sum(axis=1).clip(1e-9)) / A.sum(axis=0).clip(1e-9)
        x = disc * (x + relaxation * correction).clip(0)
    return x


def miss(x):
    return la.norm(fan_unseen @ x - held_out) / la.norm(held_out)


discs = {"SART": min((fan_sart(*setting) for setting in product([10, 20], [0.3, 1])), key=miss)}
for name in ("PCGLS", "by amplitude", "by edges"):
    method, setting, _ = tuned[name]
    discs[name] = method(scan, *setting)

# %% tags=["nbval-ignore-output"]
source = "Measured scan. Data: Meaney, Silva de Moura and Siltanen (2022), CC BY 4.0"
scale = {"label": "attenuation (1/mm)", "limits": (0, 0.05), "unit": "mm", "width": 75.941}
figure = plots.images(discs, shape, **scale)
figure.suptitle(source if measured else "SIMULATED scan", fontsize="medium")
plots.show(figure)

rows = [["measured" if measured else "simulated", name, miss(x)] for name, x in discs.items()]
Table(["scan", "method", "error on held-out angles"], rows, spec=".4f")

# %%
rival, fixed, amplitude, edges = map(miss, discs.values())
findings = {
    "SART predicts better than PCGLS with a fixed prior": rival < fixed,
    "The amplitude changes PCGLS's error by under 15 %": abs(amplitude / fixed - 1) < 0.15,
    "Following the amplitude beats SART": amplitude < rival,
    "Following the edges is best of all": edges < min(rival, fixed, amplitude),
}
Table(["finding, for the measured and the simulated scan", "holds"], findings.items())

# %% [markdown]
# Here the amplitude makes little difference: the 15 % was chosen to describe these two scans, and
# confirms nothing. An object of one material is flat between its edges, and the prior that says so
# does best. No loop was best on all three objects. What PCGLS offers is one solver for all of them,
# with the knowledge about the object kept in one place, where you can change it.
#
# ## Counting photons
#
# A detector does not measure line integrals. It counts photons, and by Beer's law the count of beam
# $i$ has the Poisson distribution with the mean
#
# $$\mu_i(x) = I_0 \exp\left(-(Ax)_i\right) .$$
#
# Usually one takes $\log(I_0/\text{count})$ as the datum, which gives a linear problem again. We
# lower the dose until that fails. We **chose** 50 photons for each beam, and made the phantom 16
# times as dense.

# %%
dose, A = 50, 16 * ex.A
samples = np.random.default_rng(0).poisson(dose * np.exp(-A @ ex.x_true), (10, ex.b.size))
print(f"{np.mean(samples == 0):.1%} of the counts are zero.")

# %% [markdown]
# A count $y$ has a variance of about $y$, so its logarithm has one of about $1/y$. A zero has no
# logarithm at all. The usual remedies are to leave those beams out, which `noise_std=inf` does, or
# to pretend that half a photon arrived.


# %%
def by_logarithms(counts, drop):
    y = np.maximum(counts, 0.5)
    std = np.where(drop & (counts == 0), np.inf, 1 / np.sqrt(y))
    return pc.cgls(A, np.log(dose / y), prior=ex.prior, noise_std=std).x


# %% [markdown]
# The alternative is to keep the counts as they are, and linearise the model. Near the current image
# $x$, a new image $x'$ has $\mu(x') \approx \mu - \mu \cdot A(x' - x)$, entry by entry. Setting
# this equal to the counts and dividing by $\mu$ gives the linear problem
#
# $$Ax' = Ax + 1 - y/\mu + \text{noise},$$
#
# whose noise has the standard deviation $1/\sqrt\mu$. We solve it by PCGLS, linearise again, and so
# on. This is the *Gauss–Newton* method. Note that we solve for the whole new image and not for a
# correction, since it is the image that the prior describes. A count of zero is now an ordinary
# datum.


# %%
def gauss_newton(counts, rounds=8):
    path = [np.zeros(n * n)]
    for _ in range(rounds):
        integrals = A @ path[-1]
        mu = dose * np.exp(-integrals)
        b = integrals + 1 - counts / mu
        path.append(pc.cgls(A, b, prior=ex.prior, noise_std=1 / np.sqrt(mu)).x)
    return path


paths = [gauss_newton(counts) for counts in samples]
results = {
    "logarithms, zeros left out": [by_logarithms(counts, True) for counts in samples],
    "logarithms, zeros as ½": [by_logarithms(counts, False) for counts in samples],
    "Gauss–Newton": [path[-1] for path in paths],
}
table = Table(["mean of ten samples", "relative error", "total density / true"], spec=".2f")
for name, found in results.items():
    table.append([name, np.mean([ex.error(x) for x in found]), np.mean(found) / ex.x_true.mean()])
table

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the first sample's images, and the progress of Gauss–Newton
firsts = {name: found[0] for name, found in results.items()}
plots.show(plots.images(firsts, shape, limits=(0, 0.6)))
progress = {"Gauss–Newton": np.mean([[ex.error(x) for x in path] for path in paths], axis=0)}
progress["logarithms"] = 9 * [np.mean([ex.error(x) for x in results["logarithms, zeros as ½"]])]
plots.show(plots.curves(range(9), progress, xlabel="round", ylabel="mean relative error"))

# %% [markdown]
# At this dose every image is poor, but the logarithms are also *biased*: they lose several per cent
# of the density. A beam whose count is high by chance gets both a smaller datum and a larger
# weight, so the errors do not average out. Gauss–Newton takes its weights from the model and not
# from the noisy counts, and its total is right. It costs several solves in place of one. Its rounds
# need not settle on one image, since the stopping index may change between them, so we simply chose
# to run eight rounds.
#
# ## Exercises
#
# **11.1** Many beams have the same mean count $\mu = 10$. Each gives the datum $\log(\mu/y)$, which
# ought to be zero, with $y = 1/2$ for a count of zero. Predict the sign of the plain average of
# these data, and of their average with the weights $y$. Then compute both.
#
# <details><summary>Hint</summary>
#
# Sum over the counts from 0 to 100, with `scipy.stats.poisson.pmf`. The logarithm is concave.
#
# </details>

# %%
answer = [..., ...]
check_answer("11.1", answer)

# %% [markdown]
# **11.2** Prove that $|g| \le \frac{g^2}{2h} + \frac h2$ for $h > 0$, with equality for $h = |g|$.
# Deduce that a round of lagged diffusivity cannot raise $\|b - Ax\|^2 + 2\sum |g|$, if it minimises
# $\|b - Ax\|^2 + x^TKx$ exactly. Does that prove anything of our loop?
#
# <details><summary>Hint</summary>
#
# Take for $h$ the size of the last gradient, and assume that it is nowhere zero.
#
# </details>

# %%
# Your proof, or a numerical test of it
