"""Thompson sampling (Thompson, 1933)."""

from dataclasses import dataclass

import numpy as np

from adaptive_runtime._types import checks
from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.bandits._arms import Arms
from adaptive_runtime.policies.bandits._policy import IndexPolicy


@dataclass(frozen=True)
class Thompson(IndexPolicy):
    """Draw a plausible mean for each variant, and choose the lowest.

    Costs are taken to be gamma distributed. `spread` is the deviation of a cost as a part of its mean,
    as guessed before there are runs to show it.
    """

    spread: float = 0.5

    def __post_init__(self) -> None:
        checks.positive("spread", self.spread)

    def index(self, arms: Arms) -> FloatArray:
        runs = np.maximum(arms.observed, 1)
        relative = np.nan_to_num(arms.variance / arms.mean / arms.mean)
        shape = runs * (runs + 1) / (2 * min(max(self.spread, 1e-6), 1e6) ** 2 + (runs - 1) * relative)
        drawn: FloatArray = arms.mean * shape / arms.rng.gamma(shape)
        return drawn
