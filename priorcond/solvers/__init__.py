"""CGLS with and without a prior, stopped by the discrepancy principle.

Read ``_recurrence.py`` first: it is the whole algorithm. ``_stopping.py`` says when a run ends.
"""

from .._checks.warning import ConvergenceWarning
from ._many import cgls_many
from ._overfit import l_curve_corner as step_before_growth  # noqa: F401 (its released name)
from ._recurrence import Products as Products
from ._recurrence import steps as steps
from ._results import ManyResult, Result, Stop
from ._run import products_of as products_of
from ._run import run as run
from ._single import cgls
from ._stopping import Rule as Rule

__all__ = ["ConvergenceWarning", "ManyResult", "Result", "Stop", "cgls", "cgls_many"]
