"""How to race: what the user has said of cores, time, seeds and restarts."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError, unknown
from adaptive_runtime.policies.allocators._catalogue import AllocatorLike, as_allocator
from adaptive_runtime.policies.allocators._fixed import FixedShares
from adaptive_runtime.policies.allocators._protocol import Allocator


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
