"""What `select_best` gives."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from adaptive_runtime._report.illustrated import Illustrated
from adaptive_runtime._report.plots.plot import Plot
from adaptive_runtime._report.plots.selection import interval_plot
from adaptive_runtime._types.display import Rows, count, duration

MAX_ROWS = 25


@dataclass(frozen=True)
class CandidateMean:
    """One candidate's mean, with Student's interval for it. That takes two samples."""

    name: str
    candidate: Any
    samples: int
    mean: float
    low: float | None
    high: float | None


@dataclass(frozen=True, repr=False)
class Selection(Illustrated):
    """The choice, and what it rests on.

    Attributes:
        best: The chosen candidate, or its key if the candidates were a mapping.
        candidates: The chosen one first. The intervals take no account of sampling having followed the data.
        samples: How many the choice rests on.
        unused_samples: How many more were taken: ahead of need by spare workers, or of failed candidates.
        switches: How often the procedure went from one candidate to another.
        guarantee: What can be said of the choice, and on which assumptions.
        upper_bound: For an iterator, the best mean to expect if one sample told a candidate's exactly.
        failures: Why each dropped candidate failed, by name.
    """

    best: Any
    candidates: tuple[CandidateMean, ...]
    samples: int
    unused_samples: int
    switches: int
    guarantee: str
    method: str
    confidence: float
    upper_bound: float | None
    failures: Mapping[str, str]
    warnings: tuple[str, ...]
    seconds: float
    seed: int

    def _title(self) -> str:
        return f"The best of {count(len(self.candidates), 'candidate')}"

    def _blocks(self) -> Sequence[str | Rows]:
        shown = self.candidates[:MAX_ROWS]
        digits = _digits(shown[0])
        rows = [
            [
                e.name,
                f"{e.samples:,}",
                *("-" if x is None else f"{x:.{digits}g}" for x in (e.mean, e.low, e.high)),
            ]
            for e in shown
        ]
        level = f"{100 * self.confidence:.12g}%"
        blocks: list[str | Rows] = [
            f"Best: {shown[0].name}",
            Rows(["candidate", "samples", "mean", f"{level} low", "high"], rows),
        ]
        if hidden := len(self.candidates) - len(shown):
            blocks.append(f"... and {hidden:,} more.")
        unused = f", and {self.unused_samples:,} unused" if self.unused_samples else ""
        blocks.append(
            f"{self.method}: {count(self.samples, 'sample')}{unused}, {self.switches:,} "
            f"switch{'es' * (self.switches != 1)}, {duration(self.seconds)}, seed {self.seed}."
        )
        if self.upper_bound is not None:
            blocks.append(
                f"Yardstick: if means were normally spread and one sample told each exactly, this budget "
                f"would find about {self.upper_bound:.{digits}g}."
            )
        return [*blocks, self.guarantee, *(f"Warning: {warning}" for warning in self.warnings)]

    def _plots(self) -> Mapping[str, Plot]:
        rows = [(e.name, e.mean, e.low, e.high) for e in self.candidates[:MAX_ROWS]]
        return {"means": interval_plot(rows, self.confidence)}


def _digits(estimate: CandidateMean) -> int:
    """Enough significant digits to show two of the interval's width."""
    margin = 0.0 if estimate.high is None else estimate.high - estimate.mean
    if not margin or not estimate.mean:
        return 6
    return min(15, max(4, 2 + math.ceil(math.log10(abs(estimate.mean) / margin))))
