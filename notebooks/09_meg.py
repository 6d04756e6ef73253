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
# # 09 · MEG: locating a source in the brain
#
# Magnetoencephalography (MEG) records the magnetic field of brain currents with a few hundred
# sensors. The unknown is a current vector at each of thousands of points. The paper names this
# problem as its motivation, but does not compute it.
#
# The sensor array below is a real one. **The head is a sphere, and all sources and data are
# simulated.** This notebook needs MNE-Python, which is the package's extra `meg`. Nothing is
# downloaded.
#
# ## The lead field
#
# The matrix $A$ is called the *lead field*. It has one row for each sensor, and three columns for
# each point of a 7 mm grid.

# %%
import matplotlib.pyplot as plt
import mne
import numpy as np

import priorcond as pc
from priorcond import plots
from priorcond.exercises import check_answer
from priorcond.report import Table, check

# %matplotlib inline
plt.style.use("default")  # the same figures, whatever your own settings are

mne.set_log_level("ERROR")
centre, radius = np.array([0, 0, 0.04]), 0.075  # metres, in head coordinates
info = mne.channels.read_meg_canonical_info("neuromag")
info["dev_head_t"] = mne.transforms.Transform("meg", "head", mne.transforms.translation(*centre))
head = mne.make_sphere_model(r0=centre, head_radius=None)


# %%
def lead_field(**space):
    sources = mne.setup_volume_source_space(**space)
    forward = mne.make_forward_solution(info, None, sources, head, eeg=False)
    return forward["sol"]["data"], forward["source_rr"]


A, grid = lead_field(pos=7.0, sphere=(*centre, radius), mindist=0, exclude=10)
A.shape

# %% [markdown]
# ## Simulated sources
#
# We place 60 current dipoles at random in the upper half of the sphere, 20 in each of three ranges
# of depth. They lie *off* the grid, so that no column of $A$ explains them exactly. Each points
# along the surface, since a radial current has no field outside a sphere.


# %%
def unit(v):
    return v / np.linalg.norm(v, axis=1, keepdims=True)


rng = np.random.default_rng(0)
depth = 5 + 15 * (np.repeat([0, 1, 2], 20) + rng.random(60))  # mm below the top of the grid
outward = unit(rng.standard_normal((60, 3)))
outward[:, 2] = abs(outward[:, 2])
places = centre + outward * (radius - depth[:, None] / 1000)
moments = unit(np.cross(outward, rng.standard_normal((60, 3))))

columns, _ = lead_field(pos={"rr": places, "nn": outward})
patterns = np.einsum("msk,sk->ms", columns.reshape(306, 60, 3), moments)
white = rng.standard_normal(patterns.shape)  # for the noise

# %% [markdown]
# Magnetometers read tesla and gradiometers tesla per metre, so each kind has its own noise level.
# We **chose** 20 fT and 5 fT/cm, and scale every source so that its whitened signal is ten times
# the noise. Deep sources are thus stronger, so that any effect of depth comes from the method, and
# not from a weaker signal.

# %%
sigma = np.where(np.array(info.get_channel_types()) == "mag", 20e-15, 5e-13)
fields = patterns * (10 * np.sqrt(306) / np.linalg.norm(patterns / sigma[:, None], axis=0))
B = fields + sigma[:, None] * white

# %% [markdown]
# ## Three priors
#
# **None.** Plain CGLS looks for the smallest current that fits. Points near the sensors need the
# least, so it pulls every source to the surface.
#
# **Weighted by sensitivity.** Let $s_j$ be the squared norm of the three whitened columns of point
# $j$. A variance proportional to $s_j^{-p}$ allows more current where the sensors see less. We try
# $p = 0.8$ and $p = 1$.

# %%
sensitivity = ((A / sigma[:, None]) ** 2).sum(axis=0).reshape(-1, 3).sum(axis=1)


def with_variances(theta):
    return pc.Prior.from_covariance(np.repeat(theta, 3))


priors = {"plain": None} | {f"weighted, p = {p}": with_variances(sensitivity**-p) for p in (0.8, 1)}
fixed = {name: pc.cgls_many(A, B, prior=p, noise_std=sigma).x for name, p in priors.items()}

