"""What each variant's own runs say of its mean cost, before anything is shared."""

import math
from dataclasses import dataclass
from itertools import islice
from statistics import NormalDist

import numpy as np

from adaptive_runtime._types.tally import Shift, Tally, last_shift
from adaptive_runtime._types.totals import Costs
from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.bandits._arms import Arms
from adaptive_runtime.policies.bandits._spread import Spread, pooled

_USUAL_SPREAD = Spread(0.12, 2.0)
# For how many of a variant's own runs the spread of the others counts.
_TRUST = 6
# How far a variant's log cost may have moved against the others when the problem's costs changed.
_UPHEAVAL = 0.2
_LEAST_VARIANCE = 1e-4
_NORMAL = NormalDist()


@dataclass(frozen=True)
class Readings:
    """An entry for every arm. Costs are logarithms.

    Attributes:
        value: The mean cost, where a run has finished.
        error: The variance of `value`. It is infinite where no run has finished.
        bound: Where no run has finished, the latest at which one was stopped, or else minus infinity.
        stops: About how many runs were stopped there.
        noise: The variance of one run.
        usual_noise: The same for a variant of which nothing is known.
    """

    value: FloatArray
    error: FloatArray
    bound: FloatArray
    stops: FloatArray
    noise: FloatArray
    usual_noise: float


def read(arms: Arms) -> Readings:
    tallies = [arms.tallies[arm] for arm in arms.tried]
    presents = [tally.present for tally in tallies]
    usual = pooled(presents, _USUAL_SPREAD)
    shift = last_shift(tallies) if arms.dossier.changes else None
    # A cost of zero is below what the clock can tell, and needs a logarithm.
    floor = min((costs.mean for costs in presents if costs.mean), default=arms.largest_cost) / 100
    rows = [_row(tally, costs, usual, shift, floor) for tally, costs in zip(tallies, presents, strict=True)]
    usual_noise = math.log1p(usual.variance + _LEAST_VARIANCE)
    table = np.empty((len(arms), 5))
    table[:] = 0.0, math.inf, -math.inf, 0.0, usual_noise
    if rows:
        table[arms.tried] = rows
    value, error, bound, stops, noise = table.T
    return Readings(value, error, bound, stops, noise, usual_noise)


def _completed_mean(costs: Costs, variance: float) -> tuple[float, float]:
    """The mean with each stopped run taken to its expected end, and how many whole runs that is worth."""
    if not costs.censored_total:
        return costs.mean, costs.finished
    stop, sigma = costs.censored_total / costs.censored, math.sqrt(math.log1p(variance))
    mean, outlasting = costs.total / costs.runs, 1.0
    for _ in range(4):
        z = min(math.log(stop / mean) / sigma + sigma / 2, 6.0)
        outlasting = _NORMAL.cdf(-z)
        beyond = max(mean * _NORMAL.cdf(sigma - z) / outlasting, stop * (1 + sigma / 2))
        mean = (costs.finished * costs.mean + costs.censored * beyond) / costs.runs
    return mean, costs.finished + costs.censored * (1 - outlasting) / 2


def _row(tally: Tally, costs: Costs, usual: Spread, shift: Shift | None, floor: float) -> tuple[float, ...]:
    variance = usual.with_runs(costs, _TRUST).variance + _LEAST_VARIANCE
    noise = math.log1p(variance)
    value, error, stop = 0.0, math.inf, costs.latest_stop
    if costs.finished:
        mean, runs = _completed_mean(costs, variance)
        error = math.log1p(variance / runs)
        value = math.log(mean or floor)
    if shift and tally.earlier and tally.shift is None:
        earlier = tally.earlier.mean * shift.hopeful
        if tally.earlier.finished:
            doubt = math.log1p(variance / tally.earlier.finished) + _UPHEAVAL**2
            share = 1 / (1 + doubt / error)
            value += share * (math.log(max(earlier, 1.5 * stop * (not costs.finished)) or floor) - value)
            error = share * doubt
        else:
            stop = max(stop, earlier)
    if error < math.inf or not stop:
        return value, error, -math.inf, 0.0, noise
    # A run that was stopped well before the latest stop adds next to nothing to it.
    caps = [seen.cost for seen in islice(reversed(tally.recent), 16) if seen.order >= tally.since]
    stops = sum(min(cap / stop, 1) ** (2 / math.sqrt(noise)) for cap in caps)
    return value, error, math.log(stop), max(1.0, stops), noise
