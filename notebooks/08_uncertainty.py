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
# # 08 · Uncertainty
#
# PCGLS returns one vector. The posterior also says how far to trust each entry of it. For whitened
# data and a prior $N(0, C)$, it is the Gaussian with
#
# $$\begin{aligned}
# \text{mean} &\quad CA^T(G + I)^{-1}b, \\
# \text{covariance} &\quad C - CA^T(G + I)^{-1}AC,
# \end{aligned}$$
#
# where $G = ACA^T$.
#
# <details><summary>Proof</summary>
#
# The posterior is proportional to $e^{-E/2}$, with $E = \|b - Ax\|^2 + x^TC^{-1}x$. Put
# $H = A^TA + C^{-1}$ and $\mu = H^{-1}A^Tb$. Completing the square gives
#
# $$E = (x - \mu)^TH\,(x - \mu) + \text{const} ,$$
#
# so the posterior is Gaussian, with the mean $\mu$ and the covariance $H^{-1}$. Multiplying out
# shows that $HCA^T = A^T(G + I)$. Hence
#
# $$H^{-1}A^T = CA^T(G + I)^{-1} ,$$
#
# which gives the mean. Finally $HC = A^TAC + I$, so $H^{-1} = C - H^{-1}A^TAC$. Inserting the last
# formula gives the covariance. This is the *Woodbury identity*. $\blacksquare$
#
# </details>
#
# Only the $m \times m$ matrix $G$ has to be decomposed, so `pc.posterior` is cheap when data are
# few. With many data it iterates, as the last section shows. The paper does not discuss this.
#
# ## The scale of the prior, from the data
#
# The iterates of PCGLS are the same for $C$ and $c^2C$, but error bars are not. Unless the prior
# states its scale, `pc.posterior` finds the $c$ under which the data are most probable. It can find
# the noise level in the same way; [notebook 10](10_letting_the_data_choose.ipynb) explains how.
# `pc.calibrate` makes that fit alone, even for a prior that states a scale, as the two examples'
# priors do. Neither example has enough data to determine its noise level, so we pass that.

# %%
import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse as sp
import skimage.data
from scipy.ndimage import gaussian_filter
from scipy.sparse.linalg import LinearOperator, cg
from skimage.restoration import unsupervised_wiener

import priorcond as pc
from priorcond import plots
from priorcond.exercises import check_answer
from priorcond.report import Table

# %matplotlib inline
plt.style.use("default")  # the same figures, whatever your own settings are

one, two = pc.examples.deconvolution(), pc.examples.tomography()
first = pc.calibrate(
    one.A, one.b, prior=pc.smoothness_prior(150, beta=1, mean=0), noise_std=one.noise_std
)
second = pc.calibrate(two.A, two.b, prior=two.prior, noise_std=two.noise_std)
print(f"fitted scales: {first.scale:.4f} and {second.scale:.2f}")

# %% [markdown]
# From here on the priors have these **fitted** scales. The bands below leave out the uncertainty of
# these scales, which is small for 1200 data and considerable for six. A scale that you state is
# never changed. Here is what a wrong one does to the 95 % band of Example 1.

# %%
table = Table(["stated scale / fitted", "mean width of the band", "truth inside"], spec=".2g")
for factor in (0.1, 1, 10):
    stated = pc.posterior(one.A, one.b, prior=first.prior.weighted(factor), noise_std=one.noise_std)
    inside = np.mean(abs(stated.mean - one.x_true) < 1.96 * stated.std)
    table.append([factor, 2 * 1.96 * stated.std.mean(), f"{inside:.0%}"])
table

# %% [markdown]
# Between six precise readings only the prior limits $x$, so the width follows the scale.
#
# ## Example 1: credible bands

# %%
prior = first.prior
post = pc.posterior(one.A, one.b, prior=prior, noise_std=one.noise_std)
draws = post.sample(5, seed=0)

figure, axes = plots.panels(2)
for ax, centre, label in zip(axes, [0, post.mean], ["$x(s)$", "$x(s)$ − mean"], strict=True):
    low, high = post.mean - centre - 1.96 * post.std, post.mean - centre + 1.96 * post.std
    ax.fill_between(one.s, low, high, color=plots.SKY, alpha=0.4, label="95 % band")
    ax.plot(one.s, (draws - centre).T, color=plots.BLUE, lw=0.6)[0].set_label("draws")
    series = {"mean": post.mean - centre}
    plots.curves(one.s, series, truth=one.x_true - centre, ax=ax, ylabel=label)
    ax.get_legend().remove()
