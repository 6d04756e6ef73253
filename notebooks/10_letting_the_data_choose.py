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
# # 10 · Letting the data choose
#
# **You will learn** how the data themselves can choose the noise level and the prior, how one run
# of CGLS gives the evidence for every scale at once, and when the data cannot tell. None of this is
# in the paper. We end by mapping a real landscape, with its uncertainty.
#
# You need the posterior and the stopping rule from [notebook 01](01_bayes_meets_krylov.ipynb), and
# the matrix $T_k$ from [notebook 03](03_lanczos_and_ritz_values.ipynb). Here $A$ and $b$ are *not*
# whitened, since the noise level $\sigma$ is what we want to find.
#
# ## Two unknown numbers
#
# Shaw's problem is a classic test. Light passes through a slit, and we want its intensity $x$ by
# incoming angle from its intensity $b$ by outgoing angle. The kernel is very smooth, so that the
# singular values of $A$ soon fall to rounding error. We take 64 data and 64 unknowns, and 200
# samples of noise at 1 % of the data's size.

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from matplotlib.cbook import get_sample_data

import priorcond as pc
from priorcond import plots
from priorcond.exercises import check_answer
from priorcond.report import Table, check, printed_warnings

# %matplotlib inline
plt.style.use("default")  # the same figures, whatever your own settings are

m = 64
t = np.pi * ((np.arange(m) + 0.5) / m - 0.5)
slit = np.add.outer(np.cos(t), np.cos(t)) * np.sinc(np.add.outer(np.sin(t), np.sin(t)))
A = np.pi / m * slit**2
truth = 2 * np.exp(-6 * (t - 0.8) ** 2) + np.exp(-2 * (t + 0.5) ** 2)
sigma = 0.01 * la.norm(A @ truth) / np.sqrt(m)
noise = sigma * np.random.default_rng(0).standard_normal((200, m))
data = A @ truth + noise

# %% [markdown]
# The paper's stopping rule needs $\sigma$. How well must we know it? We state a level that is wrong
# by some factor, and count the runs that are *ruined*, with a relative error above 1. In the last
# column each sample gets a level that is fitted to its own data, by the method of the next section.


# %%
def errors(levels, tau):
    with warnings.catch_warnings(action="ignore", category=pc.ConvergenceWarning):  # we count
        pairs = zip(data, np.broadcast_to(levels, len(data)), strict=True)
        X = [pc.cgls(A, b, noise_std=level, tau=tau).x for b, level in pairs]
    return la.norm(X - truth, axis=1) / la.norm(truth)


stated = {"σ right": sigma, "10 % low": 0.9 * sigma, "30 % low": 0.7 * sigma, "10 σ": 10 * sigma}
stated["fitted"] = [pc.calibrate(A, b).noise_std for b in data]

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Try each level with two values of τ
table = Table(["median error (ruined runs)", *stated])
for tau in (1.2, 2):
    trials = np.array([errors(levels, tau) for levels in stated.values()])
    medians = [f"{e:.2f}" if e < 1 else "over 1" for e in np.median(trials, axis=1)]
    table.append([f"τ = {tau}", *map("{} ({})".format, medians, np.sum(trials > 1, axis=1))])
table

