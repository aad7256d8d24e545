"""The leader, and every arm's cost in runs of the leader, which makes all that follows free of units."""

import math
from dataclasses import dataclass

import numpy as np

from adaptive_runtime._types.cost import TIMES
from adaptive_runtime.policies._arrays import FloatArray, IntArray
from adaptive_runtime.policies.bandits._arms import Arms, Setting
from adaptive_runtime.policies.bandits._auto.prior import Prior

# Putting trials off costs less when the leader comes recommended.
_SHORTEST_UNKNOWN_HORIZON, _SHORTEST_WITH_A_PRIOR = 200, 100
_LONGEST_HORIZON = 10**12
WIDEST_LOG_RATIO = 30


@dataclass(frozen=True)
class Outlook:
    """The position from which rivals are judged.

    Attributes:
        level: The logarithm of the leader's cost for each remaining replication, set-ups included.
        excess: The logarithm of each arm's expected cost, upkeep included.
        remaining: The replications after the next run.
        entry: Each arm's set-up, if it is due before its next run.
        upkeep: Each arm's other set-ups, spread over the remaining replications.
        stop_cost: The leader's set-up, if a worker has been seen to lose it when a run is stopped.
        may_stop: A run may be capped. If it `is_kept`, one that finishes is a replication, and no probe.
    """

    leader: int
    level: float
    excess: FloatArray
    remaining: float
    entry: FloatArray
    upkeep: FloatArray
    stop_cost: float
    may_stop: bool
    is_kept: bool


def remaining(arms: Arms, prior: Prior) -> int:
    """Work of unknown length is taken to go on for somewhat longer than it has."""
    if arms.remaining is None:
        return (_SHORTEST_WITH_A_PRIOR if prior.source else _SHORTEST_UNKNOWN_HORIZON) + arms.received
    return min(max(arms.remaining, 1), _LONGEST_HORIZON)


def outlook(arms: Arms, prior: Prior, log_costs: FloatArray, timed: IntArray) -> Outlook:
    """The leader is the one of `timed` that would end all the remaining replications soonest."""
    left, unit = remaining(arms, prior), float(log_costs[timed].min())
    setups, entry, upkeep = _setups(arms, prior, left) / math.exp(unit)
    costs = np.exp(np.minimum(log_costs - unit, WIDEST_LOG_RATIO).clip(-WIDEST_LOG_RATIO)) + upkeep
    overall = costs + entry / left
    leader = int(timed[overall[timed].argmin()])
    scale = float(overall[leader])
    loses_setups = arms.variants[leader].setup and arms.setups.get(leader, 0) > arms.setting.workers
    return Outlook(
        leader,
        unit + math.log(scale),
        np.log(costs / scale),
        left - 1,
        entry / scale,
        upkeep / scale,
        float(setups[leader]) / scale if loses_setups else 0.0,
        arms.may_probe or arms.may_cap,
        arms.may_cap,
    )


def declared_setups(setting: Setting) -> dict[int, float]:
    """The seconds that variants say their set-up takes, which count until it has been timed."""
    return {
        arm: variant.setup_seconds for arm, variant in enumerate(setting.variants) if variant.setup_seconds
    }


def _setups(arms: Arms, prior: Prior, left: int) -> FloatArray:
    """Three rows of seconds: one set-up, the entry and the upkeep."""
    table = np.zeros((3, len(arms)))
    if arms.setting.evidence.cost_name not in TIMES:
        return table
    known = arms.setting.cached(declared_setups) | prior.setups
    for arm in arms.tried:
        if (tally := arms.tallies[arm]).setups or tally.stopped_setup:
            known[arm] = tally.setup_total / tally.setups if tally.setups else 2 * tally.stopped_setup
    workers = arms.setting.workers
    for arm, seconds in known.items():
        done = arms.setups.get(arm, 0)
        other_workers = max(min(workers, left) - max(done, 1), 0)
        # Some hosts set up again and again, and then it is a cost like any other.
        again = max(done - workers, 0) / max(arms.tallies[arm].runs - workers, 1)
        table[:, arm] = seconds, seconds * (not done), seconds * (other_workers / left + again)
    return table
