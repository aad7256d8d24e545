"""Runs that test what the model takes for granted: that a first run is typical, and that losers stay slow.

Every cost here is in runs of the leader.
"""

import math
from collections.abc import Iterator

import numpy as np

from adaptive_runtime._types.tally import Tally
from adaptive_runtime.policies.bandits._arms import Arms
from adaptive_runtime.policies.bandits._auto.outlook import WIDEST_LOG_RATIO, Outlook
from adaptive_runtime.policies.bandits._auto.readings import Readings
from adaptive_runtime.policies.bandits._auto.worth import Offer

# The part of the time that goes to rechecks. It falls to the second as the problem's costs prove steady.
_RECHECK_SHARE, _LEAST_RECHECK_SHARE = 0.02, 0.005
_STEADY_RUNS = 2_000
_LEAST_RECHECK_COST = 0.25
# A change within fewer runs than this is unlikely, and one found with fewer to go saves little.
_LEAST_REST = 250
_CHECKING_CAP = 1.5
_FEW = 2


def offers(arms: Arms, readings: Readings, view: Outlook) -> Iterator[Offer]:
    if not (others := len(arms.eligible) - 1):
        return
    allowed = None if len(arms.eligible) == len(arms) else set(arms.eligible)
    rivals = [arm for arm in arms.tried if arm != view.leader and (allowed is None or arm in allowed)]
    excess = np.where(readings.stops > 0, readings.bound - view.level + 1, view.excess)
    ratios = np.exp(np.minimum(excess[rivals], WIDEST_LOG_RATIO)).tolist()
    # Once warm a variant is as likely as any to be the best, and among many the best stands out less.
    prize = view.remaining * 0.6 / others**1.3
    runs, leader_cost = arms.dossier.runs, math.exp(view.level)
    steady = max(runs - arms.tallies[view.leader].since, _STEADY_RUNS)
    # Each loser has an equal part of the time for rechecks, so the close ones are run most often.
    share = max(_RECHECK_SHARE * _STEADY_RUNS / steady, _LEAST_RECHECK_SHARE) / others
    # When many have never finished, they are far likelier to be slow than to be compiling, each of them.
    rarity = min(1.0, _FEW / max(1, sum(not arms.tallies[arm].finished for arm in rivals)))
    for arm, ratio in zip(rivals, ratios, strict=True):
        if not (tally := arms.tallies[arm]).recent:
            continue
        stake = prize if tally.finished else prize * rarity
        if not tally.warm_runs and (offer := _second_look(arm, tally, ratio, stake, arms, view)):
            yield offer
        last = tally.recent[-1]
        if tally.watch.fall > 1 and last.cost < leader_cost and not last.censored:
            yield Offer(arm, view.remaining, 0.0)
        elif (rest := min(runs - last.order, view.remaining)) > _LEAST_REST:
            offer = _if_worthwhile(arm, share * rest, ratio, _CHECKING_CAP, view)
            if offer and offer.gain > _LEAST_RECHECK_COST:
                yield offer


def _second_look(
    arm: int, tally: Tally, ratio: float, prize: float, arms: Arms, view: Outlook
) -> Offer | None:
    """A variant that has made only first calls may have been compiling."""
    is_new_process = tally.recent[-1].first_call
    if not tally.finished:
        # A run that is stopped while it compiles will compile again, so no short cap can ever show it.
        allowance, stop = prize * (0.5 if is_new_process else 0.05), tally.latest_stop / math.exp(view.level)
        is_due = view.may_stop and stop and allowance > 8 * max(stop, 1) + view.entry[arm]
        return Offer(arm, allowance, allowance / 2, allowance) if is_due else None
    if tally.finished > arms.setting.workers:
        return None
    # Few variants are a hundred times slower than the best, and many a compiler is.
    chance = max(ratio / 150, 0.03)
    chance = min(4 * chance, 0.8) if is_new_process else min(chance, 0.35)
    # With several workers, the run may go to one that has yet to compile.
    cap = None if is_new_process and arms.setting.workers > 1 else _CHECKING_CAP
    return _if_worthwhile(arm, chance * prize / (1 + tally.censored), ratio, cap, view)


def _if_worthwhile(arm: int, gain: float, ratio: float, cap: float | None, view: Outlook) -> Offer | None:
    cost = ratio - 1
    if cap and view.may_stop and cap + view.stop_cost < cost:
        cost = cap + view.stop_cost
    else:
        cap = None
    cost += float(view.entry[arm])
    return Offer(arm, gain, cost, cap) if gain > cost else None
