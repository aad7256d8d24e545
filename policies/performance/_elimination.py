"""Adaptive replication for one problem: replicate a variant only while it could still be the fastest.

All variants take the same seeds in the same order, and each is compared with the leader on the seeds that
both have run. Nothing is struck off for good, so when the lead changes an earlier loser can come back.
Two runs can show that a variant is slow, but not that it is never slow, so the leader goes on alone.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from adaptive_runtime._types.run import Run
from adaptive_runtime.policies.performance._agenda import LEAST_CAP, Measurement, Script

_HOPELESS_SEEDS = 3
# A leader runs on so many seeds at least, and on more while the problem has cost under this part of what
# equal replication would.
_SEEDS_TO_SETTLE = 10
_THRIFT = 0.1
_CAP_OVER_LEADER = 5.0
_TINY = 1e-12
# Before there is a spread to measure, a variant's time relative to the leader's is taken to vary this much.
_PRIOR_SPREAD = 0.5
_WEIGHT_OF_POOL = 3.0


@dataclass(frozen=True)
class Limits:
    """When to stop replicating.

    Attributes:
        tolerance: A variant this much slower than the fastest will do as the winner.
        alpha: The risk taken each time that a variant is set aside.
    """

    replications: int = 30
    tolerance: float = 0.05
    alpha: float = 0.01
    timeout: float | None = None
    adaptive: bool = True


@dataclass(frozen=True, slots=True)
class Placing:
    """How one variant did on one problem.

    Attributes:
        ratio: Its time over the winner's, on the seeds that both ran.
        lower_bound: Some of its runs were stopped, so its true time is longer.
        contender: It could still beat the winner by more than the tolerance.
        error: How it failed, on a seed that another variant managed or on every seed.
    """

    variant: str
    replications: int
    finished: int
    mean: float | None = None
    ratio: float | None = None
    lower_bound: bool = False
    contender: bool = False
    error: str = ""


def elimination(
    problem: str, variants: Sequence[str], limits: Limits, end_time: float | None = None
) -> Script[list[Placing]]:
    """Gives the placings, fastest first."""
    field = _Field(variants, limits)
    while wanted := field.wanted():
        measurements = [Measurement(problem, name, index, cap, end_time) for name, index, cap in wanted]
        for measurement, run in zip(measurements, (yield measurements), strict=True):
            field.add(measurement, run)
    return field.placings()


def is_settled(placings: Sequence[Placing]) -> bool:
    best = placings[0]
    is_proven = best.finished > 0 and best.replications >= _SEEDS_TO_SETTLE and not best.error
    return is_proven and not any(placing.contender for placing in placings)


class _Field:
    def __init__(self, variants: Sequence[str], limits: Limits) -> None:
        self._limits = limits
        self._times: dict[str, dict[int, float]] = {name: {} for name in variants}
        self._stopped: dict[str, dict[int, float | None]] = {name: {} for name in variants}  # by which cap
        self._errors: dict[str, tuple[int, str]] = {}
        self._seeds = list(range(limits.replications))

    def add(self, measurement: Measurement, run: Run) -> None:
        name, index = measurement.variant, measurement.replication
        self._stopped[name].pop(index, None)
        if run.status == "error":
            self._errors[name] = (index, run.error or "it failed")
            self._forgive(index)
            return
        self._times[name][index] = max(run.seconds, _TINY)
        if run.status != "ok":
            self._stopped[name][index] = measurement.cap

    def wanted(self) -> list[tuple[str, int, float | None]]:
        """The variant, seed and cap of each run of the next round."""
        usable = self._usable()
        if not usable or not self._seeds:
            return []
        leader = self._leader()
        if not self._times[leader]:
            return [(leader, self._seeds[0], self._limits.timeout)]
        longest = max(self._times[leader].values())
        # A time that one of our own caps cut short must not pass for the best.
        if unfair := [i for i, cap in self._stopped[leader].items() if cap != self._limits.timeout]:
            return [(leader, index, self._limits.timeout) for index in unfair]
        ahead = len(self._times[leader])
        if all(len(self._times[name]) >= _HOPELESS_SEEDS and not self._finished(name) for name in usable):
            return []
        rivals = self._rivals(leader) if self._limits.adaptive else usable
        if behind := [name for name in rivals if len(self._times[name]) < ahead]:
            cap = min(max(LEAST_CAP, _CAP_OVER_LEADER * longest), self._limits.timeout or math.inf)
            return [
                (name, self._next_seed(name), cap if self._limits.adaptive else self._limits.timeout)
                for name in behind
            ]
        # A failure is held against a variant only once another has managed that seed.
        owed = any(index not in self._times[leader] for index, _ in self._errors.values())
        if (rivals or owed or self._is_on_trial(leader)) and ahead < len(self._seeds):
            return [(leader, self._next_seed(leader), self._limits.timeout)]
        return []

    def placings(self) -> list[Placing]:
        failed = [
            Placing(name, len(self._times[name]), self._finished(name), error=error)
            for name, (_, error) in self._errors.items()
        ]
        if not self._usable():
            return failed
        leader = self._leader()
        rivals = self._rivals(leader)
        placed = [
            Placing(
                name,
                len(times),
                self._finished(name),
                _mean(times) if times else None,
                math.exp(_gap(times, self._times[leader])[0]) if times else None,
                lower_bound=bool(self._stopped[name]),
                contender=name in rivals,
            )
            for name, times in self._times.items()
            if name not in self._errors
        ]
        return sorted(placed, key=lambda p: (p.variant != leader, p.ratio or math.inf)) + failed

    def _is_on_trial(self, leader: str) -> bool:
        if len(self._times[leader]) < _SEEDS_TO_SETTLE:
            return True
        tried = [times for times in self._times.values() if times]
        spent = sum(sum(times.values()) for times in tried)
        return spent < _THRIFT * len(self._seeds) * sum(map(_mean, tried))

    def _usable(self) -> list[str]:
        return [name for name in self._times if name not in self._errors]

    def _finished(self, name: str) -> int:
        return len(self._times[name]) - len(self._stopped[name])

    def _next_seed(self, name: str) -> int:
        return self._seeds[len(self._times[name])]

    def _leader(self) -> str:
        def rank(name: str) -> tuple[int, bool, float]:
            times = self._times[name]
            return -len(times), not self._finished(name), sum(times.values())

        return min(self._usable(), key=rank)

    def _rivals(self, leader: str) -> list[str]:
        from scipy.special import stdtrit

        others = [name for name in self._usable() if name != leader]
        if not self._finished(leader):
            return others
        gaps = {name: _gap(self._times[name], self._times[leader]) for name in others if self._times[name]}
        pooled_freedom = 1 + sum(pairs - 1 for _, _, pairs in gaps.values())
        pooled = (_PRIOR_SPREAD**2 + sum(squares for _, squares, _ in gaps.values())) / pooled_freedom

        def could_win(gap: float, squares: float, pairs: int) -> bool:
            freedom = pairs - 1 + min(_WEIGHT_OF_POOL, pooled_freedom)
            variance = (squares + (freedom - pairs + 1) * pooled) / freedom
            margin = -float(stdtrit(freedom, self._limits.alpha)) * math.sqrt(variance / pairs)
            return gap - margin < -math.log1p(self._limits.tolerance)

        return [
            name
            for name in others
            if self._is_unproven(name, leader) or could_win(*gaps[name]) or self._looks_faster(name, leader)
        ]

    def _looks_faster(self, name: str, leader: str) -> bool:
        """The leader has since met slow seeds, and only running them shows whether they slow this one too."""
        return _mean(self._times[name]) * (1 + self._limits.tolerance) < _mean(self._times[leader])

    def _is_unproven(self, name: str, leader: str) -> bool:
        """One run may have been disturbed, so it takes two lost seeds to set a variant aside, or a stop."""
        ours, theirs = self._times[name], self._times[leader]
        lost = sum(
            time * (1 + self._limits.tolerance) >= theirs.get(index, 0) for index, time in ours.items()
        )
        return lost < min(2, len(self._seeds)) and not self._stopped[name]

    def _forgive(self, index: int) -> None:
        """A seed on which every variant fails says nothing about any of them, unless all seeds are so."""
        if self._usable() or any(index in times for times in self._times.values()):
            return
        skipped = self._limits.replications - len(self._seeds)
        if any(self._times.values()) or skipped + 1 < min(_HOPELESS_SEEDS, self._limits.replications):
            self._seeds.remove(index)
            self._errors = {name: error for name, error in self._errors.items() if error[0] != index}


def _mean(times: Mapping[int, float]) -> float:
    return sum(times.values()) / len(times)


def _gap(times: Mapping[int, float], leader: Mapping[int, float]) -> tuple[float, float, int]:
    """The log of the ratio of means, its squared residuals by the delta method, and the pairs counted."""
    ours, theirs = np.array([(time, leader[index]) for index, time in times.items() if index in leader]).T
    residuals = ours / ours.mean() - theirs / theirs.mean()
    return math.log(ours.mean() / theirs.mean()), float(residuals @ residuals), len(ours)
