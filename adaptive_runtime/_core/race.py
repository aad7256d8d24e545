"""The race core, which replay, the supervisor, a host's own race and the sidecar all drive."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from adaptive_runtime._core.core import Selector
from adaptive_runtime._core.race_memory import RaceMemory
from adaptive_runtime._core.race_progress import Forecaster
from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError, unknown
from adaptive_runtime._types.evidence import Evidence
from adaptive_runtime._types.problem import Features
from adaptive_runtime._types.seeds import Seeds
from adaptive_runtime._types.variant import Variant
from adaptive_runtime.policies.allocators._catalogue import AllocatorLike, as_allocator
from adaptive_runtime.policies.allocators._curves import curve_of, weights_of
from adaptive_runtime.policies.allocators._fixed import FixedShares
from adaptive_runtime.policies.allocators._protocol import Allocator, RaceState, Slice, fill_cores
from adaptive_runtime.policies.allocators._restarts import restart_cutoff

MAX_ENTRANTS = 512


@dataclass(frozen=True)
class Rules:
    """How to race, checked at the door.

    Attributes:
        seeds: How many seeds each variant runs under at once, or that number by variant.
        restarts: Whether variants may be started again under a new seed, or which of them.
    """

    allocator: AllocatorLike = "auto"
    cores: int = 1
    timeout: float | None = None
    seeds: int | Mapping[str, int] = 1
    restarts: bool | Collection[str] = False
    resolved: Allocator = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "resolved", as_allocator(self.allocator))
        object.__setattr__(self, "cores", checks.whole_number("cores", self.cores))
        if self.timeout is not None:
            object.__setattr__(self, "timeout", checks.positive("timeout", self.timeout))
        for number in self.seeds.values() if isinstance(self.seeds, Mapping) else [self.seeds]:
            checks.whole_number("seeds", number)
        if isinstance(self.restarts, str) or not isinstance(self.restarts, bool | Collection):
            raise InputError(f"restarts is {self.restarts!r}. Give True, False or a list of variants.")

    def check(self, variants: Collection[str]) -> None:
        """Refuse a rule about a variant that does not exist."""
        shares = self.resolved.shares if isinstance(self.resolved, FixedShares) else None
        for names in (shares, self.seeds, self.restarts):
            for name in names if isinstance(names, Collection) else ():
                if name not in variants:
                    raise unknown("variant", name, variants)

    def seeds_of(self, variant: str) -> int:
        return self.seeds.get(variant, 1) if isinstance(self.seeds, Mapping) else self.seeds

    def may_restart(self, variant: str) -> bool:
        return self.restarts if isinstance(self.restarts, bool) else variant in self.restarts


class RaceCore:
    """Starts races from what the evidence holds. It learns when the runs are added there, winner last."""

    def __init__(
        self,
        variants: Sequence[Variant],
        evidence: Evidence,
        *,
        machine: str = "",
        selector: Selector | None = None,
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
    ) -> "Contest":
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


class Contest:
    """One race's decisions. Its driver keeps `state.spent` and `state.elapsed` up to date.

    Entrants go by their place in `state.variants`. It can be pickled until the first slice is asked for.

    Attributes:
        seeds: Each entrant's. Every variant's first is the race's own.
    """

    def __init__(self, state: RaceState, rules: Rules, seed: int) -> None:
        self.state, self.rules = state, rules
        self._further_seeds, self._seeds_drawn = Seeds(seed, "race"), 0
        self.seeds = [
            seed if state.variants.index(name) == entrant else self._new_seed()
            for entrant, name in enumerate(state.variants)
        ]
        self._slices: Iterator[Slice] | None = None
        self._forecasters: dict[int, Forecaster] = {}
        self._benched: list[int] = []
        self._restarts = [0] * len(state.variants)
        restartable = [entrant for entrant, name in enumerate(state.variants) if rules.may_restart(name)]
        weights = weights_of(state.past, state.features) if restartable else np.zeros(0)
        self._curves = {entrant: curve_of(state.past, entrant, weights) for entrant in restartable}
        self._cutoffs = {entrant: restart_cutoff(curve) for entrant, curve in self._curves.items()}

    @property
    def is_over(self) -> bool:
        """Whether the time is up or every entrant is out."""
        return self.state.remaining <= 0 or not self.state.alive.any()

    def next_slice(self) -> Slice:
        """Each entrant's part of a core, until the slice ends, one drops out or one is due a restart."""
        state = self.state
        for entrant, forecaster in self._forecasters.items():
            state.forecasts[entrant] = forecaster.forecast(float(state.spent[entrant]))
        if self._slices is None:
            self._slices = iter(self.rules.resolved.slices(state))
        asked = self._checked(next(self._slices, None))
        parts = fill_cores(np.asarray(asked.shares, np.float64), state.alive, state.cores)
        due = [(cutoff - state.spent[e]) / parts[e] for e, cutoff in self._cutoffs.items() if parts[e]]
        # The second bound keeps a slice from being too short to move the clock at all.
        seconds = max(min([asked.seconds, *due]), state.resolution, state.elapsed * 1e-9)
        return Slice(parts, float(min(seconds, state.remaining)))

    def report(self, entrant: int, progress: float) -> None:
        """The entrant has come this far, from 0 to 1, in the time that it has had."""
        if entrant not in self._forecasters:
            self._forecasters[entrant] = Forecaster()
        self._forecasters[entrant].report(float(self.state.spent[entrant]), progress)

    def drop(self, entrant: int) -> None:
        """The entrant is out for good. If it was the last, those on the bench come in."""
        self.state.alive[entrant] = False
        self._benched = [other for other in self._benched if other != entrant]
        if not self.state.alive.any():
            self.state.alive[self._benched] = True
            self._benched = []

    def bench(self, entrant: int) -> None:
        """The entrant loses its work, and starts afresh only if all the others fail."""
        self.state.alive[entrant] = False
        self._benched.append(entrant)
        self._reset(entrant)

    def due_restarts(self) -> list[int]:
        state = self.state
        return [e for e, cutoff in self._cutoffs.items() if state.alive[e] and state.spent[e] >= cutoff]

    def restart(self, entrant: int) -> None:
        """The entrant starts again from nothing, under a new seed."""
        self._restarts[entrant] += 1
        self._cutoffs[entrant] = restart_cutoff(self._curves[entrant], self._restarts[entrant])
        self.seeds[entrant] = self._new_seed()
        self._reset(entrant)

    def _reset(self, entrant: int) -> None:
        self.state.spent[entrant], self.state.forecasts[entrant] = 0.0, np.nan
        self._forecasters.pop(entrant, None)

    def _new_seed(self) -> int:
        self._seeds_drawn += 1
        return self._further_seeds.replication(self._seeds_drawn)

    def _checked(self, asked: object) -> Slice:
        size = len(self.state.variants)
        if isinstance(asked, Slice) and asked.seconds > 0:
            shares = np.asarray(asked.shares, np.float64)
            if shares.shape == (size,) and 0 <= shares.min() <= shares.max() < math.inf:
                return asked
        raise InputError(
            f"The allocator {type(self.rules.resolved).__name__} gave {asked!r}. It must keep yielding "
            f"slices of more than zero seconds, each with {size} finite shares of zero or more."
        )
