"""Estimates of how long a variant takes, from runs of which some were stopped early."""

from adaptive_runtime.policies.survival._curve import SurvivalCurve, kaplan_meier
from adaptive_runtime.policies.survival._log_normal import LogNormal, fit_log_normal
from adaptive_runtime.policies.survival._nearness import nearness

__all__ = ["LogNormal", "SurvivalCurve", "fit_log_normal", "kaplan_meier", "nearness"]
