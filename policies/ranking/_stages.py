"""Stage sizes: the trade between trying more candidates and knowing each one better (TEACHER, 5.3).

Means are in standard deviations above the population's mean, and `noise` is in the same unit.
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from adaptive_runtime._types import checks
from adaptive_runtime.policies.ranking._roster import Population

MAX_SHORTLIST = 512


def upper_bound(population: Population, samples: int) -> float:
    """The expected best true mean among `samples` candidates: what one exact sample of each would find."""
    return population.mean + population.spread * expected_maximum(checks.whole_number("samples", samples))


@functools.lru_cache(maxsize=4096)
def expected_maximum(count: int) -> float:
    """The expected largest of `count` standard normal numbers."""
    from scipy.special import log_ndtr

    z = np.arange(-8, 9, 0.05)
    density = np.exp((count - 1) * log_ndtr(z) - z**2 / 2)
    return float(z @ density / density.sum())


def single_stage_mean(noise: float, candidates: int, samples: float) -> float:
    """The expected true mean of the winner, after so many samples of each candidate (equation 5.13)."""
    return expected_maximum(candidates) * math.sqrt(_explained(noise, samples))


def two_stage_mean(noise: float, candidates: int, first: float, shortlist: int, second: float) -> float:
    """The same, when the best of the first stage get `second` more samples each.

    The shortlist is taken to leave the first stage at its expected order statistics (Blom, 1958).
    """
    from scipy.special import ndtr, ndtri

    known = _explained(noise, first)
    surprise = math.sqrt(max(_explained(noise, first + second) - known, 1e-12))
    beliefs = -math.sqrt(known) * ndtri((np.arange(shortlist) + 0.625) / (candidates + 0.25))
    z = np.arange(-4.875, 6, 0.25)
    below = ndtr(z[:, None] + (beliefs[0] - beliefs) / surprise).prod(axis=1)
    return float(beliefs[0] + surprise * (0.25 * (1 - below).sum() - 5))


def first_stage_samples(noise: float, first_budget: float, second_budget: float) -> int:
    """How many samples each new candidate should get, when there is no end to them."""
    return _first_stage_samples(_rounded(noise), _rounded(first_budget), _rounded(second_budget))


def shortlist_size(noise: float, candidates: int, first: float, second_budget: float) -> int:
    """How many of the candidates, each with `first` samples, should share the second stage."""
    rounded = max(1, round(_rounded(candidates)))
    return min(candidates, _shortlist(_rounded(noise), rounded, _rounded(first), _rounded(second_budget))[0])


@functools.lru_cache(maxsize=16_384)
def _first_stage_samples(noise: float, first_budget: float, second_budget: float) -> int:
    def worth(samples: int) -> float:
        candidates = max(1, round(first_budget / samples))
        if second_budget < 1:
            return single_stage_mean(noise, candidates, samples)
        return _shortlist(noise, candidates, samples, second_budget)[1]

    return _climb(worth, 1, first_budget / 2)[0]


@functools.lru_cache(maxsize=16_384)
def _shortlist(noise: float, candidates: int, first: float, budget: float) -> tuple[int, float]:
    def worth(size: int) -> float:
        return two_stage_mean(noise, candidates, first, size, budget / size)

    return _climb(worth, min(2, candidates), min(candidates, budget, MAX_SHORTLIST))


def _climb(worth: Callable[[int], float], least: int, most: float) -> tuple[int, float]:
    """The peak of a function that has only one, and its height. Peaks here are flat, so steps are long."""
    here, height = least, worth(least)
    while (there := max(here + 1, round(here * 1.4))) <= most and (higher := worth(there)) > height:
        here, height = there, higher
    return here, height


def _explained(noise: float, samples: float) -> float:
    """The share of the true means' variance that so many samples reveal."""
    return samples / (samples + noise**2)


def _rounded(value: float) -> float:
    """To the nearest 10%, which is finer than any estimate here, and lets plans be reused."""
    return math.pow(1.1, round(math.log(value, 1.1))) if value > 0 else 0.0
