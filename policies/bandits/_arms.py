"""What a policy is shown of one problem."""

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any, TypeVar

import numpy as np

from adaptive_runtime._types.evidence import Dossier, Evidence, Source
from adaptive_runtime._types.problem import Features
from adaptive_runtime._types.tally import Observation, Tally
from adaptive_runtime._types.variant import Variant
from adaptive_runtime.policies._arrays import FloatArray

_Kept = TypeVar("_Kept")

LOGGED_RUNS = 1_024
_NO_RUNS = Tally()


@dataclass(eq=False)
class Setting:
    """What all the problems of one runtime have in common."""

    variants: Sequence[Variant]
    evidence: Evidence
    rng: np.random.Generator
    machine: str = ""
    horizon: int | None = None
    workers: int = 1
    predict: Callable[[Features], Mapping[str, float]] | None = None
    first_cap: float | None = None  # seconds worth risking on a blind run, from a host that knows the unit
    _kept: dict[object, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.index = {variant.name: arm for arm, variant in enumerate(self.variants)}
        self.sources = {Source(v.name, v.version, self.machine): arm for arm, v in enumerate(self.variants)}
        self.every_arm = tuple(range(len(self.variants)))

    def cached(self, make: "Callable[[Setting], _Kept]") -> _Kept:
        if make not in self._kept:
            self._kept[make] = make(self)
        kept: _Kept = self._kept[make]
        return kept


class Arms:
    """The variants of one problem, with what their runs have shown. An arm is a variant's index.

    The arrays have an entry for every arm, and take a timeout at its lower bound. Runs from another
    machine or another version of a variant are left out. A policy changes none of this.

    Attributes:
        eligible: The arms that may be chosen now: allowed, and not in quarantine. It is never empty.
        rng: The only source of randomness that a policy may use.
        in_flight: For each arm that has any, the runs chosen and not yet ended.
        setups: For each arm that has any, the set-ups done since the runtime started.
        received: How many costs have come back.
        remaining: The replications still to be started, if that is known.
        may_probe: The choice may be a probe.
        may_cap: The choice may be a capped replication, to be redone if it is stopped.
    """

    def __init__(
        self, setting: Setting, problem: str, in_flight: dict[int, int], setups: dict[int, int]
    ) -> None:
        self.setting, self.problem = setting, problem
        self.in_flight, self.setups = in_flight, setups
        self.variants, self.rng = setting.variants, setting.rng
        self.eligible: Sequence[int] = setting.every_arm
        self.features: Features = {}
        self.remaining: int | None = None
        self.may_probe = self.may_cap = False
        self._kept: dict[object, Any] = {}
        self._log: deque[tuple[int, Observation]] | None = None
        self._totals = np.zeros((3, len(self.variants)))
        self._read(setting.evidence.get(problem) or Dossier())

    def __len__(self) -> int:
        return len(self.variants)

    @property
    def observed(self) -> FloatArray:
        """How many costs have come back from each arm."""
        return self._total(0)

    @property
    def mean(self) -> FloatArray:
        """The mean cost, or zero before the first."""
        return self._total(1)

    @property
    def variance(self) -> FloatArray:
        """The sample variance of the costs, or zero before the second."""
        return self._total(2)

    @property
    def chosen(self) -> FloatArray:
        """The runs of each arm, those in flight included."""
        chosen = self.observed.copy()
        for arm, runs in self.in_flight.items():
            chosen[arm] += runs
        return chosen

    @property
    def rounds(self) -> int:
        """The number of the choice being made, from 1."""
        return self.received + sum(self.in_flight.values()) + 1

    @property
    def largest_cost(self) -> float:
        """The largest cost so far, to divide by: 1 while all are zero."""
        return self._largest or 1.0

    def since(self, order: int) -> list[tuple[int, Observation]]:
        """Each arm and cost from the run with this order on, oldest first: at most the latest 1,024."""
        if self._log is None:
            merged = ((arm, seen) for arm in self.tried for seen in self.tallies[arm].recent)
            self._log = deque(sorted(merged, key=lambda entry: entry[1].order), LOGGED_RUNS)
        return list(takewhile(lambda entry: entry[1].order >= order, reversed(self._log)))[::-1]

    def cached(self, make: "Callable[[Arms], _Kept]") -> _Kept:
        """What `make(arms)` gave for this problem. It can be dropped at any time, and is then made again."""
        if make not in self._kept:
            self._kept[make] = make(self)
        kept: _Kept = self._kept[make]
        return kept

    def _total(self, row: int) -> FloatArray:
        while self._stale:
            tally = self.tallies[arm := self._stale.pop()]
            if runs := tally.runs:
                gap = tally.censored_total / tally.censored - tally.mean if tally.censored else 0.0
                squares = tally.squared_deviations + gap * gap * tally.finished * tally.censored / runs
                self._totals[:, arm] = runs, tally.total / runs, squares / max(runs - 1, 1)
        totals: FloatArray = self._totals[row]
        return totals

    def _read(self, dossier: Dossier) -> None:
        sources = self.setting.sources
        ours = {sources[source]: tally for source, tally in dossier.tallies.items() if source in sources}
        self.dossier = dossier
        self.tallies = [_NO_RUNS] * len(self)
        for arm, tally in ours.items():
            self.tallies[arm] = tally
        self.tried = list(ours)
        self.received = sum(tally.runs for tally in ours.values())
        self._largest = max((tally.largest for tally in ours.values()), default=0.0)
        self._stale = set(ours)
        self._log = None

    def _learn(self, dossier: Dossier, arm: int | None) -> None:
        """Catch up with the run that was just added to the dossier. `arm` is None if it is not ours."""
        if dossier is not self.dossier:
            return self._read(dossier)
        if arm is None:
            return None
        if (tally := self.tallies[arm]) is _NO_RUNS:
            variant = self.variants[arm]
            tally = dossier.tallies[Source(variant.name, variant.version, self.setting.machine)]
            self.tallies[arm] = tally
            self.tried.append(arm)
        if tally.recent and (seen := tally.recent[-1]).order == dossier.runs - 1:
            self.received += 1
            self._stale.add(arm)
            if seen.cost > self._largest:
                self._largest = seen.cost
            if self._log is not None:
                self._log.append((arm, seen))
        return None
