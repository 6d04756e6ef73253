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
# # Solutions to notebook 07
#
# These belong to [a measured X-ray scan](../07_measured_tomography.ipynb).

# %%
import numpy as np

from priorcond.exercises import check_answer

# %% [markdown]
# ## 7.1 A score that is too high
#
# The image misses half of the holes, which are what we want to find, and still has 95 of its 100
# pixels right. An image with no holes would have 90. The share is dominated by the more common
# class. The correlation is not: the image with no holes is constant, has no covariance with the
# truth, and by convention scores 0.

# %%
truth, image = np.arange(100) >= 10, np.arange(100) >= 5
answer = [np.mean(truth == image), np.corrcoef(truth, image)[0, 1]]
print(f"share {answer[0]:.2f}, correlation {answer[1]:.2f}")
check_answer("7.1", answer)
