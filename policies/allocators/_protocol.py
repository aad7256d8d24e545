"""What an allocator is shown, and what it answers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from adaptive_runtime.policies._arrays import BoolArray, FloatArray


@dataclass(frozen=True, eq=False)
class Experience:
    """What earlier runs revealed: a row for each race or set of replications, the latest first.

    Attributes:
        times: A column for each entrant. Zero if it did not run, and infinity if it failed.
        finished: Where the time is exact. Elsewhere it is a lower bound.
        features: A column for each feature, NaN where it is not known.
        weights: Below one for times from another machine or version.
        same: The row is about the very problem that is being raced.
    """

    times: FloatArray
    finished: BoolArray
    features: FloatArray
    weights: FloatArray
    same: BoolArray

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, rows: slice | BoolArray) -> "Experience":
        return Experience(
            self.times[rows], self.finished[rows], self.features[rows], self.weights[rows], self.same[rows]
        )


@dataclass(eq=False)
class RaceState:
    """A race as it stands, brought up to date between slices. An entrant is a variant under one seed.

    Attributes:
        variants: Each entrant's variant.
        features: The problem's, in the order of `past.features`.
        timeout: Infinity if there is none.
        resolution: The shortest slice that is worth the switch.
        spent: The seconds that each entrant has had.
        alive: Which entrants can still win.
        forecasts: The seconds that each still needs, going by its progress. NaN if it has reported none.
    """

    variants: tuple[str, ...]
    past: Experience
    features: FloatArray
    spent: FloatArray
    alive: BoolArray
    forecasts: FloatArray
    cores: int = 1
    timeout: float = math.inf
    resolution: float = 0.0
    elapsed: float = 0.0

    @property
    def remaining(self) -> float:
        return max(self.timeout - self.elapsed, 0.0)

    @property
    def beat(self) -> float:
        """A slice that grows with the race, so that a long race is not mostly decisions."""
        return max(self.resolution, self.elapsed / 4) or 1e-3


@dataclass(frozen=True, eq=False)
class Slice:
    """How to divide the cores for the next `seconds`, or until an entrant drops out.

    Only the ratios of the `shares` matter. No entrant gets more than one core, and a share of zero is
    no time at all.
    """

    shares: FloatArray
    seconds: float = math.inf


@runtime_checkable
class Allocator(Protocol):
    """Divides the cores among a race's entrants. One allocator may serve many races at once."""

    def slices(self, race: RaceState) -> Iterator[Slice]:
        """Yield slices for as long as they are asked for, looking at `race` afresh before each."""


def fill_cores(shares: FloatArray, alive: BoolArray, cores: int) -> FloatArray:
    """Each entrant's part of a core: in proportion to its share, with what exceeds a core passed on."""
    wanted = np.where(alive, shares, 0.0)
    if not (claims := np.count_nonzero(wanted)):
        wanted = alive.astype(np.float64)
    elif claims <= cores:
        return np.sign(wanted)
    full = np.zeros(len(wanted), bool)
    while (rest := np.where(full, 0.0, wanted)).any():
        parts = rest / rest.sum() * (cores - full.sum())
        if parts.max() <= 1:
            return np.where(full, 1.0, parts)
        full |= parts > 1
    return full.astype(np.float64)
