"""The evidence laid out as allocators read it: a bounded cache that can always be rebuilt."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from adaptive_runtime._types.cost import TIMES
from adaptive_runtime._types.evidence import Dossier, Evidence, Observation, Tally
from adaptive_runtime._types.problem import Features
from adaptive_runtime._types.variant import Variant
from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.allocators._protocol import Experience

MAX_ROWS = 1_000
MAX_FEATURES = 512
_RACES_PER_PROBLEM = 64
_REPLICATIONS_PER_PROBLEM = 16
_FOREIGN_WEIGHT = 0.25
_PREDICTION_WEIGHT = 4.0


@dataclass(frozen=True)
class _Block:
    """One problem's rows, as they were after its first `runs` runs."""

    runs: int
    features: Features
    times: FloatArray
    finished: FloatArray
    weight: float


class RaceMemory:
    """The rows of the latest problems, kept in step with the evidence whoever adds to it."""

    def __init__(self, variants: Sequence[Variant], evidence: Evidence, machine: str) -> None:
        self._columns = {variant.name: column for column, variant in enumerate(variants)}
        self._versions = {variant.name: variant.version for variant in variants}
        self._evidence, self._machine = evidence, machine
        self._blocks: dict[str, _Block] = {}
        self._feature_names: list[str] = []
        self._owners = np.zeros(0, object)
        self._rows = self._lay_out([])

    def recall(
        self, problem: str, features: Features, predicted: Mapping[str, float]
    ) -> tuple[Experience, FloatArray]:
        """The past as it bears on a problem, and the problem's features in the same order.

        A selector's `predicted` costs come as one more row, about a problem with just these features.
        """
        self._catch_up()
        past = replace(self._rows, same=self._owners == problem)
        if problem not in self._blocks and (dossier := self._dossier(problem)):
            own = self._lay_out([self._block(dossier)])
            past = _stack(replace(own, same=~own.same), past)
        costs = np.array([[predicted.get(name, 0.0) for name in self._columns]])
        if (usable := np.isfinite(costs) & (costs > 0)).any():
            guess = _Block(0, features, np.where(usable, costs, 0.0), usable * 1.0, _PREDICTION_WEIGHT)
            past = _stack(replace(self._lay_out([guess]), same=np.ones(1, bool)), past)
        return past, np.array(self._vector(features))

    def _dossier(self, problem: str) -> Dossier | None:
        # Memory or a user's own cost says nothing of when a run will end.
        return self._evidence.get(problem) if self._evidence.cost_name in TIMES else None

    def _catch_up(self) -> None:
        fresh: dict[str, _Block] = {}
        rows = 0
        for name in itertools.islice(self._evidence.problems(), MAX_ROWS):
            dossier, known = self._dossier(name), self._blocks.get(name)
            if dossier is None or rows >= MAX_ROWS or (known and known.runs == dossier.runs):
                break  # the latest come first, so the rest are unchanged too
            fresh[name] = self._block(dossier)
            rows += len(fresh[name].times)
        if not fresh:
            return
        kept = np.ones(len(self._owners), bool)
        for name in fresh.keys() & self._blocks.keys():
            kept &= self._owners != name
            del self._blocks[name]
        self._blocks.update(reversed(fresh.items()))
        owners = np.array([name for name, block in fresh.items() for _ in block.times], object)
        self._owners = np.concatenate([owners, self._owners[kept]])
        if self._adopt_features(list(fresh.values())):
            self._rows = self._lay_out(list(reversed(self._blocks.values())))
        else:
            self._rows = _stack(self._lay_out(list(fresh.values())), self._rows[kept])
        self._forget_the_oldest()

    def _forget_the_oldest(self) -> None:
        rows = len(self._owners)
        while rows > MAX_ROWS or len(self._blocks) > MAX_ROWS:
            rows -= len(self._blocks.pop(next(iter(self._blocks))).times)
        self._owners, self._rows = self._owners[:rows], self._rows[:rows]

    def _adopt_features(self, fresh: Sequence[_Block]) -> bool:
        """Give new features a column, the latest problems' first. Returns whether the columns changed."""
        known = set(self._feature_names)
        if all(known.issuperset(itertools.islice(block.features, MAX_FEATURES)) for block in fresh):
            return False
        names: dict[str, float] = {}
        for block in reversed(self._blocks.values()):
            if len(names) < MAX_FEATURES:
                names.update(block.features)
        self._feature_names = sorted(itertools.islice(names, MAX_FEATURES))
        return True

    def _vector(self, features: Features) -> list[float]:
        return [features.get(name, np.nan) for name in self._feature_names]

    def _lay_out(self, blocks: Sequence[_Block]) -> Experience:
        sizes = [len(block.times) for block in blocks]
        nothing = np.zeros((0, len(self._columns)))
        features = np.array([self._vector(block.features) for block in blocks])
        return Experience(
            np.concatenate([nothing, *(block.times for block in blocks)]),
            np.concatenate([nothing, *(block.finished for block in blocks)]) > 0,
            features.reshape(len(blocks), len(self._feature_names)).repeat(sizes, axis=0),
            np.array([block.weight for block in blocks]).repeat(sizes),
            np.zeros(sum(sizes), bool),
        )

    def _block(self, dossier: Dossier) -> _Block:
        tallies: dict[int, Tally] = {}
        native = set()
        for source, tally in dossier.tallies.items():
            if (column := self._columns.get(source.variant)) is not None and column not in native:
                tallies[column] = tally
                if (source.version, source.machine) == (self._versions[source.variant], self._machine):
                    native.add(column)
        rows = [*itertools.islice(_races(tallies), _RACES_PER_PROBLEM), *_replications(tallies)]
        errors = {column: tally.errors for column, tally in tallies.items() if tally.errors}
        times, finished = np.zeros((2, max(len(rows), bool(errors)), len(self._columns)))
        for row, observations in enumerate(rows):
            for column, observation in observations.items():
                times[row, column], finished[row, column] = observation.cost, not observation.censored
        for column, number in errors.items():
            times[np.flatnonzero(times[:, column] + finished[:, column] == 0)[:number], column] = np.inf
        weight = 1.0 if len(native) == len(tallies) else _FOREIGN_WEIGHT
        return _Block(dossier.runs, dossier.features, times, finished, weight)


def _races(tallies: Mapping[int, Tally]) -> Iterator[dict[int, Observation]]:
    """A problem's races, the latest first. Each was recorded together, with its winner last."""
    raced = [(seen, column) for column, tally in tallies.items() for seen in tally.recent if seen.raced]
    row: dict[int, Observation] = {}
    for seen, column in sorted(raced, reverse=True):
        if row and (column in row or not seen.censored):
            yield row
            row = {}
        row[column] = seen
    if row:
        yield row


def _replications(tallies: Mapping[int, Tally]) -> Iterator[dict[int, Observation]]:
    """Each variant's latest run makes a row, the one before it the next, and so on."""
    alone = {c: [seen for seen in reversed(t.recent) if not seen.raced] for c, t in tallies.items()}
    for age in range(min(max(map(len, alone.values()), default=0), _REPLICATIONS_PER_PROBLEM)):
        yield {column: runs[age] for column, runs in alone.items() if age < len(runs)}


def _stack(above: Experience, below: Experience) -> Experience:
    pairs = zip(vars(above).values(), vars(below).values(), strict=True)
    return Experience(*(np.concatenate(pair) for pair in pairs))
