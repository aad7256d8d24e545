"""The standings of a problem, which are the same under every policy."""

import math
from collections.abc import Iterator, Mapping, Sequence
from statistics import NormalDist

from adaptive_runtime._core import intervals
from adaptive_runtime._core.intervals import Interval
from adaptive_runtime._types.display import count
from adaptive_runtime._types.standing import Standing, Standings, amount
from adaptive_runtime._types.tally import Shift, Tally, last_shift
from adaptive_runtime.policies.bandits._arms import Arms
from adaptive_runtime.policies.bandits._spread import Spread, pooled

CLEAR = 0.95
_CAUTIOUS_SPREAD = Spread(0.25, 1.0)
# Once costs have changed, smaller changes that went unnoticed are likely too.
_UNSTEADY_VARIANCE = 0.05**2
# A machine can drift by this much under the noise of the runs, and favour whichever ran at the right time.
_UNSEEN_DRIFT = 0.04
_MAX_SENTENCES = 6


def standings_of(arms: Arms, causes: Mapping[int, str]) -> Standings:
    tallies = {arm: arms.tallies[arm] for arm in arms.tried}
    shift = last_shift(tallies.values())
    estimates = _intervals(tallies, shift)
    rows = [
        _standing(variant.name, tally, estimates.get(arm), causes.get(arm))
        for arm, (variant, tally) in enumerate(zip(arms.variants, arms.tallies, strict=True))
    ]
    rows.sort(key=lambda row: (row.quarantined, row.mean is None, row.lower_bound, row.mean))
    usable = [row for row in rows if not row.quarantined]
    cost_name = arms.setting.evidence.cost_name
    if not usable or usable[0].mean is None:
        reason = "No run has shown a cost yet." if usable else "Every variant is in quarantine."
        return Standings(arms.problem, tuple(rows), None, 0.0, reason, cost_name)
    confidence = _confidence(usable)
    changed = [arms.variants[arm].name for arm, tally in tallies.items() if tally.shift is not None]
    sentences = [*_verdict(usable, confidence, cost_name), *(_change(name, shift) for name in changed)]
    reason = " ".join([*sentences, *_undone_by_one_run(arms, usable[0].mean, causes)][:_MAX_SENTENCES])
    return Standings(arms.problem, tuple(rows), usable[0].variant, confidence, reason, cost_name)


def _intervals(tallies: Mapping[int, Tally], shift: Shift) -> dict[int, Interval]:
    usual = pooled((tally.present for tally in tallies.values()), _CAUTIOUS_SPREAD)
    busiest = sorted(tallies.values(), key=lambda tally: -tally.warm.finished)[:3]
    drift = max((intervals.drift(tally.present_runs()) for tally in busiest), default=0.0)
    drift += _UNSTEADY_VARIANCE * any(tally.since for tally in busiest)
    estimates = {}
    for arm, tally in tallies.items():
        present = tally.present
        if present.finished or (present.total and not (tally.earlier and tally.earlier.finished)):
            estimate = intervals.of_tally(tally, usual.with_runs(present, trust=3))
        elif tally.earlier:
            # Until another variant has run again, the whole machine may have changed.
            mean = tally.earlier.mean * (shift.others or shift.seen)
            estimate = intervals.of_finished(mean, max(tally.earlier.finished, 1), usual)
            estimate = estimate.widened(max(abs(math.log(shift.seen)) / 2, 0.1))
            estimate = estimate if tally.earlier.finished else estimate._replace(high=None)
        elif present.runs:
            estimate = Interval(0.0, 0.0, None)
        else:
            continue
        estimates[arm] = estimate.widened(math.sqrt(drift)) if drift else estimate
    return estimates


def _standing(name: str, tally: Tally, estimate: Interval | None, cause: str | None) -> Standing:
    mean, low, high = estimate or (None, None, None)
    return Standing(
        name,
        tally.runs + tally.errors,
        tally.censored,
        tally.errors,
        mean,
        low,
        high,
        quarantined=cause is not None,
        lower_bound=estimate is not None and high is None,
        cause=cause or "",
    )


def _confidence(usable: Sequence[Standing]) -> float:
    """As if each rival had to be beaten separately, which errs on the low side."""
    leader, *rivals = (row for row in usable if row.mean is not None)
    if leader.lower_bound:
        return 1 / len(usable)
    chance = math.prod(_chance_of_beating(leader, rival) for rival in rivals)
    return max(chance * (1 + len(rivals)), 1.0) / len(usable)


def _chance_of_beating(leader: Standing, rival: Standing) -> float:
    if not (leader.mean and leader.high and rival.mean and rival.low):
        return 1.0 if rival.low else 0.5
    # The two distances are added whole, since a policy stops running a rival just when it looks worst.
    reach = math.log(leader.high / leader.mean) + math.log(rival.mean / rival.low) + _UNSEEN_DRIFT
    chance = NormalDist().cdf(intervals.Z * math.log(rival.mean / leader.mean) / reach)
    return max(chance, 0.5)


def _verdict(usable: Sequence[Standing], confidence: float, cost_name: str) -> list[str]:
    leader, *rivals = usable
    mean = amount(leader.mean, cost_name)
    if leader.lower_bound:
        return [f"No run has finished. {leader.variant} has the lowest bound, at least {mean}."]
    record = f"{mean} on average over {count(leader.runs - leader.errors, 'run')}"
    if not rivals:
        return [f"{leader.variant} is the only usable variant: {record}."]
    sentences = [f"{leader.variant} {'is best' if confidence >= CLEAR else 'leads'}: {record}."]
    if (second := rivals[0]).mean is not None:
        cost = amount(second.mean, cost_name) + " or more" * second.lower_bound
        close = _chance_of_beating(leader, second) < CLEAR
        sentences.append(f"Next is {second.variant} at {cost}{', and the order is not yet certain' * close}.")
    if untried := sum(row.mean is None for row in rivals):
        sentences.append(f"{count(untried, 'variant')} {'has' if untried == 1 else 'have'} not been timed.")
    return sentences


def _change(name: str, shift: Shift) -> str:
    moved = f"The cost of {name} changed by a factor of {shift.seen:.2g}"
    if shift.others is None:
        return f"{moved}, so older runs count for less."
    shared = abs(math.log(shift.others)) > abs(math.log(shift.seen)) / 2
    return f"{moved}, {'as did the others' if shared else 'while the others kept theirs'}."


def _undone_by_one_run(arms: Arms, leading: float, causes: Mapping[int, str]) -> Iterator[str]:
    """A rare long run counts in full, since it may come again. Only the user can know that it will not."""
    for arm in arms.tried:
        costs = arms.tallies[arm].present
        others = (costs.total - costs.largest) / max(costs.runs - 1, 1)
        if costs.finished >= 10 and arm not in causes and others < leading < costs.total / costs.runs / 2:
            longest = amount(costs.largest, arms.setting.evidence.cost_name)
            yield (
                f"{arms.variants[arm].name} would lead but for one run of {longest}. "
                "If that was an accident, give it a new version."
            )
