"""Empirical Bayes: the noise level and the prior's scale of greatest marginal likelihood."""

from ._calibrate import Calibration, calibrate, fitted

__all__ = ["Calibration", "calibrate"]
