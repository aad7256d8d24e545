"""The end time that gives a wanted wall time (Ewald, section 7.3.2).

The thesis extrapolates through the origin. Here the line goes through the two nearest measurements, so
that a start-up cost or a load that grows with time takes no more steps, and it stays within a bracket.
"""

import math
import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from adaptive_runtime._types.variant import Variant
from adaptive_runtime.policies.performance._agenda import LEAST_CAP, Measurement, Script

_MAX_GROWTH = 100.0
_HOPELESS_SEEDS = 3


@dataclass(frozen=True)
class Goal:
    """The wanted mean wall time, and where to look for it."""

    seconds: float
    low: float
    high: float
    tolerance: float = 0.2
    steps: int = 12
    replications: int = 1
    timeout: float | None = None
    whole: bool = False

    def is_met_by(self, step: "Step") -> bool:
        return not step.lower_bound and abs(step.seconds - self.seconds) <= self.tolerance * self.seconds


@dataclass(frozen=True, slots=True)
class Step:
    """The mean wall time at one end time. It is a `lower_bound` if a run was stopped."""

    end_time: float
    seconds: float
    lower_bound: bool = False


@dataclass(frozen=True)
class Calibrated:
    """The steps taken, the one nearest to the goal if any finished, and the variants that failed.

    Attributes:
        ceiling: The lowest end time at which every variant failed.
    """

    steps: Sequence[Step]
    best: Step | None
    errors: Mapping[str, str]
    ceiling: float | None = None


def calibration(problem: str, variants: Sequence[str], sample: int, goal: Goal) -> Script[Calibrated]:
    """Time the first `sample` variants. One that fails where another works gives way to the next."""
    steps: list[Step] = []
    errors: dict[str, str] = {}
    end_time: float | None = goal.low
    ceiling, fatal = None, dict[str, str]()
    first_seed = good_seed = tries = 0
    while end_time is not None and tries < goal.steps:
        usable = [name for name in variants if name not in errors]
        cap = goal.timeout or max(LEAST_CAP, 3 * min(sample, len(usable)) * goal.seconds)
        seeds = range(first_seed, first_seed + goal.replications)
        times: list[tuple[float, bool]] = []
        failed: dict[str, str] = {}
        while names := usable[: sample - len(times) // len(seeds)]:
            usable = usable[len(names) :]
            measurements = [
                Measurement(problem, name, seed, cap, end_time, probe=True)
                for seed in seeds
                for name in names
            ]
            runs = list(zip(measurements, (yield measurements), strict=True))
            failed |= {measurement.variant: run.error for measurement, run in runs if run.status == "error"}
            times += [(run.seconds, run.status != "ok") for t, run in runs if t.variant not in failed]
        if times:
            errors |= failed
            seconds, stopped = zip(*times, strict=True)
            steps.append(Step(end_time, statistics.fmean(seconds), any(stopped)))
            good_seed = first_seed
        elif (first_seed := first_seed + goal.replications) < good_seed + _HOPELESS_SEEDS * goal.replications:
            continue  # the seed may be at fault
        else:
            ceiling, fatal, first_seed = end_time, failed, good_seed
        tries += 1
        end_time = next_end_time(steps, goal, ceiling) if steps else None
    finished = [step for step in steps if not step.lower_bound]
    best = min(reversed(finished), key=lambda step: abs(step.seconds - goal.seconds), default=None)
    if best and goal.is_met_by(best):
        return Calibrated(steps, best, errors)
    return Calibrated(steps, best, errors | fatal, ceiling)


def next_end_time(steps: Sequence[Step], goal: Goal, ceiling: float | None = None) -> float | None:
    """Where to measure next, below any `ceiling`, or None if the goal is met or out of reach."""
    last = steps[-1]
    if goal.is_met_by(last):
        return None
    is_long = last.lower_bound or last.seconds > goal.seconds
    # Of the steps on the goal's other side the latest counts, since noise can contradict an older one.
    beyond = (s for s in reversed(steps) if (s.lower_bound or s.seconds > goal.seconds) != is_long)
    other = next((s for s in beyond if (s.end_time < last.end_time) == is_long), None)
    guess = _between(last, other, goal.seconds) if other else _onwards(steps, goal.seconds)
    if ceiling is not None and float(f"{guess:.3g}") >= ceiling:
        guess = math.sqrt(last.end_time * ceiling)
    end_time = min(max(float(f"{guess:.3g}"), goal.low), goal.high)
    end_time = round(end_time) if goal.whole else end_time
    return None if end_time in (ceiling, *(step.end_time for step in steps)) else end_time


def _onwards(steps: Sequence[Step], wanted: float) -> float:
    last = steps[-1]
    if last.lower_bound:
        return last.end_time / 4
    farthest = _MAX_GROWTH * last.end_time
    proportional = last.end_time * wanted / last.seconds if last.seconds else farthest
    if len(steps) < 2 or last.seconds > wanted:
        return min(proportional, farthest)
    rise = (last.seconds - steps[-2].seconds) / (last.end_time - steps[-2].end_time)
    return min(last.end_time + (wanted - last.seconds) / rise if rise > 0 else 10 * proportional, farthest)


def _between(one: Step, other: Step, wanted: float) -> float:
    short, long = sorted((one, other), key=lambda step: step.end_time)
    if long.lower_bound or not short.seconds:
        return math.sqrt(short.end_time * long.end_time)
    span = long.end_time / short.end_time
    power = math.log(long.seconds / short.seconds) / math.log(span)
    if power > 1:  # the load grows with time
        return float(short.end_time * (wanted / short.seconds) ** (1 / power))
    share = (wanted - short.seconds) / (long.seconds - short.seconds)
    return short.end_time + share * (long.end_time - short.end_time)


def most_varied_first(variants: Sequence[Variant], leading: int) -> list[str]:
    """All the names, led by those that between them show the most options."""
    rest = list(variants)
    chosen: list[Variant] = []
    shown: set[object] = set()
    while rest and len(chosen) < leading:
        novelty = [len(variant.plain_options.items() - shown) for variant in rest]
        chosen.append(rest.pop(novelty.index(max(novelty))))
        shown.update(chosen[-1].plain_options.items())
    return [variant.name for variant in (*chosen, *rest)]
