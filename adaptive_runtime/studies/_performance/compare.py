"""Comparing recorded runs from before and after a change."""

import math
import statistics
from collections.abc import Iterable, Mapping, Sequence

from adaptive_runtime._tables.read import TableSource, read_table
from adaptive_runtime._types.display import some
from adaptive_runtime._types.errors import InputError, unknown
from adaptive_runtime._types.run import Run
from adaptive_runtime._types.table import Table
from adaptive_runtime.policies.performance._change import Sides, change_of, is_fair
from adaptive_runtime.policies.performance._versions import current, on_one_clock, versions_of
from adaptive_runtime.studies._performance.comparison import Comparison, as_criteria, comparison_of


def compare(
    before: TableSource,
    after: TableSource | None = None,
    *,
    versions: tuple[str, str] | None = None,
    variants: Iterable[str] | None = None,
    alpha: float = 0.05,
    threshold: float = 0.03,
    resolution: float = 0.10,
) -> Comparison:
    """Say what a change did to each variant's speed, from two tables or from two versions in one.

    Args:
        versions: The old version and the new. In one table, by default, each variant's last two.
        variants: Compare only these, which makes a slow-down of one of them easier to show.
        alpha: The risk of a false alarm, over all the variants together.
        threshold: A smaller change is never a regression, however certain it is.
        resolution: A variant is `unchanged` only once a slow-down this large is ruled out.
    """
    first = read_table(before)
    second = first if after is None else read_table(after)
    if versions is not None:
        if isinstance(versions, str) or len(versions) != 2:
            raise InputError(f"versions is {versions!r}. Give the old version and the new, as in ('1', '2').")
        old, new = _of_version(first, str(versions[0])), _of_version(second, str(versions[1]))
    elif after is None:
        old, new = _last_two_versions(first)
    else:
        old, new = current(first.runs), current(second.runs)
    if variants is not None:
        wanted = [variants] if isinstance(variants, str) else list(variants)
        known = dict.fromkeys((*first.variants, *second.variants))
        if stray := [name for name in wanted if name not in known]:
            raise unknown("variant", stray[0], known)
        old, new = ([run for run in side if run.variant in wanted] for side in (old, new))
    runs = side_by_side(old, new)
    if not runs:
        raise InputError(
            f"No variant ran on the same problem before and after. Before: {_contents(old)}. "
            f"After: {_contents(new)}. Use the same names."
        )
    criteria = as_criteria(alpha, threshold, resolution, len(runs))
    changes = [change_of(variant, by_problem, criteria) for variant, by_problem in runs.items()]
    return comparison_of(changes, peak_change(runs), _notes(old, new, runs))


def side_by_side(old: Sequence[Run], new: Sequence[Run]) -> dict[str, dict[str, Sides]]:
    """The runs before and after, by variant and problem, wherever there are some of both."""
    cells: dict[tuple[str, str], tuple[list[Run], list[Run]]] = {}
    for side, runs in enumerate((old, new)):
        for run in runs:
            cells.setdefault((run.variant, run.problem), ([], []))[side].append(on_one_clock(run))
    found: dict[str, dict[str, Sides]] = {}
    for (variant, problem), sides in cells.items():
        if all(sides):
            found.setdefault(variant, {})[problem] = sides
    return found


def peak_change(runs: Mapping[str, Mapping[str, Sides]]) -> float | None:
    fastest: dict[str, list[float]] = {}
    for by_problem in runs.values():
        for problem, sides in by_problem.items():
            least = fastest.setdefault(problem, [math.inf, math.inf])
            for place, side in enumerate(sides):
                times = [run.seconds if run.status == "ok" else math.inf for run in side if is_fair(run)]
                least[place] = min(least[place], statistics.median(times or [math.inf]))
    ratios = [new / old for old, new in fastest.values() if 0 < old < math.inf and 0 < new < math.inf]
    return statistics.geometric_mean(ratios) if ratios else None


def _of_version(table: Table, version: str) -> list[Run]:
    if not (runs := [run for run in table.runs if run.version == version]):
        raise unknown("version", version, dict.fromkeys(run.version for run in table.runs if run.version))
    return runs


def _last_two_versions(table: Table) -> tuple[list[Run], list[Run]]:
    pairs = {variant: seen[-2:] for variant, seen in versions_of(table.runs).items() if len(seen) > 1}
    if not pairs:
        raise InputError(
            f"No variant in {table.source} has two versions. Give a second table, or give the changed "
            "variants a new version and run them again."
        )
    old, new = (
        [run for run in table.runs if run.variant in pairs and run.version == pairs[run.variant][side]]
        for side in (0, 1)
    )
    return old, new


def _contents(runs: Sequence[Run]) -> str:
    variants, problems = (
        list(dict.fromkeys(getattr(r, key) for r in runs)) for key in ("variant", "problem")
    )
    return f"{some(variants, 3)} on {some(problems, 3)}" if runs else "nothing"


def _notes(old: Sequence[Run], new: Sequence[Run], compared: Mapping[str, Mapping[str, Sides]]) -> list[str]:
    notes = []
    for when, runs in (("before", old), ("after", new)):
        if alone := [run for run in runs if run.problem not in compared.get(run.variant, ())]:
            notes.append(f"Not compared, since it ran only {when} the change: {_contents(alone)}.")
    machines = [sorted({run.machine for run in runs if run.machine}) for runs in (old, new)]
    if all(machines) and machines[0] != machines[1]:
        notes.append(
            f"The runs before are from {some(machines[0])} and those after from {some(machines[1])}, "
            "so a difference may be the machines'. A live comparison avoids that."
        )
    return notes
