"""A survival curve for each entrant, from the past problems most like this one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.allocators._protocol import Experience, RaceState
from adaptive_runtime.policies.survival import SurvivalCurve, kaplan_meier, nearness

_LATEST_ROWS = 300
# Far problems keep a say, or a variant that no neighbour ran would have no curve.
_LEAST_WEIGHT = 0.01
_ENOUGH_OF_ITS_OWN = 5


@dataclass(frozen=True)
class Curves:
    """Product-limit estimates in which every loser of a race is a censored observation."""

    each: tuple[SurvivalCurve, ...]
    solved: int

    @classmethod
    def of(cls, race: RaceState) -> "Curves":
        past = race.past[:_LATEST_ROWS]
        weights = weights_of(past, race.features)
        each = tuple(curve_of(past, entrant, weights) for entrant in range(len(race.variants)))
        return cls(each, int(past.finished.any(axis=1).sum()))

    @cached_property
    def span(self) -> tuple[float, float]:
        """The first and the last time at which anything finished."""
        times = np.concatenate([curve.times for curve in self.each])
        times = times[times > 0]
        return (float(times.min()), float(times.max())) if len(times) else (0.0, 0.0)

    def hazard(self, entrant: int, spent: float, more: FloatArray) -> FloatArray:
        """-log S(spent + more) / S(spent), which adds up over the entrants of a portfolio."""
        times, totals = self.each[entrant].times, self._totals[entrant]
        before = totals[times.searchsorted(spent, side="right") if spent else 0]
        return np.where(more > 0, totals[times.searchsorted(spent + more, side="right")] - before, 0.0)

    @cached_property
    def _totals(self) -> list[FloatArray]:
        # Half an imaginary survivor keeps a curve above zero: no sample proves that a variant must finish.
        steps = (curve.hazards * curve.at_risk / (curve.at_risk + 0.5) for curve in self.each)
        return [np.append(0.0, -np.log1p(-step).cumsum()) for step in steps]


def curve_of(past: Experience, entrant: int, weights: FloatArray) -> SurvivalCurve:
    """One entrant's curve. A run that failed counts as one that outlasted all the others."""
    times, finished = past.times[:, entrant], past.finished[:, entrant]
    longest = past.times.max(where=np.isfinite(past.times), initial=0.0)
    return kaplan_meier(np.minimum(times, longest), ~finished, weights * (finished | (times > 0)))


def weights_of(past: Experience, features: FloatArray) -> FloatArray:
    """How much each row counts. A few on this very problem outweigh all that is known of others."""
    near = np.maximum(nearness(past.features, features), _LEAST_WEIGHT)
    if past.same.sum() >= _ENOUGH_OF_ITS_OWN:
        near *= _LEAST_WEIGHT
    return past.weights * np.where(past.same, 1.0, near)
