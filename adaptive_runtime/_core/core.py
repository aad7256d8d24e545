"""The decision core, which the runtime, the supervisor, the sidecar and replay all drive."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np

from adaptive_runtime._types.errors import AllVariantsFailedError, unknown
from adaptive_runtime._types.evidence import Evidence, Source, Tally
from adaptive_runtime._types.problem import Features
from adaptive_runtime._types.run import Run
from adaptive_runtime._types.standing import Standing, Standings
from adaptive_runtime._types.variant import Variant
from adaptive_runtime.policies.bandits._arms import Arms
from adaptive_runtime.policies.bandits._policy import First, Policy

PolicyLike: TypeAlias = str | Mapping[str, object] | Policy


class Selector(Protocol):
    """Predicts each variant's cost from a problem's features."""

    def costs(self, features: Features) -> Mapping[str, float]: ...


@dataclass(frozen=True, slots=True)
class Decision:
    """Which variant to run next, and under what limits."""

    variant: Variant
    probe: bool = False
    cap: float | None = None
    setup_cap: float | None = None


class Core:
    """Turns evidence into decisions. It has no I/O, clock or lock."""

    def __init__(
        self,
        variants: Sequence[Variant],
        policy: PolicyLike = "auto",
        *,
        evidence: Evidence | None = None,
        machine: str = "",
        seed: int | None = None,
        horizon: int | None = None,
        probes: bool = False,
        same_result: bool = False,
        selector: Selector | None = None,
        workers: int = 1,
    ) -> None:
        self.variants = tuple(variants)
        self.evidence = Evidence() if evidence is None else evidence
        self.machine = machine
        self._index = {variant.name: arm for arm, variant in enumerate(self.variants)}
        self._rng = np.random.default_rng(None if seed is None else abs(seed))
        self._arms: dict[str, Arms] = {}
        self._banned: dict[str, dict[str, str]] = {}

    def choose(
        self,
        problem: str,
        features: Features | None = None,
        allowed: Iterable[str] | None = None,
        *,
        remaining: int | None = None,
        may_probe: bool = True,
    ) -> Decision:
        arms = self._open(problem)
        banned = self.quarantined(problem)
        names = self._index if allowed is None else allowed
        arms.eligible = [self._arm(name) for name in names if name not in banned]
        if not arms.eligible:
            raise AllVariantsFailedError(f"Every variant has failed on problem {problem!r}: {banned}")
        arm = First().choose(arms)
        arms.in_flight[arm] += 1
        return Decision(self.variants[arm])

    def impose(self, problem: str, variant: str) -> None:
        self._open(problem).in_flight[self._arm(variant)] += 1

    def withdraw(self, problem: str, variant: str) -> None:
        arms, arm = self._open(problem), self._arm(variant)
        arms.in_flight[arm] = max(0, arms.in_flight[arm] - 1)

    def observe(self, run: Run, *, chosen: bool = True) -> None:
        self.evidence.add(run)
        if chosen:
            self.withdraw(run.problem, run.variant)

    def quarantine(self, problem: str, variant: str, cause: str) -> None:
        self._banned.setdefault(problem, {})[variant] = cause

    def reinstate(self, variant: str, problem: str | None = None) -> None:
        for name, banned in self._banned.items():
            if problem in (None, name):
                banned.pop(variant, None)

    def quarantined(self, problem: str) -> dict[str, str]:
        tallies = zip(self.variants, self._open(problem).tallies, strict=True)
        failed = {v.name: t.last_error for v, t in tallies if t.errors and not t.finished}
        return failed | self._banned.get(problem, {})

    def standings(self, problem: str) -> Standings:
        banned = self.quarantined(problem)
        rows = [
            Standing(
                v.name,
                t.finished + t.censored + t.errors,
                t.censored,
                t.errors,
                t.mean if t.finished else None,
                quarantined=v.name in banned,
            )
            for v, t in zip(self.variants, self._open(problem).tallies, strict=True)
        ]
        rows.sort(key=lambda row: (row.quarantined, row.mean is None, row.mean))
        return Standings(problem, tuple(rows), None if rows[0].mean is None else rows[0].variant)

    def _arm(self, name: str) -> int:
        if name not in self._index:
            raise unknown("variant", name, self._index)
        return self._index[name]

    def _open(self, problem: str) -> Arms:
        if (arms := self._arms.get(problem)) is None:
            arms = self._arms[problem] = Arms(self.variants, self._rng)
        if (dossier := self.evidence.get(problem)) is not None:
            arms.tallies = [
                dossier.tallies.get(Source(v.name, v.version, self.machine)) or Tally() for v in self.variants
            ]
        return arms