# %% [markdown]
# With the paper's $\tau = 1.2$, a few runs are ruined even at the right level. Exercise 1.2 gave
# the reason: the noise that happens to be drawn may be too large for even the truth to pass the
# test. A larger $\tau$ prevents that, even with a level that is 10 % low. Here it costs no
# accuracy, but [notebook 12](12_when_to_stop.ipynb) has a case in which it stops many runs too
# early.
#
# But at 30 % low even $\tau = 2$ is not enough, and a level that is far too high loses detail.
# Often we do not know $\sigma$ that well, since errors of the model count as noise too. The
# package's [default rule](12_when_to_stop.ipynb#The-package's-default-rule) tolerates a level that
# is too low. But error bars need the right one. They also need a second number, the scale of the
# prior, which no instrument measures. So we estimate both numbers from the data.
#
# ## The evidence
#
# Bayes' formula has a denominator, which we ignored in notebook 01 because it does not depend on
# $x$. It is the probability density of the data themselves,
#
# $$\pi(b) = \int \pi(b \mid x)\,\pi(x)\,dx ,$$
#
# and is called the *marginal likelihood* or *evidence*. It says how well the whole model, noise and
# prior together, predicted what we then saw.
#
# Let the prior be $N(0, c^2C)$, with an unknown scale $c$. Then $b = Ax + \varepsilon$ is a sum of
# two independent Gaussians, so no integral is needed. It is Gaussian with the covariance
# $c^2G + \sigma^2I$, where $G = ACA^T$. Let $G$ have eigenvalues $\lambda_i$, and let $b_i$ be the
# components of $b$ along its eigenvectors. These are independent, and
#
# $$\begin{aligned}
# -2\log\pi(b) = {} & \sum_i \log 2\pi(c^2\lambda_i + \sigma^2) \cr
# & + \sum_i \frac{b_i^2}{c^2\lambda_i + \sigma^2} .
# \end{aligned} \tag{10a}$$
#
# The second term is large if the data are larger than the model expects. The first is large if the
# model expects large data. A model that allows all possible data gives little probability to each,
# so the evidence prefers the narrowest model that explains the data. This is known as *Occam's
# razor*. We do not simply maximise the posterior over $x$, $\sigma$ and $c$ together. That would
# reward a prior shrunk to a point, whose density is infinite. The evidence averages over $x$ and
# has no such flaw.
#
# We choose the $\sigma$ and $c$ that make the sum (10a) least. A strict Bayesian would give them
# priors too, and our simpler method is called *empirical Bayes*. It works well when the data
# determine the two numbers accurately. `pc.calibrate` carries it out. Here it is on the sample with
# the most noise, with $C = I$.

# %%
b = data[la.norm(noise, axis=1).argmax()]
found = pc.calibrate(A, b)
print(f"fitted σ / true σ = {found.noise_std / sigma:.2f}, fitted scale c = {found.scale:.2f}")

U, s, _ = la.svd(A)
expected = np.sqrt(found.scale**2 * s**2 + found.noise_std**2)
terms = np.log(2 * np.pi * expected**2) + (b @ U / expected) ** 2
check("the formula gives the log evidence", -terms.sum() / 2, found.log_evidence)

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the components of the data against what the model expects
figure, ax = plots.panels(size=(6.4, 3.6))
ax.plot(range(1, m + 1), abs(b @ U), "o", ms=4, color=plots.GREEN, label="$|b_i|$")
series = {r"signal, $c\sqrt{\lambda_i}$": found.scale * s, "signal and noise": expected}
labels = {"xlabel": "index $i$", "ylabel": "size", "yscale": "log", "ylim": (1e-4, 50)}
plots.show(plots.curves(range(1, m + 1), series, ax=ax, **labels))

