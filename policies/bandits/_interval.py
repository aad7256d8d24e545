"""Interval estimation (Kaelbling, 1993), for real-valued costs as in Ewald's thesis, section 7.2.1."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from adaptive_runtime._types import checks
from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.bandits._arms import Arms
from adaptive_runtime.policies.bandits._policy import IndexPolicy


@dataclass(frozen=True)
class IntEstim(IndexPolicy):
    """Choose the lowest lower end of a 1 - `alpha` interval for the mean."""

    alpha: float = 0.05

    def __post_init__(self) -> None:
        checks.fraction("alpha", self.alpha)

    def _tail(self, arms: Arms) -> float:
        return self.alpha / 2

    def index(self, arms: Arms) -> FloatArray:
        z = -NormalDist().inv_cdf(self._tail(arms))
        return arms.mean - z * np.sqrt(arms.variance / arms.chosen)


class IntEstimDec(IntEstim):
    """IntEstim whose interval narrows to the mean: its level falls as 1 / (rounds per arm)."""

    def _tail(self, arms: Arms) -> float:
        level = (1 - self.alpha) * min(1.0, len(arms.eligible) / arms.rounds)
        return max(self.alpha, 1 - level) / 2
