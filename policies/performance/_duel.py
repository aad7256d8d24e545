"""Timing a variant before and after a change, until it is clear what the change did."""

import dataclasses
import math
import random
from collections.abc import Sequence

from adaptive_runtime._types.run import Run
from adaptive_runtime.policies.performance._agenda import Measurement, Script
from adaptive_runtime.policies.performance._change import Change, Criteria, change_of

_FIRST_LOOK = 10


def looks(most: int) -> list[int]:
    """The numbers of replications at which to stop and judge: each is twice the last."""
    doublings = math.ceil(math.log2(max(most / _FIRST_LOOK, 1)))
    return [*(_FIRST_LOOK * 2**step for step in range(doublings)), most]


def duel(
    variant: str,
    sides: tuple[str, str],
    problems: Sequence[str],
    criteria: Criteria,
    *,
    replications: int,
    timeout: float | None,
    seed: int,
) -> Script[Change]:
    """The two `sides` run back to back on each seed, in random order, so a drifting load favours neither."""
    order = random.Random(f"{seed}/{variant}")
    runs: dict[str, tuple[list[Run], list[Run]]] = {problem: ([], []) for problem in problems}
    stops = looks(replications)
    at_each_look = dataclasses.replace(criteria, alpha=criteria.alpha / len(stops))
    for start, stop in zip([0, *stops], stops, strict=False):
        measurements = [
            Measurement(problem, side, index, timeout)
            for index in range(start, stop)
            for problem in problems
            # The newer side goes last in each batch, so that a history shows it as the latest version.
            for side in {start: sides[::-1], stop - 1: sides}.get(index) or order.sample(sides, 2)
        ]
        for measurement, run in zip(measurements, (yield measurements), strict=True):
            runs[measurement.problem][sides.index(measurement.variant)].append(run)
        change = change_of(variant, runs, at_each_look)
        if change.verdict != "unclear":
            break
    return change
