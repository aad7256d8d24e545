"""GambleTA (Gagliolo and Schmidhuber, 2006): a bandit learns which allocator to trust."""

from collections import OrderedDict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from adaptive_runtime._types import checks
from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.allocators import _portfolio
from adaptive_runtime.policies.allocators._curves import Curves
from adaptive_runtime.policies.allocators._portfolio import Contract, ExpectedTime, Frontier, Quantile
from adaptive_runtime.policies.allocators._protocol import RaceState, Slice

_EXPERTS = (ExpectedTime(), Contract(), Quantile(0.25), Quantile(0.5), Quantile(0.75))
_JUDGED_RACES = 40
_LEARNING_RATE = 0.1


@dataclass(frozen=True)
class GambleTa:
    """Follow a vote of the expected-time, contract, quantile and uniform allocators.

    Each gains trust by the share that it would have given the winners of the latest races.

    Attributes:
        safety: The trust that the uniform allocator keeps whatever happens. No race then takes more than
            1 / safety times as long as under equal shares.
    """

    safety: float = 0.1
    _advice: OrderedDict[bytes, FloatArray] = field(
        default_factory=OrderedDict, init=False, repr=False, compare=False
    )

    def __post_init__(self) -> None:
        checks.fraction("safety", self.safety)

    def slices(self, race: RaceState) -> Iterator[Slice]:
        trust, curves = self.trust(race), Curves.of(race)
        while True:
            frontier = Frontier(curves, race)
            advice = _advise(frontier, race)
            if not race.elapsed:
                self._remember(_key(race), advice)
            yield Slice(trust @ advice, frontier.seconds)

    def trust(self, race: RaceState) -> FloatArray:
        """Each expert's vote, the uniform one's last, by exponentiated gradient on log(winner's share)."""
        scores = np.zeros(len(_EXPERTS) + 1)
        for row in np.flatnonzero(race.past.finished.any(axis=1))[:_JUDGED_RACES][::-1]:
            winner = np.where(race.past.finished[row], race.past.times[row], np.inf).argmin()
            favour = self._opening_advice(_as_it_began(race, row))[:, winner]
            scores += _LEARNING_RATE * favour / (self._vote(scores) @ favour)
        return self._vote(scores)

    def _vote(self, scores: FloatArray) -> FloatArray:
        vote: FloatArray = np.exp(scores - scores.max())
        vote *= (1 - self.safety) / vote.sum()
        vote[-1] += self.safety
        return vote

    def _opening_advice(self, race: RaceState) -> FloatArray:
        if (advice := self._advice.get(key := _key(race))) is None:
            self._remember(key, advice := _advise(Frontier(Curves.of(race), race), race))
        return advice

    def _remember(self, key: bytes, advice: FloatArray) -> None:
        self._advice[key] = advice
        if len(self._advice) > 8 * _JUDGED_RACES:
            self._advice.popitem(last=False)


def _advise(frontier: Frontier, race: RaceState) -> FloatArray:
    rows = [_portfolio.advice(expert, frontier, race) for expert in _EXPERTS]
    return np.array([*rows, race.alive / race.alive.sum()])


def _as_it_began(race: RaceState, row: int) -> RaceState:
    """An earlier race at its start, when only the races before it were known."""
    size, earlier = len(race.variants), race.past[row + 1 :]
    return replace(
        race,
        past=replace(earlier, same=earlier.same & race.past.same[row]),
        features=race.past.features[row],
        spent=np.zeros(size),
        alive=np.ones(size, bool),
        elapsed=0.0,
    )


def _key(race: RaceState) -> bytes:
    """Tells races apart by their problem and the races just before, whose times never recur exactly."""
    setting = repr((race.variants, race.cores, race.timeout)).encode()
    known = race.features[~np.isnan(race.features)]
    return b"".join((setting, race.alive.tobytes(), known.tobytes(), race.past.times[:16].tobytes()))
