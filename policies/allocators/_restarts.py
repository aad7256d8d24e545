"""When to give up on a run and start again under a new seed (Luby, Sinclair and Zuckerman, 1993)."""

import math

import numpy as np

from adaptive_runtime.policies.survival import SurvivalCurve

_LEAST_FINISHES = 3
_LEAST_SAVING = 0.25
_SURPRISING = 0.05


def restart_cutoff(curve: SurvivalCurve, failures: int = 0) -> float:
    """The time after which a restart pays, or infinity if it never does.

    Restarting at c takes E[min(T, c)] / P(T <= c) on average. The cut-off doubles whenever the run of
    `failures` is too long for the curve to be right, so a problem that needs more time gets it.
    """
    if len(curve.times) < _LEAST_FINISHES or not curve.times[-1]:
        return math.inf
    survival = curve.survival
    spent = np.cumsum(np.append(1.0, survival[:-1]) * np.diff(curve.times, prepend=0.0))
    # A step that rests on the first finish or two is mostly luck.
    costs = (spent / (1 - survival))[_LEAST_FINISHES - 1 :]
    best = int(costs.argmin()) + _LEAST_FINISHES - 1
    patient = curve.restricted_mean(2 * curve.horizon) / (1 - curve.never)
    if costs.min() > (1 - _LEAST_SAVING) * patient or not survival[best] > 0:
        return math.inf
    tolerated = math.ceil(math.log(_SURPRISING) / math.log(survival[best]))
    # The margin keeps timing noise from cutting off runs that were about to finish.
    return float(1.25 * curve.times[best] * 2.0 ** (failures // tolerated)) or math.inf
