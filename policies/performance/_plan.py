"""Plans: procedures written as generators, which yield the runs they want and are sent how those went."""

import math
from collections import deque
from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeAlias, TypeVar

from adaptive_runtime._types.run import Run

T = TypeVar("T")

# No study stops a run sooner than this of its own accord, so that a first call has time to compile.
LEAST_CAP = 10.0
_MOST_REPEATS = 3
_NO_WARM_UP = 1.2


@dataclass(frozen=True, slots=True)
class Trial:
    """One run to time. `repeat` tells apart trials that are otherwise the same."""

    problem: str
    variant: str
    replication: int
    cap: float | None = None
    end_time: float | None = None
    probe: bool = False
    repeat: int = 0


Plan: TypeAlias = Generator[Sequence[Trial], Sequence[Run], T]


class Agenda(Generic[T]):
    """Asks and tells for many plans at once. A plan is begun only when those before it have nothing to ask.

    Plans hear only of warm runs: a variant's first calls are repeated until they prove to cost nothing extra.

    Attributes:
        results: What each plan that has ended returned, by its place.
    """

    def __init__(self, plans: Sequence[Plan[T]]) -> None:
        self.results: dict[int, T] = {}
        self._plans = plans
        self._begun = 0
        self._ready: deque[Trial] = deque()
        self._owner: dict[Trial, int] = {}
        self._rounds: dict[int, dict[Trial, Run | None]] = {}
        self._first_calls: dict[Trial, float] = {}
        self._repeated: set[Trial] = set()
        self._needs_no_warm_up: set[str] = set()

    @property
    def done(self) -> bool:
        return len(self.results) == len(self._plans)

    def ask(self) -> Trial | None:
        """The next trial. None means "not until you tell more"."""
        while not self._ready and self._begun < len(self._plans):
            self._begun += 1
            self._advance(self._begun - 1, None)
        return self._ready.popleft() if self._ready else None

    def tell(self, trial: Trial, run: Run) -> None:
        self.recall(trial, run)
        is_cold = run.status == "ok" and run.first_call and trial.variant not in self._needs_no_warm_up
        again, original = replace(trial, repeat=trial.repeat + 1), replace(trial, repeat=0)
        if again in self._repeated or (is_cold and trial.repeat < _MOST_REPEATS):
            self._ready.appendleft(again)
            return
        place = self._owner.pop(original)
        told = self._rounds[place]
        told[original] = replace(run, first_call=False)
        if all(told.values()):
            self._advance(place, [run for run in self._rounds.pop(place).values() if run])

    def recall(self, trial: Trial, run: Run) -> None:
        """Note a run from before a resume, so that the same first calls are repeated as were then."""
        if trial.repeat:
            self._repeated.add(trial)
        if run.first_call:
            self._first_calls[replace(trial, repeat=0)] = run.seconds
        elif self._first_calls.get(replace(trial, repeat=0), math.inf) <= _NO_WARM_UP * run.seconds:
            self._needs_no_warm_up.add(trial.variant)

    def _advance(self, place: int, runs: Sequence[Run] | None) -> None:
        plan = self._plans[place]
        try:
            trials = next(plan) if runs is None else plan.send(runs)
        except StopIteration as end:
            self.results[place] = end.value
        else:
            self._rounds[place] = dict.fromkeys(trials)
            self._owner.update(dict.fromkeys(trials, place))
            self._ready.extend(trials)
