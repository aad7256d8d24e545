"""Failure detection."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from adaptive_runtime._history.folder import as_folder, run_segments
from adaptive_runtime._report.faults import describe, describe_blameless
from adaptive_runtime._tables.read import TableSource, read_table
from adaptive_runtime._types import checks
from adaptive_runtime._types.display import Displayed, Rows, count, gist
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.life_cycle import LEFT_OUT, Mark, State, parts_of
from adaptive_runtime._types.run import Run
from adaptive_runtime._types.table import Table
from adaptive_runtime.policies.performance._blame import Fault, blame
from adaptive_runtime.policies.performance._versions import current
from adaptive_runtime.studies._performance.life_cycle import LifeCycle


@dataclass(frozen=True, repr=False)
class Failures(Displayed):
    """What is at fault in the failed runs of each variant's latest version.

    Attributes:
        faults: The explanations, widest first.
        broken: The culprits that always fail, with no other explanation left.
        blameless: By problem, the failed runs for which the problem or a seed is to blame.
        states: Each variant's place in the life cycle, if the runs came from a history.
    """

    runs: int
    faults: Sequence[Fault]
    broken: Sequence[str]
    blameless: Mapping[str, int]
    states: Mapping[str, State] = field(default_factory=dict)

    def _blocks(self) -> Sequence[str | Rows]:
        blocks: list[str | Rows] = [describe(fault) for fault in self.faults]
        if self.blameless:
            blocks.append(describe_blameless(sum(self.blameless.values()), list(self.blameless)))
        blocks = blocks or [f"No failure stands against any variant, in {count(self.runs, 'run')}."]
        if marked := [[name, state] for name, state in self.states.items() if state != "untested"]:
            rows = [[name, state + ", left out" * (state in LEFT_OUT)] for name, state in marked]
            blocks += ["", Rows(["variant", "state"], rows, labels=2)]
        return blocks


def find_failures(table: TableSource, *, mark: bool = False, least_failures: int = 3) -> Failures:
    """Name the option, combination of options or variant at fault in failed runs.

    Args:
        table: Recorded runs, such as a history's folder.
        mark: Mark what is broken in the history, so that runtimes and supervisors leave it out.
        least_failures: How many failed runs it takes to call something broken.
    """
    least = checks.whole_number("least_failures", least_failures)
    recorded = read_table(table)
    cycle = life_cycle_of(recorded) if mark or _history_of(recorded) else None
    marks = [earlier for earlier in cycle.marks if earlier.state == "untested"] if cycle else []
    runs = [run for run in current(recorded.runs) if not _is_forgiven(run, marks)]
    faults, excused = blame(runs, least)
    broken = [fault for fault in faults if fault.broken]
    if cycle and mark:
        states = cycle.states
        for fault in broken:
            if any(states[name] != "broken" for name in fault.versions):
                cycle.mark(fault.culprit, "broken", gist(fault.message))
    blameless = dict(Counter(run.problem for run in excused))
    return Failures(len(runs), faults, [f.culprit for f in broken], blameless, cycle.states if cycle else {})


def life_cycle_of(table: Table) -> LifeCycle:
    if (folder := _history_of(table)) is None:
        raise InputError(
            f"{table.source} is not a history, and only a history keeps marks. "
            "Put its runs into one with `adaptive-runtime history import`."
        )
    return LifeCycle(folder)


def _history_of(table: Table) -> Path | None:
    is_history = Path(table.source).is_dir() and run_segments(Path(table.source))
    return as_folder(table.source) if is_history else None


def _is_forgiven(run: Run, marks: Sequence[Mark]) -> bool:
    return run.status == "error" and any(
        mark.date > (run.date or 0) and mark.concerns(run.variant, parts_of(run.variant, run.options))
        for mark in marks
    )
