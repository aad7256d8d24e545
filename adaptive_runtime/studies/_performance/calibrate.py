"""Finding the simulation end time that gives a wanted wall time."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from adaptive_runtime._history.folder import PathLike
from adaptive_runtime._types import checks
from adaptive_runtime._types.display import Displayed, Rows, duration, gist
from adaptive_runtime._types.errors import AllVariantsFailedError, InputError
from adaptive_runtime._types.problem import as_problem
from adaptive_runtime.policies.performance._calibration import (
    Calibrated,
    Goal,
    Step,
    calibration,
    most_varied_first,
)
from adaptive_runtime.studies._conducting.study import Study
from adaptive_runtime.studies._performance.timing import (
    OneOrMore,
    Timing,
    identities,
    not_left_out,
    one_or_more,
    reuse,
    with_end_time,
)


@dataclass(frozen=True, repr=False)
class Calibration(Displayed):
    """The end time that came nearest to the wanted wall time.

    Attributes:
        end_time: None if no run finished, even at the lowest end time.
        seconds: The sampled variants' mean wall time there.
        reached: That is within the tolerance of the `wanted` time.
        errors: By variant, why it was replaced in the sample.
        reused: How many runs were read from the experiment.
    """

    end_time: float | None
    seconds: float | None
    wanted: float
    reached: bool
    advice: str
    steps: Sequence[Step]
    errors: Mapping[str, str]
    seed: int
    reused: int

    def _blocks(self) -> Sequence[str | Rows]:
        rows = [[f"{s.end_time:g}", "at least " * s.lower_bound + duration(s.seconds)] for s in self.steps]
        found = "No run finished."
        if self.end_time is not None:
            found = f"End time {self.end_time:g} takes {duration(self.seconds)}."
        return [
            f"{found} {self.advice}".strip(),
            Rows(["end time", "mean wall time"], rows, labels=0),
            *(f"{name} failed: {gist(error)}" for name, error in self.errors.items()),
            *reuse(self.reused),
        ]


def calibrate(
    variants: OneOrMore,
    problem: Any = None,
    seconds: float = 1.0,
    *,
    parameter: str = "end_time",
    low: float = 1.0,
    high: float | None = None,
    whole: bool = False,
    tolerance: float = 0.2,
    sample: int = 3,
    replications: int = 1,
    steps: int = 12,
    timeout: float | None = None,
    workers: int | None = 1,
    seed: int | None = None,
    history: PathLike | None = None,
    experiment: str | None = None,
    cluster: Any = None,
    memory_limit: int | str | None = None,
    progress: bool | None = None,
) -> Calibration:
    """Find the end time at which the variants take `seconds` on average.

    Args:
        variants: The variants, or one function.
        problem: A function that makes the problem from an end time, or a mapping or dataclass in which
            `parameter` is set to it. With None, variants get `{parameter: end_time}`.
        low: The shortest end time that is still typical of the model. The search starts there.
        high: The longest end time to try.
        whole: End times are integers, such as numbers of steps.
        tolerance: How near is near enough, as a part of `seconds`.
        sample: How many of the variants to time.
        replications: How many seeds to time each on, at each end time.
        steps: The most end times to try.
        timeout: When to stop a run. By default, once it has overshot for certain and had 10 s.
    """
    usable = not_left_out(one_or_more(variants), history)
    goal = as_goal(seconds, low, high, whole, tolerance, steps, replications, timeout)
    size, subject = checks.whole_number("sample", sample), as_problem(problem)
    with_end_time(subject, checks.label("parameter", parameter), goal.low)
    script = calibration(subject.name, most_varied_first(list(usable.values()), size), size, goal)
    with Study(
        "calibrate",
        workers=workers,
        seed=seed,
        history=history,
        experiment=experiment,
        depends_on={"parameter": parameter, **identities([subject])},
        cluster=cluster,
        memory_limit=memory_limit,
        progress=progress,
    ) as study:
        timing = Timing(
            [script],
            usable,
            [subject],
            seed=study.seed,
            unit="calibration",
            stored=bool(experiment),
            parameter=parameter,
        )
        study.conduct(timing)
    [found] = timing.results
    if not found.steps:
        causes = "".join(f"\n  {name}: {gist(error)}" for name, error in found.errors.items())
        raise AllVariantsFailedError(f"Every variant failed at end time {goal.low:g}. Mend one.{causes}")
    best = found.best
    reached = best is not None and goal.is_met_by(best)
    advice = "" if reached else _advice(found, goal, parameter)
    end_time, took = (best.end_time, best.seconds) if best else (None, None)
    return Calibration(
        end_time, took, goal.seconds, reached, advice, found.steps, found.errors, study.seed, timing.reused
    )


def as_goal(
    seconds: float,
    low: float,
    high: float | None,
    whole: bool,
    tolerance: float = 0.2,
    steps: int = 12,
    replications: int = 1,
    timeout: float | None = None,
) -> Goal:
    least, most = checks.positive("low", low), math.inf if high is None else checks.positive("high", high)
    if whole:
        least, most = math.ceil(least), most if high is None else math.floor(most)
    if most < least:
        raise InputError(f"No end time lies from low={low} to high={high}. Raise high, or lower low.")
    wanted = checks.positive("seconds", seconds)
    if timeout is not None and checks.positive("timeout", timeout) <= wanted:
        raise InputError(f"timeout is {timeout}, so no run could take the wanted {seconds} s. Raise it.")
    counts = checks.whole_number("steps", steps), checks.whole_number("replications", replications)
    return Goal(wanted, least, most, checks.fraction("tolerance", tolerance), *counts, timeout, whole)


def _advice(found: Calibrated, goal: Goal, parameter: str) -> str:
    steps, wanted = found.steps, f"The wanted {duration(goal.seconds)} was not reached"
    first, longest = steps[0], max(steps, key=lambda step: step.end_time)
    if first.lower_bound or first.seconds > goal.seconds:
        return f"{wanted}: even the lowest end time takes longer. Lower `low`, or want more time."
    if longest.seconds < goal.seconds and not longest.lower_bound:
        if found.ceiling is not None:
            return (
                f"{wanted}: every variant fails at end time {found.ceiling:g}. Mend one, or want less time."
            )
        if longest.end_time >= goal.high:
            return f"{wanted}: even the highest end time is quicker. Raise `high`."
        if longest.end_time >= 1e4 * first.end_time:
            return (
                f"{wanted}: the time has stopped growing. Check that the model uses {parameter}, and lasts."
            )
    return f"{wanted}. Allow more steps, more replications or a wider tolerance."
