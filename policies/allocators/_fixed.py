"""Allocators that learn nothing."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError
from adaptive_runtime.policies.allocators._protocol import RaceState, Slice


@dataclass(frozen=True)
class Uniform:
    """Equal shares. With K entrants on one core, a race takes K times as long as its fastest would alone."""

    def slices(self, race: RaceState) -> Iterator[Slice]:
        while True:
            yield Slice(np.ones(len(race.variants)))


@dataclass(frozen=True)
class FixedShares:
    """The given shares, by variant. One that has none runs only when all the others have failed."""

    shares: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not isinstance(self.shares, Mapping):
            raise InputError(f"shares is {self.shares!r}. Give a mapping such as {{'a': 3, 'b': 1}}.")
        plain = {name: checks.non_negative(f"The share of {name!r}", s) for name, s in self.shares.items()}
        if not any(plain.values()):
            raise InputError("Fixed shares need a share above zero, as in fixed:a=3,b=1.")
        object.__setattr__(self, "shares", plain)

    def slices(self, race: RaceState) -> Iterator[Slice]:
        shares = np.array([self.shares.get(name, 0) / race.variants.count(name) for name in race.variants])
        while True:
            yield Slice(shares)
