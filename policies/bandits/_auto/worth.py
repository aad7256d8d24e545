"""What a run of a rival is worth: the knowledge gradient (Ryzhov, Powell and Frazier, 2012), with caps.

Every cost here is in runs of the leader, which makes it free of units.
"""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from adaptive_runtime.policies.bandits._arms import FloatArray, IntArray
from adaptive_runtime.policies.bandits._auto import normal
from adaptive_runtime.policies.bandits._auto.belief import Belief
from adaptive_runtime.policies.bandits._auto.readings import Readings

# Log costs against the leader's, close together where it matters which is lower.
_NODES = 0.22 * np.sinh(np.linspace(-3.7, 4.0, 56))
_STEPS = np.gradient(_NODES)
_COSTS = np.exp(_NODES)
_EDGES = (_NODES[1:] + _NODES[:-1]) / 2
_CAPS = np.exp(_EDGES)
# One noisy run seldom changes a choice, though several together would.
_BATCHES = np.array([[1.0], [4.0], [16.0]])
_MOST_CANDIDATES = 128
ODD = 0.005
ODD_VAR = 0.6
GROWTH = 1.8
HUNT = 1.0
HUNT_BELOW = 0.5
KEEN = 1.0
KEEN_NEW = 1.0
CAP_KEEN = 0.5


class Offer(NamedTuple):
    """A run of a rival, expected to save `gain` over what remains and to `cost` that much more now."""

    arm: int
    gain: float
    cost: float
    cap: float | None = None


@dataclass(frozen=True)
class Outlook:
    """The position from which rivals are judged.

    Attributes:
        level: The logarithm of the leader's cost.
        entry: Each arm's set-up, if it is due before its next run.
        upkeep: Each arm's other set-ups, spread over the remaining replications.
        stop_cost: The leader's set-up, which is lost with a worker whose run is stopped.
    """

    level: float
    remaining: float
    entry: FloatArray
    upkeep: FloatArray
    stop_cost: float
    may_probe: bool
    may_cap: bool


def of_timed(
    arms: IntArray, excess: FloatArray, variance: FloatArray, readings: Readings, view: Outlook
) -> list[Offer]:
    """Offers for arms with a finished run. `excess` is the logarithm of each arm's cost over the leader's."""
    excess, variance = np.clip(excess[arms], -30, 30), variance[arms]
    revision = variance / np.sqrt(variance + readings.noise[arms] / _BATCHES) + 1e-9
    ratio, z = np.exp(excess), revision / 2 - excess / revision
    gains = KEEN * view.remaining * (normal.below(z) - ratio * normal.below(z - revision))
    gains = ((gains - view.entry[arms]) / _BATCHES).max(axis=0)
    costs = ratio - 1
    worthwhile = gains > np.maximum(costs, 1e-3)
    return list(map(Offer, *(column[worthwhile].tolist() for column in (arms, gains, costs))))


def of_untimed(arms: IntArray, belief: Belief, readings: Readings, view: Outlook) -> list[Offer]:
    """Offers for arms with no finished run, each with the cap that pays best, or none."""
    if len(arms) > _MOST_CANDIDATES:
        mean, variance = belief.moments()
        hope = np.maximum(mean - 2 * np.sqrt(variance), readings.bound)[arms]
        arms = arms[np.sort(np.argsort(hope.round(9), kind="stable")[:_MOST_CANDIDATES])]
    chances = _chances(arms, belief, readings, view.level)
    likelihood = _likelihood(round(4 * math.log2(readings.usual_noise)))
    savings = 1 - _COSTS - view.upkeep[arms, None]
    gains = KEEN_NEW * view.remaining * np.maximum((chances * savings) @ likelihood, 0).cumsum(axis=1)
    gain, cost = gains[:, -1], chances @ _COSTS - 1 + view.entry[arms]
    caps = np.full(len(arms), math.inf)
    if view.may_probe or view.may_cap:
        outcomes = chances @ likelihood
        finishing = outcomes.cumsum(axis=1)[:, :-1]
        spent = (outcomes * _COSTS).cumsum(axis=1)[:, :-1] + (1 - finishing) * (_CAPS + view.stop_cost)
        spent += view.entry[arms, None] - finishing * view.may_cap
        # Caps grow by steps, or one variant could be stopped again and again to little effect.
        too_low = readings.bound[arms, None] - view.level + math.log(GROWTH) > _EDGES
        best = np.where(too_low, -math.inf, CAP_KEEN * gains[:, :-1] - spent).argmax(axis=1)
        rows = np.arange(len(arms))
        capped = ~too_low[rows, best] & (
            CAP_KEEN * gains[rows, best] - spent[rows, best] > CAP_KEEN * gain - cost
        )
        gain, cost = np.where(capped, gains[rows, best], gain), np.where(capped, spent[rows, best], cost)
        # While some rival is likely to be far quicker, a low cap finds it, and makes all later caps low.
        hunt = min(int(np.searchsorted(finishing.sum(axis=0), HUNT)), len(_CAPS) - 1)
        if _CAPS[hunt] < HUNT_BELOW:
            low = capped & ~too_low[:, hunt] & (best > hunt)
            best, gain = np.where(low, hunt, best), np.where(low, 10 * gain, gain)
        caps[capped] = _CAPS[best[capped]]
    worthwhile = gain > cost
    columns = (column[worthwhile].tolist() for column in (arms, gain, cost, caps))
    return [
        Offer(arm, g, c, cap if cap < math.inf else None) for arm, g, c, cap in zip(*columns, strict=True)
    ]


def _chances(arms: IntArray, belief: Belief, readings: Readings, level: float) -> FloatArray:
    """For each arm, the chance that its log mean cost lies at each node."""
    means = np.clip(belief.means[:, arms] - level, _NODES[0], _NODES[-1])
    variances = belief.variances[:, arms]
    # However well the others are foretold, any one variant may be the exception.
    weights = np.append(belief.weights, ODD)
    means = np.vstack([means, belief.weights @ means])
    variances = np.vstack([variances, belief.weights @ variances + ODD_VAR]) + (0.07 * means) ** 2
    gaps = _NODES - means[:, :, None]
    heights = np.exp(np.maximum(gaps * gaps * (-0.5 / variances)[:, :, None], -60))
    chances: FloatArray = np.einsum("ga,gan->an", weights[:, None] / np.sqrt(variances), heights) * _STEPS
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
