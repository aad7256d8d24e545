"""What `evolve` gives."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from adaptive_runtime._report.illustrated import Illustrated
from adaptive_runtime._report.plots.plot import Plot
from adaptive_runtime._report.plots.selection import cost_quality_plot
from adaptive_runtime._types.display import Rows, count, duration
from adaptive_runtime.policies.ranking import Summary

CONFIDENCE = 0.95


@dataclass(frozen=True)
class Finalist:
    """A heuristic on the fresh cases, in multiples of the baseline's totals. A higher quality is better.

    Attributes:
        quality_margin: Half the width of the 95% interval, as is `cost_margin`.
        points: `(quality, cost)` on each fresh case, relative to the baseline's on that case.
        score: The critic's mean in learning, where it had `samples` tests. Being chosen by it flatters it.
        failures: Why it failed on any fresh case. The figures leave those cases out.
    """

    name: str
    heuristic: Any
    quality: float
    quality_margin: float
    cost: float
    cost_margin: float
    points: tuple[tuple[float, float], ...]
    score: float | None
    samples: int
    failures: tuple[str, ...]


@dataclass(frozen=True, repr=False)
class Learnt(Illustrated):
    """The heuristic that learning chose, and how it then did on cases that learning never saw.

    Attributes:
        best: The heuristic. It is the baseline if none scored higher.
        quality: Its quality on the fresh cases, where the baseline's is 1. Likewise `cost`.
        finalists: It and the runners-up, in the order in which learning left them.
        heuristics: How many were tried, in `samples` tests.
        failures: Why each heuristic that was dropped in learning failed, by name.
    """

    best: Any
    quality: float
    cost: float
    finalists: tuple[Finalist, ...]
    heuristics: int
    samples: int
    fresh_cases: int
    failures: Mapping[str, str]
    warnings: tuple[str, ...]
    seconds: float
    seed: int

    def _title(self) -> str:
        return "A learnt heuristic"

    def _blocks(self) -> Sequence[str | Rows]:
        rows = [
            [
                f"{place}. {f.name}",
                f"{f.quality:.3f} ± {f.quality_margin:.3f}",
                f"{f.cost:.3f} ± {f.cost_margin:.3f}",
            ]
            for place, f in enumerate(self.finalists, 1)
        ]
        failed = f", of which {len(self.failures):,} failed" if self.failures else ""
        return [
            f"Best: {self.finalists[0].name}",
            f"On {count(self.fresh_cases, 'fresh case')} it has {self.quality:.3f} of the baseline's "
            f"quality at {self.cost:.3f} of its cost.",
            Rows(["finalist", "quality", "cost"], rows),
            f"{count(self.heuristics, 'heuristic')} tried{failed}: {count(self.samples, 'sample')}, "
            f"{duration(self.seconds)}, seed {self.seed}.",
            *(f"Warning: {warning}" for warning in self.warnings),
        ]

    def _plots(self) -> Mapping[str, Plot]:
        clouds = {f"{i}. {f.name}": f.points for i, f in enumerate(self.finalists, 1) if f.points}
        return {"cost-quality": cost_quality_plot(clouds)}


def ratio_of_totals(numerators: Sequence[float], denominators: Sequence[float]) -> tuple[float, float]:
    """The ratio and its margin, by the delta method. A mean of ratios would flatter whatever is noisy."""
    if not numerators:
        return math.nan, math.nan
    above, below = np.array(numerators), np.array(denominators)
    ratio = float(above.sum() / below.sum())
    residuals = (above - ratio * below) / below.mean()
    variance = float(residuals @ residuals) / max(len(above) - 1, 1)
    margin = Summary(len(above), ratio, variance).margin(CONFIDENCE)
    return ratio, math.nan if margin is None else margin
