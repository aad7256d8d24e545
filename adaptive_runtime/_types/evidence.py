"""What the runs so far have shown, in bounded memory. Decisions rest on this and nothing else."""

from collections import OrderedDict, deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import msgpack

from adaptive_runtime._types.problem import Features
from adaptive_runtime._types.run import Run

# Raise it when the packed layout changes, and old snapshots are rebuilt from the log.
LAYOUT = 1
RECENT_RUNS = 256
MAX_PROBLEMS = 20_000
MAX_UNPACKED_PROBLEMS = 1_024


class Source(NamedTuple):
    """Runs are directly comparable only if they agree in all of this."""

    variant: str
    version: str
    machine: str


class Observation(NamedTuple):
    """One run's cost. `order` is its place among the runs of its problem."""

    order: int
    cost: float
    censored: bool
    first_call: bool
    raced: bool


@dataclass(slots=True)
class Tally:
    """Totals over all the runs of one source on one problem, and the latest of them one by one."""

    finished: int = 0
    mean: float = 0.0
    squared_deviations: float = 0.0
    censored: int = 0
    censored_total: float = 0.0
    errors: int = 0
    errors_in_a_row: int = 0
    last_error: str = ""
    setups: int = 0
    setup_total: float = 0.0
    recent: deque[Observation] = field(default_factory=lambda: deque(maxlen=RECENT_RUNS))

    def observe(self, observation: Observation) -> None:
        self.recent.append(observation)
        if observation.censored:
            self.censored += 1
            self.censored_total += observation.cost
            return
        self.finished += 1
        self.errors_in_a_row = 0
        deviation = observation.cost - self.mean  # Welford's update
        self.mean += deviation / self.finished
        self.squared_deviations += deviation * (observation.cost - self.mean)


@dataclass(slots=True)
class Dossier:
    """The evidence on one problem."""

    features: Features = field(default_factory=dict)
    runs: int = 0
    tallies: dict[Source, Tally] = field(default_factory=dict)

    def add(self, run: Run, cost_name: str) -> None:
        cost = run.cost_as(cost_name)
        if run.features:
            self.features = run.features
        source = Source(run.variant, run.version, run.machine)
        if (tally := self.tallies.get(source)) is None:
            tally = self.tallies[source] = Tally()
        if run.setup_seconds:
            tally.setups += 1
            tally.setup_total += run.setup_seconds
        # The user's own cost function needs a result, so to it a timeout is no better than a failure.
        if run.status == "error" or (cost is None and run.cost_name == cost_name and not run.probe):
            tally.errors += 1
            tally.errors_in_a_row += 1
            tally.last_error = run.error[-300:] or f"a run ended with status {run.status}"
        elif cost is not None:
            tally.observe(
                Observation(self.runs, cost, run.status == "timeout", run.first_call, bool(run.race))
            )
        self.runs += 1

    def pack(self) -> bytes:
        tallies = [
            (source, [getattr(tally, name) for name in _TOTALS], list(tally.recent))
            for source, tally in self.tallies.items()
        ]
        return msgpack.packb((self.features, self.runs, tallies))

    @classmethod
    def unpack(cls, packed: bytes) -> "Dossier":
        features, runs, tallies = msgpack.unpackb(packed)
        dossier = cls(features, runs)
        for source, totals, recent in tallies:
            tally = dossier.tallies[Source(*source)] = Tally(*totals)
            tally.recent.extend(map(Observation._make, recent))
        return dossier


_TOTALS = [name for name in Tally.__dataclass_fields__ if name != "recent"]


class Evidence:
    """A dossier for each of the latest problems, with costs in one measure.

    All but the most recent dossiers are kept packed, which is also how a snapshot stores them, so
    opening a long history unpacks nothing.
    """

    def __init__(self, cost_name: str = "wall", packed: Mapping[str, bytes] | None = None) -> None:
        self.cost_name = cost_name
        self._packed = OrderedDict(packed or {})
        self._unpacked: OrderedDict[str, Dossier] = OrderedDict()

    def __len__(self) -> int:
        return len(self._packed) + len(self._unpacked)

    def add(self, run: Run) -> None:
        if run.status != "interrupted" and not run.excused:
            self._make_latest(run.problem).add(run, self.cost_name)

    def get(self, problem: str) -> Dossier | None:
        """The dossier as it stands. Do not keep it: later runs may go to another copy."""
        if (packed := self._packed.get(problem)) is not None:
            return Dossier.unpack(packed)
        return self._unpacked.get(problem)

    def problems(self) -> Iterator[str]:
        """The problems' names, the most recently run first."""
        yield from reversed(self._unpacked)
        yield from reversed(self._packed)

    def pack(self) -> dict[str, bytes]:
        return {**self._packed, **{name: dossier.pack() for name, dossier in self._unpacked.items()}}

    def _make_latest(self, problem: str) -> Dossier:
        if (dossier := self._unpacked.get(problem)) is not None:
            self._unpacked.move_to_end(problem)
            return dossier
        packed = self._packed.pop(problem, None)
        dossier = self._unpacked[problem] = Dossier.unpack(packed) if packed else Dossier()
        if len(self._unpacked) > MAX_UNPACKED_PROBLEMS:
            name, oldest = self._unpacked.popitem(last=False)
            self._packed[name] = oldest.pack()
        if len(self) > MAX_PROBLEMS:
            self._packed.popitem(last=False)
        return dossier
