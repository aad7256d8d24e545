"""The other problems in the history, and which of them a new one should be compared with."""

import math
from collections import Counter, OrderedDict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain, islice

import numpy as np

from adaptive_runtime._types.evidence import Dossier, Source
from adaptive_runtime._types.problem import Features
from adaptive_runtime._types.tally import Tally
from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.bandits._arms import Setting

# These keep the cost of starting a problem the same however long the history is.
_INDEXED_PROBLEMS = 2_000
_MAX_PROBLEMS = 256
_RUNS_OF_EACH_VARIANT = 24
_MAX_CELLS = 200_000
_MAX_FEATURES = 48
_LATEST = 4
# A variant that was stopped is typically this much dearer than the bound.
_BEYOND_A_STOP = 2.5


@dataclass(frozen=True)
class Profile:
    """Each variant's log mean cost on one problem and one machine, or NaN, and its set-up seconds."""

    runs: int
    features: Features
    costs: FloatArray
    setups: Mapping[int, float]
    known: int


def profile_of(dossier: Dossier, tallies: Mapping[int, Tally], size: int) -> Profile:
    costs = np.full(size, np.nan)
    for arm, tally in tallies.items():
        if (present := tally.present).finished:
            mean = (present.total + present.censored_total / 2) / present.runs
        elif tally.earlier and tally.earlier.finished:
            mean = max(tally.earlier.mean, present.latest_stop)
        else:
            mean = tally.latest_stop * _BEYOND_A_STOP
        if mean:
            costs[arm] = math.log(mean)
    setups = {arm: tally.setup_total / tally.setups for arm, tally in tallies.items() if tally.setups}
    return Profile(dossier.runs, dossier.features, costs, setups, int(np.isfinite(costs).sum()))


def on_one_machine(tallies: Mapping[Source, Tally], setting: Setting) -> dict[int, Tally]:
    """The present versions' tallies from the machine that has run most variants, this one if it is level."""
    machines: dict[str, dict[int, Tally]] = {setting.machine: {}}
    for (name, version, machine), tally in tallies.items():
        if (arm := setting.index.get(name)) is not None and setting.variants[arm].version == version:
            machines.setdefault(machine, {})[arm] = tally
    return max(machines.values(), key=len)


def feature_table(rows: list[Features], names: list[str]) -> FloatArray:
    """Text became a feature named "name=value" where it applied, so where that is absent it is zero."""
    absent = [(name, 0.0 if "=" in name else math.nan) for name in names]
    table = [[row.get(name, default) for name, default in absent] for row in rows]
    return np.array(table, float).reshape(len(rows), len(names))


class Library:
    """A cache over the evidence."""

    def __init__(self, setting: Setting) -> None:
        self._setting = setting
        self._profiles: OrderedDict[str, Profile] = OrderedDict()
        self._room = max(4, min(_MAX_PROBLEMS, _MAX_CELLS // len(setting.variants)))
        self._added = setting.evidence.added
        self._index: _FeatureIndex | None = None
        self._unindexed = 0

    def like(self, problem: str, features: Features) -> list[Profile]:
        """Enough of the nearest problems, or without features the latest, to have seen each variant often."""
        evidence, size = self._setting.evidence, len(self._setting.variants)
        self._forget_changed()
        names: Iterator[str] = evidence.problems()
        if features and len(evidence) > _RUNS_OF_EACH_VARIANT:
            nearest = self._nearest(features)
            names = iter(dict.fromkeys(chain(islice(names, _LATEST), nearest)))
        profiles, wanted = [], _RUNS_OF_EACH_VARIANT * size
        for name in islice(names, self._room):
            if name != problem and (profile := self._profile(name)).known:
                profiles.append(profile)
                # A problem on which one variant ran compares nothing, so many such are needed.
                if (wanted := wanted - (1 if profile.known == 1 else size)) <= 0:
                    break
        return profiles

    def _forget_changed(self) -> None:
        evidence = self._setting.evidence
        for name in islice(evidence.problems(), min(evidence.added - self._added, 4 * self._room)):
            dossier, profile = evidence.get(name, totals_only=True), self._profiles.get(name)
            if dossier and profile and profile.runs == dossier.runs:
                break
            self._profiles.pop(name, None)
            self._unindexed += 1
        else:
            if evidence.added - self._added > 4 * self._room:
                self._profiles.clear()
        self._added = evidence.added

    def _profile(self, name: str) -> Profile:
        if (profile := self._profiles.get(name)) is None:
            dossier = self._setting.evidence.get(name, totals_only=True) or Dossier()
            tallies = on_one_machine(dossier.tallies, self._setting)
            profile = self._profiles[name] = profile_of(dossier, tallies, len(self._setting.variants))
            if len(self._profiles) > 4 * self._room:
                self._profiles.popitem(last=False)
        return profile

    def _nearest(self, features: Features) -> list[str]:
        if self._index is None or self._unindexed > len(self._index.problems) / 8:
            evidence = self._setting.evidence
            latest = islice(evidence.problems(), _INDEXED_PROBLEMS)
            self._index, self._unindexed = (
                _FeatureIndex({name: evidence.features(name) for name in latest}),
                0,
            )
        return self._index.nearest(features, self._room)


class _FeatureIndex:
    """Problems by the ranks of their features, so that units and outliers do not matter."""

    def __init__(self, features: Mapping[str, Features]) -> None:
        self.problems = list(features)
        common = Counter(chain.from_iterable(features.values())).most_common(_MAX_FEATURES)
        self._names = [name for name, _ in common]
        columns = feature_table(list(features.values()), self._names).T
        self._sorted = [np.sort(column[~np.isnan(column)]) for column in columns]
        self._ranks = self._ranked(columns)

    def nearest(self, features: Features, count: int) -> list[str]:
        point = self._ranked(feature_table([features], self._names).T)
        distances = np.abs(self._ranks - point).sum(axis=0)
        return [self.problems[row] for row in np.argsort(distances, kind="stable")[:count].tolist()]

    def _ranked(self, columns: FloatArray) -> FloatArray:
        ranks = np.empty_like(columns)
        for row, (known, column) in enumerate(zip(self._sorted, columns, strict=True)):
            ranks[row] = (known.searchsorted(column) + known.searchsorted(column, "right")) / (2 * len(known))
        return np.where(np.isnan(columns), 0.5, ranks)
