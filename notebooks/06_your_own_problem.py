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
# # 06 · Your own problem
#
# This notebook goes from files to a result. You need a matrix or operator $A$, and data $b$. The
# third input is a prior, which is what this package adds. The size of the noise can often be
# estimated. You can change any cell, but the text describes the stored examples.
#
# `priorcond` reads no files itself. It accepts whatever the usual libraries return: any real dtype,
# any sparse format, rows or columns for vectors, and $1 \times 1$ arrays for numbers.
#
# ## Some files to practise on
#
# Suppose that a colleague works in MATLAB, and sends you files. The folded cell simulates a small
# scan and saves it in several formats, in a temporary folder that is deleted when the kernel ends.

# %%
import atexit
import shutil
import tempfile
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import scipy.io
import scipy.linalg
import scipy.optimize
import scipy.sparse as sp
import scipy.stats
import skimage.data
from scipy.ndimage import gaussian_filter
from scipy.sparse.linalg import LinearOperator

import priorcond as pc
from priorcond import plots
from priorcond.exercises import check_answer
from priorcond.report import Table, check, printed_warnings

# %matplotlib inline
plt.style.use("default")  # the same figures, whatever your own settings are

try:
    import h5py
except ImportError:  # only one recipe needs it
    h5py = None

# %% jupyter={"source_hidden": true} tags=["hide-input"]
# Make the practice files
practice = Path(tempfile.mkdtemp())
atexit.register(shutil.rmtree, practice, ignore_errors=True)

scan = pc.examples.tomography(n=64, angles=12, beams=32)
matlab_order = np.arange(64 * 64).reshape(64, 64).ravel(order="F")
theirs, sinogram = sp.csc_array(scan.A[:, matlab_order]), scan.b.reshape(12, 32).T

scipy.io.savemat(practice / "scan.mat", {"A": theirs, "sino": sinogram, "sigma": scan.noise_std})
scipy.io.mmwrite(practice / "A.mtx", theirs)
np.save(practice / "b.npy", scan.b.astype(np.float32))
if h5py:
    with h5py.File(practice / "scan_v73.mat", "w") as file:  # laid out as by save -v7.3
        file["sino"] = sinogram.T
        group = file.create_group("A")
        group.attrs["MATLAB_sparse"] = np.uint64(theirs.shape[0])
        group["data"] = theirs.data
        group["ir"], group["jc"] = theirs.indices.astype("u8"), theirs.indptr.astype("u8")

# %% [markdown]
# ## Loading
#
# ### `.mat` files, up to version 7

# %%
folder = practice  # or Path("the folder of your own files")
mat = scipy.io.loadmat(folder / "scan.mat", spmatrix=False)
A, sino, sigma = mat["A"], mat["sino"], mat["sigma"]
A.shape, sino.shape, sigma.shape

# %% [markdown]
# The sinogram is two-dimensional, and `pc.cgls` will not guess how to flatten it. The order must be
# that of the rows of $A$. MATLAB's `sino(:)` goes column by column, which NumPy calls `order="F"`.

# %%
b = sino.ravel(order="F")
plain = pc.cgls(A, b, noise_std=sigma)
plain

# %% [markdown]
# ### `.mat` files of version 7.3
#
# These are HDF5 files, for `h5py`. Two things differ. Dense arrays come back **transposed**. A
# sparse matrix is a group of three arrays, with its number of rows as an attribute.

# %%
if h5py:
    with h5py.File(folder / "scan_v73.mat") as file:
        sino73, group = file["sino"][()].T, file["A"]
        shape = int(group.attrs["MATLAB_sparse"]), len(group["jc"]) - 1
        A73 = sp.csc_array((group["data"][()], group["ir"][()], group["jc"][()]), shape)
    check("the same result", pc.cgls(A73, sino73.ravel(order="F"), noise_std=sigma).x, plain.x)
