"""Policies that draw cheaper variants more often (Ewald's thesis, equation 7.5 and figure 7.19).

The thesis takes the reciprocal of a mean in seconds. Here a mean is first divided by the lowest, so that
a temperature means the same in any unit.
"""

import math
from dataclasses import dataclass

import numpy as np

from adaptive_runtime._types import checks
from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.bandits._arms import Arms
from adaptive_runtime.policies.bandits._policy import WeightedPolicy, known


def _speed(arms: Arms) -> FloatArray:
    """1 for the cheapest arm, and 1/2 for one twice as dear."""
    least = arms.mean[known(arms)].min()
    return np.where(arms.mean > least, least / arms.mean, 1.0)


@dataclass(frozen=True)
class SoftMax(WeightedPolicy):
    """Draw by the exponential of speed, at the constant temperature `tau`."""

    tau: float = 0.1

    def __post_init__(self) -> None:
        checks.positive("tau", self.tau)

    def _temperature(self, arms: Arms) -> float:
        return self.tau

    def log_weights(self, arms: Arms) -> FloatArray:
        return (_speed(arms) - 1) / max(self._temperature(arms), 1e-12)


class SoftMaxDecr(SoftMax):
    """SoftMax with a temperature that falls as 1 / round."""

    def _temperature(self, arms: Arms) -> float:
        return self.tau / arms.received


class SoftMix(SoftMax):
    """SoftMax with a temperature that falls as log(round) / round."""

    def _temperature(self, arms: Arms) -> float:
        return (self.tau * math.log(arms.received) + 1) / arms.received


@dataclass(frozen=True)
class BiasedRandom(WeightedPolicy):
    """Draw in proportion to speed, which gives every variant the same share of the time."""

    def log_weights(self, arms: Arms) -> FloatArray:
        return np.log(_speed(arms))
