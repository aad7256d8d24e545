"""Between an engine and a venue: sets heats up from the evidence, and records how they ended."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Self

from adaptive_runtime._core.racing.rules import Rules
from adaptive_runtime._runtime.engine import Engine
from adaptive_runtime._runtime.racing.outcome import Outcome
from adaptive_runtime._runtime.racing.record import record, start_contest
from adaptive_runtime._supervisor.job import Backend
from adaptive_runtime._supervisor.parcel import Parcel
from adaptive_runtime._supervisor.racing.heat import Finish, Heat, Lap
from adaptive_runtime._supervisor.racing.request import objector
from adaptive_runtime._supervisor.racing.track import venue_of
from adaptive_runtime._supervisor.racing.turns import SHORTEST_TURN
from adaptive_runtime._telemetry import log
from adaptive_runtime._types.cost import TIMES
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.problem import Problem
from adaptive_runtime._types.run import Run
from adaptive_runtime._types.variant import Variant


class Organiser:
    """Use it as a `with` block, which leaves no race running or unrecorded.

    Attributes:
        open: The problem and the replication's index of each race that has begun and not ended.
    """

    def __init__(
        self,
        engine: Engine,
        backend: Backend,
        variants: Mapping[str, Parcel[Variant]],
        rules: Rules,
        *,
        valid: Callable[[Any], object] | None = None,
        memory_limit: int | None = None,
    ) -> None:
        if engine.evidence.cost_name not in TIMES:
            raise InputError("A race keeps the quickest result, so its cost is time. Leave cost out.")
        rules.check(variants)
        self._engine, self._backend, self._variants, self._rules = engine, backend, variants, rules
        self._objection, self._memory_limit = objector(valid), memory_limit
        self._venue = venue_of(backend)
        self._shown: Mapping[str, Mapping[str, float]] = {}
        self.open: dict[str, tuple[Problem, int | None]] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for finish in self._venue.cancel():
            self._record(finish)
        self._show()

    @property
    def room(self) -> int:
        """How many more races of one core each would keep the workers busy."""
        return self._venue.lanes - len(self.open)

    def begin(self, problem: Problem, data: Parcel[Any], seed: int, replication: int | None = None) -> str:
        """Start a race, and give its id."""
        with self._engine.lock:
            contest = start_contest(
                self._engine, problem.name, problem.features, self._rules, seed=seed, resolution=SHORTEST_TURN
            )
            name = self._engine.new_id()
        self.open[name] = problem, replication
        self._venue.submit(Heat(name, contest, self._variants, data, self._objection, self._memory_limit))
        return name

    def outcomes(self, patience: float) -> list[tuple[Finish, Outcome]]:
        """The races that have ended, after waiting at most `patience` seconds for one."""
        ended = [(finish, self._record(finish)) for finish in self._venue.finishes(patience)]
        self._show()
        return ended

    def _record(self, finish: Finish) -> Outcome:
        problem, replication = self.open.pop(finish.id)
        with self._engine.lock:
            runs = tuple(self._run(finish, lap, problem, replication) for lap in finish.laps)
            record(self._engine, runs)
        name, result = (won.variant, won.ending.result) if (won := finish.winner) else (None, None)
        log.debug("race", problem=problem.name, winner=name, seconds=finish.seconds)
        return Outcome(problem.name, name, result, finish.seconds, runs)

    def _run(self, finish: Finish, lap: Lap, problem: Problem, replication: int | None) -> Run:
        variant = self._engine.variants[lap.variant]
        draft = self._engine.draft(
            problem.name, variant, lap.seed, problem.features, replication=replication, race=finish.id
        )
        excused = finish.all_failed and lap.ending.status == "error"
        return replace(lap.ending.complete(draft), slices=lap.slices, excused=excused)

    def _show(self) -> None:
        if not self._engine.watchers or (shares := self._venue.shares()) == self._shown:
            return
        workers = self._backend.workers
        with self._engine.lock:
            for watcher in self._engine.watchers:
                for name in {*self._shown, *shares}:
                    watcher.allocated(name, shares.get(name, {}))
                watcher.occupied(min(len(shares) * self._rules.cores, workers), workers)
        self._shown = shares
