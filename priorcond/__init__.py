"""Priorconditioned CGLS: the companion to *Bayes meets Krylov* (arXiv:1503.06844)."""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

from . import examples, report
from ._warnings import AccuracyWarning
from .calibration import Calibration, calibrate
from .diagnostics import GSVD, Spectrum, c_cosines, gsvd, null_fraction, ritz_values, spectrum
from .operators import airy_matrix, fan_beam, parallel_beam
from .priors import Prior, kernel_prior, matern_prior, smoothness_prior
from .solvers import ConvergenceWarning, ManyResult, Result, Stop, cgls, cgls_many
from .uncertainty import Posterior, posterior

__version__ = "0.4.0"
__all__ = [
    "GSVD",
    "AccuracyWarning",
    "Calibration",
    "ConvergenceWarning",
    "ManyResult",
    "Posterior",
    "Prior",
    "Result",
    "Spectrum",
    "Stop",
    "airy_matrix",
    "c_cosines",
    "calibrate",
    "cgls",
    "cgls_many",
    "examples",
    "fan_beam",
    "gsvd",
    "kernel_prior",
    "matern_prior",
    "null_fraction",
    "parallel_beam",
    "posterior",
    "report",
    "ritz_values",
    "smoothness_prior",
    "spectrum",
]

if TYPE_CHECKING:
    from . import plots as plots
    from . import widgets as widgets


def __getattr__(name: str) -> ModuleType:
    """Load the modules that need Matplotlib only when they are first used."""
    if name in ("plots", "widgets"):
        return import_module(f".{name}", __name__)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
