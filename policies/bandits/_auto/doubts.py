"""Runs that test what the model takes for granted: that a first run is typical, and that losers stay slow.

Costs are in runs of the leader.
"""

import math
from collections.abc import Iterator, Sequence

from adaptive_runtime._types.tally import Tally
from adaptive_runtime.policies.bandits._arms import Arms
from adaptive_runtime.policies.bandits._auto.worth import Offer, Outlook

# The part of the time that goes to making sure that no loser has become the winner.
RECHECK_SHARE = 0.01
_LEAST_RECHECK_COST = 0.25
_CHECKING_CAP = 1.5


def second_looks(
    arms: Arms, rivals: Sequence[int], ratios: Sequence[float], view: Outlook
) -> Iterator[Offer]:
    """A variant that has only made first calls may have been compiling."""
    # Once warm it is as likely as any to be the best, and the more there are the less the best stands out.
    prize = view.remaining * 0.6 / max(len(arms.eligible) - 1, 1) ** 1.3
    for arm, ratio in zip(rivals, ratios, strict=True):
        tally = arms.tallies[arm]
        if tally.warm_runs or not tally.recent or tally.finished > arms.setting.workers:
            continue
        is_new_process = tally.recent[-1].first_call
        if not tally.finished:
            yield from _long_look(arm, tally, prize * (0.3 if is_new_process else 0.05), view)
            continue
        # Few variants are a hundred times slower than the best, and many a compiler is.
        chance = min(max(ratio / 150, 0.03) * (4 if is_new_process else 1), 0.6 if is_new_process else 0.35)
        cap = _CHECKING_CAP if not is_new_process and not tally.censored else None
        offer = _offer(arm, chance * prize / tally.runs, ratio, cap, view)
        if offer.gain > offer.cost:
            yield offer


def rechecks(arms: Arms, rivals: Sequence[int], ratios: Sequence[float], view: Outlook) -> Iterator[Offer]:
    """Each loser has an equal part of the time for rechecks, so the close ones are run most often."""
    leader_cost, runs = math.exp(view.level), arms.dossier.runs
    for arm, ratio in zip(rivals, ratios, strict=True):
        tally = arms.tallies[arm]
        if not tally.recent:
            continue
        last = tally.recent[-1]
        if last.cost < leader_cost and not last.censored and _has_dropped(tally, ratio):
            yield Offer(arm, view.remaining, 0.0)
            continue
        allowance = RECHECK_SHARE * min(runs - last.order, 2 * view.remaining) / len(rivals)
        if allowance > _LEAST_RECHECK_COST:
            offer = _offer(arm, allowance, ratio, _CHECKING_CAP * (2 if view.may_cap else 1), view)
            if offer.gain > offer.cost:
                yield offer


def _has_dropped(tally: Tally, ratio: float) -> bool:
    return tally.watch.fall > 1.5 if tally.watch.spread else tally.runs > 1 and ratio > 1.2


def _long_look(arm: int, tally: Tally, allowance: float, view: Outlook) -> Iterator[Offer]:
    """A run that is stopped while it compiles will compile again, so no short cap can ever show it."""
    stop = tally.latest_stop / math.exp(view.level)
    if (view.may_probe or view.may_cap) and stop and allowance > 8 * max(stop, 1):
        yield Offer(arm, allowance, allowance / 2, allowance)


def _offer(arm: int, gain: float, ratio: float, cap: float | None, view: Outlook) -> Offer:
    entry = float(view.entry[arm])
    if cap and (view.may_probe or view.may_cap) and cap + view.stop_cost < ratio - 1:
        return Offer(arm, gain, cap + view.stop_cost + entry, cap)
    return Offer(arm, gain, ratio - 1 + entry)
