"""Adaptive online time allocation (Gagliolo and Schmidhuber): predict the time left, and share by rank."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from adaptive_runtime._types import checks
from adaptive_runtime.policies._arrays import BoolArray, FloatArray
from adaptive_runtime.policies.allocators._curves import Curves
from adaptive_runtime.policies.allocators._protocol import RaceState, Slice


@dataclass(frozen=True)
class IntraProblem:
    """Rank the entrants by a regression on their progress in this race. It remembers no other race."""

    def slices(self, race: RaceState) -> Iterator[Slice]:
        while True:
            silent = np.isnan(race.forecasts)
            shares = by_rank(race.forecasts, race.alive & ~silent) * (race.alive & ~silent).sum()
            # Silence says nothing about speed, so it earns an equal share.
            yield Slice(np.where(silent, 1.0, shares), race.beat)


@dataclass(frozen=True)
class InterProblem:
    """Rank the entrants by what past races predict, moving from equal shares as those races add up.

    Attributes:
        halfway: The number of solved problems at which half of the time follows the ranks.
    """

    halfway: float = 10.0

    def __post_init__(self) -> None:
        checks.positive("halfway", self.halfway)

    def slices(self, race: RaceState) -> Iterator[Slice]:
        curves = Curves.of(race)
        trust = curves.solved / (curves.solved + self.halfway)
        first, last = curves.span
        while True:
            limit = min(race.remaining, max(last, race.beat))
            learnt = [_time_per_finish(curves, entrant, race, limit) for entrant in range(len(race.spent))]
            needs = np.where(np.isnan(race.forecasts), learnt, race.forecasts)
            shares = trust * by_rank(needs, race.alive) + (1 - trust) / race.alive.sum()
            yield Slice(shares, max(race.beat, 2 * race.elapsed, first, last / 100))


def by_rank(needs: FloatArray, ranked: BoolArray) -> FloatArray:
    """Shares in the ratio 1/2, 1/4, ... from the least need up. Tied entrants split theirs evenly."""
    shares = np.zeros(len(needs))
    if ranked.any():
        _, group, sizes = np.unique(needs[ranked], return_inverse=True, return_counts=True)
        ends = sizes.cumsum()
        shares[ranked] = ((0.5 ** (ends - sizes) - 0.5**ends) / sizes)[group]
        shares /= shares.sum()
    return shares


def _time_per_finish(curves: Curves, entrant: int, race: RaceState, limit: float) -> float:
    """The restricted mean over the chance of finishing, which allows for a variant that may never."""
    curve = curves.each[entrant].given(race.spent[entrant])
    chance = 1 - float(curve.at(limit))
    return curve.restricted_mean(limit) / chance if chance > 0 else np.inf
