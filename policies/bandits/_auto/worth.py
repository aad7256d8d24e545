"""What a run of a rival is worth: the knowledge gradient (Ryzhov, Powell and Frazier, 2012), with caps.

Every cost here is in runs of the leader.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from adaptive_runtime.policies._arrays import FloatArray, IntArray
from adaptive_runtime.policies.bandits._auto import normal
from adaptive_runtime.policies.bandits._auto.belief import Belief
from adaptive_runtime.policies.bandits._auto.outlook import WIDEST_LOG_RATIO, Outlook
from adaptive_runtime.policies.bandits._auto.readings import Readings

# Log costs against the leader's, close together where it matters which is lower.
_NODES = 0.22 * np.sinh(np.linspace(-3.7, 4.0, 56))
_STEPS = np.gradient(_NODES)
_COSTS = np.exp(_NODES)
_EDGES = (_NODES[1:] + _NODES[:-1]) / 2
_CAPS = np.exp(_EDGES)
# One noisy run seldom changes a choice, though several together would.
_BATCHES = np.array([[1.0], [4.0], [16.0]])
# Rivals are valued one by one, but only one of them can take the lead.
_OVERLAP = 0.8
_NEGLIGIBLE_GAIN = 0.03
# However well the others are foretold, any one variant may be the exception.
_EXCEPTION_CHANCE, _EXCEPTION_VARIANCE = 0.002, 0.6
# No prior foresees a variant that is hundreds of times slower. So every first run is capped, if dropping one
# run of each variant wastes less than this share of the work.
_INSURANCE = 0.005
# What was learnt elsewhere can be wrong about one variant alone, which is then as good as the leader.
_UPSET_CHANCE = 0.03
# Variants cluster, so a near tie with the leader is commoner than any one log-normal makes it.
_TIE_CHANCE = 0.15
_TIE = np.exp(-((_NODES / 0.3) ** 2) / 2) / 0.3 * _STEPS
# A cap close to the leader's cost stops a better variant too often, and has to be tried again.
_LEAST_CAP, _LEAST_CAP_GROWTH = 1.65, 1.4
# How many rivals a round of low caps is expected to let finish.
_HUNTED = 0.7
_MAX_CANDIDATES = 128


class Offer(NamedTuple):
    """A run of a rival, expected to save `gain` over what remains and to `cost` that much more now."""

    arm: int
    gain: float
    cost: float
    cap: float | None = None
    is_repeatable: bool = False


def of_timed(arms: IntArray, variance: FloatArray, readings: Readings, view: Outlook) -> list[Offer]:
    """Offers for arms that have a finished run."""
    excess, variance = view.excess[arms], variance[arms]
    revision = variance / np.sqrt(variance + readings.noise[arms] / _BATCHES) + 1e-9
    ratio, z = np.exp(excess), revision / 2 - excess / revision
    savings = normal.below(z) - ratio * normal.below(z - revision)
    gains = ((_OVERLAP * view.remaining * savings - view.entry[arms]) / _BATCHES).max(axis=0)
    worthwhile = gains > np.maximum(ratio - 1, _NEGLIGIBLE_GAIN)
    columns = (column[worthwhile].tolist() for column in (arms, gains, ratio - 1))
    return [Offer(arm, gain, cost, None, True) for arm, gain, cost in zip(*columns, strict=True)]


def of_untimed(arms: IntArray, belief: Belief, readings: Readings, view: Outlook) -> list[Offer]:
    """Offers for arms that have no finished run, each with the cap that pays best, or none."""
    if not len(arms):
        return []
    if len(arms) > _MAX_CANDIDATES:
        mean, variance = belief.moments()
        hope = np.maximum(mean - 2 * np.sqrt(variance), readings.bound)[arms] - view.level
        arms = arms[np.argsort(hope.round(9), kind="stable")[:_MAX_CANDIDATES]]
    chances = _chances(arms, belief, readings, view.level)
    likelihood = _likelihood(round(4 * math.log2(readings.usual_noise)))
    savings = (chances * (1 - _COSTS - view.upkeep[arms, None])) @ likelihood
    # By the longest time that the run is given.
    gains = _OVERLAP * view.remaining * np.maximum(savings, 0).cumsum(axis=1)
    gain, cost = gains[:, -1], chances @ np.minimum(_COSTS, _ceiling(belief, readings, view)) - 1
    cap = np.zeros(len(arms))
    if view.may_stop:
        # Where runs vary much, the same cap again may well end otherwise. A replication must end, though.
        growth = math.log(_LEAST_CAP_GROWTH) if view.is_kept or readings.usual_noise < 0.2 else -0.5
        capped = _capped(
            chances @ likelihood, gains[:, :-1], readings.bound[arms] - view.level + growth, view
        )
        # What a cap hides can still be found by a later run, so only half of the gain is at stake.
        # A run with no cap is charged for the far tail too, which the ceiling left out.
        pays = capped[0] / 2 - capped[1] > gain / 2 - cost - np.maximum(chances @ _COSTS - 1, 0)
        is_insured = len(view.excess) < _INSURANCE * view.remaining
        gain, cost, cap = np.where(pays | is_insured, capped, (gain, cost, cap))
    cost = cost + view.entry[arms]
    worthwhile = gain > cost
    columns = (column[worthwhile].tolist() for column in (arms, gain, cost, cap))
    return [Offer(arm, gain, cost, cap or None) for arm, gain, cost, cap in zip(*columns, strict=True)]


def _ceiling(belief: Belief, readings: Readings, view: Outlook) -> float:
    """A log-normal's far tail would make an untried variant seem too dear ever to try."""
    timed = readings.value[np.isfinite(readings.error)]
    dearest = max(timed.max(), readings.bound.max() + 3, belief.means.max()) - view.level
    return 2 * math.exp(min(max(dearest, 1.0), WIDEST_LOG_RATIO))


