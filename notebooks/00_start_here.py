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
# # 00 · Start here
#
# These notebooks accompany *Bayes meets Krylov: preconditioning CGLS for underdetermined systems*
# by Calvetti, Pitolli, Somersalo and Vantaggi (arXiv:1503.06844).
#
# ## The idea
#
# Six blurred measurements cannot determine 150 unknowns. The conjugate gradient method for least
# squares (CGLS) sets everything that the data cannot see to zero. We can do better with a *prior*,
# which says what kind of answer we expect before we see any data. The paper puts the prior into the
# iteration as a *preconditioner*, a change of variables that changes the iterates. The run then
# fills the gaps with what the prior finds likely. This is *priorconditioned* CGLS, or PCGLS.

# %%
import matplotlib.pyplot as plt
import numpy as np

import priorcond as pc

# %matplotlib inline
plt.style.use("default")  # the same figures, whatever your own settings are

s, t = np.linspace(0, 1, 150), np.linspace(0.1, 0.9, 6)
truth = np.sin(np.pi * s) ** 2
A = pc.airy_matrix(t, s)
b = A @ truth + 1e-3 * np.random.default_rng(0).standard_normal(6)
plain = pc.cgls(A, b, noise_std=1e-3, tau=1.2)  # tau selects the paper's stopping rule
smooth = pc.cgls(A, b, noise_std=1e-3, tau=1.2, prior=pc.smoothness_prior(150, mean=0))

figure, ax = pc.plots.panels(size=(6.4, 3.8))
ax.set_ylim(-0.25, 1.85)
ax.plot(t, b / A.sum(axis=1), "ko", zorder=3, label="data ÷ area of the blur")
pc.plots.show(pc.plots.curves(s, {"CGLS": plain.x, "PCGLS": smooth.x}, truth=truth, ax=ax))

# %% [markdown]
# Both curves fit the six data to within the noise. Their difference lies almost wholly in the null
# space of $A$, where only the prior gives information.
#
# The argument `prior=` works in the same way when we compute an image of 25,600 pixels from 1200
# X-ray readings. Plain CGLS leaves the pattern of the beams all over it, and the prior fills the
# gaps between them.

# %%
scan = pc.examples.tomography()
images = {name: run.x for name, run in scan.compare(tau=1.2).items()}
pictures = {f"{name}: error {scan.error(x):.2f}": x for name, x in images.items()}
pc.plots.show(pc.plots.images(pictures | {"truth": scan.x_true}, scan.shape, limits=(0, 1)))

# %% [markdown]
# ## The map
#
# | the paper | what it holds |
# |:--|:--|
# | [01 Bayes meets Krylov](01_bayes_meets_krylov.ipynb) | from the posterior to PCGLS |
# | [02 GSVD](02_gsvd_and_c_orthogonality.ipynb) | how a prior reaches the null space |
# | [03 Lanczos](03_lanczos_and_ritz_values.ipynb) | what decides the number of steps |
# | [04 Example 1](04_example1_deconvolution.ipynb) | the paper's **Figures 1 to 5 and Table 1** |
# | [05 Example 2](05_example2_tomography.ipynb) | the paper's **Figures 6 to 10** |
#
# | in practice | what it holds |
# |:--|:--|
# | [06 Your own problem](06_your_own_problem.ipynb) | from your files to a result |
# | [07 Measured data](07_measured_tomography.ipynb) | an X-ray scan from few beams |
# | [08 Uncertainty](08_uncertainty.ipynb) | the posterior, and its standard deviations |
# | [09 MEG](09_meg.ipynb) | locating simulated brain sources |
#
# | letting the data choose | what it holds |
# |:--|:--|
# | [10 The evidence](10_letting_the_data_choose.ipynb) | choosing the noise level and the prior |
# | [11 Priors that adapt](11_priors_that_adapt.ipynb) | other methods, and a nonlinear problem |
# | [12 When to stop](12_when_to_stop.ipynb) | stopping rules, and the package's default |
#
# Students start at 01, which assumes only linear algebra and the Gaussian distribution. Readers of
# the paper go to 04 and 05, and those with data of their own to 06. The symbols are listed in the
# [table of notation](../docs/teaching.md#Notation), on the page for lecturers. Outputs are
# stored, so all can be read without running them.
#
# In Jupyter, choose *Run All Cells* first. You can then change any cell and run it again. A slider
# appears when its cell is run. If you save a notebook and open it later, the slider's place may
# show "model not found". Run that cell again, after the first one, and the slider comes back.
#
# Before you fetch a new version of these notebooks, read
# [Updating without losing answers](../docs/teaching.md#Updating-without-losing-answers).
