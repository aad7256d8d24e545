"""Do the variants give the same results?

A policy runs the losers too seldom to tell, and drops a variant just when its runs were slow, which may go
with their outcomes. So a few replications, fixed in advance, are audits: any variant but the leader runs
them. If the variants agree, the audits are a random sample of all the results, and a rank test is exact.
"""

import math
from array import array
from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

AUDIT_LEVEL = 0.004
# Each variant is also set against the rest. That test is not exact, so it has a wide margin.
VARIANT_LEVEL = 0.001
MAX_VALUES = 100_000

_ROUNDING = 1e-9
_BINS = 64
_MAX_DRAWS = 200_000


@dataclass(frozen=True)
class Disagreement:
    """The results of `variant` differ from those of `others` by more than chance explains."""

    variant: str
    mean: float
    results: int
    others: tuple[str, ...]
    others_mean: float
    others_results: int

    def __str__(self) -> str:
        return (
            f"The variants disagree: the measure averages {self.mean:.6g} under {self.variant} "
            f"({self.results:,} results) and {self.others_mean:.6g} under {', '.join(self.others[:5])} "
            f"({self.others_results:,}). Find the one that is wrong before you use these results."
        )


class Agreement:
    """The measure of one problem's results, by variant.

    Attributes:
        nans: For how many of each variant's results it was NaN.
    """

    def __init__(self, replications: int) -> None:
        self._step = min(max(replications // 10, 4), 10)
        self._results: Counter[str] = Counter()
        self.nans: Counter[str] = Counter()
        self._values, self._indices = array("d"), array("q")
        self._variants: list[str] = []

    @property
    def leader(self) -> str | None:
        """The variant that has given the most results."""
        return max(self._results, key=self._results.__getitem__, default=None)

    def is_audit(self, index: int) -> bool:
        """Ten or more of the first hundred replications, and then one in each hundred."""
        return (index + 1) % (self._step if index < 10 * self._step else 100) == 0

    def add(self, index: int, variant: str, value: float) -> None:
        self._results[variant] += 1
        if index < MAX_VALUES:
            self._values.append(value)
            self._indices.append(index)
            self._variants.append(variant)

    def add_nan(self, variant: str) -> None:
        self._results[variant] += 1
        self.nans[variant] += 1

    def test(self, problems: int = 1) -> Disagreement | None:
        """Any disagreement. The levels are shared among the experiment's `problems`."""
        if (leader := self.leader) is None or len(self._results) < 2 or not self._values:
            return None
        values, variants = np.array(self._values), np.array(self._variants)
        leads = variants == leader
        audits = np.array([self.is_audit(index) for index in self._indices], dtype=bool) & ~leads
        everyone = np.ones_like(leads)
        tests = [(leader, leads | audits, AUDIT_LEVEL)]
        tests += [(name, everyone, VARIANT_LEVEL / len(self._results)) for name in self._results]
        for name, compared, level in tests:
            ours, theirs = compared & (variants == name), compared & (variants != name)
            if _differ(values[ours], values[theirs], level / problems):
                others = tuple(dict.fromkeys(variants[theirs].tolist()))
                own = float(values[ours].mean()), int(ours.sum())
                return Disagreement(name, *own, others, float(values[theirs].mean()), int(theirs.sum()))
        return None


def _differ(ours: NDArray[np.float64], theirs: NDArray[np.float64], level: float) -> bool:
    """A two-sided rank-sum test (Wilcoxon, 1945), by permutation, since many measures have ties."""
    values, size = np.concatenate([ours, theirs]), len(ours)
    if not (size and len(theirs)) or np.ptp(values) <= _ROUNDING * np.abs(values).max():
        return False
    _, place, ties = np.unique(values, return_inverse=True, return_counts=True)
    scores = ((ties.cumsum() - ties / 2) * _BINS // len(values))[place]
    excess = abs(scores[:size].sum() - size * scores.mean())
    spread = scores.std() * math.sqrt(size * len(theirs) / (len(values) - 1))
    if not spread or math.erfc(excess / spread / math.sqrt(2)) > level:  # the usual, and quick, way out
        return False
    kinds, counts = np.unique(scores, return_counts=True)
    draws = min(_MAX_DRAWS, math.ceil(40 / level))
    sums = np.random.default_rng(0).multivariate_hypergeometric(counts, size, draws) @ kinds
    return bool(np.mean(np.abs(sums - size * scores.mean()) >= excess * (1 - _ROUNDING)) <= level)
