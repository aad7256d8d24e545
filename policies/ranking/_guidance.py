"""Rules for the second stage. Each gives every candidate a priority, and the highest is sampled next.

Picks in flight count as samples taken, so that workers do not all make the same pick.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from adaptive_runtime.policies.ranking._pool import Contest
from adaptive_runtime.policies.ranking._procedure import Floats

Guidance: TypeAlias = Callable[[Contest], Floats]


def round_robin(contest: Contest) -> Floats:
    """The one with the fewest samples."""
    return -(contest.samples + contest.in_flight)


def greedy(contest: Contest) -> Floats:
    """The highest mean, among those with the fewest groups of workers on them."""
    groups = np.ceil(contest.in_flight / contest.group)
    return np.where(groups == groups.min(), contest.means, -np.inf)


def minimum_risk(contest: Contest) -> Floats:
    """The most squared error removed, weighted by the chance of being best (TEACHER, 5.26 to 5.31)."""
    from scipy.special import ndtr

    means, variances, samples = contest.means, contest.variances(), contest.samples + contest.in_flight
    runner_up, leader = np.argpartition(means, -2)[-2:]
    errors = variances / samples
    chances: Floats = ndtr((means - means[leader]) / np.sqrt(errors + errors[leader]))
    chances[leader] = 1 - chances[runner_up]
    return chances * errors / (samples + 1)


def expected_loss(contest: Contest) -> Floats:
    """The steepest fall in what we expect to lose by choosing the leader.

    Against a rival that is `gap` behind, with the variance `doubt` on that gap, the expected loss falls
    with `doubt` at the rate pdf(gap / sqrt(doubt)) / (2 sqrt(doubt)). A rival's sample reduces one
    doubt, and the leader's reduces them all.
    """
    variances = contest.variances()
    beliefs = contest.beliefs(variances)
    leader = beliefs.argmax()
    errors = 1 / ((contest.samples + contest.in_flight) / variances + contest.population.spread**-2)
    doubts = errors + errors[leader]
    distances = (beliefs - beliefs[leader]) ** 2 / doubts
    distances[leader] = np.inf
    rates: Floats = np.exp((distances.min() - distances) / 2) / np.sqrt(doubts)
    rates[leader] = rates.sum()
    return rates * errors * (errors / (errors + variances))


def ocba(contest: Contest) -> Floats:
    """The furthest below its share in the optimal computing budget allocation (Chen et al., 2000)."""
    samples, leader = contest.samples + contest.in_flight, contest.means.argmax()
    tiny = 1e-12 * contest.population.noise**2  # Ties and constant output must not divide by zero.
    variances = contest.squared_deviations / np.maximum(contest.samples - 1, 1) + tiny
    shares: Floats = variances / ((contest.means - contest.means[leader]) ** 2 + tiny)
    shares[leader] = 0
    shares[leader] = np.sqrt(variances[leader] * (shares**2 / variances).sum())
    return shares * float((samples.sum() + 1) / shares.sum()) - samples
