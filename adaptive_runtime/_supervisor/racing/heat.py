"""The seam between setting a race up and running it. Both ends of it can be pickled."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from adaptive_runtime._core.racing.contest import Contest
from adaptive_runtime._supervisor.job import Ending
from adaptive_runtime._supervisor.parcel import Parcel
from adaptive_runtime._types.variant import Variant


class Heat(NamedTuple):
    """One race to run.

    Attributes:
        objection: Says what is wrong with a result, or gives "" for a valid one.
        memory_limit: Resident bytes for all the entrants together, the paused ones included.
    """

    id: str
    contest: Contest
    variants: Mapping[str, Parcel[Variant]]
    problem: Parcel[Any]
    objection: Callable[[Any], str] | None = None
    memory_limit: int | None = None


class Lap(NamedTuple):
    """One start of one entrant. Only the winner's ends `ok`, and has a result."""

    variant: str
    seed: int
    ending: Ending
    slices: tuple[tuple[float, float], ...] = ()


class Finish(NamedTuple):
    """How a heat ended.

    Attributes:
        all_failed: No entrant was left, as opposed to no time.
        interrupted: It was cancelled.
    """

    id: str
    laps: Sequence[Lap] = ()
    seconds: float = 0.0
    all_failed: bool = False
    interrupted: bool = False

    @property
    def winner(self) -> Lap | None:
        return next((lap for lap in self.laps if lap.ending.status == "ok"), None)


class Venue(Protocol):
    """Somewhere to run heats, `lanes` at once. Each finishes exactly once."""

    @property
    def lanes(self) -> int: ...

    def submit(self, heat: Heat) -> None: ...

    def finishes(self, patience: float) -> list[Finish]:
        """The heats that have ended, after waiting at most `patience` seconds for one."""

    def cancel(self) -> list[Finish]:
        """End every heat now."""

    def shares(self) -> Mapping[str, Mapping[str, float]]:
        """Each variant's present part of a core, by heat, where that is known."""
