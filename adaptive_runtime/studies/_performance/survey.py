"""Finding the fastest variant for each of many problems."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import Any

from adaptive_runtime._history.folder import PathLike
from adaptive_runtime._types import checks
from adaptive_runtime._types.display import gist
from adaptive_runtime._types.errors import AllVariantsFailedError, InputError
from adaptive_runtime._types.problem import Problems, as_problems
from adaptive_runtime._types.variant import Variants, runnable
from adaptive_runtime.policies.performance._agenda import Script
from adaptive_runtime.policies.performance._blame import blame
from adaptive_runtime.policies.performance._calibration import Goal, calibration, most_varied_first
from adaptive_runtime.policies.performance._elimination import Limits, elimination, is_settled
from adaptive_runtime.studies._conducting.study import Study
from adaptive_runtime.studies._performance.calibrate import as_goal
from adaptive_runtime.studies._performance.survey_result import Survey, Surveyed
from adaptive_runtime.studies._performance.timing import Timing, identities, not_left_out, with_end_time

MAX_PAIRS = 1_000_000
MAX_REPLICATIONS = 10_000

_CALIBRATION_SAMPLE = 3


def survey(
    variants: Variants,
    problems: Problems,
    *,
    replications: int = 30,
    tolerance: float = 0.05,
    equal: bool = False,
    timeout: float | None = None,
    calibrate: float | None = None,
    parameter: str = "end_time",
    low: float = 1.0,
    high: float | None = None,
    whole: bool = False,
    workers: int | None = None,
    seed: int | None = None,
    history: PathLike | None = None,
    experiment: str | None = None,
    cluster: Any = None,
    memory_limit: int | str | None = None,
    progress: bool | None = None,
) -> Survey:
    """Find each problem's fastest variant. All run on the same seeds, and clear losers stop early.

    Only times are kept, never results.

    Args:
        replications: The most for one variant on one problem.
        tolerance: A variant this much slower than the fastest will do as the winner.
        equal: Give every variant all the replications.
        timeout: When to stop a run, which then counts as having taken that long.
        calibrate: First give each problem the end time at which a run takes about this many seconds.
            `parameter`, `low`, `high` and `whole` are as in `calibrate`.
    """
    if isinstance(problems, str | bytes) or not isinstance(problems, Iterable):
        raise InputError(f"problems is {problems!r}. Give a list of problems, even if there is just one.")
    usable, subjects = not_left_out(runnable(variants), history), as_problems(problems)
    if (pairs := len(usable) * len(subjects)) > MAX_PAIRS:
        raise InputError(
            f"There are {pairs:,} pairs of problem and variant, and the limit is {MAX_PAIRS:,}. "
            "Take a sample."
        )
    limits = Limits(
        as_replications(replications, least=1),
        checks.non_negative("tolerance", tolerance),
        timeout=None if timeout is None else checks.positive("timeout", timeout),
        adaptive=not equal,
    )
    goal = None if calibrate is None else as_goal(calibrate, low, high, whole, timeout=timeout)
    for subject in subjects if goal else ():
        with_end_time(subject, checks.label("parameter", parameter), goal.low if goal else low)
    names = most_varied_first(list(usable.values()), _CALIBRATION_SAMPLE)
    scripts = [_script(subject.name, names, limits, goal) for subject in subjects]
    with Study(
        "survey",
        workers=workers,
        seed=seed,
        history=history,
        experiment=experiment,
        depends_on={"parameter": parameter, **identities(subjects)},
        cluster=cluster,
        memory_limit=memory_limit,
        progress=progress,
    ) as study:
        timing = Timing(
            scripts,
            usable,
            subjects,
            seed=study.seed,
            unit="problems",
            stored=bool(experiment),
            parameter=parameter,
        )
        study.conduct(timing)
    found, runs = timing.results, timing.runs
    if all(run.status == "error" for run in runs):
        causes = "".join(f"\n  {p.variant}: {gist(p.error)}" for p in found[0].placings[:50])
        raise AllVariantsFailedError(f"Every variant failed on every problem. Mend one.{causes}")
    means = [(placing.ratio or 0) * (one.placings[0].mean or 0) for one in found for placing in one.placings]
    return Survey(
        {one.problem: one.winner for one in found},
        found,
        sum(run.seconds for run in runs),
        limits.replications * sum(means),
        blame(run for run in runs if not run.probe)[0],
        study.seed,
        timing.reused,
        runs,
    )


def as_replications(replications: int, *, least: int) -> int:
    if (number := checks.whole_number("replications", replications, least=least)) > MAX_REPLICATIONS:
        raise InputError(f"replications is {number:,} and the limit is {MAX_REPLICATIONS:,}. Give fewer.")
    return number


def _script(problem: str, variants: Sequence[str], limits: Limits, goal: Goal | None) -> Script[Surveyed]:
    if goal is None:
        return (yield from _placed(problem, variants, limits, None))
    step = (yield from calibration(problem, variants, _CALIBRATION_SAMPLE, goal)).best
    surveyed = yield from _placed(problem, variants, limits, step.end_time if step else goal.low)
    return dataclasses.replace(surveyed, calibrated=step is not None and goal.is_met_by(step))


def _placed(
    problem: str, variants: Sequence[str], limits: Limits, end_time: float | None
) -> Script[Surveyed]:
    placings = yield from elimination(problem, variants, limits, end_time)
    winner = placings[0].variant if placings[0].finished and not placings[0].error else None
    return Surveyed(problem, winner, is_settled(placings), placings, end_time)
