"""Comparing the variants from before and after a change, by running them side by side."""

import dataclasses
from typing import Any

from adaptive_runtime._history.folder import PathLike
from adaptive_runtime._types import checks
from adaptive_runtime._types.display import count, some
from adaptive_runtime._types.errors import InputError, warn
from adaptive_runtime._types.problem import Problems, problems_of
from adaptive_runtime._types.variant import Variant
from adaptive_runtime.policies.performance._duel import duel
from adaptive_runtime.studies._conducting.study import Study
from adaptive_runtime.studies._performance.compare import peak_change, side_by_side
from adaptive_runtime.studies._performance.comparison import Comparison, as_criteria, comparison_of
from adaptive_runtime.studies._performance.survey import as_replications
from adaptive_runtime.studies._performance.timing import OneOrMore, Timing, identities, one_or_more


def compare_live(
    before: OneOrMore,
    after: OneOrMore,
    problem: Any = None,
    *,
    problems: Problems | None = None,
    replications: int = 320,
    alpha: float = 0.05,
    threshold: float = 0.03,
    resolution: float = 0.10,
    timeout: float | None = None,
    workers: int | None = 1,
    seed: int | None = None,
    history: PathLike | None = None,
    experiment: str | None = None,
    cluster: Any = None,
    memory_limit: int | str | None = None,
    progress: bool | None = None,
) -> Comparison:
    """Time each variant before and after a change, in turns and on the same seeds, until the verdict is in.

    Args:
        before: The old variants, or one function. They are matched with those `after` by name.
        replications: The most for each side of a variant on each problem.
        alpha: As in `compare`, and so are `threshold` and `resolution`.
    """
    subjects = problems_of(problem, problems)
    old, new = ({variant.name: variant for variant in one_or_more(side)} for side in (before, after))
    if not (names := [name for name in old if name in new]):
        raise InputError(
            f"No variant has the same name before and after. Before: {some(list(old))}. "
            f"After: {some(list(new))}. Use the same names."
        )
    criteria = as_criteria(alpha, threshold, resolution, len(names))
    most = as_replications(replications, least=3)
    limit = None if timeout is None else checks.positive("timeout", timeout)
    pairs = {name: _told_apart(old[name], new[name]) for name in names}
    sides = {name: (f"before/{name}", f"after/{name}") for name in names}
    entrants = {key: variant for name in names for key, variant in zip(sides[name], pairs[name], strict=True)}
    with Study(
        "compare",
        workers=workers,
        seed=seed,
        history=history,
        experiment=experiment,
        depends_on=identities(subjects),
        cluster=cluster,
        memory_limit=memory_limit,
        progress=progress,
    ) as study:
        on = [subject.name for subject in subjects]
        scripts = [
            duel(name, sides[name], on, criteria, replications=most, timeout=limit, seed=study.seed)
            for name in names
        ]
        opponents = dict([*sides.values(), *((second, first) for first, second in sides.values())])
        timing = Timing(
            scripts,
            entrants,
            subjects,
            seed=study.seed,
            unit="variants",
            stored=bool(experiment),
            opponents=opponents,
        )
        study.conduct(timing)
    older, newer = (
        [run for run in timing.runs if run.version == pairs[run.variant][side].version] for side in (0, 1)
    )
    alone = [name for name in (*old, *new) if name not in pairs]
    notes = [f"Not compared, since it is on one side only: {some(alone)}."] if alone else []
    if timing.reused == len(timing.runs):
        warn(
            f"Nothing was timed: the verdict rests on {count(timing.reused, 'run')} stored in experiment "
            f"{experiment!r}. To time the variants as they are now, give it a new name, or none."
        )
    return comparison_of(timing.results, peak_change(side_by_side(older, newer)), notes, timing.reused)


def _told_apart(old: Variant, new: Variant) -> tuple[Variant, Variant]:
    """In a history only their versions say which is which."""
    if old.version != new.version:
        return old, new
    return (
        dataclasses.replace(old, version=f"{old.version} before".lstrip()),
        dataclasses.replace(new, version=f"{new.version} after".lstrip()),
    )