# %% [markdown]
# **Hierarchical.** To say "few points are active, but we do not know which", let each variance
# $\theta_j$ be unknown too, with a gamma distribution of scale $\theta_j^*$ and shape $5/2 + \eta$.
# The *iterative alternating sequential* (IAS) algorithm alternates between two steps; see Calvetti,
# Pascarella, Pitolli, Somersalo and Vantaggi, *A hierarchical Krylov–Bayes iterative inverse solver
# for MEG with physiological preconditioning* (2015). It finds the currents $q_j$ for fixed
# variances, by PCGLS. Then it finds the likeliest variances for those currents, which has the
# closed form
#
# $$\theta_j = \theta_j^* \left(\frac\eta2 + \sqrt{\frac{\eta^2}4 +
# \frac{\|q_j\|^2}{2\theta_j^*}}\right).$$
#
# We take $\theta_j^* \propto 1/s_j$, scaled to the power in the data. A small $\eta$ favours focal
# sources; $\eta = 0.01$ and ten rounds are **chosen**.


# %%
def strength(x):
    return np.linalg.norm(x.reshape(len(grid), 3, -1), axis=1).squeeze()


def ias(b, eta=0.01, rounds=10):
    theta = base = np.sum((b / sigma) ** 2) / len(grid) / sensitivity
    for _ in range(rounds):
        x = pc.cgls(A, b, prior=with_variances(theta), noise_std=sigma).x
        theta = base * (eta / 2 + np.sqrt(eta**2 / 4 + strength(x) ** 2 / (2 * base)))
    return x


estimates = fixed | {"hierarchical": np.column_stack([ias(b) for b in B.T])}

# %% [markdown]
# ## Localisation error
#
# The error is the distance from the true source to the grid point with the strongest current. No
# method can come closer than the nearest grid point.


# %%
def peaks(X):
    return strength(X).argmax(axis=0)


def error(X):
    return 1000 * np.linalg.norm(grid[peaks(X)] - places, axis=1)


errors = {name: error(X) for name, X in estimates.items()}
nearest = 1000 * np.linalg.norm(grid[:, None] - places, axis=2).min(axis=0)

ranges = ["5–20 mm", "20–35 mm", "35–50 mm"]
table = Table(["median error (mm)", "all", *ranges], spec=".1f")
for name, values in (errors | {"nearest grid point": nearest}).items():
    table.append([name, np.median(values), *np.median(values.reshape(3, 20), axis=1)])
table

# %%
figure, axes = plots.panels(4, size=(2.8, 3.2), sharey=True)
for ax, (name, values) in zip(axes, errors.items(), strict=True):
    ax.plot(depth, values, "o", ms=4, color=plots.BLUE, label="one source")
    ax.stairs(
        np.median(values.reshape(3, 20), axis=1),
        [5, 20, 35, 50],
        baseline=None,
        color="k",
        label="median",
    )
    ax.set(title=name, xlabel="depth (mm)", ylabel="error (mm)", ylim=(0, None))
    ax.label_outer()
axes[0].set_ylim(0, 1.05 * np.max(list(errors.values())))
axes[0].legend()
plots.show(figure, "meg_localisation")

for name in ("weighted, p = 0.8", "weighted, p = 1"):
    shallow = errors[name][:20]
    print(f"{name}: {np.sum(shallow > 30)} of 20 shallow sources miss by over 30 mm;", end=" ")
    print(f"mean {shallow.mean():.0f} mm, against {errors['plain'][:20].mean():.0f} mm plain")

# %% [markdown]
# The plain error is about the depth, because the peak is always at the surface. Weighting helps the
# shallow sources only for $p = 0.8$. With $p = 1$, a quarter of them are placed deep in the head,
# which their median does not show. With either weighting, deeper sources are placed too deep. The
# hierarchical prior starts from the weighting with $p = 1$ and repairs it: its error is about
# one grid step at every depth.
#
# Why too deep? A current at the centre of a sphere gives almost no field, so it gets a huge
# variance. We count the peaks that land within a chosen 20 mm of it, where we put no source. Then
# we exclude that core, by giving it a variance of zero.