# %% [markdown]
# This *Picard plot* shows how two numbers can be read from one data vector. The first few
# components fall with the singular values, and their height gives $c$. The rest lie on a plateau,
# where the signal is too small to matter, and its height gives $\sigma$.
#
# The fitted $\sigma$ is larger than the true one. That is correct, because it measures the noise
# that is really in these data, and not the average over all possible samples of noise. So the
# threshold rises just where it has to, and the last column of our table has no ruined run.
#
# ## Bayes meets Krylov again
#
# We used all the eigenvalues of $G$, which is too expensive for a large problem. To see what is
# really needed, put $\psi = c^2/\sigma^2$ and write (10a) with matrices:
#
# $$\begin{aligned}
# -2\log\pi(b) = {} & m\log 2\pi\sigma^2 + \log\det(I + \psi G) \\
# & + b^T(I + \psi G)^{-1}b / \sigma^2 .
# \end{aligned}$$
#
# For a given $\psi$, the best $\sigma^2$ is $b^T(I + \psi G)^{-1}b/m$. So we have to search over
# $\psi$ alone, but each trial seems to need a new solve and a new determinant.
#
# Take the solve first, with $\tilde A = AB^{-1}$ as before, so that $G = \tilde A\tilde A^T$. Let
# $M = \tilde A^T\tilde A$, and let $r_0 = \tilde A^Tb$ be the first residual of PCGLS. For any
# function $f$, put $g(\lambda) = (f(\lambda) - f(0))/\lambda$. The SVD of $\tilde A$ shows that
#
# $$b^Tf(G)\,b = f(0)\,\|b\|^2 + r_0^Tg(M)\,r_0 .$$
#
# The last term is a sum of $g(\lambda_i)$ with the positive weights $(r_0^Tq_i)^2$, where the $q_i$
# are the eigenvectors of $M$. That is a kind of integral, and integrals can be approximated by a
# few well-placed nodes. Notebook 03 called $T_k$ a small model of $M$. We simply put the model in
# place of the matrix:
#
# $$\begin{aligned}
# r_0^Tg(M)\,r_0 &\approx \|r_0\|^2\,e_1^Tg(T_k)\,e_1 \cr
# &= \sum_{j=1}^k \omega_j\,g(\theta_j) .
# \end{aligned} \tag{10b}$$
#
# The nodes $\theta_j$ are the Ritz values. The weight $\omega_j$ is $\|r_0\|^2$ times the squared
# first entry of the $j$-th eigenvector of $T_k$.
#
# **Theorem C.** The rule (10b) is exact whenever $g$ is a polynomial of degree at most $2k - 1$. A
# rule with $k$ nodes can do no better, and is then called a *Gauss quadrature*.
#
# <details><summary>Proof</summary>
#
# Start from $v_0 = V_ke_1$, and apply the Lanczos relation (3b) again and again. Its last term
# picks out entry $k$ of the vector that it acts on. As $T_k$ is tridiagonal, $T_k^je_1$ is zero
# beyond entry $j + 1$. So that term does nothing at first, and
#
# $$M^jv_0 = V_kT_k^je_1 \qquad \text{for } j \le k - 1 .$$
#
# For $i, j \le k - 1$ it follows that $v_0^TM^{i+j}v_0 = e_1^TT_k^{i+j}e_1$, since $V_k^TV_k = I$.
# With one more $M$ in the middle, $V_k^TMV_k = T_k$ gives
# $v_0^TM^{i+j+1}v_0 = e_1^TT_k^{i+j+1}e_1$. This covers every power up to $2k - 1$, and both sides
# of the rule are linear in $g$. $\blacksquare$
#
# </details>


# %%
def quadrature(A, b, k):
    """Return the nodes and weights of the rule from k steps of CGLS on the data b."""
    run = pc.cgls(A, b, maxiter=k)
    L = np.eye(run.iterations) - np.diag(np.sqrt(run.betas[:-1]), 1)
    nodes, vectors = la.eigh(L.T @ np.diag(1 / run.alphas) @ L)
    return nodes, la.norm(A.T @ b) ** 2 * vectors[0] ** 2


nodes, weights = quadrature(A, b, 3)
check("three nodes integrate λ⁵ exactly", weights @ nodes**5, s**10 @ (s * (b @ U)) ** 2)

# %% [markdown]
# This saves much work. The nodes and weights do not depend on $f$, so they do not depend on $\psi$.
# One run gives the solve for every scale. We saw in notebook 01 that PCGLS ignores the scale of the
# prior, and here that is an advantage.
#
# The same idea gives the determinant. Its logarithm is the trace of $f(G)$ for
# $f(\lambda) = \log(1 + \psi\lambda)$. If $z$ is a vector of random signs, then $z^Tf(G)\,z$ has
# that trace as its mean, since the terms off the diagonal cancel on average. So we run CGLS on a
# few such vectors as if they were data. We take twenty here, because the problem is small. In a
# large one, each vector averages over so many entries that three are enough.

# %%
psi = np.geomspace(1, 1e7, 141)[:, None]
signs = np.random.default_rng(0).choice([-1, 1], (20, m))


def log_evidence(k):
    nodes, weights = quadrature(A, b, k)
    variance = (b @ b - psi / (1 + psi * nodes) @ weights) / m
    rules = [quadrature(A, z, k) for z in signs]
    log_det = sum(np.log1p(psi * nodes) / nodes @ weights for nodes, weights in rules) / len(signs)
    return -(m * np.log(2 * np.pi * variance) + log_det + m) / 2


# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the quadrature against the exact evidence
variance = ((b @ U) ** 2 / (1 + psi * s**2)).mean(axis=1)
exact = -(m * np.log(2 * np.pi * variance) + np.log1p(psi * s**2).sum(axis=1) + m) / 2
figure, ax = plots.panels(size=(6.4, 3.6))
ax.plot(psi, exact, color="0.75", lw=5, label="exact")
labels = {"xlabel": "$ψ = c^2/σ^2$", "ylabel": "log evidence", "xscale": "log"}
series = {f"$k = {k}$": log_evidence(k) for k in (3, 4, 8)}
plots.show(plots.curves(psi, series, ax=ax, **labels))

# %% [markdown]
# With too few steps, the part of the signal that the run has not yet fitted is taken for noise.
# Once the Ritz values reach down to the plateau, the curve has the right shape and its peak in the
# right place. The small offset that remains is the error of the random signs, and more steps do not
# remove it. For large problems `pc.calibrate` works in this way, and adds steps until the estimate
# settles.
#
# ## When the data cannot tell
#
# To fit the noise, the evidence needs the plateau. In the paper's Example 2 there is none. Its few
# beams make a well-conditioned matrix, every component of the data could be signal, and fine detail
# explains them as well as noise does.

# %%
scan = pc.examples.tomography()
with printed_warnings():
    unsure = pc.calibrate(scan.A, scan.b, prior=scan.prior)
print(f"The true level is {scan.noise_std:.3g}.")

# %% [markdown]
# Fortunately, this is also the case in which the level matters least, since a well-conditioned
# matrix does not magnify noise. If you know the noise, pass it, and only the scale is fitted.
#
# The same warning has another cause, which does matter. Pressures, heights and temperatures in
# kelvin have a large offset. A prior with a mean of zero must be very wide to reach it, and the
# fitted noise is then wrong too. So if you give no `mean`, the built-in priors take their level
# from the data. We try this on 100 readings of $1013 + \sin t$, with noise of 0.1.

# %%
hours = np.linspace(0, 10, 100)
pressures = 1013 + np.sin(hours) + 0.1 * np.random.default_rng(0).standard_normal(100)
for label, mean in {"a stated mean of zero": 0, "no mean given": None}.items():
    with printed_warnings():
        weather = pc.calibrate(np.eye(100), pressures, prior=pc.kernel_prior(hours, 2, mean=mean))
        print(f"With {label}: noise {weather.noise_std:.2g}, scale {weather.scale:.2g}.")

# %% [markdown]
# ## A real landscape
#
# The evidence can compare models of the same data, and so it can choose the shape of the prior too.
# The priors must have the same `free` directions, or the ranking depends on the units of the data.
# We choose one for the hills near the Jacksboro fault in Tennessee. **The data** are the
# elevation model `jacksboro_fault_dem.npz`, from the sample data that the Matplotlib Development
# Team distributes with Matplotlib. We take every second point of one part of its grid, and pretend
# that only 400 of them have been surveyed.

# %%
with get_sample_data("jacksboro_fault_dem.npz") as model:
    terrain = model["elevation"][100:250:2, 100:250:2]
    north = 2 * 111.2 * model["dy"]  # km between our rows
    east = north * np.cos(np.radians(model["ymin"]))
row, column = np.indices(terrain.shape)
points, heights = np.c_[east * column.ravel(), north * row[::-1].ravel()], terrain.ravel()
surveyed = np.random.default_rng(0).choice(heights.size, 400, replace=False)

# %% [markdown]
# For scattered points, `pc.kernel_prior` gives the Matérn covariance directly as a function of
# distance. It has a length, here in kilometres, and a *smoothness*: 0.5 for a jagged surface, 1.5
# for one with slopes, and 2.5 for one with curvature too.
#
# We do not know the land's mean height. A level that is taken from the data then counts as known.
# To include its uncertainty, we declare the constant vector *free* instead. Any multiple of it may
# be added at no cost, as if its variance were infinite. One combination of the data is then used to
# fit the level, and the evidence is that of the other 399.
#
# To compare priors, only the surveyed points are needed, and $A$ is the identity.


# %%
def fit(length, smoothness):
    prior = pc.kernel_prior(points[surveyed], length, smoothness, free=np.ones(surveyed.size))
    return pc.calibrate(np.eye(surveyed.size), heights[surveyed], prior=prior)


