"""The default allocator."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.allocators._hazards import BINS, finishing_rates
from adaptive_runtime.policies.allocators._protocol import RaceState, Slice

# The times at which a slice may end, two to each doubling, in units of the longest race so far.
_STEPS_UP_TO_ONE = 2 * BINS - 1
_MARKS = np.append(0.0, 2.0 ** ((np.arange(_STEPS_UP_TO_ONE + 100) + 1 - _STEPS_UP_TO_ONE) / 2))
_BIN_OF_STEP = (np.arange(_STEPS_UP_TO_ONE) + 1) // 2
# The worth of time before anything is known. It grows ever more slowly, so no entrant waits for ever.
_WORTH = np.diff(_MARKS**0.35 + 0.1 * np.minimum(_MARKS, 1))
# Variants fail together, so a second opinion is worth less than its own rate says.
_CONVICTION = 2.5
_BEHIND = 0.2
_NEARLY_THERE = 4.0


@dataclass(frozen=True)
class Auto:
    """Give each core to the entrant with the best chance per second of finishing, over any stretch ahead.

    The chances come from past problems, the nearest counting most, and from any reported progress.
    """

    def slices(self, race: RaceState) -> Iterator[Slice]:
        unit = _unit(race)
        outlook = _Outlook(finishing_rates(race.past, race.features, unit) ** _CONVICTION, unit)
        while True:
            pace, stretch = outlook.best_stretches(race)
            pace = np.where(race.alive, pace * _credit_for_progress(race), -1.0)
            chosen = np.argsort(-pace, kind="stable")[: min(race.cores, int(race.alive.sum()))]
            shares = np.zeros(len(pace))
            shares[chosen] = 1.0
            yield Slice(shares, float(stretch[chosen].min()))


class _Outlook:
    """Each entrant's cumulative hazard, which is straight between the marks."""

    def __init__(self, rates: FloatArray, unit: float) -> None:
        # Past all experience, the entrants' records count for half as much.
        beyond = np.sqrt(rates[:, -1:] * rates[:, -1].mean()).repeat(len(_WORTH) - _STEPS_UP_TO_ONE, axis=1)
        gains = np.hstack([rates[:, _BIN_OF_STEP], beyond]) * _WORTH
        self._marks = _MARKS * unit
        self._slopes = gains / np.diff(self._marks)
        self._totals = np.hstack([np.zeros((len(rates), 1)), gains.cumsum(axis=1)])
        self._entrants = np.arange(len(rates))

    def best_stretches(self, race: RaceState) -> tuple[FloatArray, FloatArray]:
        """For each entrant, the most hazard per second that some stretch from now gains, and its length."""
        spent, remaining = race.spent, race.remaining
        last = max(_STEPS_UP_TO_ONE, int(self._marks.searchsorted(2 * spent.max()))) + 1
        ahead = self._marks[:last] - spent[:, None]
        gains = self._totals[:, :last]
        if remaining < self._marks[:last][-1]:
            gains = np.minimum(gains, self._at(spent + remaining)[:, None])
            ahead = np.minimum(ahead, remaining)
        gains = gains - self._at(spent)[:, None]
        # No slice is shorter than the resolution, and starting an entrant costs about as much again.
        costs = np.maximum(ahead, race.resolution) + race.resolution * (spent == 0)[:, None]
        paces = np.divide(gains, costs, out=np.zeros_like(gains), where=ahead > 1e-9 * spent[:, None])
        best = paces.argmax(axis=1)
        stretch = ahead[self._entrants, best]
        return paces[self._entrants, best], np.where(stretch > 0, stretch, spent)

    def _at(self, times: FloatArray) -> FloatArray:
        step = self._marks[1:-1].searchsorted(times)
        within = self._slopes[self._entrants, step] * (times - self._marks[step])
        return np.asarray(self._totals[self._entrants, step] + within, np.float64)


def _unit(race: RaceState) -> float:
    """The longest race so far. Before any, a time whose shortest marks make sensible slices."""
    longest = race.past.times.sum(axis=1, where=np.isfinite(race.past.times)).max(initial=0.0)
    if longest > 0:
        return float(min(longest, race.timeout))
    return race.timeout if race.timeout < math.inf else race.beat * 2.0 ** (BINS - 1)


def _credit_for_progress(race: RaceState) -> FloatArray | float:
    """Of the entrants that report progress, favour the one nearest its end, and the more so the nearer."""
    reporting = race.alive & ~np.isnan(race.forecasts)
    if not reporting.any():
        return 1.0
    credit = np.where(reporting, _BEHIND, 1.0)
    least = float(race.forecasts[reporting].min())
    if least < race.remaining:
        nearness = min(race.elapsed / least, _NEARLY_THERE) if least else _NEARLY_THERE
        credit[reporting & (race.forecasts == least)] = 1 + nearness
    return credit
