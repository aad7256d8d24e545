"""The product-limit estimate (Kaplan and Meier, 1958)."""

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike

from adaptive_runtime._types import checks
from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.survival._sample import as_sample

# A product of ratios can miss an exact fraction such as 1/2 by a few units in the last place.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class SurvivalCurve:
    """The chance that a run is still going after each time: a falling step function.

    Attributes:
        times: Where it steps down, ascending.
        hazards: The part of the runs still going that finish at each step.
        at_risk: How many runs were still going there. Under weights, the effective number.
        horizon: The longest time seen. Beyond it the curve is held level, for want of evidence.
    """

    times: FloatArray
    hazards: FloatArray
    at_risk: FloatArray
    horizon: float

    @property
    def survival(self) -> FloatArray:
        """The curve's value just after each step."""
        return np.cumprod(1 - self.hazards, dtype=np.float64)

    @property
    def never(self) -> float:
        """The chance of not finishing within the horizon, and so perhaps ever."""
        return float(np.prod(1 - self.hazards))

    def at(self, time: ArrayLike) -> FloatArray:
        """The chance of taking longer than `time`."""
        return self._step(1.0, self.survival, time)

    def interval(self, time: ArrayLike, confidence: float = 0.95) -> tuple[FloatArray, FloatArray]:
        """Bounds on `at(time)`, from Greenwood's variance on the log-log scale."""
        z = NormalDist().inv_cdf((1 + checks.fraction("confidence", confidence)) / 2)
        survival = self.at(time)
        inside = (survival > 0) & (survival < 1)
        error = np.sqrt(self._step(0.0, np.cumsum(self._greenwood()), time))
        stretch = np.exp(np.minimum(z * error / -np.log(np.where(inside, survival, 0.5)), 700))
        return survival**stretch, survival ** (1 / stretch)

    def given(self, spent: float) -> "SurvivalCurve":
        """The curve of the time still to go, for a run that has had `spent` and not finished."""
        if checks.non_negative("spent", spent) == 0:
            return self
        later = self.times > spent
        return SurvivalCurve(
            self.times[later] - spent, self.hazards[later], self.at_risk[later], max(self.horizon - spent, 0)
        )

    def restricted_mean(self, limit: float | None = None) -> float:
        """The mean time if runs are stopped at `limit`, by default the horizon."""
        return float(self._areas(limit).sum())

    def restricted_mean_error(self, limit: float | None = None) -> float:
        """The standard error of `restricted_mean`."""
        beyond_each_step = np.cumsum(self._areas(limit)[::-1])[::-1][1:]
        return math.hypot(*beyond_each_step * np.sqrt(self._greenwood()))

    def quantile(self, q: float) -> float:
        """The time by which the part `q` of runs has finished: infinity if the curve stays above that."""
        reached = self.survival <= 1 - checks.fraction("q", q) + _ROUNDING
        return float(self.times[reached][0]) if reached.any() else math.inf

    def _step(self, first: float, later: FloatArray, time: ArrayLike) -> FloatArray:
        return np.append(first, later)[np.searchsorted(self.times, np.asarray(time, float), side="right")]

    def _areas(self, limit: float | None) -> FloatArray:
        end = self.horizon if limit is None else checks.non_negative("limit", limit)
        edges = np.concatenate(([0.0], np.minimum(self.times, end), [end]))
        return np.asarray(np.append(1.0, self.survival) * np.diff(edges), np.float64)

    def _greenwood(self) -> FloatArray:
        left = self.at_risk * (1 - self.hazards)
        terms: FloatArray = np.divide(self.hazards, left, out=np.zeros_like(left), where=left > 0)
        return terms


def kaplan_meier(
    times: ArrayLike, censored: ArrayLike | None = None, weights: ArrayLike | None = None
) -> SurvivalCurve:
    """Estimate the curve from run times. A `censored` one is only a lower bound.

    A run stopped at the very time when another finished was still at risk then. Only the weights' ratios
    matter: intervals rest on the effective number of runs, (sum of weights)^2 / sum of squared weights.
    """
    seconds, stopped, mass = as_sample(times, censored, weights)
    mass = mass / mass.max(initial=0.0)
    distinct, group = np.unique(seconds, return_inverse=True)

    def total(values: FloatArray) -> FloatArray:
        return np.bincount(group, values, len(distinct)).astype(np.float64)

    finished = total(mass * ~stopped)
    steps = finished > 0
    going, squares = (np.cumsum(total(values)[::-1])[::-1][steps] for values in (mass, mass**2))
    effective = np.divide(going**2, squares, out=np.ones_like(going), where=squares > 0)
    hazards = np.minimum(finished[steps] / going, 1.0)
    return SurvivalCurve(distinct[steps], hazards, effective, float(seconds.max(initial=0.0)))
