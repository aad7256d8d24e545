"""What a change did to a variant, from its runs before and after (after Ewald, section 7.3.4)."""

import math
import statistics
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from adaptive_runtime._types.run import Run
from adaptive_runtime.policies.performance._rates import Rate, chance_of_rise, total
from adaptive_runtime.policies.performance._shift import TRIM, Shift, between, centre, combined

Verdict: TypeAlias = Literal["slower", "faster", "unchanged", "unclear", "broken", "unknown"]
Sides: TypeAlias = tuple[Sequence[Run], Sequence[Run]]

_FEWEST_RUNS = 3
_MOSTLY_PAIRED = 0.8
# The risk of a false alarm is shared out among the four ways to raise one.
_FOR_VARIANTS, _FOR_PROBLEMS, _FOR_FAILURES, _FOR_TIMEOUTS = 0.8, 0.1, 0.05, 0.05


@dataclass(frozen=True)
class Criteria:
    """What counts as a change.

    Attributes:
        alpha: The risk of a false alarm.
        threshold: A smaller change is not reported as one, however certain it is.
        resolution: A variant is `unchanged` only if a slow-down this large is ruled out.
    """

    alpha: float = 0.05
    threshold: float = 0.03
    resolution: float = 0.10


@dataclass(frozen=True)
class Change:
    """What happened to one variant, on one problem or on all.

    Attributes:
        ratio: Its typical time after the change over that before: 1.1 is 10% slower.
        low: The lower end of the ratio's interval, which allows for all the comparisons made.
        runs: How many runs were compared, before and after together.
        censored: Some runs were stopped, so the true change may be larger.
        remark: What the figures do not show.
        problems: The same for each problem that has runs enough.
    """

    variant: str
    verdict: Verdict
    ratio: float | None = None
    low: float | None = None
    high: float | None = None
    runs: int = 0
    censored: bool = False
    remark: str = ""
    problem: str | None = None
    problems: Sequence["Change"] = ()

    @property
    def regressed(self) -> bool:
        return self.verdict in ("slower", "broken")


@dataclass(frozen=True)
class _Logs:
    """One problem's log times. If `paired`, they are in step by seed.

    Attributes:
        stops: How many runs reached the cut-off, whether or not they were stopped there.
    """

    before: Sequence[float]
    after: Sequence[float]
    paired: bool
    stops: Rate

    @property
    def censored(self) -> bool:
        return self.stops.before + self.stops.after > 0

    @property
    def runs(self) -> int:
        return len(self.before) + len(self.after)

    def shift(self) -> Shift | None:
        if min(len(self.before), len(self.after)) < _FEWEST_RUNS:
            return None
        if self.paired:
            return centre([new - old for old, new in zip(self.before, self.after, strict=True)])
        return between(self.after, self.before)


def change_of(variant: str, runs: Mapping[str, Sides], criteria: Criteria) -> Change:
    """Judge one variant from its runs by problem. `criteria.alpha` is this variant's share of the risk."""
    logs = {problem: found for problem, sides in runs.items() if (found := _logs(*sides))}
    shifts = {problem: shift for problem, found in logs.items() if (shift := found.shift())}
    # Problems with a run or two each, as in a benchmark suite, stand in for one another's replications.
    sparse = [
        statistics.fmean(x.after) - statistics.fmean(x.before)
        for p, x in logs.items()
        if p not in shifts and x.runs
    ]
    parts = [*shifts.values(), *([centre(sparse)] if len(sparse) >= _FEWEST_RUNS else [])]
    failure = _new_failures(runs, criteria.alpha * _FOR_FAILURES)
    timeouts = _new_timeouts([x.stops for x in logs.values()], criteria.alpha * _FOR_TIMEOUTS)
    if not parts:
        verdict: Verdict = "broken" if failure else "slower" if timeouts else "unknown"
        return Change(variant, verdict, remark=failure or timeouts or _obstacle(runs, logs))
    tail = criteria.alpha * _FOR_VARIANTS
    each_tail = criteria.alpha * _FOR_PROBLEMS / len(shifts) if len(parts) > 1 else tail
    problems = [
        Change(
            variant,
            *_judged(shift, each_tail, criteria, logs[p].stops),
            logs[p].runs,
            logs[p].censored,
            problem=p,
        )
        for p, shift in shifts.items()
    ]
    stops = total(x.stops for x in logs.values())
    verdict, ratio, low, high = _judged(combined(parts), tail, criteria, stops)
    remark = _stops_in_words(stops) if verdict == "unclear" and _could_hide_a_change(stops) else ""
    if failure:
        verdict, remark = "broken", failure
    elif timeouts:
        verdict, remark = "slower", timeouts
    elif verdict != "slower" and (slower := [change for change in problems if change.regressed]):
        worst = max(slower, key=lambda change: change.ratio or 0)
        verdict, remark = "slower", f"by {(worst.ratio or 1) - 1:.0%} on {worst.problem}, though not overall"
    counted, censored = sum(x.runs for x in logs.values()), any(x.censored for x in logs.values())
    return Change(variant, verdict, ratio, low, high, counted, censored, remark, problems=problems)


