"""The mean of the user's measure, and the rule that stops when it is known well enough."""

import math
from dataclasses import dataclass
from statistics import NormalDist

# With fewer, the variance is too uncertain for the interval to keep its confidence.
LEAST_REPLICATIONS = 30
# Equal values may only mean that an event is rare. After this many, its chance is below 1%.
LEAST_EQUAL_VALUES = 300


@dataclass(frozen=True, slots=True)
class Estimate:
    """The mean of a measure over `replications` results, with Student's interval once there are two."""

    mean: float
    low: float | None
    high: float | None
    confidence: float
    replications: int


class Estimator:
    """Must be given the values in replication order: in order of arrival, the quick would come first."""

    def __init__(self, confidence: float, precision: float | None, relative_precision: float | None) -> None:
        self._confidence, self._precision, self._relative = confidence, precision, relative_precision
        self._normal_quantile = NormalDist().inv_cdf((1 + confidence) / 2)
        self._count, self._mean, self._squared_deviations = 0, 0.0, 0.0

    def add(self, value: float) -> None:
        self._count += 1
        deviation = value - self._mean  # Welford's update
        self._mean += deviation / self._count
        self._squared_deviations += deviation * (value - self._mean)

    def needed(self) -> int | None:
        """About how many replications the precision takes in all, once that can be told."""
        if self._count < 2 or not (target := self._target()):
            return None
        ratio = min(self._normal_quantile * self._standard_error() / target, 1e6)
        return max(LEAST_REPLICATIONS, math.ceil(self._count * ratio**2))

    def is_precise(self) -> bool:
        if self._count < (LEAST_REPLICATIONS if self._squared_deviations else LEAST_EQUAL_VALUES):
            return False
        if (target := self._target()) is None or self._normal_quantile * self._standard_error() > target:
            return False
        return self._half_width() <= target

    def estimate(self) -> Estimate | None:
        if self._count < 2:
            return Estimate(self._mean, None, None, self._confidence, 1) if self._count else None
        margin = self._half_width()
        return Estimate(self._mean, self._mean - margin, self._mean + margin, self._confidence, self._count)

    def _target(self) -> float | None:
        """The half-width to reach. Where both kinds are given, either will do."""
        relative = None if self._relative is None else self._relative * abs(self._mean)
        return max((target for target in (self._precision, relative) if target is not None), default=None)

    def _standard_error(self) -> float:
        return math.sqrt(self._squared_deviations / (self._count - 1) / self._count)

    def _half_width(self) -> float:
        from scipy.special import stdtrit

        return float(stdtrit(self._count - 1, (1 + self._confidence) / 2)) * self._standard_error()
