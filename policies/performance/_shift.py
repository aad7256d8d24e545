"""Estimates of a shift in log time: trimmed means (Yuen, 1974) or ranks, and their mean over problems."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

# A run that the machine disturbed is slow by any amount, and would swamp a plain mean's error.
TRIM = 0.1
_LEAST_VARIANCE = 1e-18
_MAX_PAIRS = 1_000_000
_MOSTLY_DISTINCT = 0.9
_Z = 1.645  # of a 90% interval


@dataclass(frozen=True, slots=True)
class Shift:
    """An estimate, with its variance and that variance's degrees of freedom."""

    value: float
    variance: float
    freedom: float

    def interval(self, tail: float) -> tuple[float, float]:
        """The ends that the truth lies beyond, each with the chance `tail`."""
        from scipy.special import stdtrit

        margin = -float(stdtrit(self.freedom, tail)) * math.sqrt(self.variance)
        return self.value - margin, self.value + margin


def centre(values: Sequence[float]) -> Shift:
    """The trimmed mean of two or more values."""
    ordered = np.sort(values)
    cut = int(TRIM * len(ordered))
    kept = ordered[cut : len(ordered) - cut]
    winsorized = np.clip(ordered, kept[0], kept[-1])
    variance = float(winsorized.var()) * len(ordered) / (len(kept) * (len(kept) - 1))
    return Shift(float(kept.mean()), max(variance, _LEAST_VARIANCE), len(kept) - 1)


def difference(after: Shift, before: Shift) -> Shift:
    return _weighted_sum([after, before], [1.0, -1.0])


def between(after: Sequence[float], before: Sequence[float]) -> Shift:
    """For samples that are not paired: the median of all differences (Hodges and Lehmann, 1963).

    Seeds spread times far from normally, and then this is the more precise. Its error is read off the width
    of the rank-sum test's interval (Lehmann, 1963), which ties would spoil.
    """
    m, n = len(after), len(before)
    if m * n > _MAX_PAIRS or len({*after, *before}) < _MOSTLY_DISTINCT * (m + n):
        return difference(centre(after), centre(before))
    reach = min(0.5, _Z * math.sqrt((m + n + 1) / (12 * m * n)))
    low, middle, high = np.quantile(
        np.subtract.outer(after, before), [0.5 - reach, 0.5, 0.5 + reach]
    ).tolist()
    return Shift(middle, max(((high - low) / (2 * _Z)) ** 2, _LEAST_VARIANCE), min(m, n) - 1)


def combined(shifts: Sequence[Shift]) -> Shift:
    """Precise problems count for more while the problems agree, and all alike once they do not.

    The weights are DerSimonian and Laird's (1986). The variance has Meier's (1953) correction for their
    being estimated.
    """
    if len(shifts) == 1:
        return shifts[0]
    values, variances, freedoms = np.array([(s.value, s.variance, s.freedom) for s in shifts]).T
    # A variance from a few runs can be tiny by luck, so each is drawn towards the typical one.
    steadied = (freedoms * variances + 2 * np.median(variances)) / (freedoms + 2)
    precision = 1 / steadied
    share = precision / precision.sum()
    excess = precision @ (values - share @ values) ** 2 - (len(shifts) - 1)
    disagreement = max(0.0, excess / max(precision @ (1 - share), _LEAST_VARIANCE))
    weights = 1 / (steadied + disagreement)
    weights /= weights.sum()
    total = _weighted_sum(shifts, list(weights))
    correction = 1 + 4 * float(weights @ ((1 - weights) / (freedoms + 2)))
    return Shift(total.value, total.variance * correction, total.freedom)


def _weighted_sum(shifts: Sequence[Shift], weights: Sequence[float]) -> Shift:
    """With Satterthwaite's degrees of freedom."""
    terms = list(zip(shifts, weights, strict=True))
    variance = sum(weight**2 * shift.variance for shift, weight in terms)
    freedom = 1 / sum((weight**2 * shift.variance / variance) ** 2 / shift.freedom for shift, weight in terms)
    return Shift(float(sum(weight * shift.value for shift, weight in terms)), float(variance), float(freedom))
