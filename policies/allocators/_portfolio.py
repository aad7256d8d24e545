"""Allocators that optimise the portfolio's survival curve, the product of S_k(s_k t).

They are Gagliolo and Schmidhuber's, and like theirs take the entrants to be independent.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from adaptive_runtime._types import checks
from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.allocators._curves import Curves
from adaptive_runtime.policies.allocators._protocol import RaceState, Slice

_PARTS_OF_A_CORE = 12
_HORIZONS = 20


class Frontier:
    """For each of a range of horizons, the shares that make finishing by then likeliest.

    Attributes:
        horizons: Seconds from now, ascending.
        shares: A row for each horizon.
        survival: For each row of shares, the portfolio's curve at every horizon.
    """

    def __init__(self, curves: Curves, race: RaceState, deadline: float = math.inf) -> None:
        first, last = curves.span
        alive = np.flatnonzero(race.alive).tolist()
        end = min(race.remaining, max(last * len(alive), race.beat)) or race.beat
        self.horizons = np.geomspace(min(max(first, end * 1e-6), end / 2), end, _HORIZONS)
        if 0 < deadline < end:
            self.horizons = np.sort(np.append(self.horizons, deadline))
        parts = max(_PARTS_OF_A_CORE // race.cores, 2)
        granted = np.outer(self.horizons, np.arange(parts + 1) / parts)
        hazards = np.array([curves.hazard(k, race.spent[k], granted) for k in alive])
        held = _best_split(hazards, parts * min(race.cores, len(alive)))
        self.shares = np.zeros((len(held), len(race.alive)))
        self.shares[:, alive] = held
        self.shares[~held.any(axis=1)] = race.alive
        self.shares /= self.shares.sum(axis=1, keepdims=True)
        self.survival = np.exp(-hazards[np.arange(len(alive)), :, held].sum(axis=1))
        self._beat, self._elapsed = race.beat, race.elapsed

    @property
    def seconds(self) -> float:
        """How long to keep the shares: until not having finished is news."""
        informative = self.horizons[self.survival.diagonal() <= 0.9]
        return max(self._beat, self._elapsed, informative[0] if len(informative) else self.horizons[-1] / 8)


def _best_split(hazards: FloatArray, budget: int) -> NDArray[np.intp]:
    """Solve the knapsack at every horizon at once. `hazards` is by entrant, horizon and parts held."""
    entrants, horizons, options = hazards.shape
    left = np.arange(budget + 1)[:, None] - np.arange(options)
    best = np.zeros((horizons, budget + 2))
    best[:, -1] = -np.inf  # where a choice that overdraws the budget is sent
    choices = np.zeros((entrants, horizons, budget + 1), np.intp)
    for entrant in np.flatnonzero(hazards[:, -1, -1]).tolist():
        totals = best[:, np.maximum(left, -1)] + hazards[entrant][:, None, :]
        choices[entrant], best[:, :-1] = totals.argmax(axis=2), totals.max(axis=2)
    held = np.zeros((horizons, entrants), np.intp)
    unspent = np.full(horizons, budget)
    for entrant in reversed(range(entrants)):
        held[:, entrant] = choices[entrant, np.arange(horizons), unspent]
        unspent -= held[:, entrant]
    return held


class PortfolioAllocator(ABC):
    """Picks shares from the frontier, and again as the race goes on."""

    @abstractmethod
    def _pick(self, frontier: Frontier, race: RaceState) -> int:
        """The row of `frontier.shares` to follow."""

    def _time_to_deadline(self, race: RaceState) -> float:
        return math.inf

    def slices(self, race: RaceState) -> Iterator[Slice]:
        curves = Curves.of(race)
        # A variant that has never finished has a level curve, and only this would ever give it a chance.
        evenly = 1 / math.sqrt(1 + curves.solved)
        while True:
            frontier = Frontier(curves, race, self._time_to_deadline(race))
            learnt = advice(self, frontier, race)
            yield Slice((1 - evenly) * learnt + evenly / race.alive.sum(), frontier.seconds)


def advice(allocator: PortfolioAllocator, frontier: Frontier, race: RaceState) -> FloatArray:
    """The shares on the frontier that an allocator favours."""
    return np.asarray(frontier.shares[allocator._pick(frontier, race)])


@dataclass(frozen=True)
class ExpectedTime(PortfolioAllocator):
    """Minimise the area under the portfolio's curve."""

    def _pick(self, frontier: Frontier, race: RaceState) -> int:
        return int(np.argmin(frontier.survival @ np.diff(frontier.horizons, prepend=0.0)))


@dataclass(frozen=True)
class Contract(PortfolioAllocator):
    """Maximise the chance of finishing by `deadline`: by default the timeout. A missed one is doubled."""

    deadline: float | None = None

    def __post_init__(self) -> None:
        if self.deadline is not None:
            checks.positive("deadline", self.deadline)

    def _time_to_deadline(self, race: RaceState) -> float:
        deadline = self.deadline or race.timeout
        while deadline <= race.elapsed:
            deadline *= 2
        return deadline - race.elapsed

    def _pick(self, frontier: Frontier, race: RaceState) -> int:
        return int(frontier.horizons[:-1].searchsorted(self._time_to_deadline(race)))


@dataclass(frozen=True)
class Quantile(PortfolioAllocator):
    """Minimise the time by which the chance of having finished is `q`, or come as near to `q` as can be."""

    q: float = 0.5

    def __post_init__(self) -> None:
        checks.fraction("q", self.q)

    def _pick(self, frontier: Frontier, race: RaceState) -> int:
        return int(np.argmin(np.maximum(frontier.survival.diagonal(), 1 - self.q)))
