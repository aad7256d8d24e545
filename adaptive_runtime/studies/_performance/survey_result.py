"""What a survey found."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from adaptive_runtime._report import faults
from adaptive_runtime._report.illustrated import Illustrated
from adaptive_runtime._report.page import Block
from adaptive_runtime._report.plots.plot import Plot
from adaptive_runtime._report.plots.problem_map import Cell, map_plot
from adaptive_runtime._types.display import Rows, count, duration
from adaptive_runtime._types.run import Run
from adaptive_runtime._types.table import Table
from adaptive_runtime.policies.performance._blame import Fault
from adaptive_runtime.policies.performance._elimination import Placing
from adaptive_runtime.studies._performance.timing import reuse

_MAX_FAULTS = 20


@dataclass(frozen=True)
class Surveyed:
    """One problem of a survey.

    Attributes:
        winner: None if no variant finished.
        settled: The winner ran on ten seeds or more, and no other is likely to beat it by the tolerance.
        end_time: What calibration chose, and `calibrated` whether that gave the wanted wall time.
        placings: One for each variant, fastest first.
    """

    problem: str
    winner: str | None
    settled: bool
    placings: Sequence[Placing]
    end_time: float | None = None
    calibrated: bool | None = None


@dataclass(frozen=True, repr=False)
class Survey(Illustrated):
    """The fastest variant for each of many problems.

    Attributes:
        winners: By problem.
        seconds: The time of all its runs, with calibration and warm-up.
        equal_seconds: An estimate of the time that all the replications of every variant would take.
        reused: How many of its runs were read from the experiment.
    """

    winners: Mapping[str, str | None]
    problems: Sequence[Surveyed]
    seconds: float
    equal_seconds: float
    faults: Sequence[Fault]
    seed: int
    reused: int
    _runs: Sequence[Run]

    @property
    def table(self) -> Table:
        """Its runs without those of calibration, for a selector, a portfolio or a report."""
        runs = [run for run in self._runs if not run.probe]
        return Table(runs, features={r.problem: r.features for r in runs if r.features}, source="the survey")

    def _title(self) -> str:
        return f"Survey of {count(len(self.problems), 'problem')}"

    def _plots(self) -> Mapping[str, Plot]:
        cells = {
            one.problem: {
                p.variant: Cell(p.ratio if one.winner else None, p.lower_bound, p.variant == one.winner)
                for p in one.placings
            }
            for one in self.problems
        }
        wins, handicaps = Counter(self.winners.values()), dict[str, float]()
        for placing in (placing for one in self.problems for placing in one.placings):
            handicaps[placing.variant] = handicaps.get(placing.variant, 0) + math.log(placing.ratio or 1e3)
        return {"map": map_plot(cells, sorted(handicaps, key=lambda name: (-wins[name], handicaps[name])))}

    def _page(self) -> Sequence[Block]:
        return [*super()._page(), *faults.messages(self._runs)]

    def _blocks(self) -> Sequence[str | Rows]:
        header = ["problem", "winner", "runner-up", "mean", "runner-up takes", "replications"]
        rows = [_cells(one) for one in self.problems]
        if any(one.end_time for one in self.problems):
            header.append("end time")
            for row, one in zip(rows, self.problems, strict=True):
                row.append(f"{one.end_time or 0:g}{'' if one.calibrated else ' (missed)'}")
        blocks: list[str | Rows] = [Rows(header, rows, labels=3)]
        if any(one.winner and not one.settled for one in self.problems):
            blocks.append("? Another variant may yet be faster. More replications would tell.")
        took = f"{count(len(self._runs), 'run')} took {duration(self.seconds)}"
        equal = f"Running every variant equally would take about {duration(self.equal_seconds)}"
        return [
            *blocks,
            f"{took}. {equal}.",
            *reuse(self.reused),
            *map(faults.describe, self.faults[:_MAX_FAULTS]),
        ]


def _cells(one: Surveyed) -> list[str]:
    if one.winner is None:
        failed = all(placing.error for placing in one.placings)
        return [one.problem, "all failed" if failed else "none finished", "-", "-", "-", "-"]
    best, *others = (placing for placing in one.placings if placing.ratio)
    second = others[0] if others else None
    return [
        one.problem,
        one.winner + " ?" * (not one.settled),
        second.variant if second else "-",
        "at least " * best.lower_bound + duration(best.mean),
        "at least " * second.lower_bound + f"{second.ratio:.2f}x" if second else "-",
        f"{best.replications:,}",
    ]
