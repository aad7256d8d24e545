"""A plan: the rivals worth a run now, and the leader to run after them."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.bandits._arms import Arms
from adaptive_runtime.policies.bandits._auto import doubts, worth
from adaptive_runtime.policies.bandits._auto.belief import believe
from adaptive_runtime.policies.bandits._auto.outlook import Outlook, outlook
from adaptive_runtime.policies.bandits._auto.prior import Prior
from adaptive_runtime.policies.bandits._auto.readings import Readings
from adaptive_runtime.policies.bandits._auto.worth import Offer
from adaptive_runtime.policies.bandits._policy import Pick, eligible

# Planning takes as long as dozens of decisions may, so a plan lasts for a part of the runs so far.
_BUSY_SHARE, _LONGEST_BUSY = 1 / 10, 96
_QUIET_SHARE, _LONGEST = 1 / 3, 256
_SETTLED_RUNS, _SETTLED_PATIENCE = 1_500, 10
# A choice that this many later ones have overtaken will probably never be told.
_LOST_AFTER = 2_000


@dataclass(slots=True)
class Plan:
    """It holds until enough costs have come back, or the leader disappoints.

    Attributes:
        trials: Each with the runs that its arm should have had by then, lest another plan has made it.
        is_cut_short: More rivals were worth a run than it has room for.
        limit: The mean at which the leader would lose its place. `slack` is its room below that.
    """

    leader: int
    trials: deque[tuple[Pick, int]]
    is_cut_short: bool
    until: int
    changes: int
    remaining: float
    limit: float
    slack: float

    def holds(self, arms: Arms) -> bool:
        tally = arms.tallies[self.leader]
        overrun = tally.finished * (tally.mean - self.limit) + tally.censored_total
        return (
            arms.received < self.until
            and overrun <= self.slack
            and arms.dossier.changes == self.changes
            and (arms.remaining or 0) <= 2 * self.remaining
        )


def make_plan(arms: Arms, prior: Prior, readings: Readings, ties: FloatArray) -> Plan:
    """It needs an eligible arm with a finished run. `ties` has a tiny number for each arm, to break them."""
    belief, candidates = believe(prior, readings), eligible(arms)
    mean, variance = belief.moments()
    is_timed = np.isfinite(readings.error[candidates])
    timed, untimed = candidates[is_timed], candidates[~is_timed]
    view = outlook(arms, prior, mean + variance / 2 + ties, timed)
    leader, rivals = arms.tallies[view.leader], timed[timed != view.leader]
    offers = []
    if leader.largest:  # nothing beats a cost of zero
        offers = worth.of_timed(rivals, variance, readings, view)
        offers += worth.of_untimed(untimed, belief, readings, view)
        offers.sort(key=lambda offer: offer.gain / (max(offer.cost, 0) + 1) * (ties[offer.arm] - 1))
        offers += doubts.offers(arms, readings, view)
    trials, is_cut_short = _trials(arms, offers, prior, view)
    present = leader.present
    limit = 1.05 * math.exp(view.level + view.excess[rivals].min(initial=1.0))
    slack = leader.total - limit * leader.finished + max(0.0, limit * present.finished - present.total)
    until = arms.received + _span(arms, view.leader, trials)
    return Plan(
        view.leader,
        trials,
        is_cut_short,
        until,
        arms.dossier.changes,
        view.remaining + 1,
        limit,
        slack + limit / 1e3,
    )


def _span(arms: Arms, leader: int, trials: deque[tuple[Pick, int]]) -> int:
    """For how many costs a plan holds."""
    if any(arms.tallies[pick.arm].watch.fall > 2 for pick, _ in trials):
        return len(trials)
    is_busy = trials or any(arm != leader for arm in arms.in_flight)
    share, longest = (_BUSY_SHARE, _LONGEST_BUSY) if is_busy else (_QUIET_SHARE, _LONGEST)
    patience = 1 if arms.received < _SETTLED_RUNS else _SETTLED_PATIENCE
    return max(int(min(arms.received * share, longest * patience)), len(trials), 1)


def _trials(
    arms: Arms, offers: list[Offer], prior: Prior, view: Outlook
) -> tuple[deque[tuple[Pick, int]], bool]:
    """The best offers that are not already in flight, and whether others had to be left out."""
    room, may_go_on = int(min(max(arms.received * _BUSY_SHARE, 1), _LONGEST)), True
    if (columns := prior.columns.shape[1]) > 1:
        # Relatives teach each other, so a host with many choices open should not try them all at once.
        first_runs = sum(not arms.tallies[arm].runs for arm in arms.in_flight)
        if first_runs and (free := max(columns, arms.setting.workers) - first_runs) <= room:
            room, may_go_on = max(free, 0), False
    trials: deque[tuple[Pick, int]] = deque()
    taken = set()
    for offer in offers:
        runs, pending = arms.tallies[offer.arm].runs, arms.in_flight.get(offer.arm, 0)
        wanted = max(1, runs // 4 if offer.cap is None and offer.cost < 0.25 and offer.is_repeatable else 1)
        if pending and arms.received > _LOST_AFTER * pending**2:
            wanted += pending
        if offer.arm in taken or wanted <= pending:
            continue
        if len(trials) >= room:
            return trials, may_go_on
        taken.add(offer.arm)
        pick = _pick(offer, arms, view)
        trials.extend(
            (pick, runs + more) for more in range(pending, min(wanted, pending + room - len(trials)))
        )
    return trials, False


def _pick(offer: Offer, arms: Arms, view: Outlook) -> Pick:
    if offer.cap is None:
        return Pick(offer.arm)
    unit = math.exp(view.level)
    # A set-up can hardly pay for itself if it takes a third of what the leader needs for all the rest.
    setup_cap = max(view.remaining / arms.setting.workers / 3, offer.cap)
    return Pick(offer.arm, not view.is_kept, offer.cap * unit, setup_cap * unit)
