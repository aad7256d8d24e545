"""Lower confidence bounds (Auer et al., 2002), turned to minimising as in Ewald's equations 7.1 to 7.4.

The bounds assume costs in [0, 1], so costs are divided by the largest so far.
"""

import math
from dataclasses import dataclass

import numpy as np

from adaptive_runtime._types import checks
from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.bandits._arms import Arms
from adaptive_runtime.policies.bandits._policy import IndexPolicy, lowest, opening


@dataclass(frozen=True)
class Ucb1(IndexPolicy):
    """Choose the variant whose cost could plausibly be lowest."""

    def index(self, arms: Arms) -> FloatArray:
        return arms.mean / arms.largest_cost - np.sqrt(2 * math.log(arms.rounds - 1) / arms.chosen)


@dataclass(frozen=True)
class Ucb1Tuned(IndexPolicy):
    """UCB1 with a narrower bound for a variant whose costs vary little."""

    def index(self, arms: Arms) -> FloatArray:
        doubt = math.log(arms.rounds - 1) / arms.chosen
        variance = arms.variance * (1 - 1 / arms.observed) / arms.largest_cost / arms.largest_cost
        bound: FloatArray = np.sqrt(doubt * np.minimum(1 / 4, variance + np.sqrt(2 * doubt)))
        return arms.mean / arms.largest_cost - bound


@dataclass
class _Epoch:
    arm: int = -1
    ends_at: float = 0


def _no_epoch(_: Arms) -> _Epoch:
    return _Epoch()


@dataclass(frozen=True)
class Ucb2(IndexPolicy):
    """Stay with each choice for an epoch. An arm's epochs grow by the factor 1 + `alpha`."""

    alpha: float = 0.001

    def __post_init__(self) -> None:
        checks.fraction("alpha", self.alpha)

    def index(self, arms: Arms) -> FloatArray:
        # After r epochs an arm has been chosen tau(r) times, so no count of epochs is needed.
        tau = arms.chosen
        bound: FloatArray = np.sqrt((1 + self.alpha) * np.log(math.e * (arms.rounds - 1) / tau) / (2 * tau))
        return arms.mean / arms.largest_cost - bound

    def choose(self, arms: Arms) -> int:
        if (arm := opening(arms)) is not None:
            return arm
        epoch, chosen = arms.cached(_no_epoch), arms.chosen
        if epoch.arm not in arms.eligible or chosen[epoch.arm] >= epoch.ends_at:
            with np.errstate(divide="ignore", invalid="ignore"):
                epoch.arm = lowest(arms, self.index(arms))
            growth = math.log1p(max(self.alpha, 1e-12))
            epoch.ends_at = math.ceil(math.exp(growth * (math.log(chosen[epoch.arm]) // growth + 1)))
        return epoch.arm