else:
    print("This recipe needs h5py: pip install h5py")

# %% [markdown]
# ### `.mtx` and `.npy` files
#
# These data were saved in single precision. All arithmetic is still done in double.

# %%
A_mtx = scipy.io.mmread(folder / "A.mtx", spmatrix=False)
loaded = pc.cgls(A_mtx, np.load(folder / "b.npy"), noise_std=sigma)
check("the same result, to single precision", loaded.x, plain.x, 1e-6)

# %% [markdown]
# ## MATLAB's pixel order
#
# A matrix made in MATLAB also numbers the *pixels* column by column, whereas `pc.matern_prior` and
# the plots go row by row. Read by rows, such a vector is the transposed image. So for an image of
# `rows × columns`, give the prior the shape `(columns, rows)`, and reshape the result with
# `order="F"`. With the wrong shape for an image that is not square, the prior would link pixels
# that are not neighbours. Transpose a mask of the image too, before you use it with such a matrix.
# Our object is surrounded by air, so its prior has a zero boundary.

# %%
rows, columns = 64, 64
prior = pc.matern_prior((columns, rows), length=3, boundary="zero")
result = pc.cgls(A, b, prior=prior, noise_std=sigma, keep_iterates=True)

pictures = {f'order="{order}"': result.x.reshape(rows, columns, order=order) for order in "CF"}
plots.show(plots.images(pictures, (rows, columns)))

# %% [markdown]
# ## Without a matrix
#
# Any SciPy or PyLops operator can be used. It needs the product with $A$ and the product with its
# transpose, the *adjoint*. Here $A$ blurs an image and keeps every fourth pixel along each axis.
# The adjoint takes the transpose of each step, in reverse order: it puts the values back among
# zeros, and blurs. It undoes nothing, and this Gaussian blur is its own transpose.


# %%
def blur_and_pick(x):
    return gaussian_filter(x.reshape(64, 64), 1, mode="reflect")[::4, ::4].ravel()


def place_and_blur(y):
    image = np.zeros((64, 64))
    image[::4, ::4] = y.reshape(16, 16)
    return gaussian_filter(image, 1, mode="reflect").ravel()


camera = LinearOperator((256, 4096), blur_and_pick, place_and_blur, dtype=float)

# %%
scene = gaussian_filter(scan.x_true.reshape(64, 64), 2)
photo = camera @ scene.ravel() + 0.005 * np.random.default_rng(0).standard_normal(256)

scene_prior = pc.matern_prior((64, 64), length=3)
pictures = {"CGLS": pc.cgls(camera, photo, noise_std=0.005).x}
pictures["PCGLS"] = pc.cgls(camera, photo, noise_std=0.005, prior=scene_prior).x
plots.show(plots.images(pictures | {"truth": scene}, (64, 64), label="brightness"))

# %% [markdown]
# A wrong adjoint is the most common mistake with operators, so every call tests it first.

# %%
careless = LinearOperator((256, 4096), blur_and_pick, lambda y: 2 * place_and_blur(y), dtype=float)
try:
    pc.cgls(careless, photo)
except ValueError as error:
    print(error)

# %% [markdown]
# ### The edge of an image
#
# A blur mixes in light from beyond the frame, and `mode` says what the model assumes there. With
# `"constant"` the scene is black beyond the frame, and with `"reflect"` it is the mirror image of
# the inside. We blur scikit-image's cameraman (by Lav Varshney, CC0), cut out a part, add noise,
# and restore it under each assumption. Errors are root mean squares. They and the noise are shares
# of the photograph's brightest pixel.

# %%
photograph = skimage.data.camera()[::2, ::2]  # integers or floats, on any scale
height, width = np.shape(photograph)[:2]
top, inset = np.clip([height - 64, width - 72], 0, [40, 60])
part = np.s_[top : top + 64, inset : inset + 72]  # the rows and columns that are cut out
blur_width = 2  # the standard deviation of the Gaussian, in pixels
grain_std = 0.01  # the standard deviation of the noise


