"""Rules for the second stage. Each gives every candidate a priority, and the highest is sampled next.

Picks in flight count as samples taken, so that workers do not all make the same pick.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.ranking._roster import Field

Guidance: TypeAlias = Callable[[Field], FloatArray]


def round_robin(field: Field) -> FloatArray:
    """The one with the fewest samples."""
    return -(field.samples + field.in_flight)


def greedy(field: Field) -> FloatArray:
    """The highest mean, among those with the fewest groups of workers on them."""
    groups = np.ceil(field.in_flight / field.group)
    return np.where(groups == groups.min(), field.means, -np.inf)


def minimum_risk(field: Field) -> FloatArray:
    """The most squared error removed, weighted by the chance of being best (TEACHER, 5.26 to 5.31)."""
    from scipy.special import ndtr

    means, variances, samples = field.means, field.variances(), field.samples + field.in_flight
    runner_up, leader = np.argpartition(means, -2)[-2:]
    errors = variances / samples
    chances: FloatArray = ndtr((means - means[leader]) / np.sqrt(errors + errors[leader]))
    chances[leader] = 1 - chances[runner_up]
    return chances * errors / (samples + 1)


def expected_loss(field: Field) -> FloatArray:
    """The steepest fall in what we expect to lose by choosing the leader.

    Against a rival that is `gap` behind, with the variance `doubt` on that gap, the expected loss falls
    with `doubt` at the rate pdf(gap / sqrt(doubt)) / (2 sqrt(doubt)). A rival's sample reduces one
    doubt, and the leader's reduces them all.
    """
    variances = field.variances()
    beliefs = field.beliefs(variances)
    leader = beliefs.argmax()
    errors = 1 / ((field.samples + field.in_flight) / variances + field.population.spread**-2)
    doubts = errors + errors[leader]
    distances = (beliefs - beliefs[leader]) ** 2 / doubts
    distances[leader] = np.inf
    rates: FloatArray = np.exp((distances.min() - distances) / 2) / np.sqrt(doubts)
    rates[leader] = rates.sum()
    return rates * errors * (errors / (errors + variances))


def ocba(field: Field) -> FloatArray:
    """The furthest below its share in the optimal computing budget allocation (Chen et al., 2000)."""
    samples, leader = field.samples + field.in_flight, field.means.argmax()
    tiny = 1e-12 * field.population.noise**2  # Ties and constant output must not divide by zero.
    variances = field.squared_deviations / np.maximum(field.samples - 1, 1) + tiny
    shares: FloatArray = variances / ((field.means - field.means[leader]) ** 2 + tiny)
    shares[leader] = 0
    shares[leader] = np.sqrt(variances[leader] * (shares**2 / variances).sum())
    return shares * float((samples.sum() + 1) / shares.sum()) - samples