figure.legend(*ax.get_legend_handles_labels(), loc="outside upper center", ncols=4)
plots.show(figure, "uncertainty_example1")

# %% [markdown]
# The band is narrowest at the six observation points, and widens in the gaps and towards the ends.
# The sigmoid's step falls in the widest gap. That is where the mean is furthest from the truth, and
# the band is wide enough there.
#
# A band promises 95 % coverage only for truths that are drawn from the prior. We test that promise,
# with the scale known.


# %%
def covered(truth, posterior):
    return np.mean(abs(truth - posterior.mean) < 1.96 * posterior.std)


rng, shares = np.random.default_rng(0), []
for truth in prior.sample(300, seed=rng):
    b = one.A @ truth + one.noise_std * rng.standard_normal(6)
    shares.append(covered(truth, pc.posterior(one.A, b, prior=prior, noise_std=one.noise_std)))
print(f"coverage for draws from the prior: {np.mean(shares):.0%}")
print(f"coverage for the sigmoid: {covered(one.x_true, post):.0%}")

# %% [markdown]
# ## Example 2: a map of the standard deviation
#
# The posterior covariance would have $25600^2$ entries. It is never formed.

# %%
matern = second.prior
image = pc.posterior(two.A, two.b, prior=matern, noise_std=two.noise_std)
stopped = pc.cgls(two.A, two.b, prior=matern, noise_std=two.noise_std)

pictures = {"PCGLS, stopped": stopped.x, "posterior mean": image.mean}
plots.show(plots.images(pictures | {"one draw": image.sample(1, seed=0)}, two.shape, limits=(0, 1)))

# %% [markdown]
# The mean is smooth because it averages over all the draws. A single draw shows how rough an image
# this prior really expects.

# %%
figure = plots.images(
    {"posterior standard deviation": image.std}, two.shape, cmap="viridis", label="density"
)
figure.set_size_inches(5.6, 4.6)
plots.show(figure, "uncertainty_example2")

scores = abs(two.x_true - image.mean) / image.std
plots.show(
    plots.images(
        {"error of the mean": scores}, two.shape, cmap="magma", label="standard deviations"
    )
)

# %%
skull = two.x_true > 0.6
before, after = np.median([np.sqrt(matern.variance), image.std], axis=1)
print(f"median standard deviation: {before:.2f} before the data, {after:.2f} after")
print(f"coverage: {np.mean(scores < 1.96):.0%}; on the skull, {np.mean(scores[skull] < 1.96):.0%}")

# %% [markdown]
# Note the narrow colour scale of the first map: most of the prior's variance is in fine detail,
# which these beams cannot resolve. The standard deviation follows the beams and the zero boundary,
# and does not depend on the phantom: in a linear Gaussian model, the data enter it only through the
# fitted scale. The actual error is largest on the skull, whose sharp edges the prior does not
# expect. So the bands are too wide in the flat parts and too narrow on the edges.
#
# ## How far is PCGLS from the MAP estimate?
#
# The posterior mean is also the MAP estimate. We measure the distance at the step where PCGLS
# stops, and then let Example 2 run further.

# %%
table = Table(["", "stop", "relative distance", "in standard deviations (rms)"], spec=".3f")
for name, p, exact in [("Example 1", one, post), ("Example 2", two, image)]:
    run = pc.cgls(p.A, p.b, prior=p.prior, noise_std=p.noise_std)
    gap = run.x - exact.mean
    relative = np.linalg.norm(gap) / np.linalg.norm(exact.mean)
    table.append([name, run.iterations, relative, np.sqrt(np.mean((gap / exact.std) ** 2))])
table

# %%
figure, ax = plots.panels(size=(6, 3.5))
iterates = pc.cgls(two.A, two.b, prior=matern, maxiter=60, keep_iterates=True).iterates
distance = np.linalg.norm(iterates - image.mean, axis=1) / np.linalg.norm(image.mean)
ax.axvline(stopped.iterations, color="k", ls="--", lw=1, label="the stop")
labels = {"xlabel": "iteration $k$", "ylabel": "relative distance from MAP", "yscale": "log"}
plots.show(plots.curves(range(61), {"Example 2": distance}, markers=True, ax=ax, **labels))

