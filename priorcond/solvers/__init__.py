"""CGLS with and without a prior, stopped before it fits the noise.

Read ``_recurrence.py`` first: it is the whole algorithm. ``_stopping.py`` has the paper's stopping
rule, and ``_best_step.py`` the default one.
"""

from .._checks.warning import ConvergenceWarning
from ._many import cgls_many
from ._recurrence import Products as Products
from ._recurrence import steps as steps
from ._results import ManyResult, Result, Stop
from ._run import ends_at_the_noise as ends_at_the_noise
from ._run import products_of as products_of
from ._run import run as run
from ._single import cgls
from ._stopping import Rule as Rule

__all__ = ["ConvergenceWarning", "ManyResult", "Result", "Stop", "cgls", "cgls_many"]