def restore(blurred, noise_std, mode, margin=0):
    """Undo the blur. The unknown scene extends beyond the frame by `margin` pixels."""
    if blurred.ndim != 2:
        raise ValueError(
            "The image has colour channels. Restore one channel at a time, such as "
            "photograph[:, :, 0]."
        )
    shape = tuple(side + 2 * margin for side in blurred.shape)
    frame = tuple(slice(margin, margin + side) for side in blurred.shape)

    def blur_and_cut(x):
        return gaussian_filter(x.reshape(shape), blur_width, mode=mode)[frame].ravel()

    def pad_and_blur(y):
        padded = np.pad(y.reshape(blurred.shape), margin)
        return gaussian_filter(padded, blur_width, mode=mode).ravel()

    A = LinearOperator((blurred.size, np.prod(shape)), blur_and_cut, pad_and_blur, dtype=float)
    prior = pc.matern_prior(shape, length=3)
    return pc.cgls(A, blurred.ravel(), prior=prior, noise_std=noise_std).x.reshape(shape)[frame]


def rms(values):
    return np.sqrt(np.mean(values**2))


whole = np.asarray(photograph) / np.nanmax(photograph)
if whole[part].size == 0:
    raise ValueError(f"part is empty. Choose rows and columns within the shape {whole.shape}.")
sharp, soft = whole[part], gaussian_filter(whole, blur_width)[part]
print(f"The part has {sharp.shape[0]} × {sharp.shape[1]} pixels.")
grain = grain_std * np.random.default_rng(0).standard_normal(soft.shape)

pictures = {"data": soft + grain}
for mode in ("constant", "reflect"):
    pictures[f'mode="{mode}"'] = restore(pictures["data"], grain_std, mode)
for title, picture in pictures.items():
    print(f"{title}: error {rms(picture - sharp):.2g}")
pictures["truth"] = sharp
limits = sharp.min(), sharp.max()
plots.show(plots.images(pictures, sharp.shape, label="brightness", limits=limits, columns=2))

# %% [markdown]
# The black frame makes the result far worse than the data. The solver cannot know that the model is
# wrong, so use that one only for an object on a black background. The mirror is a guess too, which
# is good enough only while its error is hidden by the noise. With less noise or a wider blur it can
# fail in the same way. Then let the scene beyond the frame be unknown too, in a margin of three
# times the blur's width. Here the noise is a fifth of what it was.

# %%
precise = soft + grain / 5
print(f"data: error {rms(precise - sharp):.2g}")
for margin in (0, round(3 * blur_width)):
    restored = restore(precise, grain_std / 5, "reflect", margin)
    print(f"margin {margin}: error {rms(restored - sharp):.2g}")

# %% [markdown]
# ## Choosing a prior
#
# | what you know about $x$ | prior |
# |:--|:--|
# | a smooth curve with free ends | `pc.smoothness_prior(n)` |
# | a field on a grid | `pc.matern_prior(shape, length)` |
# | one that fades at the edge, such as an object on black | add `boundary="zero"` |
# | a smoother field of either kind | add `order=2` |
# | a field on scattered points or a mesh | `pc.kernel_prior(points, length)` |
# | some entries are larger than others | `pc.Prior.from_covariance(variances)` |
# | a covariance function, or an ensemble | `pc.Prior.from_covariance(C)`; it may be singular |
# | $\lVert Bx\rVert^2$ is small | `pc.Prior.from_factor(B)` |
# | $x^TKx$ is small | `pc.Prior.from_precision(K)` |
# | a good guess | `mean=` in any of these |
# | it falls to zero where $A$ sees nothing | `mean=0` |
# | nothing of a trend, or of other shapes | `free=` in any of these, with a column for each |
# | where it is large, or that it is zero | `prior.weighted(w)`, with weights or a mask |
#
# The three built-in priors take their scale from the data, unless you state it. They also take a
# large offset as their mean, unless the boundary is zero. Your own matrix is used as it stands, so
# for an $x$ with an offset give it `mean=` or `free=np.ones(n)`. Such a matrix also states its
# scale, and so do weights other than a mask. Only `pc.calibrate` changes a stated scale. The
# [overview](../docs/api.md#What-is-taken-from-the-data) has the details. The best length can be far
# longer than the gaps between your measurements, so try several.
#
# To compare priors without knowing the truth, use `pc.calibrate`. It finds the scale of the prior
# under which your data are most probable, and the noise level too if you give none. That greatest
# probability density is the *evidence* of the prior.
# [Notebook 10](10_letting_the_data_choose.ipynb) explains it. Compare only priors with the same
# `free`, since the ranking otherwise depends on the units of the data. One candidate here knows
# that the object lies inside a disc.

