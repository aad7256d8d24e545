"""Standings: how the variants compare on one problem, and how sure that is."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import overload

from adaptive_runtime._types.cost import TIMES
from adaptive_runtime._types.display import Displayed, Rows, duration


@dataclass(frozen=True, slots=True)
class Standing:
    """One variant's record on one problem, in its present version and on this machine.

    Attributes:
        runs: All its runs that ended `ok`, `timeout` or `error`, probes included.
        censored: The runs that were stopped, whose costs are lower bounds.
        mean: Its estimated mean cost, or None before any run has shown one.
        low: The lower end of a 95% interval for the mean.
        high: The upper end, or None if the runs so far set no limit.
        lower_bound: No run has finished, so the true mean is at least `mean`.
        cause: Why it is quarantined.
    """

    variant: str
    runs: int = 0
    censored: int = 0
    errors: int = 0
    mean: float | None = None
    low: float | None = None
    high: float | None = None
    quarantined: bool = False
    lower_bound: bool = False
    cause: str = ""


@dataclass(frozen=True, repr=False)
class Standings(Displayed, Sequence[Standing]):
    """The variants' standings, best first.

    Attributes:
        best: The name of the leader, or None while no usable variant has a cost.
        confidence: The chance, from 0 to 1, that the leader has the lowest mean cost.
        reason: Why it leads, in plain words.
        cost_name: The measure of cost: "wall", "processor", "memory" or the user's own.
        choice_reason: Why the policy made its latest choice, if it can say.
    """

    problem: str
    standings: tuple[Standing, ...]
    best: str | None = None
    confidence: float = 0.0
    reason: str = ""
    cost_name: str = "wall"
    choice_reason: str = ""

    @overload
    def __getitem__(self, index: int) -> Standing: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[Standing]: ...
    def __getitem__(self, index: int | slice) -> Standing | Sequence[Standing]:
        return self.standings[index]

    def __iter__(self) -> Iterator[Standing]:
        return iter(self.standings)

    def __len__(self) -> int:
        return len(self.standings)

    def _blocks(self) -> Sequence[str | Rows]:
        return [rows_of(self), *filter(None, (self.reason, self.choice_reason))]


def rows_of(standings: Standings) -> Rows:
    """The table alone, for results that show it among other things."""
    header = ("variant", "runs", "censored", "errors", "mean", "95% interval")
    return Rows(header, [_cells(standing, standings.cost_name) for standing in standings])


def _cells(standing: Standing, cost_name: str) -> tuple[str, ...]:
    mean, low, high = (amount(x, cost_name) for x in (standing.mean, standing.low, standing.high))
    interval = f"{low} or more" if standing.high is None else f"{low} to {high}"
    return (
        standing.variant + " (quarantined)" * standing.quarantined,
        *(f"{number:,}" for number in (standing.runs, standing.censored, standing.errors)),
        "at least " * standing.lower_bound + mean,
        "-" if standing.low is None else interval,
    )


def amount(cost: float | None, cost_name: str) -> str:
    """A cost to three figures, with the unit of its measure."""
    if cost_name in TIMES or cost is None or not math.isfinite(cost):
        return duration(cost)
    if cost_name == "memory":
        return f"{cost / 1e9:.3g} GB" if cost >= 999.5e6 else f"{cost / 1e6:.3g} MB"
    return f"{cost:.3g}"
