"""A variant's mean cost with a 95% interval, from runs that may be few, skewed or stopped early."""

import math
from collections.abc import Sequence
from itertools import pairwise
from statistics import NormalDist, fmean
from typing import NamedTuple

import numpy as np

from adaptive_runtime._types.tally import Observation, Tally
from adaptive_runtime._types.totals import Costs
from adaptive_runtime.policies.bandits._spread import Spread
from adaptive_runtime.policies.survival._log_normal import LogNormal, fit_log_normal

Z = NormalDist().inv_cdf(0.975)
# Runs this many times quicker than the rest ended at once, and say nothing of the tail.
_GAP_BETWEEN_MODES = 8.0
_WIDEST = math.log(1e6)


class Interval(NamedTuple):
    """`high` is None when no run has finished. `mean` is then a lower bound."""

    mean: float
    low: float
    high: float | None

    def widened(self, error: float) -> "Interval":
        """With a further standard error in the logarithm of the mean."""
        if not self.low:
            return self

        def moved(end: float) -> float:
            distance = math.log(end / self.mean)
            return self.mean * math.exp(math.copysign(math.hypot(distance, Z * error), distance))

        return Interval(self.mean, moved(self.low), self.high and moved(self.high))


def of_finished(mean: float, runs: int, spread: Spread) -> Interval:
    """Student's interval for the logarithm of the mean, stretched upward for the skew of run times.

    A small sample has usually missed the tail, and then both its mean and its variance are too low.
    """
    error = math.sqrt(math.log1p(spread.variance / runs))
    width = student(spread.freedom) * error
    return Interval(mean, mean / _factor(width), mean * _factor(width * (1 + 2.5 * error)))


def of_tally(tally: Tally, spread: Spread) -> Interval:
    costs = tally.present
    if not costs.finished:
        # Even the lower bound is the mean of a sample, which a short cap keeps from varying.
        mean = costs.total / costs.runs
        return Interval(mean, mean * 0.05 ** (1 / costs.runs), None)
    if not (costs.censored_total and costs.mean):
        return of_finished(costs.total / costs.finished, costs.finished, spread)
    return _of_censored(costs, tally.present_runs(), spread)


def drift(runs: Sequence[Observation]) -> float:
    """The variance of slow swings in log cost, which no number of runs averages out. Often zero."""
    logs = np.log([seen.cost for seen in runs if seen.cost and not seen.censored])
    found = 0.0
    # Quick swings show in short blocks, and slow ones under much noise only in long blocks.
    for length in (4, 16, 48):
        if (count := len(logs) // length) >= 2:
            blocks = logs[: count * length].reshape(count, length)
            between, chance = blocks.mean(axis=1).var(ddof=1), blocks.var(axis=1, ddof=1).mean() / length
            if between > chance * (1 + 3.5 * math.sqrt(2 / (count - 1))):
                found = max(found, float(between - chance))
    return found


def _of_censored(costs: Costs, runs: Sequence[Observation], spread: Spread) -> Interval:
    """A log-normal tail completes the stopped runs. No run shows it, so the ends allow for other tails."""
    stops = [seen.cost for seen in runs if seen.censored and seen.cost]
    stops = sorted(stops) or [costs.censored_total / costs.censored]
    stops = stops[:: 1 + len(stops) // 16]
    tail, finished = _tail(runs, stops[-1], spread)

    def completed(shift: float, stretch: float, least: float, most: float) -> float:
        """The mean if a stopped run would have taken from `least` to `most` times as long."""
        bent = LogNormal(tail.mu + shift * tail.mu_error, tail.sigma * stretch)
        beyond = fmean(
            min(max(bent.mean_beyond(stop), least * stop), most * max(stop, costs.mean)) for stop in stops
        )
        return (costs.finished * costs.mean + costs.censored * beyond) / costs.runs

    doubt = math.exp(Z / math.sqrt(2 * (finished + 1)))
    mean, floor = completed(0, 1, 1, 6), costs.total / costs.runs
    gap = costs.censored_total / costs.censored - costs.mean
    between = gap * gap * costs.finished * costs.censored / costs.runs**2
    variance = (spread.variance * costs.mean**2 * costs.finished / costs.runs + between) / floor**2
    sampled = Spread(variance, spread.freedom + costs.censored)
    low = of_finished(floor + max(0.0, completed(-1, 1 / doubt, 1, 3) - floor) / 4, costs.runs, sampled).low
    high = of_finished(max(mean, completed(1, doubt, 1.75, 1_000)), costs.runs, sampled).high
    return Interval(mean, min(low, mean), high)


def _tail(runs: Sequence[Observation], latest_stop: float, spread: Spread) -> tuple[LogNormal, int]:
    """The distribution of the runs that did not end at once, and how many of them finished."""
    finished = sorted(seen.cost for seen in runs if not seen.censored and seen.cost)
    gaps = [above for below, above in pairwise(finished) if above > _GAP_BETWEEN_MODES * below]
    kept = [
        seen for seen in runs if seen.cost > 0 and seen.cost >= max(gaps, default=0.0) * (not seen.censored)
    ]
    if finished and finished[-1] * _GAP_BETWEEN_MODES < latest_stop:
        kept = []
    sigma = min(max(math.sqrt(math.log1p(spread.variance)), 0.1), 1.0)
    times, censored = [seen.cost for seen in kept], [seen.censored for seen in kept]
    fit = fit_log_normal(times, censored, prior_sigma=sigma, prior_runs=2) if kept else None
    return fit or LogNormal(math.log(latest_stop), 1.0, 1.0), censored.count(False)


def student(freedom: float) -> float:
    """The 97.5% point of Student's t, by Fisher's expansion, with a last term that makes it right at 1."""
    terms = (2.372, 2.822, 2.556, 1.589, 1.407)
    return Z + sum(term / freedom**power for power, term in enumerate(terms, 1))


def _factor(logarithm: float) -> float:
    return math.exp(min(logarithm, _WIDEST))
