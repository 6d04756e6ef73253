"""CGLS with and without a prior, stopped before it fits the noise.

Read ``_recurrence.py`` first: it is the whole algorithm. ``_stopping.py`` has the paper's stopping
rule, and ``_best_step.py`` the default one.
"""

from .._warnings import ConvergenceWarning
from ._many import cgls_many
from ._recurrence import Products, steps
from ._results import ManyResult, Result, Stop
from ._run import ends_at_the_noise, products_of, run
from ._single import cgls
from ._stopping import Rule

__all__ = ["ConvergenceWarning", "ManyResult", "Result", "Stop", "cgls", "cgls_many"]
