"""The sidecar's last word on which variants are best, kept against an outage."""

import time
from collections import OrderedDict
from collections.abc import Container
from dataclasses import dataclass

from adaptive_runtime._types.standing import Standings

_MAX_PROBLEMS = 1_000
_FRESH_SECONDS = 2.0


@dataclass
class _Ranking:
    names: tuple[str, ...] = ()
    runs: int = 0
    due_at_run: int = 0
    due_at: float = 0.0


class Leaders:
    def __init__(self) -> None:
        self._rankings: OrderedDict[str, _Ranking] = OrderedDict()
        self._latest: tuple[str, ...] | None = None

    @property
    def has_heard(self) -> bool:
        return self._latest is not None

    def count_run(self, problem: str) -> bool:
        """Whether it is time for fresh standings: after each early run, and seldom once they settle."""
        ranking = self._ranking(problem)
        ranking.runs += 1
        return ranking.runs >= ranking.due_at_run or time.monotonic() >= ranking.due_at

    def note(self, standings: Standings) -> None:
        ranking = self._ranking(standings.problem)
        usable = (row.variant for row in standings if not row.quarantined)
        ranking.names = tuple(usable) if standings.best else ()
        ranking.due_at_run = ranking.runs + 1 + ranking.runs // 8
        ranking.due_at = time.monotonic() + _FRESH_SECONDS
        self._latest = ranking.names or self._latest or ()

    def best(self, problem: str, among: Container[str]) -> str | None:
        """The best on this problem, or if it is new, on the one before."""
        known = self._rankings.get(problem)
        return next((name for name in (known and known.names) or self._latest or () if name in among), None)

    def _ranking(self, problem: str) -> _Ranking:
        ranking = self._rankings.setdefault(problem, _Ranking())
        self._rankings.move_to_end(problem)
        if len(self._rankings) > _MAX_PROBLEMS:
            self._rankings.popitem(last=False)
        return ranking
