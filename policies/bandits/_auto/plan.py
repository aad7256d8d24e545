"""A plan: the rivals worth a run now, and the leader to run after them."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from adaptive_runtime._types.tally import Tally
from adaptive_runtime.policies.bandits._arms import Arms, FloatArray
from adaptive_runtime.policies.bandits._auto import doubts, worth
from adaptive_runtime.policies.bandits._auto.belief import believe
from adaptive_runtime.policies.bandits._auto.prior import Prior
from adaptive_runtime.policies.bandits._auto.readings import Readings
from adaptive_runtime.policies.bandits._auto.worth import Offer, Outlook
from adaptive_runtime.policies.bandits._policy import Pick, eligible

# Thinking takes as long as dozens of decisions may, so a plan lasts for a part of the runs so far.
_BUSY_SHARE, _QUIET_SHARE, _LONGEST = 1 / 12, 1 / 4, 256
# A choice that this many later ones have overtaken will probably never be told.
_LOST_AFTER = 2_000
KAPPA = 1.0
UNK = 100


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
        return (
            arms.received < self.until
            and arms.dossier.changes == self.changes
            and tally.total - self.limit * tally.runs <= self.slack
            and (arms.remaining or 0) <= 2 * self.remaining
        )


def remaining(arms: Arms) -> float:
    """Work of unknown length is taken to go on for somewhat longer than it has."""
    return UNK + arms.received if arms.remaining is None else min(max(arms.remaining, 1), 10**12)


def make_plan(arms: Arms, prior: Prior, readings: Readings, ties: FloatArray) -> Plan:
    """It needs an eligible arm with a finished run."""
    belief, left = believe(prior, readings), remaining(arms)
    mean, variance = belief.moments()
    candidates = eligible(arms)
    is_timed = np.isfinite(readings.error[candidates])
    timed = candidates[is_timed]
    costs = mean + variance / 2
    unit = float(costs[timed].min())
    entry, upkeep = _setups(arms, prior, left, math.exp(unit))
    costs = np.log(np.exp(np.clip(costs - unit, -30, 30)) + upkeep)
    leader = int(timed[(costs + np.log1p(entry / left * np.exp(-costs)) + ties)[timed].argmin()])
    lead = math.exp(costs[leader])
    ours = arms.tallies[leader]
    restart = (
        ours.setup_total / ours.setups / math.exp(unit)
        if ours.setups and arms.variants[leader].setup
        else 0.0
    )
    scale = lead + entry[leader] / left
    view = Outlook(
        unit + math.log(scale),
        left - 1,
        entry / scale,
        upkeep / scale,
        restart / scale,
        arms.may_probe,
        arms.may_cap,
    )
    excess, rivals = costs - math.log(scale), timed[timed != leader]
    offers = worth.of_timed(rivals, excess, variance, readings, view)
    if len(untimed := candidates[~is_timed]) and ours.largest:
        offers += worth.of_untimed(untimed, belief, readings, view)
    offers.sort(key=lambda offer: -offer.gain / (max(offer.cost, 0) + KAPPA) * (1 - ties[offer.arm]))
    offers += _doubts(
        arms, leader, np.where(readings.stops > 0, readings.bound - view.level + 1, excess), view
    )
    trials, is_cut_short = _trials(arms, offers, prior, readings, view)
    is_busy = bool(trials) or any(arm != leader for arm in arms.in_flight)
    span = max(len(trials), min(arms.received * _BUSY_SHARE, 16)) if is_busy else arms.received * _QUIET_SHARE
    limit = math.exp(view.level + min(excess[rivals].min(initial=1.0), 1.0)) * 1.05
    slack = ours.total - limit * ours.runs + max(0.0, limit * ours.present.runs - ours.present.total)
    until = arms.received + int(min(max(span, 1), _LONGEST))
    return Plan(leader, trials, is_cut_short, until, arms.dossier.changes, left, limit, slack)


def _setups(arms: Arms, prior: Prior, left: float, unit: float) -> tuple[FloatArray, FloatArray]:
    """The set-up due before each arm's next run, and that still to come for each remaining replication."""
    entry, upkeep = np.zeros((2, len(arms)))
    if arms.setting.evidence.cost_name not in ("wall", "processor"):
        return entry, upkeep
    seconds = prior.setups | {
        arm: _setup_seconds(tally)
        for arm in arms.tried
        if (tally := arms.tallies[arm]).setups or tally.stopped_setup
    }
    workers = arms.setting.workers
    for arm, setup in seconds.items():
        done = arms.setups.get(arm, 0)
        entry[arm] = setup / unit * (not done)
        # Some hosts set up again and again, and then it is a cost like any other.
        again = max(done - workers, 0) / max(arms.tallies[arm].runs - workers, 1)
        upkeep[arm] = setup / unit * (max(min(workers, left) - max(done, 1), 0) / left + again)
    return entry, upkeep


def _setup_seconds(tally: Tally) -> float:
    return tally.setup_total / tally.setups if tally.setups else 2 * tally.stopped_setup


def _doubts(arms: Arms, leader: int, excess: FloatArray, view: Outlook) -> list[Offer]:
    allowed = None if arms.eligible is arms.setting.every_arm else set(arms.eligible)
    rivals = [arm for arm in arms.tried if arm != leader and (allowed is None or arm in allowed)]
    ratios = np.exp(np.minimum(excess[rivals], 30)).tolist()
    return [*doubts.second_looks(arms, rivals, ratios, view), *doubts.rechecks(arms, rivals, ratios, view)]


def _trials(
    arms: Arms, offers: list[Offer], prior: Prior, readings: Readings, view: Outlook
) -> tuple[deque[tuple[Pick, int]], bool]:
    room = int(min(max(arms.received * _BUSY_SHARE, 1), _LONGEST))
    is_cut_short = True
    if (columns := prior.columns.shape[1]) > 1:
        # Relatives teach each other, so a host with many choices open should not try them all at once.
        open_trials = sum(not arms.tallies[arm].runs for arm in arms.in_flight)
        if (free := max(columns, arms.setting.workers) - open_trials) <= room:
            room, is_cut_short = max(free, 0), False
    trials: deque[tuple[Pick, int]] = deque()
    taken = set()
    for offer in offers:
        runs, pending = arms.tallies[offer.arm].runs, arms.in_flight.get(offer.arm, 0)
        wanted = max(1, runs // 4 if offer.cap is None and offer.cost < 0.25 else 1)
        if pending and arms.received > _LOST_AFTER * pending**2:
            wanted += pending
        if offer.arm in taken or wanted <= pending:
            continue
        if len(trials) >= room:
            return trials, is_cut_short
        taken.add(offer.arm)
        pick = _pick(offer, arms, readings, view)
        trials.extend(
            (pick, runs + more) for more in range(pending, min(wanted, pending + room - len(trials)))
        )
    return trials, False


def _pick(offer: Offer, arms: Arms, readings: Readings, view: Outlook) -> Pick:
    unit = math.exp(view.level)
    if offer.cap is None:
        return Pick(offer.arm)
    # No set-up can pay for itself if it takes half as long as the leader needs for all the rest.
    setup_cap = max(view.remaining / arms.setting.workers / 2, offer.cap) * unit
    return Pick(offer.arm, not view.may_cap, offer.cap * unit, setup_cap)
