"""The two-stage sequential-decision procedure (Osogami, 2006)."""

import functools
import math

import numpy as np

from adaptive_runtime._types import checks
from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.ranking._scripted import Script, Scripted, gaps, variance


class Tssd(Scripted):
    """Measure the leader well, then sample each rival only until it is clearly better or worse.

    With independent normal samples, the choice is within `delta` of the best with probability 1 - `alpha`.
    It returns to each candidate at most once.
    """

    def _second_stage(self, order: list[int], first: FloatArray) -> Script:
        h = tssd_constant(self.alpha, self.n0, len(order))
        slope = self.delta / 2
        with np.errstate(over="ignore"):
            heights = h**2 * variance(first) / (2 * self.delta)
            self._foresee(order, heights / (gaps(first) + slope), heights / slope)
        limits, totals = list(self._limits.values()), first.sum(axis=1).tolist()

        leader = order[0]
        lead = (totals[0] + (yield from self._take(leader, limits[0] - self.n0))) / limits[0]
        for rival, total, height, limit in zip(
            order[1:], totals[1:], heights[1:].tolist(), limits[1:], strict=True
        ):
            r = self.n0
            # The paper's test of the mean against W(r), times r: is the sum still inside the triangle?
            while r < limit and abs(total - r * lead) <= height - slope * r:
                total += yield rival
                r += 1
            if total / r > lead:
                total += yield from self._take(rival, limit - r)
                if total / limit > lead:
                    leader, rival, lead = rival, leader, total / limit
            self._eliminate(rival)
        return leader


@functools.lru_cache(maxsize=256)
def tssd_constant(alpha: float, n0: int, candidates: int) -> float:
    """The smallest h at which one comparison goes wrong with probability alpha / (candidates - 1)."""
    alpha = checks.fraction("alpha", alpha)
    freedom = checks.whole_number("n0", n0, least=2) - 1
    allowed = alpha / (checks.whole_number("The number of candidates", candidates, least=2) - 1)
    if allowed >= 0.5:
        return 0.0
    variances, weights = _variance_ratios(freedom, tail=allowed * 1e-6)

    def too_small(h: float) -> bool:
        return float(weights @ _wrong_exit(h, variances) @ weights) > allowed

    low, high = 0.0, 1.0
    while too_small(high):
        low, high = high, 2 * high
    while high - low > 1e-5 * high:
        middle = (low + high) / 2
        low, high = (middle, high) if too_small(middle) else (low, middle)
    return high


def _variance_ratios(freedom: int, tail: float) -> tuple[FloatArray, FloatArray]:
    """Nodes and weights for averaging over a chi-square variable divided by its degrees of freedom.

    They are evenly spaced in the logarithm, because errors come from variances that were far too small.
    """
    from scipy.special import gammainccinv, gammaincinv

    shape = freedom / 2
    low, high = math.log(gammaincinv(shape, tail) / shape), math.log(gammainccinv(shape, tail) / shape)
    logs = np.arange(low, high, min(0.7, 0.5 / math.sqrt(shape)))
    weights = np.exp(shape * (logs - np.expm1(logs)))
    return np.exp(logs), weights / weights.sum()


def _wrong_exit(h: float, variances: FloatArray) -> FloatArray:
    """The paper's equation 1 for each pair of variances: E[1 / (1 + exp(spread Z + drift))]."""
    from scipy.special import expit, ndtr

    drift = np.repeat(h**2 * variances[:, None], len(variances), axis=1)
    spread = np.sqrt(drift * (1 + variances[:, None] / variances))
    # That is P(L > spread Z + drift) for a logistic L. Summing over the narrower of the two keeps the
    # other's distribution function smooth between the nodes.
    wide = spread > 1
    z, logistic = np.arange(-8, 8.1, 0.8), np.arange(-32, 32.1, 0.8)
    result = np.empty_like(spread)
    result[wide] = ndtr((logistic - drift[wide, None]) / spread[wide, None]) @ _normalised(
        expit(logistic) * expit(-logistic)
    )
    result[~wide] = expit(-spread[~wide, None] * z - drift[~wide, None]) @ _normalised(np.exp(-(z**2) / 2))
    return result


def _normalised(weights: FloatArray) -> FloatArray:
    return weights / float(weights.sum())