# %%
core = np.linalg.norm(grid - centre, axis=1) < 0.020
table = Table(["p", "peaks in the core", "median error (mm)", "without the core"], spec=".1f")
for p in (0.8, 1.0):
    before = estimates[f"weighted, p = {p:g}"]
    after = pc.cgls_many(A, B, prior=with_variances(~core * sensitivity**-p), noise_std=sigma).x
    table.append([p, core[peaks(before)].sum(), np.median(error(before)), np.median(error(after))])
table

# %% [markdown]
# Both errors fall considerably. So a weighted prior depends strongly on where the source space
# ends, and all these numbers hold only for this sphere, this noise and single sources.
#
# Here are the four estimates, core included, for one source of middle depth. Each panel shows the
# strongest current along the line of sight from the front.

# %%
j, (x, _, z) = 30, 1000 * (grid - centre).T
figure, axes = plots.panels(4, size=(2.8, 2.9), sharey=True)
for ax, (name, X) in zip(axes, estimates.items(), strict=True):
    values = strength(X[:, j]) / strength(X[:, j]).max()
    order = values.argsort()
    dots = ax.scatter(
        x[order], z[order], 45, values[order], marker="s", cmap="Blues", vmin=0, vmax=1
    )
    ax.plot(*1000 * (places[j] - centre)[::2], "x", color=plots.ORANGE, ms=9, mew=2, label="source")
    ax.set(title=name, xlabel="right (mm)", ylabel="up (mm)", aspect="equal")
    ax.label_outer()
axes[0].legend(loc="lower left")
figure.colorbar(dots, ax=axes, label="current / largest current", shrink=0.8)
plots.show(figure)

# %% [markdown]
# ## A whole time series
#
# A recording has hundreds of time samples and one lead field. `pc.cgls_many` forms $ACA^T$ once and
# iterates on all samples together, each stopping by itself. Two shallow sources are active one
# after the other, over 400 samples.

# %%
time = np.arange(400)  # ms
waves = np.exp(-(((time - [[130], [260]]) / 35) ** 2))
noise = sigma[:, None] * np.random.default_rng(1).standard_normal((306, 400))
recording = fields[:, :2] @ waves + noise

options = {"prior": priors["weighted, p = 0.8"], "noise_std": sigma}
series = pc.cgls_many(A, recording, **options)
singles = np.column_stack([pc.cgls(A, b, **options).x for b in recording.T[::20]])
check("every twentieth column equals a single run", series.x[:, ::20], singles)
print(f"steps per sample: {series.iterations.min()} to {series.iterations.max()}")

# %%
closest = np.linalg.norm(grid[:, None] - places[:2], axis=2).argmin(axis=0)
traces = {f"at source {i + 1}": 1e9 * trace for i, trace in enumerate(strength(series.x)[closest])}

figure, (left, right) = plots.panels(2)
plots.curves(time, traces, ax=left, xlabel="time (ms)", ylabel="estimated current (nA m)")
plots.curves(time, {"p = 0.8": series.iterations}, ax=right, xlabel="time (ms)", ylabel="steps")
plots.show(figure)

# %% [markdown]
# Each trace peaks when its own source is active. The values are small because the estimate spreads
# one dipole over many points. A sample that holds only noise usually has no step worth
# keeping, and returns zero.
#
# ## Exercises
#
# **9.1** One sensor sees a shallow source with the gain 1, and a deep one with the gain 0.1. Only
# the deep one is active. Predict the ratio of the deep current to the shallow one in the estimate,
# for the weights $p = 0$, $0.5$ and $1$. Would it differ if only the shallow one were active?
#
# <details><summary>Hint</summary>
#
# With one datum, the estimate is a multiple of $CA^T$, and here $s_j$ is the squared gain.
#
# </details>

# %%
answer = [..., ..., ...]
check_answer("9.1", answer)

# %% [markdown]
# **9.2** Derive the update of IAS. A current $q$ with three components is $N(0, \theta I)$, and the
# density of $\theta$ is proportional to $\theta^{3/2 + \eta}e^{-\theta/\theta^*}$. Find the
# likeliest $\theta$ for a given $q$. How does it depend on $\|q\|$ when $\eta$ is small?
#
# <details><summary>Hint</summary>
#
# Take logarithms, and do not forget the factor $\theta^{-3/2}$ of the Gaussian density.
#
# </details>

# %%
# Your proof, or a numerical test of it