def _capped(outcomes: FloatArray, gains: FloatArray, least: FloatArray, view: Outlook) -> FloatArray:
    """Three rows: the gain and cost under the best cap whose log is `least` or more, and that cap."""
    finishing = outcomes.cumsum(axis=1)[:, :-1]
    costs = (outcomes * _COSTS).cumsum(axis=1)[:, :-1] + (1 - finishing) * (_CAPS + view.stop_cost)
    costs -= finishing * view.is_kept
    costs[least[:, None] > _EDGES] = math.inf
    rows, best = (
        np.arange(len(gains)),
        np.where(_CAPS < _LEAST_CAP, -math.inf, gains / 2 - costs).argmax(axis=1),
    )
    gain, cost = gains[rows, best], costs[rows, best]
    # While some rival is likely to be far quicker, low caps find it first, and it makes all later caps low.
    hunt = min(int(np.searchsorted(finishing.sum(axis=0), _HUNTED)), len(_CAPS) - 1)
    if _CAPS[hunt] < 0.5:
        joins = np.isfinite(costs[:, hunt]) & (best > hunt) & (gain > cost)
        best, cost = np.where(joins, hunt, best), np.where(joins, costs[:, hunt], cost)
    return np.array([gain, cost, _CAPS[best]])


def _chances(arms: IntArray, belief: Belief, readings: Readings, level: float) -> FloatArray:
    """For each arm, the chance that its log mean cost lies at each node."""
    means = (belief.means[:, arms] - level).clip(_NODES[0], _NODES[-1])
    variances = belief.variances[:, arms]
    chance, centre = _EXCEPTION_CHANCE, belief.weights @ means
    if belief.is_second_hand:
        chance, centre = _UPSET_CHANCE, 0 * centre
    weights, means = np.array([*belief.weights, chance]), np.concatenate([means, [centre]])
    variances = np.concatenate([variances, [belief.weights @ variances + _EXCEPTION_VARIANCE]])
    variances += (0.07 * means) ** 2  # no peak may fall between two nodes
    gaps = _NODES - means[:, :, None]
    heights = np.exp(np.maximum(gaps * gaps * (-0.5 / variances)[:, :, None], -60))
    chances: FloatArray = np.einsum("ga,gan->an", weights[:, None] / np.sqrt(variances), heights) * _STEPS
    chances += _TIE_CHANCE * (belief.weights @ belief.variances[:, arms] - 0.3).clip(0, 1)[:, None] * _TIE
    if (stops := readings.stops[arms]).any():
        bounds = np.minimum(readings.bound[arms] - level, _NODES[-2])
        margins = (_NODES - readings.usual_noise / 2 - bounds[:, None]) / math.sqrt(readings.usual_noise)
        chances *= normal.below(margins) ** np.minimum(stops, 8)[:, None]
    chances /= chances.sum(axis=1, keepdims=True)
    return chances


@functools.cache
def _likelihood(noise_step: int) -> FloatArray:
    """For a mean at each node, the chance that one run costs about as much as each node."""
    noise = 2 ** (noise_step / 4)
    below = normal.below((_EDGES - _NODES[:, None] + noise / 2) / math.sqrt(noise))
    return np.diff(below, axis=1, prepend=0.0, append=1.0)
