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
# # Solutions to notebook 11
#
# These belong to [priors that adapt](../11_priors_that_adapt.ipynb).

# %%
import numpy as np
from scipy.stats import poisson

from priorcond.exercises import check_answer

# %% [markdown]
# ## 11.1 Two biases
#
# The logarithm is concave, so low counts raise the datum by more than high ones lower it, and the
# plain average is too large, by about $1/(2\mu)$. The weights favour the high counts, and move the
# average by about $-1/\mu$. So the weighted one is too small, which is the loss of density that we
# saw.

# %%
counts = np.arange(101)
chances, y = poisson.pmf(counts, 10), np.maximum(counts, 0.5)
answer = [np.average(np.log(10 / y), weights=w) for w in (chances, chances * y)]
print(np.round(answer, 3))
check_answer("11.1", answer)

# %% [markdown]
# ## 11.2 No round raises the objective
#
# The inequality is $(|g| - h)^2 \ge 0$, divided by $2h$. Let $h$ hold the sizes of the gradient of
# the last image, so that $x^TKx = \sum g^2/h$. Then, for every $x$,
#
# $$2\sum |g| \le x^TKx + \sum h ,$$
#
# with equality for the last image. Add $\|b - Ax\|^2$ to both sides. The round minimises the right
# side, which starts out equal to the left and never falls below it. So the left side cannot rise.
# $\blacksquare$
#
# Our loop stops PCGLS early, and does not minimise that sum. So the proof suggests why it works,
# and guarantees nothing.
