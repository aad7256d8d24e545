"""A short schedule: quick tries of one or two variants, then the rest of the cut-off for the favourite."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies._matrix import PENALTY

_TRIES = 2
_LENGTHS = 2.0 ** np.arange(-9, 0)
_LEAST_FOR_FAVOURITE = 0.3
# A new problem takes only roughly as long as its neighbour did, so a time becomes a log-logistic curve.
_SHARPNESS = 1 / 0.3


class Turn(NamedTuple):
    variant: int
    seconds: float


def plan(times: FloatArray, weights: FloatArray, favourite: int, cutoff: float) -> list[Turn]:
    """Add tries greedily while the expected PAR10 falls, on weighted problems that resemble the new one."""
    outlook = _Outlook(times / cutoff)
    tries: dict[int, float] = {}
    left, spent = 1.0, 0.0
    expected = float(weights @ outlook.last_turn(left)[:, favourite])
    solves, takes = outlook.tries()
    for _ in range(_TRIES):
        after = weights[:, None] * np.column_stack(
            [outlook.last_turn(max(left - length, 1e-3), [favourite]) for length in _LENGTHS]
        )
        totals = spent + np.tensordot(weights, takes, 1) + np.einsum("pvl,pl->vl", 1 - solves, after)
        totals[[favourite, *tries]] = totals[:, left - _LENGTHS < _LEAST_FOR_FAVOURITE] = np.inf
        variant, length = map(int, np.unravel_index(totals.argmin(), totals.shape))
        if totals[variant, length] >= expected * (1 - 1e-3):
            break
        tries[variant] = float(_LENGTHS[length])
        left, spent = left - tries[variant], spent + float(weights @ takes[:, variant, length])
        weights = weights * (1 - solves[:, variant, length])
        endings = spent + weights @ outlook.last_turn(left)
        favourite, expected = int(endings.argmin()), endings.min()
    tries.pop(favourite, None)
    parts = [*sorted(tries.items(), key=lambda item: item[1]), (favourite, 1 - sum(tries.values()))]
    return [Turn(variant, part * cutoff) for variant, part in parts]


def cost_of(schedule: list[Turn], times: FloatArray, penalty: float) -> float:
    """The mean cost of a schedule on one problem, whose variants have these equally likely times."""
    total, unsolved, elapsed = 0.0, 1.0, 0.0
    for variant, seconds in schedule:
        solved = times[variant] <= seconds
        total += unsolved * np.where(solved, elapsed + times[variant], 0.0).mean()
        unsolved, elapsed = unsolved * (1 - solved.mean()), elapsed + seconds
    return float(total + unsolved * penalty)


@dataclass
class _Outlook:
    """What a turn would bring on each problem, with times in cut-offs."""

    times: FloatArray

    def __post_init__(self) -> None:
        self._ends = np.isfinite(self.times)
        self._raised = np.minimum(self.times, 1e6) ** _SHARPNESS

    def tries(self) -> tuple[FloatArray, FloatArray]:
        """The chance of finishing and the time used, by problem, variant and length."""
        chances = 1 / (1 + self._raised[..., None] / _LENGTHS**_SHARPNESS)
        return chances.mean(axis=2), np.minimum(self.times[..., None], _LENGTHS).mean(axis=2)

    def last_turn(self, length: float, variants: list[int] | slice = slice(None)) -> FloatArray:
        """The cost from here on, by problem and variant. A whole cut-off solves what it solved before."""
        raised = self._raised[:, variants]
        chances = self._ends[:, variants] * (1 + raised) / (1 + raised / length**_SHARPNESS)
        used = np.minimum(self.times[:, variants], length)
        return np.asarray((chances * used + (1 - chances) * (PENALTY - 1 + length)).mean(axis=2))
