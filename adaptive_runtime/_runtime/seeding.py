"""Handing out seeds, problem by problem, in bounded memory."""

import os
from collections import OrderedDict
from dataclasses import dataclass, field

from adaptive_runtime._types.seeds import MAX_REPLICATIONS, Seeds

MAX_PROBLEMS = 50_000


@dataclass(slots=True)
class _Counters:
    seeds: Seeds
    replications: int
    probes: int
    to_redo: list[int] = field(default_factory=list)


class Seeding:
    """Counts each problem's replications, and gives each the seed that goes with its index."""

    def __init__(self, seed: int, *, common: bool = False) -> None:
        self._seed, self._common = seed, common
        self._problems: OrderedDict[str, _Counters] = OrderedDict()
        # A problem that is new to us may be one that we forgot, so it starts past all forgotten counts.
        self._first_safe_index = 0

    def replication(self, problem: str) -> tuple[int, int]:
        """The index and the seed of the problem's next replication."""
        counters = self._counters(problem)
        if counters.to_redo:
            index = counters.to_redo.pop()
        else:
            index = counters.replications
            counters.replications += 1
        return index, counters.seeds.replication(index)

    def probe(self, problem: str) -> int:
        counters = self._counters(problem)
        counters.probes += 1
        return counters.seeds.probe(counters.probes - 1)

    def redo(self, problem: str, index: int) -> None:
        self._counters(problem).to_redo.append(index)

    def move_away(self) -> None:
        """Count on from a random place, far above the indices that a runtime reaches by counting."""
        quarter = MAX_REPLICATIONS // 4
        self._problems = OrderedDict()
        self._first_safe_index = 2 * quarter + int.from_bytes(os.urandom(4)) % quarter

    def _counters(self, problem: str) -> _Counters:
        if (counters := self._problems.get(problem)) is not None:
            self._problems.move_to_end(problem)
            return counters
        seeds = Seeds(self._seed, "" if self._common else problem)
        counters = self._problems[problem] = _Counters(seeds, self._first_safe_index, self._first_safe_index)
        if len(self._problems) > MAX_PROBLEMS:
            _, forgotten = self._problems.popitem(last=False)
            self._first_safe_index = max(self._first_safe_index, forgotten.replications, forgotten.probes)
        return counters
