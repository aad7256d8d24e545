"""What is known of a growing pool of candidates, and of the population that they come from."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.ranking._procedure import Summary

# A candidate's variance starts as the typical one, which counts for this many samples of its own.
PRIOR_SAMPLES = 3


@dataclass(frozen=True)
class Population:
    """The model behind the stage sizes: true means are normal, and so are samples around them.

    Attributes:
        spread: The standard deviation of the true means.
        noise: The standard deviation of a typical candidate's samples.
    """

    mean: float
    spread: float
    noise: float


def widened(population: Population, factor: float) -> Population:
    return Population(population.mean, factor * population.spread, population.noise)


@dataclass(frozen=True)
class Field:
    """The candidates still in the running, as a guidance rule sees them. Each has a sample at least."""

    samples: FloatArray
    in_flight: FloatArray
    means: FloatArray
    squared_deviations: FloatArray
    population: Population
    group: int = 1

    def variances(self) -> FloatArray:
        """Each one's variance, drawn towards the typical one: a few samples often agree by luck."""
        prior = PRIOR_SAMPLES * self.population.noise**2
        return (self.squared_deviations + prior) / (self.samples + (PRIOR_SAMPLES - 1))

    def beliefs(self, variances: FloatArray) -> FloatArray:
        """Each one's posterior mean: the fewer its samples, the nearer the population's mean."""
        doubt = variances / (variances + self.samples * self.population.spread**2)
        return self.means + doubt * (self.population.mean - self.means)


class Roster:
    """Running totals for each candidate."""

    def __init__(self) -> None:
        self.issued: list[int] = []
        self.dropped: set[int] = set()
        self._table = np.zeros((4, 64))
        self._samples, self._in_flight, self._means, self._squared_deviations = self._table

    def __len__(self) -> int:
        return len(self.issued)

    def add(self) -> int:
        if len(self) == len(self._samples):
            self._table = np.hstack([self._table, np.zeros_like(self._table)])
            self._samples, self._in_flight, self._means, self._squared_deviations = self._table
        self.issued.append(0)
        return len(self) - 1

    def issue(self, candidate: int) -> int:
        self._in_flight[candidate] += 1
        self.issued[candidate] += 1
        return self.issued[candidate] - 1

    def observe(self, candidate: int, value: float) -> float:
        """Add a sample, and give the number that the candidate now has."""
        self._in_flight[candidate] -= 1
        self._samples[candidate] = samples = self._samples.item(candidate) + 1
        deviation = value - (mean := self._means.item(candidate))  # Welford's update
        self._means[candidate] = mean = mean + deviation / samples
        self._squared_deviations[candidate] += deviation * (value - mean)
        return samples

    def drop(self, candidate: int) -> int:
        """Forget a candidate, and give the number of its picks that were in flight."""
        in_flight = int(self._in_flight[candidate])
        self.dropped.add(candidate)
        self._table[:, candidate] = 0
        return in_flight

    def sampled(self) -> NDArray[np.intp]:
        return np.flatnonzero(self._samples)

    def field(self, candidates: NDArray[np.intp], population: Population, group: int = 1) -> Field:
        samples, in_flight, means, squared_deviations = self._table.take(candidates, axis=1)
        return Field(samples, in_flight, means, squared_deviations, population, group)

    def summaries(self) -> dict[int, Summary]:
        sampled = self.sampled()
        rows = zip(sampled.tolist(), *self._table[:, sampled].tolist(), strict=True)
        return {i: Summary(int(n), mean, squares / max(n - 1, 1)) for i, n, _, mean, squares in rows}

    def population(self) -> Population:
        """Estimated from every sample so far, of which there must be one. No deviation comes out as zero."""
        samples, _, means, squared_deviations = self._table[:, self.sampled()]
        noise = _typical_variance(squared_deviations[samples > 1], samples[samples > 1] - 1)
        scale = float(np.var(means)) + noise / float(samples.sum()) or 1.0
        noise = noise or 1e-12 * scale
        mean, spread = _mean_and_spread(means, noise / samples, 3 * math.sqrt(scale))
        return Population(mean, spread, math.sqrt(noise))


def _mean_and_spread(means: FloatArray, errors: FloatArray, widest: float) -> tuple[float, float]:
    """The population's mean and spread: the centre of their posterior, under flat priors.

    Sample means, whose variances are `errors`, differ by noise too. Moments could take that off, but they
    are biased once lucky candidates get more samples than unlucky ones, and the likelihood is not.
    """
    spreads = widest * np.geomspace(0.003, 1, 48)
    weights = 1 / (spreads[:, None] ** 2 + errors)
    totals = weights.sum(axis=1)
    centres = weights @ means / totals
    misfits = (weights * (means - centres[:, None]) ** 2 - np.log(weights)).sum(axis=1) + np.log(totals)
    posterior = spreads * np.exp((misfits.min() - misfits) / 2)
    posterior /= posterior.sum()
    return float(centres @ posterior), math.exp(np.log(spreads) @ posterior)


def _typical_variance(squared_deviations: FloatArray, freedom: FloatArray) -> float:
    """The pooled variance, unless a few wild candidates have carried it far above the median."""
    if not len(freedom):
        return 0.0
    pooled = float(squared_deviations.sum() / freedom.sum())
    median = float(np.median(squared_deviations / freedom))
    return min(pooled, 4 * median or pooled)
