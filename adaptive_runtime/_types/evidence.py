"""What the runs so far have shown, in bounded memory. Decisions rest on this and nothing else."""

import io
from collections import OrderedDict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import msgpack

from adaptive_runtime._types.problem import Features
from adaptive_runtime._types.quick import quick_tuple
from adaptive_runtime._types.run import Run
from adaptive_runtime._types.tally import Observation, Tally, last_shift

__all__ = ["LAYOUT", "Dossier", "Evidence", "Observation", "Source", "Tally"]

# Raise it when the packed layout changes, and old snapshots are rebuilt from the log.
LAYOUT = 2
MAX_PROBLEMS = 20_000
MAX_UNPACKED_PROBLEMS = 1_024
# Squares, sums and ratios of costs have to stay finite.
_SMALLEST_COST, _LARGEST_COST = 1e-60, 1e60

_observation = quick_tuple(Observation)


class Source(NamedTuple):
    """Runs are directly comparable only if they agree in all of this."""

    variant: str
    version: str
    machine: str


@dataclass(slots=True)
class Dossier:
    """The evidence on one problem. `changes` counts the times that its costs were seen to change."""

    features: Features = field(default_factory=dict)
    runs: int = 0
    changes: int = 0
    tallies: dict[Source, Tally] = field(default_factory=dict)

    def add(self, run: Run, cost_name: str) -> None:
        cost = run.cost_as(cost_name)
        if run.features:
            self.features = run.features
        # A plain tuple finds the same entry, and takes a fraction of the time to make.
        source: Any = run.variant, run.version, run.machine
        if (tally := self.tallies.get(source)) is None:
            tally = self.tallies[Source(*source)] = Tally()
        censored = run.status == "timeout"
        if run.setup_seconds:
            tally.add_setup(min(run.setup_seconds, _LARGEST_COST), stopped=censored and not run.seconds)
        # The user's own cost function needs a result, so to it a timeout is no better than a failure.
        if run.status == "error" or (cost is None and run.cost_name == cost_name and not run.probe):
            tally.errors += 1
            tally.errors_in_a_row += 1
            tally.last_error = run.error[-300:] or f"a run ended with status {run.status}"
        elif cost is not None:
            if not _SMALLEST_COST < cost < _LARGEST_COST:
                cost = _LARGEST_COST if cost > 1 else 0.0
            if tally.observe(_observation((self.runs, cost, censored, run.first_call, bool(run.race)))):
                self._note_change(tally, run.machine)
        self.runs += 1

    def pack(self) -> bytes:
        tallies = [(source, tally.pack()) for source, tally in self.tallies.items()]
        return msgpack.packb((self.features, self.runs, self.changes, tallies))

    @classmethod
    def unpack(cls, packed: bytes, *, totals_only: bool = False) -> "Dossier":
        features, runs, changes, tallies = msgpack.unpackb(packed)
        unpacked = {
            Source(*source): Tally.unpack(tally, totals_only=totals_only) for source, tally in tallies
        }
        return cls(features, runs, changes, unpacked)

    def _note_change(self, changed: Tally, machine: str) -> None:
        """The whole machine may have changed, so none of its earlier runs is taken at face value."""
        tallies = [tally for source, tally in self.tallies.items() if source.machine == machine]
        order = changed.recent[-min(changed.watch.suspects, len(changed.recent))].order
        machine_factor = last_shift(tallies).hopeful
        for tally in tallies:
            tally.restart(order, machine_factor)
        before, now = changed.earlier, changed.warm
        changed.shift = now.total / now.runs / before.mean if before and before.mean and now.total else 1.0
        self.changes += 1


class Evidence:
    """A dossier for each of the latest problems, with costs in one measure.

    All but the most recent dossiers are kept packed, which is also how a snapshot stores them, so
    opening a long history unpacks nothing.
    """

    def __init__(self, cost_name: str = "wall", packed: Mapping[str, bytes] | None = None) -> None:
        self.cost_name = cost_name
        self.added = 0
        self._packed = OrderedDict(packed or {})
        self._unpacked: OrderedDict[str, Dossier] = OrderedDict()

    def __len__(self) -> int:
        return len(self._packed) + len(self._unpacked)

    def add(self, run: Run) -> Dossier | None:
        """Returns the dossier that the run went to, or None if it is evidence of nothing."""
        if run.status == "interrupted" or run.excused:
            return None
        dossier = self._make_latest(run.problem)
        dossier.add(run, self.cost_name)
        self.added += 1
        return dossier

    def get(self, problem: str, *, totals_only: bool = False) -> Dossier | None:
        """The dossier as it stands. Do not keep it: later runs may go to another copy.

        With `totals_only` the tallies may lack their recent runs, which are slow to unpack.
        """
        if (packed := self._packed.get(problem)) is not None:
            return Dossier.unpack(packed, totals_only=totals_only)
        return self._unpacked.get(problem)

    def features(self, problem: str) -> Features:
        """A known problem's features, without the cost of unpacking the rest."""
        if (packed := self._packed.get(problem)) is None:
            return self._unpacked[problem].features
        unpacker = msgpack.Unpacker(io.BytesIO(packed), read_size=1_024)
        unpacker.read_array_header()
        features: Features = unpacker.unpack()
        return features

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
