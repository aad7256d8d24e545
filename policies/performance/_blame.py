"""Which option, or combination of options, is at fault in failed runs (after Ewald, section 8.1.2).

The thesis convicts an option once it is all that some failures have in common. Here runs that worked
clear their options too, which also finds combinations, and faults that show on some problems or seeds only.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from adaptive_runtime._types.life_cycle import Part, Parts, parts_of, spelled
from adaptive_runtime._types.run import Run

Extent: TypeAlias = Literal["always", "on some problems", "sometimes"]

_LARGEST_COMBINATION = 3
_MAX_COMBINATIONS = 100_000
_BEYOND_LUCK = 0.01


@dataclass(frozen=True)
class Fault:
    """One explanation for some of the failed runs.

    Attributes:
        culprit: An option such as "queue=calendar", options joined by commas, or a variant's name.
        extent: Whether runs with it fail "always", "on some problems" or "sometimes".
        broken: It always fails, often enough to be sure, and nothing else explains that as well.
        suspects: What else would explain the same failures. A run of each without the other settles it.
        cleared: The culprit's partners in those runs, which are not at fault.
        versions: The version of each variant that failed.
        message: The latest error.
    """

    culprit: str
    extent: Extent
    broken: bool
    failures: int
    problems: Sequence[str]
    versions: Mapping[str, str]
    suspects: Sequence[str]
    cleared: Sequence[str]
    message: str


@dataclass(eq=False)
class _Cell:
    """One variant on one problem."""

    problem: str
    parts: Parts
    finished: int = 0
    errors: list[Run] = field(default_factory=list)


def blame(runs: Iterable[Run], least_failures: int = 3) -> tuple[list[Fault], list[Run]]:
    """The faults, widest first, and the failed runs for which a problem or a seed is to blame."""
    cells, blameless = _cells([run for run in runs if run.status != "interrupted"])
    inquiry = _Inquiry(cells)
    faults = []
    unexplained = {cell for cell in cells if cell.errors}
    explains = inquiry.explanations()
    while unexplained:
        explains = {parts: left for parts, covered in explains.items() if (left := covered & unexplained)}
        culprit = min(explains, key=lambda p: (-len(explains[p]), inquiry.has_worked(p), len(p), spelled(p)))
        covered = explains[culprit]
        rivals = [
            parts
            for parts, theirs in explains.items()
            if theirs == covered
            and not parts >= culprit
            and inquiry.has_worked(parts) <= inquiry.has_worked(culprit)
        ]
        faults.append(
            inquiry.fault(culprit, [cell for cell in cells if cell in covered], rivals, least_failures)
        )
        unexplained -= covered
    return faults, blameless


class _Inquiry:
    def __init__(self, cells: Sequence[_Cell]) -> None:
        self._cells = cells
        self._with: dict[Part, set[_Cell]] = defaultdict(set)
        self._worked: dict[Parts, bool] = {}
        for cell in cells:
            for part in cell.parts:
                self._with[part].add(cell)

    def explanations(self) -> dict[Parts, set[_Cell]]:
        """The failing cells that each candidate would explain. A whole variant always explains its own."""
        explains: dict[Parts, set[_Cell]] = defaultdict(set)
        failing = [cell for cell in self._cells if cell.errors]
        for parts in set(_subsets({cell.parts for cell in failing})):
            by_problem = defaultdict(list)
            for cell in self._holding(parts):
                by_problem[cell.problem].append(cell)
            for cells in by_problem.values():
                if not _is_cleared(cells):
                    explains[parts].update(cell for cell in cells if cell.errors)
        for cell in failing:
            explains[cell.parts].add(cell)
        return explains

    def has_worked(self, parts: Parts) -> bool:
        if parts not in self._worked:
            self._worked[parts] = any(cell.finished for cell in self._holding(parts))
        return self._worked[parts]

    def fault(self, culprit: Parts, cells: Sequence[_Cell], rivals: Sequence[Parts], least: int) -> Fault:
        errors = [run for cell in cells for run in cell.errors]
        extent: Extent = "always"
        if self.has_worked(culprit):
            extent = "sometimes" if any(cell.finished for cell in cells) else "on some problems"
        simplest = [parts for parts in rivals if not any(other < parts for other in rivals)]
        constant = frozenset.intersection(*(cell.parts for cell in cells))
        partners = {part for cell in cells for part in cell.parts} - culprit.union(*simplest)
        cleared = [p for p in partners if p not in constant or self.has_worked(frozenset([p]))]
        variants = {run.variant: run.version for run in errors}
        # Options that only ever came together are one variant, and that variant is at fault for certain.
        if simplest and len(variants) == 1 and self._holding(cells[0].parts) == self._holding(culprit):
            simplest, culprit = [culprit, *simplest], cells[0].parts
            certain = True
        else:
            certain = not simplest
        return Fault(
            errors[0].variant if len(variants) == 1 and culprit == cells[0].parts else spelled(culprit),
            extent,
            broken=extent == "always" and certain and len(errors) >= least,
            failures=len(errors),
            problems=list(dict.fromkeys(cell.problem for cell in cells)),
            versions=variants,
            suspects=sorted(map(spelled, simplest)),
            cleared=sorted(spelled(frozenset([part])) for part in cleared),
            message=errors[-1].error,
        )

    def _holding(self, parts: Parts) -> set[_Cell]:
        return set.intersection(*sorted((self._with[part] for part in parts), key=len))


def _is_cleared(cells: Sequence[_Cell]) -> bool:
    """Whether the cells without a failure have more good runs than luck would give a faulty option."""
    errors = sum(len(cell.errors) for cell in cells)
    lucky = sum(cell.finished for cell in cells if cell.errors)
    clean = sum(cell.finished for cell in cells if not cell.errors)
    return not errors or (clean > 0 and (lucky / (lucky + errors)) ** clean < _BEYOND_LUCK)


def _subsets(wholes: Collection[Parts]) -> Iterator[Parts]:
    """Single options, and then their combinations while those are few enough to try."""
    for size in range(1, _LARGEST_COMBINATION + 1):
        if size == 1 or sum(math.comb(len(whole), size) for whole in wholes) <= _MAX_COMBINATIONS:
            yield from (frozenset(some) for whole in wholes for some in itertools.combinations(whole, size))


def _cells(runs: Sequence[Run]) -> tuple[list[_Cell], list[Run]]:
    parts = {run.variant: run for run in runs}
    made_of = {name: parts_of(name, run.options) for name, run in parts.items()}
    good = {part for name in {run.variant for run in runs if run.status == "ok"} for part in made_of[name]}
    tried: dict[object, set[str]] = defaultdict(set)
    managed = set()
    for run in runs:
        for task in (run.problem, (run.problem, run.seed)):
            tried[task].add(run.variant)
            if run.status != "error":
                managed.add(task)

    def defeats_all(task: object) -> bool:
        """All that tried it failed, and they share nothing that has not worked elsewhere."""
        names = tried[task]
        return len(names) > 1 and frozenset.intersection(*(made_of[name] for name in names)) <= good

    hopeless = {task for task in tried.keys() - managed if defeats_all(task)}
    worked = {(run.problem, run.variant) for run in runs if run.status == "ok"}
    bad_seeds = {
        task
        for task in hopeless
        if isinstance(task, tuple)
        and task[1] is not None
        and any((task[0], v) in worked for v in tried[task])
    }
    cells: dict[tuple[str, str], _Cell] = {}
    blameless: list[Run] = []
    for run in runs:
        cell = cells.setdefault((run.problem, run.variant), _Cell(run.problem, made_of[run.variant]))
        cell.finished += run.status == "ok"
        if run.status == "error":
            excused = run.excused or run.problem in hopeless or (run.problem, run.seed) in bad_seeds
            (blameless if excused else cell.errors).append(run)
    return list(cells.values()), blameless