# %% [markdown]
# In Example 1 the noise is so low that both estimates simply fit the data. In Example 2 the
# iterates come closer still after the stop, and then level off, because their limit is the exact
# fit and not the MAP estimate. The stopped iterate differs from it by a small fraction of a
# posterior standard deviation, and it needed neither the scale nor the matrix $G$.

# %% [markdown]
# ## A photograph, with as many data as unknowns
#
# Both examples had few data. A blurred photograph has one for each pixel, and at a real size no
# $m \times m$ matrix fits. We take part of scikit-image's `camera` (by Lav Varshney, CC0), blur it
# and add noise. The prior's length is chosen, and its constant level is free, which means that it
# has a flat prior. The noise and the scale are fitted.

# %%
n = 112  # pixels a side; beyond 181 the part would leave the photograph
scene = skimage.data.camera()[60::2, 150::2][:n, :n].ravel() / 255


def blur(x):
    return gaussian_filter(x.reshape(n, n), 2).ravel()


lens = LinearOperator((n * n, n * n), blur, blur, dtype=float)
photo = blur(scene) + 0.02 * np.random.default_rng(0).standard_normal(n * n)

guess = pc.matern_prior((n, n), 10, free=np.ones(n * n))
fit = pc.calibrate(lens, photo, prior=guess)
print(f"fitted noise {fit.noise_std:.3f}, simulated with 0.020; fitted scale {fit.scale:.2f}")

# %% [markdown]
# `pc.posterior` now finds the mean by iteration. Its `std` would need the matrix, but `std_of`
# gives the exact standard deviation of any pixel or region, for one more run each. We ask for
# pixels at several distances from the image's boundary, and for the average of a patch in the
# middle.