# %%
disc = np.hypot(*(np.indices((64, 64)) - 31.5)) < 30
candidates = {"none": None}
candidates |= {f"Matérn, {k}": pc.matern_prior((64, 64), k, boundary="zero") for k in (1, 3, 10)}
candidates["Matérn, 3, in a disc"] = prior.weighted(disc.T)  # transposed for MATLAB's order

table = Table(["prior", "log evidence", "true relative error"], spec=".2f")
for label, candidate in candidates.items():
    calibrated = pc.calibrate(A, b, prior=candidate, noise_std=sigma)
    x = pc.posterior(A, b, prior=calibrated.prior, noise_std=sigma).mean.reshape(64, 64, order="F")
    table.append([label, round(calibrated.log_evidence), scan.error(x.ravel())])
table

# %% [markdown]
# The last column is the error of the posterior's mean, which "Error bars" below explains. It is
# known only because these data are simulated. The middle one, which you can always compute, ranks
# the priors in the same order. It is the more sensitive of the two: between the Matérn lengths, the
# image itself changes little.
#
# ## Choosing the noise level
#
# Use `noise_std` for one level or one per datum, and `noise_cov` for correlated noise. For counts,
# call `pc.posterior` with `noise_std=np.sqrt(np.maximum(counts, 1))`. Its mean `x` is biased
# downwards, so call it again with `np.sqrt(np.maximum(A @ x, 1))`. A smooth prior lowers sharp
# peaks, and its band is too narrow there.
#
# If you do not know the level, leave it out of `pc.calibrate` or `pc.posterior`, and it is fitted.
# Do not leave it out of `pc.cgls`, which then solves the least-squares problem and fits the noise.
# We try the fit on a photograph with a black background, which is blurred more widely than its
# pixels are spaced.

# %%
line = gaussian_filter(np.eye(64), (2, 0), mode="constant")[::2]
lens, level = np.kron(line, line), 0.01
snapshot = lens @ scan.x_true + level * np.random.default_rng(0).standard_normal(1024)

found = pc.calibrate(lens, snapshot, prior=prior)
print(f"fitted: {found.noise_std:.2g}; as simulated: {level:.2g}")
run = pc.cgls(lens, snapshot, prior=prior, noise_std=found.noise_std)
print(f"{run.iterations} steps, relative error {scan.error(run.x):.2f}")

# %% [markdown]
# That works where the data oversample the signal, so that some of what they hold can only be noise.
# Our sparse scan does not oversample it, and `pc.calibrate` gives a warning. In such a case,
# measure the noise, from repeated or empty readings. Here the outermost beam on each side sees only
# air. Check that yours do: if the object reaches them, the estimate is far too high.

# %%
with printed_warnings():
    pc.calibrate(A, b, prior=prior)

estimate = sino[[0, -1]].std()
print(f"from the air: {estimate:.2g}; as simulated: {sigma.item():.2g}")

