"""Setting a race up from what the evidence holds."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np

from adaptive_runtime._core.racing.contest import Contest
from adaptive_runtime._core.racing.memory import RaceMemory
from adaptive_runtime._core.racing.rules import Rules
from adaptive_runtime._types.errors import InputError, unknown
from adaptive_runtime._types.evidence import Evidence
from adaptive_runtime._types.problem import Features
from adaptive_runtime._types.selector import Predictor
from adaptive_runtime._types.variant import Variant
from adaptive_runtime.policies.allocators._protocol import RaceState

MAX_ENTRANTS = 512


class RaceCore:
    """Starts races from what the evidence holds. It learns when the runs are added there, winner last."""

    def __init__(
        self,
        variants: Sequence[Variant],
        evidence: Evidence,
        *,
        machine: str = "",
        selector: Predictor | None = None,
    ) -> None:
        self._columns = {variant.name: column for column, variant in enumerate(variants)}
        self._memory = RaceMemory(variants, evidence, machine)
        self._selector = selector

    def start(
        self,
        problem: str,
        features: Features,
        rules: Rules,
        *,
        seed: int = 1,
        resolution: float = 0.0,
        allowed: Iterable[str] | None = None,
        reserves: Collection[str] = (),
    ) -> Contest:
        """Set a race up. The `reserves` run only once all the others have failed."""
        rules.check(self._columns)
        names = self._entrants(rules, allowed)
        predicted = self._selector.costs(features) if self._selector and features else {}
        past, vector = self._memory.recall(problem, features, predicted)
        columns = [self._columns[name] for name in names]
        state = RaceState(
            names,
            replace(past, times=past.times[:, columns], finished=past.finished[:, columns]),
            vector,
            spent=np.zeros(len(names)),
            alive=np.ones(len(names), bool),
            forecasts=np.full(len(names), np.nan),
            cores=min(rules.cores, len(names)),
            timeout=rules.timeout or math.inf,
            resolution=resolution,
        )
        contest = Contest(state, rules, seed)
        if not set(names) <= set(reserves):
            for entrant in (entrant for entrant, name in enumerate(names) if name in reserves):
                contest.bench(entrant)
        return contest

    def _entrants(self, rules: Rules, allowed: Iterable[str] | None) -> tuple[str, ...]:
        wanted = self._columns if allowed is None else dict.fromkeys(allowed)
        for name in wanted:
            if name not in self._columns:
                raise unknown("variant", name, self._columns)
        if not wanted:
            raise InputError("No variant is allowed. Allow at least one.")
        if (size := sum(map(rules.seeds_of, wanted))) > MAX_ENTRANTS:
            raise InputError(
                f"The race would have {size:,} entrants and the limit is {MAX_ENTRANTS}. "
                "Race fewer variants or seeds."
            )
        return tuple(name for name in self._columns if name in wanted for _ in range(rules.seeds_of(name)))
