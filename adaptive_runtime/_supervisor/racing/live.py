"""A race in progress on worker processes."""

import math
import time
from typing import Any

from adaptive_runtime._supervisor.job import Ending, Job
from adaptive_runtime._supervisor.local.pool import Pool, unseal
from adaptive_runtime._supervisor.racing.entrant import Entrant
from adaptive_runtime._supervisor.racing.heat import Finish, Heat, Lap
from adaptive_runtime._supervisor.racing.turns import Turns
from adaptive_runtime._types.run import Status
from adaptive_runtime._types.standing import amount

MEMORY_INTERVAL = 0.04


class LiveRace:
    """Call `attend` when it is `due`, and `hear` with each ending, until it has a `finish`."""

    def __init__(self, pool: Pool, heat: Heat, *, sealed: bool) -> None:
        self._pool, self._heat, self._sealed = pool, heat, sealed
        self._contest, self._state = heat.contest, heat.contest.state
        self._began = time.monotonic()
        self._turns = Turns()
        self._entrants: dict[int, Entrant] = {}
        self._unheard: dict[str, Entrant] = {}
        self._still_loading: set[str] = set()
        self._laps: list[Lap] = []
        self._running: list[int] = []
        self._turn_ends = 0.0
        self._memory_due = math.inf if heat.memory_limit is None else 0.0
        self._verdict: Finish | None = None

    @property
    def due(self) -> float:
        """Seconds until it next needs attention."""
        if self._verdict is not None:
            return 0.0
        return min(self._turn_ends, self._memory_due, self._state.timeout) - self._now()

    @property
    def finish(self) -> Finish | None:
        if self._verdict is None or self._unheard:
            return None
        return self._verdict._replace(laps=tuple(self._laps))

    @property
    def shares(self) -> dict[str, float]:
        shares: dict[str, float] = {}
        for place, part in self._turns.parts.items():
            variant = self._state.variants[place]
            shares[variant] = shares.get(variant, 0.0) + part
        return shares

    def attend(self) -> None:
        if self._verdict is not None:
            return
        now = self._catch_up()
        if now >= self._memory_due:
            self._keep_memory_limit()
            self._memory_due = now + MEMORY_INTERVAL
        if self._contest.is_over:
            self._decide("timeout", all_failed=not self._state.alive.any())
        elif now >= self._turn_ends:
            self._next_turn(now)

    def hear(self, ending: Ending) -> None:
        """Take an ending in, if it is one of this race's."""
        if (entrant := self._unheard.pop(ending.id, None)) is None:
            return
        if self._entrants.get(entrant.place) is entrant:
            ending = self._judge(entrant, ending)
        elif ending.status == "ok":  # too late, so all that counts is that it had not finished sooner
            ending = ending._replace(status="timeout", result=None)
        elif ending.id in self._still_loading:
            ending = ending._replace(seconds=0.0)
        self._laps.append(entrant.lap(ending))

    def interrupt(self) -> None:
        if self._verdict is None:
            self._decide("interrupted", interrupted=True)

    def _now(self) -> float:
        return time.monotonic() - self._began

    def _catch_up(self) -> float:
        state, now = self._state, self._now()
        self._turns.charge(self._running, now - state.elapsed)
        state.elapsed = now
        for place in self._running:
            if (entrant := self._entrants.get(place)) and entrant.is_there:
                state.spent[place] = entrant.spent(now)
                if (progress := entrant.fresh_progress()) is not None:
                    self._contest.report(place, progress)
        return now

    def _next_turn(self, now: float) -> None:
        for place in self._contest.due_restarts():
            if (entrant := self._entrants.get(place)) and entrant.worker.phase == "running":
                self._remove(entrant, "timeout")
                self._contest.restart(place)
        while (turn := self._turns.next(now, self._state.remaining)) is None:
            self._turns.follow(self._contest.next_slice())
        running, seconds = turn
        for place in self._running:
            if place not in running and (entrant := self._entrants.get(place)):
                entrant.pause(now)
        for place in running:
            if (entrant := self._entrants.get(place)) is None:
                self._start(place, now)
            elif not entrant.is_running:
                entrant.resume(now)
        self._running, self._turn_ends = running, now + seconds

    def _start(self, place: int, now: float) -> None:
        heat, variant = self._heat, self._state.variants[place]
        name = f"{heat.id}/{len(self._laps) + len(self._unheard)}"
        job = Job(name, heat.variants[variant], heat.problem, self._contest.seeds[place])
        self._entrants[place] = self._unheard[name] = Entrant(place, variant, job, self._pool.start(job), now)

    def _judge(self, entrant: Entrant, ending: Ending) -> Ending:
        """An entrant has ended by itself, and so has either won or failed."""
        self._vacate(entrant)
        if ending.status == "ok" and (objection := self._heat.objection):
            opened = unseal(ending) if self._sealed else ending
            if cause := opened.error or objection(opened.result):
                ending = ending._replace(status="error", result=None, error=cause)
        if ending.status == "ok":
            self._decide("timeout")
        else:
            self._contest.drop(entrant.place)
        return ending

    def _keep_memory_limit(self) -> None:
        """The largest entrant goes. Unless it is too large even alone, it may start again later."""
        limit = self._heat.memory_limit
        assert limit is not None
        for entrant in self._entrants.values():
            if entrant.is_there and entrant.has_run_since_measured:
                entrant.measure()
        while sum(entrant.memory for entrant in self._entrants.values()) > limit:
            largest = max(self._entrants.values(), key=lambda entrant: entrant.memory)
            if largest.memory > limit:
                held, most = amount(largest.memory, "memory"), amount(limit, "memory")
                self._remove(largest, "error", f"It held {held} of memory, and the limit is {most}")
                self._contest.drop(largest.place)
            else:
                self._remove(largest, "timeout")
                self._contest.bench(largest.place)

    def _decide(self, losers: Status, **how: Any) -> None:
        self._verdict = Finish(self._heat.id, seconds=self._now(), **how)
        for entrant in sorted(self._entrants.values(), key=lambda entrant: not entrant.is_running):
            self._remove(entrant, losers)

    def _remove(self, entrant: Entrant, status: Status, error: str = "") -> None:
        self._vacate(entrant)
        if entrant.is_there:
            if entrant.worker.phase == "waiting":
                self._still_loading.add(entrant.job.id)
            entrant.worker.stop(status, error)

    def _vacate(self, entrant: Entrant) -> None:
        del self._entrants[entrant.place]
        entrant.leave_core(self._now())
        self._turns.abandon()
        self._turn_ends = 0.0