# %% [markdown]
# The level need not be accurate. `pc.cgls` stops when further steps gain no more than they would on
# pure noise, so a level that is too low usually does little harm. That matters because the error of
# $A$ counts as noise too, and the air does not show it. Here we state a third of the true noise.

# %%
with printed_warnings():
    run = pc.cgls(lens, snapshot, prior=prior, noise_std=level / 3)
print(f"{run.iterations} steps, relative error {scan.error(run.x):.2f}")

# %% [markdown]
# Too high a level is believed. The run then stops early, and at worst returns the prior's mean.
# [Notebook 12](12_when_to_stop.ipynb#The-package's-default-rule) explains the rule and its limits.
#
# ## Missing data
#
# A datum with `noise_std=inf` is left out, and may be NaN. So a dead detector needs no change to
# $A$.

# %%
dead = np.arange(b.size) % 32 == 11
holed = pc.cgls(A, np.where(dead, np.nan, b), prior=prior, noise_std=np.where(dead, np.inf, sigma))

without = pc.cgls(sp.csr_array(A)[~dead], b[~dead], prior=prior, noise_std=sigma)
check("the same as dropping those rows", holed.x, without.x)
print(f"{holed.m} of {b.size} data count.")

# %% [markdown]
# Often you know the *shape* of the noise but not its size: which data are missing, and which are
# worse than others. Do not put that in `noise_std`, which would fix the size too. Give it to
# `pc.calibrate` or `pc.posterior` as `relative_noise`. Here the lower half of the photograph is
# four times as noisy, and every tenth pixel is lost. The evidence tells whether the shape is a good
# one.

# %%
ok, lower = np.arange(1024) % 10 > 0, np.arange(1024) >= 512
patchy = np.where(ok, snapshot + 3 * lower * (snapshot - lens @ scan.x_true), np.nan)

table = Table(["shape", "fitted level above", "below", "log evidence", "error"])
for label, shape in {"uniform": 1, "worse below": np.where(lower, 4, 1)}.items():
    fit = pc.calibrate(lens, patchy, prior=prior, relative_noise=np.where(ok, shape, np.inf))
    x = pc.cgls(lens, patchy, prior=prior, noise_std=fit.noise_std).x
    levels = [f"{value:.2g}" for value in fit.noise_std[[1, -1]]]
    table.append([label, *levels, round(fit.log_evidence), round(scan.error(x), 2)])
table

# %% [markdown]
# ## Reading the diagnostics

# %%
runs = {"CGLS": pc.cgls(A, b, noise_std=sigma, keep_iterates=True), "PCGLS": result}

figure, (left, middle, right) = plots.panels(3, size=(3.7, 3.3))
plots.discrepancy(runs, ax=left)
plots.null_fraction(A, runs, ax=middle)
plots.ritz_values(runs, ax=right)
plots.show(figure)

# %% [markdown]
# | what you see | what it means |
# |:--|:--|
# | the discrepancy ends near or below the dashed line | a normal run |
# | it ends well above the line | the noise level is too low, or the model is wrong |
# | the null-space fraction stays near 0 | the prior adds nothing invisible, or you need a cutoff |
# | it is large | much of the result depends on the prior alone |
# | the Ritz values span many powers of ten | expect many steps |
#
# Give `plots.null_fraction` a `cutoff` if the singular values of $A$ fall towards zero with no
# gap, as they do for a blur. Without one, $\nu$ can be near 0 although the prior supplies much of
# the result. A good start is the noise level divided by the size of a typical entry of $x$. If
# the noise differs between the data, whiten $A$ first. [Notebook
# 02](02_gsvd_and_c_orthogonality.ipynb#The-effective-null-space) shows how much the choice
# matters.
#
# If $x$ has a large offset, as a temperature in kelvin has, $\nu$ describes only that offset, and
# can be near 0 too. Take the offset out of $x$ first, as in
# `pc.null_fraction(A, result.x - offset)`, even if the prior has it as its `mean`. The typical
# entry for the cutoff is then that of the rest.
#
# For long runs, `progress=True` shows a bar. A `callback` sees every iterate, and ends the run by
# returning `True`. Its limit here is in the units of $x$. Give the noise level too, so that the run
# also stops if it never reaches that limit.

