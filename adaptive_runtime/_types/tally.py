"""The record of one variant on one problem."""

import dataclasses
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any, NamedTuple

import msgpack

from adaptive_runtime._types.totals import Costs, Watch

RECENT_RUNS = 256
# First calls this many times dearer than any later run were compiling, and say nothing of the next run.
_OUT_OF_LINE = 4.0
_LONG_REST = 100


class Observation(NamedTuple):
    """One run's cost. `order` is its place among the runs of its problem."""

    order: int
    cost: float
    censored: bool
    first_call: bool
    raced: bool


class Earlier(NamedTuple):
    """What a variant cost before the problem's costs last changed. With no run `finished`, a lower bound."""

    mean: float
    finished: int


@dataclass(slots=True)
class Tally(Costs):
    """Totals over all the runs of one source on one problem, and the latest of them one by one.

    Attributes:
        stopped_setup: The longest set-up that was stopped before it ended.
        warm_runs: The runs that cannot have included any compiling.
        since: The order of the first run after the problem's costs last changed.
        cold: The first calls since then. `warm` has the other runs.
        shift: The factor by which this variant's cost moved, if it was here that the change was seen.
    """

    errors: int = 0
    errors_in_a_row: int = 0
    last_error: str = ""
    setups: int = 0
    setup_total: float = 0.0
    stopped_setup: float = 0.0
    warm_runs: int = 0
    since: int = 0
    shift: float | None = None
    earlier: Earlier | None = None
    cold: Costs = field(default_factory=Costs)
    warm: Costs = field(default_factory=Costs)
    watch: Watch = field(default_factory=Watch)
    recent: deque[Observation] = field(default_factory=lambda: deque(maxlen=RECENT_RUNS))

    def observe(self, observation: Observation) -> bool:
        """Count a run, and say whether it shows that the costs have changed."""
        order, cost, censored, first_call, raced = observation
        if not self.watch.spread and self.recent and order - self.recent[-1].order > _LONG_REST:
            self._expect_as_before(cost)
        is_cold = first_call or not (censored or self.finished)
        self.recent.append(observation)
        self.add(cost, censored)
        if not censored:
            self.errors_in_a_row = 0
        if is_cold:
            self.cold.add(cost, censored)
        else:
            self.warm.add(cost, censored)
            self.warm_runs += not censored or self.finished > 0
        # A run that follows a stopped one is always a first call, so a stop is watched even then.
        telling = cost > self.warm.mean and self.warm.finished if censored else not is_cold
        return bool(telling) and not raced and self.watch.alarmed_by(cost)

    def add_setup(self, seconds: float, *, stopped: bool) -> None:
        if stopped:
            self.stopped_setup = max(self.stopped_setup, seconds)
        else:
            self.setups += 1
            self.setup_total += seconds

    def _expect_as_before(self, cost: float) -> None:
        """A loser has too few runs to be watched in the usual way, and yet it may have become the winner."""
        present = self.present
        if present.finished and (self.warm.finished or _OUT_OF_LINE * cost > present.mean):
            self.watch.expect(present.total / present.finished)

    @property
    def compiled(self) -> bool:
        """Whether its first calls did one-off work."""
        cold, warm = self.cold, self.warm
        return bool(warm.finished and cold.runs) and cold.total > _OUT_OF_LINE * warm.largest * cold.runs

    @property
    def present(self) -> Costs:
        """The runs that speak for the next: those since the last change, less any that compiled."""
        if not self.cold.runs or self.compiled:
            return self.warm
        return self.warm.merged(self.cold) if self.warm.runs else self.cold

    def present_runs(self) -> list[Observation]:
        """The latest of those runs, one by one."""
        runs = self.runs_since(self.since)
        if not self.compiled:
            return runs
        return [seen for seen in runs if seen.cost <= self.warm.largest]

    def runs_since(self, order: int) -> list[Observation]:
        return list(takewhile(lambda seen: seen.order >= order, reversed(self.recent)))[::-1]

    def restart(self, order: int, machine_factor: float) -> None:
        """Set the runs before `order` aside. `machine_factor` brings the earlier ones up to their time."""
        present = self.present
        later = [s for s in self.runs_since(max(order, self.since)) if s.censored or not s.first_call]
        finished = present.finished - sum(not seen.censored for seen in later)
        if finished > 0:
            total = max(0.0, present.total - sum(seen.cost for seen in later))
            self.earlier = Earlier(total / finished, finished)
        elif self.earlier:
            self.earlier = self.earlier._replace(mean=self.earlier.mean * machine_factor)
        elif present.runs > len(later):
            self.earlier = Earlier(present.latest_stop, 0)
        self.since, self.shift, self.cold, self.warm, self.watch = order, None, Costs(), Costs(), Watch()
        for seen in later:
            self.warm.add(seen.cost, seen.censored)

    def pack(self) -> list[Any]:
        parts = [
            [getattr(part, name) for name in part.__slots__] for part in (self.cold, self.warm, self.watch)
        ]
        recent = msgpack.packb(list(self.recent))
        return [[getattr(self, name) for name in _TOTALS], self.earlier, *parts, recent]

    @classmethod
    def unpack(cls, packed: Sequence[Any], *, totals_only: bool) -> "Tally":
        totals, earlier, cold, warm, watch, recent = packed
        fields: list[Any] = [
            *totals,
            earlier and Earlier(*earlier),
            Costs(*cold),
            Costs(*warm),
            Watch(*watch),
        ]
        tally = cls(*fields)
        if not totals_only:
            tally.recent.extend(map(Observation._make, msgpack.unpackb(recent)))
        return tally


_TOTALS = list(takewhile(lambda name: name != "earlier", (f.name for f in dataclasses.fields(Tally))))


class Shift(NamedTuple):
    """What the last change did to costs.

    Attributes:
        seen: Its factor for the variant in which it was seen.
        others: Its factor for the rest, or None until one of them has run again.
        runs: How many runs `others` rests on.
    """

    seen: float
    others: float | None
    runs: int

    @property
    def hopeful(self) -> float:
        """The factor for the rest, taking the lower of the two that are possible while it is unknown."""
        return min(1.0, self.seen) if self.others is None else self.others


def last_shift(tallies: Iterable[Tally]) -> Shift:
    """Tell a change in one variant from one in the whole machine, by how the others have moved."""
    seen, ratios, runs = 1.0, [], 0
    for tally in tallies:
        if tally.shift is not None:
            seen = tally.shift
        elif tally.earlier and tally.earlier.finished and tally.earlier.mean and tally.warm.mean:
            ratios.append(tally.warm.total / tally.warm.finished / tally.earlier.mean)
            runs += min(tally.warm.finished, tally.earlier.finished)
    if not ratios:
        return Shift(seen, None, 0)
    # Whatever lies beyond these two is noise, or a change in that variant alone.
    low, high = sorted((1.0, seen))
    return Shift(seen, min(max(sorted(ratios)[(len(ratios) - 1) // 2], low), high), runs)
