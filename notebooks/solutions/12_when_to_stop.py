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
# # Solutions to notebook 12
#
# These belong to [when to stop](../12_when_to_stop.ipynb).

# %%
import numpy as np
import scipy.linalg as la
from scipy.stats import chi2

import priorcond as pc
from priorcond.exercises import check_answer

# %% [markdown]
# ## 12.1 The τ that the noise needs
#
# For the true $x$, the left side of the rule is $\sigma^2$ times a $\chi^2$ variable with $m$
# degrees of freedom. The margin shrinks like $1/\sqrt m$, so no one $\tau$ suits all sizes.

# %%
sizes = np.array([64, 4000])
answer = chi2.isf(0.01, sizes) / sizes
print(answer.round(2))
check_answer("12.1", answer)

# %% [markdown]
# ## 12.2 What GCV cannot know
#
# The numerator falls by the share $z^2/m$, and the denominator by about $2/m$. So the score falls
# if $z^2 > 2$, which has a probability of 16 %, however many data there are. Usually that step does
# little harm. On Baart's problem, though, the fourth singular value is so small that one such step
# ruins the run. So these failures come from chance, and not from our form of the rule.

# %%
m = 64
angle = np.pi * (np.arange(m) + 0.5) / m
A, x = np.pi / m * np.exp(np.outer(angle / 2, np.cos(angle))), np.sin(angle)
white = np.random.default_rng(0).standard_normal((200, m))
data = A @ x + 0.01 * la.norm(A @ x) / np.sqrt(m) * white
runs = [pc.cgls(A, b, maxiter=6, keep_iterates=True) for b in data]


def errors(rule):
    return la.norm([run.iterates[rule(run)] - x for run in runs], axis=1) / la.norm(x)


def gcv(run):
    return np.argmax(np.diff(run.discrepancy / (m - np.arange(7)), append=np.inf) > 0)


z, ruined = abs(white @ la.svd(A)[0][:, 3]), errors(gcv) > 1
print(f"{ruined.sum()} runs are ruined, and the least |z| among them is {z[ruined].min():.1f}.")
print(f"Of the others, {np.mean(z[~ruined] > z[ruined].min()):.0%} have as much.")
check_answer("12.2", chi2.sf(2, 1))

# %% [markdown]
# ## 12.3 The discrepancy on the small model
#
# Expand the square. The middle term is $2(A^Tb)^TV_ky = 2\|r_0\|y_1$, and the last is
# $y^TV_k^TA^TAV_ky = y^TT_ky$. Now let $T_k$ have the eigenvalues $\theta_j$, and let $\|r_0\|e_1$
# have the components $c_j$ along its eigenvectors. The solution has $c_j/(\theta_j + 1/\psi)$, and
# so the squared discrepancy is
#
# $$\|b\|^2 - \sum_j \frac{c_j^2}{\theta_j}\left(1 - \frac1{(1 + \psi\theta_j)^2}\right) .$$
#
# Each bracket rises with $\psi$. So the discrepancy falls steadily from $\|b\|$ to that of CGLS,
# and meets any threshold in between exactly once. So a search for $\psi$ finds the only solution.
# $\blacksquare$

# %% [markdown]
# ## 12.4 Quasi-optimality
#
# Like the L-curve, it needs no $\sigma$, and looks for the step at which the signal is fitted and
# the noise is not yet. On Baart's problem it is as safe as the L-curve, but has twice its error.


# %%
def my_rule(iterates):
    return 1 + la.norm(np.diff(iterates[1:], axis=0), axis=1).argmin()


def reginska(run):
    return 1 + np.argmin(la.norm(run.iterates[1:], axis=1) * run.discrepancy[1:])


rules = {"quasi-optimality": lambda run: my_rule(run.iterates), "L-curve": reginska, "GCV": gcv}
for name, rule in rules.items():
    print(f"{name}: median error {np.median(errors(rule)):.2f}, {np.sum(errors(rule) > 1)} ruined")
check_answer("12.4", my_rule)