# %%
pc.cgls(A, b, prior=prior, noise_std=sigma, callback=lambda x: x.max() > 0.5, progress=True)

# %% [markdown]
# ## Error bars
#
# `pc.posterior` gives an estimate, its `mean`, and a standard deviation for each unknown. It fits
# the prior's level and scale, but not its shape. A wrong shape can spoil the mean even if the noise
# level is right, so **choose the prior by its evidence**.
#
# Here are 40 readings of an air pressure in pascals. We try eight lengths, from the median gap
# between the readings to their whole span. For an image, search the order of `pc.matern_prior` too:
# try orders 1 and 2, each with lengths of 1, 3, 10 and 30 pixels.

# %%
times = np.linspace(0, 10, 40)  # of the readings, in any order
gauge_std = 200

hours = np.linspace(np.min(times), np.max(times), 200)  # the grid of the unknowns
gauge = np.column_stack([np.interp(times, hours, unit) for unit in np.eye(len(hours))])  # this is A
pressure = 100_000 + 2000 * np.sin(hours)  # take several readings in each period of 2π hours
measured = gauge @ pressure + gauge_std * np.random.default_rng(0).standard_normal(len(times))


def log_evidence(length):
    candidate = pc.kernel_prior(hours, length)
    return pc.calibrate(gauge, measured, prior=candidate, noise_std=gauge_std).log_evidence


lengths = np.geomspace(np.median(np.diff(np.unique(times))), np.ptp(times), 8)
with warnings.catch_warnings(action="ignore", category=pc.AccuracyWarning):  # poor priors may warn
    best_length = max(lengths, key=log_evidence)

weather = pc.posterior(
    gauge, measured, prior=pc.kernel_prior(hours, best_length), noise_std=gauge_std
)
print(f"The fitted length is {best_length:.2g}.")
weather

# %%
low, high = weather.mean - 1.96 * weather.std, weather.mean + 1.96 * weather.std
figure, ax = plots.panels(size=(6.4, 3.6))
ax.fill_between(hours, low, high, color=plots.SKY, alpha=0.5, label="95 % band")
gain = gauge @ np.ones(len(hours))  # row sums, to draw the readings in pascals
ax.plot(times, measured / gain, ".", color=plots.GREEN, label="readings")
labels = {"xlabel": "time (h)", "ylabel": "pressure (Pa)"}
plots.show(plots.curves(hours, {"mean": weather.mean}, truth=pressure, ax=ax, **labels))
print(f"rms error {rms(weather.mean - pressure):.3g}, rms of std {rms(weather.std):.3g}")
print(f"truth inside the band: {np.mean((low < pressure) & (pressure < high)):.0%}")

# %% [markdown]
# The band leaves out the uncertainty of the fitted values, so it is too narrow if the data are
# [few](../docs/accuracy.md#Calibration).
#
# ## Recipes
#
# **Longitude and latitude** are not distances: a degree of longitude shrinks towards the poles, and
# 179° E lies next to 179° W. Give `pc.kernel_prior` points in space instead. It then measures along
# chords, which keeps the covariance positive semidefinite.

# %%
lon, lat = np.radians([179, -179, 0, 180]), np.radians([0, 0, 89, 89])
xyz = 6371 * np.c_[np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]  # km
C = pc.kernel_prior(xyz, length=500).apply(np.eye(4))
print(f"correlation across the date line: {C[0, 1]:.2f}; across the pole: {C[2, 3]:.2f}")

