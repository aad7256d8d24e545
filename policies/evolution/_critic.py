"""The critic: one score from a heuristic's quality and cost, each relative to the baseline's."""

from dataclasses import dataclass
from typing import NamedTuple

from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError


class Showing(NamedTuple):
    """How well a heuristic did on a test case, and what it spent. Neither is below zero."""

    quality: float
    cost: float

    def relative_to(self, baseline: "Showing", *, maximize: bool = True) -> "Showing":
        """In multiples of the baseline's. A higher quality is then better, whichever way the figures ran."""
        quality = self.quality / baseline.quality if maximize else baseline.quality / self.quality
        return Showing(quality, self.cost / baseline.cost)


@dataclass(frozen=True)
class Critic:
    """Trades cost against quality (TEACHER, equations 4.1 and 4.2), scaled so that the baseline scores 1.

    Attributes:
        cost_weight: From 0, which ignores cost, to below 1. Near the baseline, 1% less cost is worth
            `cost_weight` % of quality. It is one over the paper's T_scale.
        cheap_enough: A relative cost below which a further saving earns nothing, so quality alone decides.
    """

    cost_weight: float = 1 / 15
    cheap_enough: float = 0.0

    def __post_init__(self) -> None:
        if checks.non_negative("cost_weight", self.cost_weight) >= 1:
            raise InputError(f"cost_weight is {self.cost_weight}. Give a number from 0 to below 1.")
        if checks.non_negative("cheap_enough", self.cheap_enough) > 1:
            raise InputError(
                f"cheap_enough is {self.cheap_enough}. Give a share of the baseline's cost, to 1."
            )

    def __call__(self, quality: float, cost: float) -> float:
        cost = max(cost, self.cheap_enough)
        return (1 + quality) / 2 / (1 + self.cost_weight * (cost - 1) / (cost + 1))
