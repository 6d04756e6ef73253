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
# # 07 · A measured X-ray scan
#
# Does priorconditioning also work on real data? We reconstruct an acrylic disc with holes from 20
# angles and 80 detectors, and compare with a reference that was made from the full scan.
#
# **The data** are by Meaney, Silva de Moura and Siltanen (2022), *Helsinki Tomography Challenge
# 2022 open tomographic dataset*, CC BY 4.0. They do not come with this package. Download these
# three files from [doi:10.5281/zenodo.6984868](https://doi.org/10.5281/zenodo.6984868), and set the
# environment variable `PRIORCOND_DATA` to their folder before you start Jupyter:
#
# - `htc2022_ta_full.mat`
# - `htc2022_ta_full_recon_fbp.mat`
# - `htc2022_ta_full_recon_fbp_seg.mat`
#
# Without them, the notebook **simulates** a scan of the same geometry. The third cell and every
# figure say which you are seeing.
#
# ## The geometry
#
# Rays fan out from a point source to a flat row of 560 detectors. The numbers are those in the
# scan's `parameters`, in millimetres. We keep 20 of its angles, 9 degrees apart.

# %%
import os
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import scipy.io
from skimage.filters import threshold_otsu

import priorcond as pc
from priorcond import plots
from priorcond.exercises import check_answer
from priorcond.report import Table

# %matplotlib inline
plt.style.use("default")  # the same figures, whatever your own settings are

pixel = 0.1483223  # of the 512 × 512 reference
geometry = {"width": 512 * pixel, "source_to_origin": 410.66, "source_to_detector": 553.74}
angles = np.radians(np.arange(20) * 9)
offsets = 0.2 * (np.arange(560) - 279.5)

# %% [markdown]
# The simulation uses a finer grid than the reconstruction will, so that it has some model error
# too.


# %%
def load(folder):
    def variable(suffix, name):
        path = folder / f"htc2022_ta_full{suffix}.mat"
        return scipy.io.loadmat(path, simplify_cells=True, spmatrix=False)[name]

    sinogram = variable("", "CtDataFull")["sinogram"][0:360:18]
    reference = variable("_recon_fbp", "reconFullFbp") / pixel
    return sinogram, reference, variable("_recon_fbp_seg", "reconFullFbpSeg") > 0


def simulate():
    solid = pc.examples.disc_with_holes()
    exact = pc.fan_beam(512, angles, offsets, **geometry) @ (0.033 * solid.ravel())
    noise = 0.0044 * np.random.default_rng(0).standard_normal(exact.size)
    return (exact + noise).reshape(20, 560), 0.033 * solid, solid


# %% tags=["nbval-ignore-output"]
folder = os.environ.get("PRIORCOND_DATA")
measured = bool(folder) and (Path(folder) / "htc2022_ta_full.mat").exists()
sinogram, reference, solid = load(Path(folder)) if measured else simulate()

if measured:
    source = "Measured scan. Data: Meaney, Silva de Moura and Siltanen (2022), CC BY 4.0"
else:
    source = "SIMULATED scan: the measured data were not found in PRIORCOND_DATA"
print(source)

# %% [markdown]
# ## The noise level
#
# We reconstruct on $256 \times 256$ pixels, under a Matérn prior with a **chosen** correlation
# length of 8 pixels. Its boundary is zero, since the disc is surrounded by air. The readings
# through air scatter little. But a model of thin rays and square pixels has errors of its own, and
# they count as noise too. With every detector, the beams of one angle lie closer together than the
# pixels, so the data can tell us the total. `pc.calibrate` finds the noise level and the prior's
# scale under which the data are most probable; [notebook 10](10_letting_the_data_choose.ipynb)
# explains how. We use this **fitted** level for every run.

