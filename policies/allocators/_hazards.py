"""How fast each entrant finishes, by the time that it has had: a shared frailty model (Vaupel et al., 1979).

On past problem i, entrant k finishes at the rate z_i r_k(t) d(t^SHAPE)/dt. The frailty z_i is the
problem's ease. Without it, whichever variant happened to run first would get the credit for the easy
problems, and the others the blame for the hard ones. r_k is constant within each doubling of time.
"""

from dataclasses import dataclass

import numpy as np

from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.allocators._protocol import Experience
from adaptive_runtime.policies.survival._nearness import distances

BINS = 16
_SHAPE = 0.5
_EDGES = np.append(0.0, 2.0 ** np.arange(1 - BINS, 1))
_WIDTHS = np.diff(_EDGES**_SHAPE)

# Each problem counts as if it had had this much more exposure, which bounds the frailty of the easiest.
_PRIOR_EXPOSURE = 0.001
# A problem that nobody solved counts against those that ran by this many expected finishes.
_UNSOLVED = 2.5
_NEIGHBOURS = 24
_CLOSE = 0.1
# From a run's bin, by row, to the bin that it informs. Long runs say more of short ones than the reverse.
_LONGER_BY = np.subtract.outer(np.arange(BINS), np.arange(BINS))
_APART = np.where(_LONGER_BY > 0, _LONGER_BY / 2, -_LONGER_BY)


@dataclass(frozen=True)
class _Scale:
    """One pass, which corrects the rates by finishes seen over finishes expected.

    Attributes:
        prior: Imaginary expected finishes, which keep a small sample from saying much.
        optimism: The correction where nothing was tried. Above one, it makes the untried worth trying.
        reach: Over how many doublings of time a run's evidence fades.
        floor: The part of it that never fades.
    """

    prior: float
    optimism: float
    reach: float
    floor: float

    def correction(self, seen: FloatArray, expected: FloatArray) -> FloatArray:
        blur = self.floor + (1 - self.floor) * np.exp(-_APART / self.reach)
        return (seen @ blur + self.prior * self.optimism) / (expected @ blur + self.prior)


_EVERY_PROBLEM = _Scale(prior=2.0, optimism=1.1, reach=2.2, floor=0.05)
_SIMILAR_PROBLEMS = _Scale(prior=1.5, optimism=1.3, reach=3.0, floor=0.1)
_CLOSEST_PROBLEMS = _Scale(prior=0.25, optimism=0.9, reach=4.0, floor=0.25)


def finishing_rates(past: Experience, features: FloatArray, unit: float) -> FloatArray:
    """r_k for a problem with these features: a row for each entrant, and bins that end at `unit` seconds."""
    rates = np.ones((past.times.shape[1], BINS))
    if not len(past):
        return rates
    runs = _Runs(past, unit)
    for _ in range(2):  # the frailties depend on the rates
        rates = _EVERY_PROBLEM.correction(*runs.totals(rates, past.weights))
    far = np.where(past.same, 0.0, distances(past.features, features, runs.surprises(rates)))
    for scale, near in zip((_SIMILAR_PROBLEMS, _CLOSEST_PROBLEMS), _nearness(far), strict=True):
        seen, exposure = runs.totals(rates, past.weights * near)
        rates *= scale.correction(seen, exposure * rates)
    return rates


def _nearness(far: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Weights by the rank of the distance, which always find neighbours, and by its size, which may not."""
    ordered = np.sort(far)
    rank = np.where(far > 0, (ordered.searchsorted(far) + ordered.searchsorted(far, "right") - 1) / 2, 0)
    return (1 + rank / _NEIGHBOURS) ** -1.5, np.exp(-far / (_CLOSE * far.mean() or 1.0))


class _Runs:
    """The past runs, each placed in the bin where it ended."""

    def __init__(self, past: Experience, unit: float) -> None:
        failed = np.isinf(past.times)
        outlasted = past.times.max(axis=1, where=~failed, initial=0.0, keepdims=True)
        times = np.where(failed, outlasted, past.times) / unit
        self._finished = past.finished & (times <= 1)
        bins = _EDGES[1:-1].searchsorted(times)
        self._part_of_bin = (np.minimum(times, 1) ** _SHAPE - (_EDGES**_SHAPE)[bins]) / _WIDTHS[bins]
        self._cells = bins + BINS * np.arange(times.shape[1])
        finishes = self._finished.sum(axis=1)
        self._finishes = np.where(finishes, finishes, _UNSOLVED)

    def totals(self, rates: FloatArray, weights: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The finishes in each entrant's bins, and its exposure there once frailty is allowed for."""
        hazard, frailty = self._fit(rates)
        frailty *= weights[:, None]
        ended = self._by_cell(np.broadcast_to(frailty, hazard.shape))
        went_on = ended[:, ::-1].cumsum(axis=1)[:, ::-1] - ended
        exposure = (self._by_cell(frailty * self._part_of_bin) + went_on) * _WIDTHS
        return self._by_cell(weights[:, None] * self._finished), exposure

    def surprises(self, rates: FloatArray) -> FloatArray:
        """Each run's finish less its expected finish."""
        hazard, frailty = self._fit(rates)
        return self._finished - frailty * hazard

    def _fit(self, rates: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each run's cumulative hazard, and a column of the frailties that explain the finishes."""
        whole = rates * _WIDTHS
        before = whole.cumsum(axis=1) - whole
        hazard = before.take(self._cells) + whole.take(self._cells) * self._part_of_bin
        return hazard, (self._finishes / (hazard.sum(axis=1) + _PRIOR_EXPOSURE))[:, None]

    def _by_cell(self, values: FloatArray) -> FloatArray:
        entrants = self._cells.shape[1]
        totals = np.bincount(self._cells.ravel(), values.ravel(), entrants * BINS)
        return totals.astype(np.float64).reshape(entrants, BINS)
