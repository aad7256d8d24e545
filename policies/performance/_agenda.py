"""Procedures written as generators, which yield the runs they want and are sent how those went."""

import math
from collections import deque
from collections.abc import Generator, Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeAlias, TypeVar

from adaptive_runtime._types.run import Run

T = TypeVar("T")

# No study stops a run sooner than this of its own accord, so that a first call has time to compile.
LEAST_CAP = 10.0
_MAX_REPEATS = 3
_NO_WARM_UP = 1.2


@dataclass(frozen=True, slots=True)
class Measurement:
    """One run to time. `repeat` tells apart measurements that are otherwise the same."""

    problem: str
    variant: str
    replication: int
    cap: float | None = None
    end_time: float | None = None
    probe: bool = False
    repeat: int = 0


Script: TypeAlias = Generator[Sequence[Measurement], Sequence[Run], T]


class Agenda(Generic[T]):
    """Asks and tells for many scripts at once. One is begun only when those before it have nothing to ask.

    Scripts hear only of warm runs: first calls are repeated until they prove to cost nothing extra.

    Attributes:
        results: What each script that has ended returned, by its place.
    """

    def __init__(self, scripts: Sequence[Script[T]]) -> None:
        self.results: dict[int, T] = {}
        self._scripts = scripts
        self._begun = 0
        self._ready: deque[Measurement] = deque()
        self._owner: dict[Measurement, int] = {}
        self._rounds: dict[int, dict[Measurement, Run | None]] = {}
        self._first_calls: dict[Measurement, float] = {}
        self._repeated: set[Measurement] = set()
        self._needs_no_warm_up: set[str] = set()

    @property
    def done(self) -> bool:
        return len(self.results) == len(self._scripts)

    def ask(self) -> Measurement | None:
        """The next measurement. None means "not until you tell more"."""
        while not self._ready and self._begun < len(self._scripts):
            self._begun += 1
            self._advance(self._begun - 1, None)
        return self._ready.popleft() if self._ready else None

    def tell(self, measurement: Measurement, run: Run) -> None:
        self.recall(measurement, run)
        is_cold = run.status == "ok" and run.first_call and measurement.variant not in self._needs_no_warm_up
        again, original = replace(measurement, repeat=measurement.repeat + 1), replace(measurement, repeat=0)
        if again in self._repeated or (is_cold and measurement.repeat < _MAX_REPEATS):
            self._ready.appendleft(again)
            return
        place = self._owner.pop(original)
        told = self._rounds[place]
        told[original] = replace(run, first_call=False)
        if all(told.values()):
            self._advance(place, [run for run in self._rounds.pop(place).values() if run])

    def recall(self, measurement: Measurement, run: Run) -> None:
        """Note a run from before a resume, so that the same first calls are repeated as were then."""
        if measurement.repeat:
            self._repeated.add(measurement)
        if run.first_call:
            self._first_calls[replace(measurement, repeat=0)] = run.seconds
        elif self._first_calls.get(replace(measurement, repeat=0), math.inf) <= _NO_WARM_UP * run.seconds:
            self._needs_no_warm_up.add(measurement.variant)

    def _advance(self, place: int, runs: Sequence[Run] | None) -> None:
        script = self._scripts[place]
        try:
            measurements = next(script) if runs is None else script.send(runs)
        except StopIteration as end:
            self.results[place] = end.value
        else:
            self._rounds[place] = dict.fromkeys(measurements)
            self._owner.update(dict.fromkeys(measurements, place))
            self._ready.extend(measurements)
