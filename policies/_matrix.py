"""What each variant costs on each problem, from runs of which some failed, were stopped or are missing."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.run import Run
from adaptive_runtime._types.table import CUTOFF_SLACK, Table
from adaptive_runtime.policies._arrays import FloatArray, IntArray
from adaptive_runtime.policies._order import when

PENALTY = 10  # an unsolved problem counts as this many cut-offs: PAR10
MAX_PAIRS = 2_000_000

_QUANTILES = 10


@dataclass(frozen=True, eq=False)
class Performance:
    """A row for each problem and a column for each variant, both in the order of their names.

    Attributes:
        costs: Mean seconds, with a run that failed or reached the cut-off counted at its penalty.
        times: Equally likely times along a third axis. Infinity is a run that never ends well.
        penalties: By problem: ten cut-offs or, without one, ten times the longest run on that problem.
        estimated: Where there was no run, or only runs that were stopped early.
    """

    problems: tuple[str, ...]
    variants: tuple[str, ...]
    costs: FloatArray
    times: FloatArray
    penalties: FloatArray
    estimated: NDArray[np.bool_]
    cutoff: float | None

    @classmethod
    def of(cls, table: Table) -> "Performance":
        runs = _counted(table.runs)
        problems = tuple(sorted({problem for problem, _ in runs}))
        variants = tuple(sorted({variant for _, variant in runs}))
        if not any(run.status == "ok" for group in runs.values() for run in group):
            raise InputError(f"No run in {table.source} finished. Record some with a longer cut-off.")
        if (pairs := len(problems) * len(variants)) > MAX_PAIRS:
            raise InputError(
                f"{table.source} has {pairs:,} pairs of problem and variant, and the limit is "
                f"{MAX_PAIRS:,}. Use a sample of the problems."
            )
        rows, columns = ({name: i for i, name in enumerate(names)} for names in (problems, variants))
        cells = {(rows[p], columns[v]): _cell(group, table.cutoff) for (p, v), group in runs.items()}
        return _assemble(problems, variants, cells, table.cutoff)

    def __len__(self) -> int:
        return len(self.problems)

    def __getitem__(self, rows: IntArray) -> Self:
        return replace(
            self,
            problems=tuple(self.problems[row] for row in rows),
            costs=self.costs[rows],
            times=self.times[rows],
            penalties=self.penalties[rows],
            estimated=self.estimated[rows],
        )

    @property
    def resolution(self) -> float:
        """What a time of zero stands for in a ratio or a logarithm."""
        return _resolution(self.costs)

    @property
    def floored(self) -> FloatArray:
        return np.maximum(self.costs, self.resolution)

    @property
    def notes(self) -> tuple[str, ...]:
        if not (gaps := int(self.estimated.sum())):
            return ()
        return (
            f"{gaps:,} of the {self.estimated.size:,} pairs of problem and variant have no run that ended by "
            "itself or at the cut-off. Their costs are estimates, from how each variant did elsewhere.",
        )


class _Cell(NamedTuple):
    """The times of one variant on one problem, ascending, with their chances. Or just a lower bound."""

    times: list[float]
    chances: list[float]
    longest: float


def _counted(runs: Sequence[Run]) -> dict[tuple[str, str], list[Run]]:
    """Each pair's runs. Those of an older version, and first calls, count only where there is no other."""
    grouped: dict[tuple[str, str], list[Run]] = {}
    for run in runs:
        if run.status != "interrupted" and not run.excused:
            grouped.setdefault((run.problem, run.variant), []).append(run)
    for pair, group in grouped.items():
        version = max(group, key=when).version
        current = [run for run in group if run.version == version]
        warm = [run for run in current if not run.first_call or run.status == "error"]
        grouped[pair] = warm if any(run.status == "ok" for run in warm) else current
    return grouped


def _cell(runs: Sequence[Run], cutoff: float | None) -> _Cell:
    """A run that was stopped early hands its weight on to the longer ones, as in Kaplan and Meier's curve."""
    limit = cutoff / CUTOFF_SLACK if cutoff else math.inf
    outcomes = sorted(
        (math.inf, False)
        if run.status == "error" or (run.status == "timeout" and run.seconds >= limit)
        else (run.seconds / run.slowness, run.status == "timeout")
        for run in runs
    )
    cell, left = _Cell([], [], max(run.seconds for run in runs)), 1.0
    for place, (seconds, stopped) in enumerate(outcomes):
        if not stopped:
            cell.times.append(seconds)
            cell.chances.append(left / (len(outcomes) - place))
            left -= cell.chances[-1]
    if cell.times and outcomes[-1][1]:
        cell.times.append(2 * outcomes[-1][0])  # a run with no end in sight is taken to be half done
        cell.chances.append(left)
    return cell


def _assemble(
    problems: tuple[str, ...],
    variants: tuple[str, ...],
    cells: dict[tuple[int, int], _Cell],
    cutoff: float | None,
) -> Performance:
    shape = len(problems), len(variants)
    longest, costs = np.zeros(shape), np.full(shape, np.nan)
    for place, cell in cells.items():
        longest[place] = cell.longest
    solvable = np.zeros(len(problems), bool)
    solvable[[row for (row, _), cell in cells.items() if any(map(math.isfinite, cell.times))]] = True
    scales = np.where(solvable & longest.any(axis=1), longest.max(axis=1), longest.max() or 1.0)
    penalties = PENALTY * (np.full(len(problems), cutoff) if cutoff else scales)
    depth = _QUANTILES if any(len(cell.times) > 1 for cell in cells.values()) else 1
    times, levels = np.empty((*shape, depth)), (np.arange(depth) + 0.5) / depth
    for place, cell in cells.items():
        if len(cell.times) == 1:
            times[place], costs[place] = cell.times[0], min(cell.times[0], penalties[place[0]])
        elif cell.times:
            times[place] = np.take(cell.times, np.searchsorted(np.cumsum(cell.chances), levels))
            costs[place] = np.minimum(cell.times, penalties[place[0]]) @ cell.chances
    estimated = np.isnan(costs)
    costs = np.where(estimated, np.minimum(_estimates(costs, longest), penalties[:, None]), costs)
    times[estimated] = np.where(costs < (cutoff or math.inf), costs, np.inf)[estimated][:, None]
    return Performance(problems, variants, costs, times, penalties, estimated, cutoff)


def _estimates(costs: FloatArray, bounds: FloatArray) -> FloatArray:
    """The problem's best known cost times the variant's usual handicap, and at least twice any lower bound.

    Every handicap is drawn towards the common one, so a variant never wins a problem by not running on it.
    """
    known = ~np.isnan(costs)
    least = np.maximum(np.where(known, costs, 2 * bounds), _resolution(costs[known]))
    best = np.where(known.any(axis=1), np.where(known, least, np.inf).min(axis=1), least.max(axis=1))[:, None]
    seen = known | (least > best)
    handicaps = np.where(seen, np.log(least / best), 0.0)
    common = max(handicaps.sum() / seen.sum(), math.log(2))
    usual = (handicaps.sum(axis=0) + common) / (seen.sum(axis=0) + 1)
    return np.asarray(np.maximum(best * np.exp(usual), 2 * bounds))


def _resolution(costs: FloatArray) -> float:
    return float(costs[costs > 0].min()) / 2 if costs.any() else 1.0