# %% [markdown]
# **An offset beside a field** is one more unknown. Append its column to $A$, and join a free scalar
# to the field's prior with `pc.Prior.from_blocks`. Here a second instrument takes every second
# reading, and reads 0.7 too high. A joined prior takes no level from the data, so a field with an
# offset needs `mean=` or `free=` here.

# %%
t, rng = np.linspace(0, 10, 200), np.random.default_rng(0)
slow, fast = pc.kernel_prior(t, 3, std=1, mean=0), pc.kernel_prior(t, 0.3, std=0.2)
trend, wiggles = slow.sample(seed=rng)[0], fast.sample(seed=rng)[0]
pick, second, noise = np.eye(200)[::2], np.arange(100) % 2, 0.05 * rng.standard_normal(100)

with_offset = pc.Prior.from_blocks([pc.kernel_prior(t, 3), pc.Prior.from_covariance([1], free=[1])])
readings = pick @ trend + 0.7 * second + noise
shifted = pc.posterior(np.c_[pick, second], readings, prior=with_offset, noise_std=0.05)
print(f"offset {shifted.mean[-1]:.4g} ± {shifted.std[-1]:.2g}")

# %% [markdown]
# **A part whose variance is known**, such as a catalogue value with its error, needs care.
# `pc.calibrate` multiplies all parts of a joined prior by one factor, and would change that error
# too. So treat the part as noise while you calibrate. Let it have the mean $\mu$, the covariance
# $D$ and the columns $Z$ in the model. Subtract $Z\mu$ from the data, and add $ZDZ^T$ to
# `noise_cov`. Then join the fitted prior with the known one. Here the offset is known to be
# $0.6 \pm 0.1$, and our prior for the field is ten times too wide.

# %%
known, wide = pc.Prior.from_covariance([0.1**2], mean=0.6), slow.weighted(10)
observed, model = pick @ trend + 0.7 * second + noise, np.c_[pick, second]
noise_cov = 0.05**2 * np.eye(100) + 0.1**2 * np.outer(second, second)
field = pc.calibrate(pick, observed - 0.6 * second, prior=wide, noise_cov=noise_cov)
joined = pc.Prior.from_blocks([field.prior, known])
result_with_known = pc.posterior(model, observed, prior=joined, noise_std=0.05)
offset, offset_std = result_with_known.mean[-1], result_with_known.std[-1]
print(f"fitted scale {field.scale:.2g}, offset {offset:.4g} ± {offset_std:.2g}")


def dense_log_evidence(scale):
    """Return it for the joined model, in which only the field is scaled."""
    C = scipy.linalg.block_diag(scale**2 * wide.apply(np.eye(200)), 0.1**2)
    covariance = model @ C @ model.T + 0.05**2 * np.eye(100)
    return scipy.stats.multivariate_normal(0.6 * second, covariance).logpdf(observed)


search = scipy.optimize.minimize_scalar(lambda c: -dense_log_evidence(c), bounds=(0.01, 1))
check("a dense computation finds the same scale", field.scale, search.x, 1e-3)
check("and the same evidence", field.log_evidence, -search.fun, 1e-6)

# %% [markdown]
# **A sum of two scales** is two blocks under the matrix $[A\ A]$. That gives each part as well as
# the sum. The relative size of the two priors now matters, even to `pc.cgls`, so we state both
# scales. If you know only their ratio, pass the joined prior through `pc.calibrate` first.
#
# **Standard deviations of $Mx$**, such as that sum, do not follow from `post.std`, since the errors
# of the entries are correlated. `post.std_of(M)` gives them exactly.

# %%
both, readings = pc.Prior.from_blocks([slow, fast]), pick @ (trend + wiggles) + noise
post = pc.posterior(np.c_[pick, pick], readings, prior=both, noise_std=0.05)