def _judged(
    shift: Shift, tail: float, criteria: Criteria, stops: Rate
) -> tuple[Verdict, float, float, float]:
    low, high = shift.interval(tail)
    is_ruled_out = high < math.log1p(criteria.resolution) and not _could_hide_a_change(stops)
    verdict: Verdict = "unchanged" if is_ruled_out else "unclear"
    if low > 0 and shift.value > math.log1p(criteria.threshold):
        verdict = "slower"
    elif high < 0 and shift.value < -math.log1p(criteria.threshold) and not _have_risen(stops):
        verdict = "faster"
    return verdict, math.exp(shift.value), math.exp(low), math.exp(min(high, 700))


def _have_risen(stops: Rate) -> bool:
    return stops.after * stops.runs_before > stops.before * stops.runs_after


def _could_hide_a_change(stops: Rate) -> bool:
    """A few stops that were there before fall among the times that are trimmed anyway."""
    return _have_risen(stops) or stops.after > TRIM * stops.runs_after


def _logs(before: Sequence[Run], after: Sequence[Run]) -> _Logs | None:
    """Both sides are cut at the earliest stop on either, so that neither gains from a shorter cut-off."""
    old, new = _timed(before), _timed(after)
    both = [*old.values(), *new.values()]
    limit = min((run.seconds for run in both if run.status == "timeout" and run.seconds), default=math.inf)
    floor = min((run.seconds for run in both if run.seconds), default=0.0) / 2
    if not (old and new and floor):
        return None
    reached = [sum(run.seconds >= limit for run in side.values()) for side in (old, new)]
    stops = Rate(reached[0], len(old), reached[1], len(new))
    if sum(reached) == len(both):
        return _Logs((), (), False, stops)
    shared = [key for key in old if key in new and key[0] is not None]
    if paired := len(shared) >= _MOSTLY_PAIRED * max(len(old), len(new)):
        telling = [key for key in shared if min(old[key].seconds, new[key].seconds) < limit]
        old, new = {key: old[key] for key in telling}, {key: new[key] for key in telling}
    first, second = ([math.log(min(max(r.seconds, floor), limit)) for r in x.values()] for x in (old, new))
    return _Logs(first, second, paired, stops)


def is_fair(run: Run) -> bool:
    """Of probes, racers and capped runs only the lucky ones finish."""
    return not (run.probe or run.race or run.capped)


def _timed(runs: Sequence[Run]) -> dict[tuple[int | None, int], Run]:
    """The runs with a fair time, by seed and occurrence."""
    fair = [run for run in runs if run.status in ("ok", "timeout") and is_fair(run)]
    # A stop before most runs finish was under another cut-off. It says little, and would cut all the rest.
    typical = statistics.median([run.seconds * (run.status == "ok") for run in fair] or [0])
    fair = [run for run in fair if run.status == "ok" or run.seconds >= typical]
    warm = [run for run in fair if not (run.first_call and run.status == "ok")]
    seen: Counter[int | None] = Counter()
    keyed = {}
    for run in warm if len(warm) >= _FEWEST_RUNS else fair:
        keyed[run.seed, seen[run.seed]] = run
        seen[run.seed] += 1
    return keyed


def _new_failures(runs: Mapping[str, Sides], alpha: float) -> str:
    """Words for it, if the variant has stopped working on a problem or fails more often beyond chance."""
    rates, error = [], ""
    for problem, sides in runs.items():
        old, new = ([r for r in side if r.status != "interrupted" and not r.excused] for side in sides)
        errors = [[run for run in side if run.status == "error"] for side in (old, new)]
        if errors[1]:
            error = _cause(errors[1][-1])
            if len(errors[1]) == len(new) and not errors[0] and any(run.status == "ok" for run in old):
                return f"it now fails on {problem}{error}"
        if old and new:
            rates.append(Rate(len(errors[0]), len(old), len(errors[1]), len(new)))
    if (failed := total(rates)).after and chance_of_rise(rates) < alpha:
        return f"{_in_words(failed, 'fail')}{error}"
    return ""


def _new_timeouts(stops: Sequence[Rate], alpha: float) -> str:
    return _stops_in_words(total(stops)) if total(stops).after and chance_of_rise(stops) < alpha else ""


def _stops_in_words(stops: Rate) -> str:
    return _in_words(stops, "reach the timeout")


def _in_words(rate: Rate, verb: str) -> str:
    before, runs_before, after, runs_after = rate
    return f"{after:,} of {runs_after:,} runs {verb}, and {before:,} of {runs_before:,} did before"


def _obstacle(runs: Mapping[str, Sides], logs: Mapping[str, _Logs]) -> str:
    """Why there are too few times to judge by."""
    every = [run for sides in runs.values() for side in sides for run in side]
    errors = [run for run in every if run.status == "error"]
    lost = {
        f"failed{_cause(errors[-1]) if errors else ''}": len(errors),
        "reached the shortest timeout": sum(x.stops.before + x.stops.after for x in logs.values()),
        "were probes, raced or capped": sum(not is_fair(run) for run in every if run.status != "error"),
        "took no measurable time": sum(run.status == "ok" and not run.seconds for run in every),
    }
    causes = [f"{number:,} {what}" for what, number in reversed(lost.items()) if number]
    need = f"it needs {_FEWEST_RUNS} timed runs on each side"
    return (
        f"{need}, and of its {len(every):,} runs {', '.join(causes)}"
        if causes
        else f"{need}, and has too few"
    )


def _cause(run: Run) -> str:
    return "".join(f": {line[:200].rstrip('.')}" for line in run.error.strip().splitlines()[-1:])