lengths = np.geomspace(0.5, 8, 13)
with warnings.catch_warnings(action="ignore", category=pc.AccuracyWarning):  # see below
    evidence = {nu: [fit(length, nu).log_evidence for length in lengths] for nu in (0.5, 1.5, 2.5)}
smoothness = max(evidence, key=lambda nu: max(evidence[nu]))
length = lengths[np.argmax(evidence[smoothness])]
best = fit(length, smoothness)
print(f"Fitted: smoothness {smoothness}, length {length:.2f} km,", end=" ")
print(f"scale {best.scale:.0f} m, noise {best.noise_std:.0f} m")

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the evidence of each prior
series = {f"smoothness {nu}": values for nu, values in evidence.items()}
labels = {"xlabel": "length (km)", "ylabel": "log evidence", "xscale": "log"}
figure = plots.curves(lengths, series, markers=True, **labels)
figure.axes[0].set_xticks(lengths[::3], [f"{value:g}" for value in lengths[::3]])
figure.axes[0].minorticks_off()
plots.show(figure)

place = np.argmax(evidence[smoothness])
others = {f"smoothness {nu}, at its best length": max(evidence[nu]) for nu in evidence}
for i in {max(place - 1, 0), min(place + 1, lengths.size - 1)}:
    others[f"smoothness {smoothness}, length {lengths[i]:#.3g} km"] = evidence[smoothness][i]
margins = [[name, best.log_evidence - value] for name, value in others.items()]
Table(["prior", "log evidence below the best"], margins, spec=".1f")

# %% [markdown]
# A difference of 3 in log evidence is a factor of 20 in probability. So the data clearly prefer the
# smoothness 1.5 to both others. They fix the length less well: the next longer one is less than 3
# below the best, and so remains plausible.
#
# The roughest priors, and the shortest ones, can explain all the data with no noise. They warn of
# that, and we switched those warnings off in the loop. The best prior is fitted again with the
# warnings on.
#
# The heights were not disturbed by us, so what is this noise? In the model it stands for all that
# the prior cannot express, such as valleys far smaller than the distance between surveyed points.
# But is its size determined? We fit the same prior to eight surveys, of which ours is the first.

# %%
table = Table(["survey", "scale (m)", "noise (m)", "warning"])
for seed in range(8):
    sites = np.random.default_rng(seed).choice(heights.size, surveyed.size, replace=False)
    candidate = pc.kernel_prior(points[sites], length, smoothness, free=np.ones(surveyed.size))
    with warnings.catch_warnings(record=True, action="always") as caught:
        again = pc.calibrate(np.eye(surveyed.size), heights[sites], prior=candidate)
    table.append(
        [seed + 1, round(again.scale), f"{again.noise_std:.1f}", "yes" if caught else "no"]
    )
table

# %% [markdown]
# The scale is stable, but the noise runs from 3.4 to 12.5 m. In five surveys, `calibrate` warns
# that a far lower level would do about as well. So these data hardly determine the noise, and the
# fitted value is no measurement of the terrain's fine detail.
#
# Now we extend the best prior to all the points, and let $A$ pick out the surveyed ones. We state
# its scale and the noise, so `pc.posterior` fits nothing more.

# %%
pick = sp.eye_array(heights.size, format="csr")[surveyed]
prior = pc.kernel_prior(points, length, smoothness, best.scale, free=np.ones(heights.size))
post = pc.posterior(pick, heights[surveyed], prior=prior, noise_std=best.noise_std)
spread = np.hypot(post.std, best.noise_std)  # of a new reading, which has noise of its own

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Draw the terrain, the estimate and its standard deviation
figure, axes = plots.panels(3, size=(3.7, 4.2), sharey=True)
frame = {"extent": (-east / 2, (column.max() + 0.5) * east, -north / 2, (row.max() + 0.5) * north)}
shared = {"vmin": min(heights.min(), post.mean.min()), "vmax": max(heights.max(), post.mean.max())}
for ax, title, values in [(axes[0], "terrain", heights), (axes[1], "posterior mean", post.mean)]:
    image = ax.imshow(values.reshape(terrain.shape), cmap="cividis", **shared, **frame)
    ax.set(title=title, xlabel="east (km)")