# %%
# A fit of this size is accurate to about 1 %, and its later digits vary with the computer.
level, scale = round(fit.noise_std, 4), round(fit.scale, 3)
sharp = pc.posterior(lens, photo, prior=guess.weighted(scale), noise_std=level)
depths, patch = np.array([0, 2, 8, n // 2]), np.pad(np.ones((8, 8)), (n - 8) // 2).ravel() / 64
pixels = sp.eye_array(n * n, format="csr")[n * (n // 2) + depths]
stds = sharp.std_of(pixels)
rows = [[f"a pixel, {k} from the boundary", std] for k, std in zip(depths, stds, strict=True)]
rows.append(["the average of 8 × 8 pixels", sharp.std_of(patch)])
Table(["", "standard deviation"], rows, spec=".3f")

# %% [markdown]
# Away from the boundary, all pixels have the same standard deviation. The patch is known far better
# than a pixel, since most of the uncertainty is about fine detail.
#
# A user of scikit-image would pick `unsupervised_wiener`, which also fits the noise and the weight
# of a smoothness prior. It takes the image to be periodic. For a fair comparison, we first mirror
# the image at its boundary, which is also what our blur does. It is a *sampler*: it draws the
# image, the noise level and the weight in turn, and averages the images. Its callback sees the
# Fourier transform of each draw, so we can compute a standard deviation too.
#
# Such a chain of draws needs a *burn-in*, a number of first draws that are discarded because they
# still depend on the starting values. We compare its default settings with a chosen burn-in of 300.

# %%
point = gaussian_filter(np.pad([[1.0]], 8), 2, mode="constant")
mirrored, chain = np.pad(photo.reshape(n, n), n // 2, mode="symmetric"), []
_, default = unsupervised_wiener(mirrored, point, rng=0)
settings = {"burnin": 300, "min_num_iter": 400, "max_num_iter": 400}
settings["callback"] = lambda draw: chain.append(np.fft.irfft2(draw, norm="ortho"))
wiener, settled = unsupervised_wiener(mirrored, point, user_params=settings, clip=False, rng=0)
wiener = wiener[n // 2 : -n // 2, n // 2 : -n // 2].ravel()
averaged = chain[settings["burnin"] + 1 :]  # the draws whose mean it returns
wiener_std = np.sqrt(np.var(averaged, axis=0, ddof=1).mean())

weights, early = np.array(settled["prior"]), len(default["prior"]) - 1
figure, ax = plots.panels(size=(6.4, 3.2))
ax.axvspan(len(chain) - len(averaged), len(chain), color="0.88", label="draws that we use")
ax.plot(early, weights[early], "ko", zorder=3, label="end of the default run")
labels = {"xlabel": "draw", "ylabel": "weight of the prior"}
plots.show(plots.curves(range(weights.size), {"the chain": weights}, ax=ax, **labels))
print(f"The default run ends after {early} draws, at a weight of {weights[early]:.0f}.")
quarters = np.array_split(weights, 4)
print("Mean weight in each quarter of the chain:", *(f"{part.mean():.0f}" for part in quarters))

# %% [markdown]
# The default run ends while the weight is still rising, so its draws are too rough. After about a
# hundred draws the weight only varies about a fixed value. The chain has then settled, and we use
# its last draws.
#
# The priors also differ. A Matérn prior of *order* $p$ has the covariance $c^2K^{-p}$, where
# $K = -\Delta + I/\lambda^2$. Ours has order 1, and penalises slopes. Order 2 penalises $\|Kx\|^2$,
# which is mostly curvature, and so does the sampler's prior. To separate the effect of the prior
# from that of the method, we also fit our prior of order 2.

# %%
curved = pc.matern_prior((n, n), 10, order=2, free=np.ones(n * n))
refit = pc.calibrate(lens, photo, prior=curved)
curved = curved.weighted(round(refit.scale, 2))
smoother = pc.posterior(lens, photo, prior=curved, noise_std=round(refit.noise_std, 3))

restored = {
    "posterior, order 1": (sharp.mean, stds[-1]),
    "posterior, order 2": (smoother.mean, smoother.std_of(pixels[[-1]]).item()),
    "unsupervised_wiener": (wiener, wiener_std),
}
pictures = {"blurred": photo, "truth": scene} | {name: x for name, (x, _) in restored.items()}
plots.show(plots.images(pictures, (n, n), columns=3, label="brightness", limits=(0, 1)))

# %%
slope = np.hypot(*np.gradient(scene.reshape(n, n))).ravel()
edges, maps = slope > np.quantile(slope, 0.9), {}
table = Table(["method", "relative error", "standard deviation", "95 % band covers", "on edges"])
for name, (x, std) in restored.items():
    miss = abs(x - scene)
    maps[name], relative = miss / std, np.linalg.norm(miss) / np.linalg.norm(scene)
    shares = (f"{np.mean(part < 1.96 * std):.0%}" for part in (miss, miss[edges]))
    table.append([name, f"{relative:.2f}", f"{std:.3f}", *shares])
label = "error, in standard deviations"
figure = plots.images(maps, (n, n), label=label, cmap="magma", limits=(0, 4))
plots.show(figure, "uncertainty_photograph")
table

# %% [markdown]
# All three images are about equally good. With the prior of order 2, our standard deviation and our
# coverage are nearly those of the sampler. So the standard deviation depends on the prior, and not
# on the method that computes it. The prior of order 2 expects little fine detail. Its band is too
# narrow, above all on the edges, which we define as the steepest tenth of the pixels. The band for
# order 1 is too wide on the whole, and nearly right on the edges. As in Example 2, neither prior
# knows where the edges are. So a good image does not prove that its error bars are right.
#
# The sampler draws each image directly by the FFT, with no linear solver. For that it needs a
# convolution, the same noise level in every pixel and no missing data. If your problem has those,
# use it, and check that its chain has settled.
#
# ### A priorconditioner is not an accelerator
#
# With whitened data, the mean solves $(A^TA + C^{-1})\,x = A^Tb$. The paper's method does not
# iterate on this system: it leaves out the term $C^{-1}$, and stops early instead. But we can run
# conjugate gradients on it, either directly or with $C$ as an ordinary preconditioner. Both lead
# to the same answer. We count their steps on the photograph and on Example 2. For simplicity the
# level is not free here.


# %%
def steps(A, b, sigma, precision, prior):
    """Count the steps of conjugate gradients, without and with the preconditioner C."""
    H = LinearOperator(precision.shape, lambda x: A.T @ (A @ x) / sigma**2 + precision @ x)
    counts = []
    for M in (None, LinearOperator(H.shape, prior.apply)):
        taken = []
        cg(H, A.T @ b / sigma**2, rtol=1e-7, M=M, callback=taken.append)
        counts.append(len(taken))
    return counts


def steps_for_the_scene(A, b, order, sigma=0.02):
    D = sp.eye_array(n - 1, n, k=1) - sp.eye_array(n - 1, n)
    K = sp.kronsum(D.T @ D, D.T @ D) + sp.eye_array(n * n) / 10**2
    precision = sp.linalg.matrix_power(K, order) / scale**2
    return steps(A, b, sigma, precision, pc.matern_prior((n, n), 10, order, scale, boundary="free"))


# The counts of long runs vary a little with rounding, so we print only comparisons.
direct, with_C = steps_for_the_scene(lens, photo, order=1)
print("On the photograph, C takes over five times the steps:", with_C > 5 * direct)

T = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=two.shape)
K = sp.kronsum(T, T) + sp.eye_array(160**2) / 4**2
direct, with_C = steps(two.A, two.b, two.noise_std, K / second.scale**2, matern)
print("On Example 2, it changes them by less than a quarter:", abs(with_C / direct - 1) < 0.25)

# %% [markdown]
# On the photograph the prior slows the iteration down. The blur weakens fine detail, and $C$
# weakens it again, so the spectrum widens, as the paper observes. When does $C$ help? We observe
# the scene's pixels with no blur. First we vary the share of them that is observed, at
# $\sigma = 0.02$. Then we observe them all, and vary $\sigma$.

# %%
percentages, levels, by_share, by_noise = [0.3, 1, 3, 10, 30], [0.1, 0.3, 1, 3, 10], {}, {}
lots = 100 * np.random.default_rng(0).random(n * n)
every = sp.eye_array(n * n, format="csr")
picks = [every[lots < percentage] for percentage in percentages]
grain = np.random.default_rng(1).standard_normal(n * n)
for order in (1, 2):
    by_share[order] = [steps_for_the_scene(pick, pick @ scene, order) for pick in picks]
    by_noise[order] = [steps_for_the_scene(every, scene + s * grain, order, s) for s in levels]

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the steps against the share and against the noise
figure, axes = plots.panels(2, 2, size=(4.8, 3), sharey=True)
sweeps = {"pixels observed (%)": (percentages, by_share), "noise level σ": (levels, by_noise)}
for row, (xlabel, (values, counts)) in zip(axes, sweeps.items(), strict=True):
    for ax, (order, pairs) in zip(row, counts.items(), strict=True):
        direct, with_C = np.transpose(pairs)
        series = {"no preconditioner": direct, "preconditioned by $C$": with_C}
        labels = {"xlabel": xlabel, "ylabel": "steps", "title": f"order {order}"}
        plots.curves(values, series, markers=True, ax=ax, xscale="log", yscale="log", **labels)
        quicker = ", ".join(f"{value:g}" for value in np.array(values)[with_C < direct])
        print(f"Order {order}, {xlabel}: C saves steps at {quicker or 'none of these'}.")
plots.show(figure)

# %% [markdown]
# The preconditioned matrix is the identity plus a term with the eigenvalues of $G$, which are
# proportional to $1/\sigma^2$. If the observed pixels lie far apart, they are only weakly
# correlated, and these eigenvalues lie close together. With noisy data they are small. Either way
# the run is short. It is the density of the data that counts, more than their number: under the
# prior of order 1, a far larger image with the same share takes only a few more steps.
#
# Without $C$ it is the reverse, because dense and precise readings of the pixels make
# $A^TA + C^{-1}$ better conditioned. That holds only without blur. A blur hides fine detail, and
# very precise data then make the conditioning worse.
#
# So $C$ helps if the data say little compared with the prior, whether they are far apart or noisy.
# Where the curves cross depends on the prior. `pc.posterior` tries both forms, and goes on with the
# one that is ahead.
#
# This shows the paper's point in another way. A preconditioner does not change the answer, and is
# judged by its speed. A priorconditioner *chooses* the answer of a run that is stopped early, and
# often needs more steps.
#
# ## Exercises
#
# **8.1** You double all the data of the photograph. Predict the factor by which the standard
# deviations change, first if you keep the noise level and the prior's scale, and then if you call
# `pc.calibrate` again.
#
# <details><summary>Hint</summary>
#
# Look for $b$ in the formulas at the top. Then think of the doubling as a change of units.
#
# </details>

# %%
answer = [..., ...]
check_answer("8.1", answer)

# %% [markdown]
# **8.2** A reader takes the 95 % band of Example 1 to mean that the *whole* curve lies inside it
# with that probability. Guess the true probability, and then estimate it from 10,000 draws.
#
# <details><summary>Hint</summary>
#
# Compare `abs(post.sample(10_000) - post.mean)` with the band, and use `all` along each draw.
#
# </details>

# %%
answer = ...
check_answer("8.2", answer)
