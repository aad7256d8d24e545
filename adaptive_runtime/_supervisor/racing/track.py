"""Where heats run: on this machine's worker processes, or on a cluster's."""

import time
from collections.abc import Callable
from typing import Protocol, runtime_checkable

from adaptive_runtime._supervisor.drive import TICK
from adaptive_runtime._supervisor.job import Backend
from adaptive_runtime._supervisor.local.pool import Pool
from adaptive_runtime._supervisor.racing.heat import Finish, Heat, Venue
from adaptive_runtime._supervisor.racing.live import LiveRace
from adaptive_runtime._types.errors import InputError


class Track:
    """The local `Venue`. While it has a heat, nothing else may use its pool."""

    def __init__(self, pool: Pool, *, sealed: bool = False) -> None:
        self._pool, self._sealed = pool, sealed
        self.lanes = pool.workers
        self._races: dict[str, LiveRace] = {}

    def submit(self, heat: Heat) -> None:
        self._races[heat.id] = LiveRace(self._pool, heat, sealed=self._sealed)

    def finishes(self, patience: float) -> list[Finish]:
        deadline = time.monotonic() + patience
        while self._races:
            for race in self._races.values():
                if race.due <= 0:
                    race.attend()
            if (finished := self._collect()) or (left := deadline - time.monotonic()) <= 0:
                return finished
            self._listen(max(0.0, min(left, *(race.due for race in self._races.values()))))
        return []

    def cancel(self) -> list[Finish]:
        for race in self._races.values():
            race.interrupt()
        if self._races:
            for ending in self._pool.cancel():
                for race in self._races.values():
                    race.hear(ending)
        finished = self._collect()
        finished += [Finish(name, interrupted=True) for name in self._races]  # Ctrl-C can lose an ending
        self._races.clear()
        return finished

    def shares(self) -> dict[str, dict[str, float]]:
        return {name: race.shares for name, race in self._races.items()}

    def _listen(self, patience: float) -> None:
        for ending in self._pool.endings(patience):
            for race in self._races.values():
                race.hear(ending)

    def _collect(self) -> list[Finish]:
        finished = [finish for race in self._races.values() if (finish := race.finish) is not None]
        for finish in finished:
            del self._races[finish.id]
        return finished


@runtime_checkable
class Cluster(Protocol):
    """A backend that runs heats on other machines."""

    def venue(self) -> Venue: ...


def run_heat(pool: Pool, should_stop: Callable[[], bool], heat: Heat) -> Finish:
    """Run one heat to its end on a sealed pool. The winner's result stays sealed."""
    track = Track(pool, sealed=True)
    track.submit(heat)
    try:
        while not should_stop():
            for finish in track.finishes(TICK):
                return finish
    finally:
        cancelled = track.cancel()
    return cancelled[0]


def venue_of(backend: Backend) -> Venue:
    if isinstance(backend, Pool):
        return Track(backend)
    if isinstance(backend, Cluster):
        return backend.venue()
    raise InputError("A race pauses and kills processes, and workers=0 has none. Give workers=1 or more.")