figure.colorbar(image, ax=axes[:2], label="height (m)", shrink=0.8)
image = axes[2].imshow(spread.reshape(terrain.shape), cmap="Blues", vmin=0, **frame)
axes[2].plot(*points[surveyed].T, "k.", ms=2, label="surveyed")
axes[2].set(title="uncertainty", xlabel="east (km)")
axes[2].legend(loc="upper right", markerscale=3)
axes[0].set_ylabel("north (km)")
figure.colorbar(image, label="standard deviation (m)", shrink=0.8)
plots.show(figure, "elevation_map")

# %% [markdown]
# The standard deviation is small at the surveyed points and grows in the gaps. Does it describe the
# actual errors? The points that we held out took no part in any choice, so they make a fair test.

# %%
misses = np.delete(heights - post.mean, surveyed)
scores = abs(misses) / np.delete(spread, surveyed)
print(f"{misses.size} points held out: rms error {np.sqrt(np.mean(misses**2)):.0f} m,", end=" ")
print(f"on terrain that varies by {heights.std():.0f} m.")
print(f"Inside the 50 % band: {np.mean(scores < 0.6745):.0%}.", end=" ")
print(f"Inside the 95 % band: {np.mean(scores < 1.96):.0%}.")

# %% [markdown]
# The coverage is close to the nominal values, although every parameter came from the data. It is
# not exact. Real terrain is rougher in some places than in others, which this prior cannot know,
# and the bands leave out the uncertainty of the fitted values.
#
# ## Exercises
#
# **10.1** One quantity is read four times, as 9, 10, 11 and 14. Its prior is flat. Which noise
# level has the greatest evidence? Work it out by hand, and compare it with the level that maximises
# the likelihood over $x$ and $\sigma$ together.
#
# <details><summary>Hint</summary>
#
# The constant direction is free, so project the data onto its complement. How many dimensions are
# left, and what is the distribution of the data there?
#
# </details>

# %%
answer = ...
check_answer("10.1", answer)

# %% [markdown]
# **10.2** Write a function that returns $\log\pi(b)$ for a given $G$, noise level $\sigma$ and
# scale $c$. Use one Cholesky factorisation, and no eigenvalues.
#
# <details><summary>Hint</summary>
#
# If the covariance is $LL^T$, its determinant is the squared product of the diagonal of $L$. Sum
# the logarithms, since the product itself may overflow.
#
# </details>


# %%
def my_log_evidence(G, b, sigma, c):
    return ...


check_answer("10.2", my_log_evidence)

# %% [markdown]
# **10.3** Prove that, for a given $\psi$, the best noise level has
# $\sigma^2 = b^T(I + \psi G)^{-1}b/m$. Then prove that the MAP estimate $x$ for these values
# satisfies $\|b - Ax\|^2 \le m\sigma^2$. What does this suggest about stopping PCGLS at the fitted
# level, and what does it not prove?
#
# <details><summary>Hint</summary>
#
# Show that $b - Ax = (I + \psi G)^{-1}b$, and compare the two sides one eigenvector at a time.
#
# </details>

# %%
# Your proof, or a numerical test of it

# %% [markdown]
# **10.4** An alternative to the evidence is the cross-validation score $\|d\|^2 / (m - t)^2$ of
# [notebook 12](12_when_to_stop.ipynb), where $t$ is the trace of the map from the data to the fit.
# Write a function that returns it for the MAP estimate, given $G$ and $\psi$. Does it need
# $\sigma$?
#
# <details><summary>Hint</summary>
#
# Exercise 10.3 has the matrix that maps $b$ to the discrepancy. What is its trace, in terms of $t$?
#
# </details>


# %%
def my_score(G, b, psi):
    return ...


check_answer("10.4", my_score)

# %% [markdown]
# ## Further reading
#
# For the quadrature, see Golub and Meurant, *Matrices, Moments and Quadrature with Applications*
# (2010). [Notebook 12](12_when_to_stop.ipynb) compares the evidence with other ways to choose. In
# statistics, our map is known as kriging or Gaussian process regression; see Rasmussen and
# Williams, *Gaussian Processes for Machine Learning* (2006).