# %% tags=["nbval-ignore-output"]
prior = pc.matern_prior((256, 256), length=8, boundary="zero")
found = pc.calibrate(pc.fan_beam(256, angles, offsets, **geometry), sinogram.ravel(), prior=prior)
print(f"{'measured' if measured else 'simulated'} scan: σ = {found.noise_std:.4f}")
print(f"scatter in the air: {sinogram[:, :10].std():.4f}")

# %% [markdown]
# ## Every seventh detector
#
# That leaves 1600 data, with wide gaps between the beams.


# %%
def reconstruct(detectors, noise_std=found.noise_std):
    A = pc.fan_beam(256, angles, offsets[detectors], **geometry)
    b = sinogram[:, detectors].ravel()
    priors = {"CGLS": None, "PCGLS": prior}
    return {name: pc.cgls(A, b, prior=p, noise_std=noise_std) for name, p in priors.items()}


def enlarge(run):
    return np.kron(run.x.reshape(256, 256), np.ones((2, 2)))


# %% [markdown]
# The score splits an image into solid and air at Otsu's threshold, and takes the Matthews
# correlation with the reference's own split. It is 1 for a perfect match and 0 for a guess. For
# two-valued images it is the ordinary correlation.


# %%
def score(run):
    image = enlarge(run)
    return np.corrcoef((image > threshold_otsu(image)).ravel(), solid.ravel())[0, 1]


def side_by_side(runs):
    pictures = {f"{name}: score {score(run):.2f}": enlarge(run) for name, run in runs.items()}
    scale = {"label": "attenuation (1/mm)", "limits": (0, 0.05), "unit": "mm"}
    figure = plots.images(
        pictures | {"reference": reference}, (512, 512), width=512 * pixel, **scale
    )
    figure.suptitle(source, fontsize="medium")
    return figure


# %%
few = reconstruct(slice(3, None, 7))
plots.show(side_by_side(few), "measured_scan" if measured else "simulated_scan")

# %% [markdown]
# Plain CGLS can only put material where a beam passed, so the disc is full of false gaps. The prior
# fills them, and the holes are clearly visible.
#
# ## Every detector
#
# Now there are no gaps between the beams of one angle.

# %%
every = reconstruct(slice(None))
plots.show(side_by_side(every))

# %% tags=["nbval-ignore-output"]
table = Table(["scan", "detectors", "method", "steps", "score"], spec=".3f")
for count, runs in [(80, few), (560, every)]:
    for name, run in runs.items():
        table.append(
            ["measured" if measured else "simulated", count, name, run.iterations, score(run)]
        )
table

# %% [markdown]
# The gain almost vanishes, though PCGLS still takes more steps. This prior helps where the beams
# leave gaps. It hardly reduces the streaks that come from having few angles;
# [notebook 11](11_priors_that_adapt.ipynb) has priors that reduce them. These conclusions hold for
# the measured scan and for the simulated one:

# %%
gains = [score(runs["PCGLS"]) - score(runs["CGLS"]) for runs in (few, every)]
by_hand = score(reconstruct(slice(None), noise_std=0.01)["PCGLS"])
findings = {
    "With 80 detectors, PCGLS scores at least 0.95": score(few["PCGLS"]) >= 0.95,
    "With 80 detectors, the prior gains over 0.3": gains[0] > 0.3,
    "With all detectors, it changes the score by under 0.01": abs(gains[1]) < 0.01,
    "The fitted level scores within 0.01 of σ = 0.01": abs(score(every["PCGLS"]) - by_hand) < 0.01,
}
Table(["finding", "holds"], findings.items())

# %% [markdown]
# ## Exercises
#
# **7.1** Why not simply score the share of pixels that are right? An object has 100 pixels, of
# which 10 are holes. An image finds five of those, and calls everything else solid. Give that
# share, and the Matthews correlation. What would each say of an image with no holes at all?
#
# <details><summary>Hint</summary>
#
# Make the two vectors of zeros and ones, and use `np.corrcoef`.
#
# </details>

# %%
answer = [..., ...]
check_answer("7.1", answer)