rows = {"slow part": np.eye(200, 400), "fast part": np.eye(200, 400, 200)}
rows["their sum"] = total = rows["slow part"] + rows["fast part"]
table = Table(["rms of", "actual error", "std_of", "if errors were independent"], spec=".2g")
for (name, M), x in zip(rows.items(), [trend, wiggles, trend + wiggles], strict=True):
    columns = [M @ post.mean - x, post.std_of(M), np.sqrt(M**2 @ post.std**2)]
    table.append([name, *np.sqrt(np.mean(np.square(columns), axis=1))])
table

# %% [markdown]
# The data fix the sum far better than either part, since an error in one part comes with the
# opposite error in the other.
#
# **Predictions** are rows of $M$ too, and data that were held out test their standard deviations. A
# new reading has noise of its own, so add the variance of that noise. We predict the 100 points in
# between.

# %%
between = total[1::2]
held_out = (trend + wiggles)[1::2] + 0.05 * np.random.default_rng(1).standard_normal(100)
misses, stds = abs(held_out - between @ post.mean), post.std_of(between)
print(f"inside the 95 % band: {np.mean(misses < 1.96 * np.hypot(stds, 0.05)):.0%}")
print(f"without the variance of the new noise: {np.mean(misses < 1.96 * stds):.0%}")

# %% [markdown]
# **New data** with the same $A$, noise and prior need no new posterior. `post.mean_for` takes one
# vector or many columns, such as the frames of a film. The columns of $A$ itself give the
# *resolution matrix*: column $j$ shows how the estimate changes if the true unknown $j$ rises by 1.
# Every estimate also has a part that comes from the prior's mean, and not from the data. That part
# is the estimate for zero data, so we subtract it. It is zero only if the prior's mean is zero.

# %%
resolution = post.mean_for(np.c_[pick, pick]) - post.mean_for(np.zeros(100))[:, None]
print(f"The 100 data determine about {np.trace(resolution):.0f} of the 400 unknowns.")

# %% [markdown]
# **Active cells.** If your $A$ has columns only for some cells of a grid, such as those below the
# ground, keep the fast prior of the whole grid and pad $A$ with zero columns. The active part of
# each iterate is that of the smaller problem.

# %%
active = np.flatnonzero(disc.T)  # transposed for MATLAB's order
inside, keep = sp.csc_array(A)[:, active], sp.eye_array(64 * 64, format="csr")[active]
x = pc.cgls(inside @ keep, b, prior=prior, noise_std=sigma).x[active]

C = LinearOperator(2 * [active.size], lambda v: keep @ prior.apply(keep.T @ v), dtype=float)
padded = pc.cgls(inside @ keep, b, prior=prior, maxiter=10).x[active]
smaller = pc.cgls(inside, b, prior=pc.Prior.from_covariance(C), maxiter=10).x
check("the same steps as with the covariance of the active cells", padded, smaller, 1e-6)

# %% [markdown]
# For many data vectors with one $A$, see `pc.cgls_many` in [notebook 09](09_meg.ipynb). For the
# uncertainty of a result, see [notebook 08](08_uncertainty.ipynb). The [overview](../docs/api.md)
# lists every name, and Shift-Tab explains its options.
#
# ## Exercises
#
# **6.1** A colleague's file holds each reading four times, by a mistake in an export. You pass all
# the rows to `pc.posterior`, with the right noise level. Predict the factor by which the standard
# deviation of a well-measured unknown changes. Does the new value describe the actual error?
#
# <details><summary>Hint</summary>
#
# What does the model assume about the noise in two different rows?
#
# </details>

# %%
answer = ...
check_answer("6.1", answer)

# %% [markdown]
# **6.2** Two independent parts have the prior variances 4 and 1, and you measure their sum with
# almost no noise. Is one part then known better than the other, or are they known equally well?
# Make a prediction, and then compute both standard deviations.
#
# <details><summary>Hint</summary>
#
# If the sum is known, an error in one part is an error in the other.
#
# </details>

# %%
answer = [..., ...]
check_answer("6.2", answer)
