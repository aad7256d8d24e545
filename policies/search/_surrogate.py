"""A cheap stand-in for the simulator, which says how much a design promises to add to the front."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from adaptive_runtime.policies.search._arrays import HUGE, Floats, Points
from adaptive_runtime.policies.search._process import Embedding, GaussianProcess
from adaptive_runtime.policies.search._space import Space

# A running design is assumed to turn out this many standard deviations better than its forecast.
OPTIMISM = 0.5
# The scale of a logistic distribution whose standard deviation is one.
LOGISTIC_SCALE = 3**0.5 / np.pi


@dataclass(frozen=True)
class Forecast:
    """For each of some designs: its objectives on the surrogate's scale, and its chance of giving any."""

    mean: Floats
    deviation: Floats
    survival: Floats

    def __getitem__(self, rows: list[int]) -> "Forecast":
        return Forecast(self.mean[rows], self.deviation[rows], self.survival[rows])

    @property
    def hoped(self) -> Floats:
        """What to assume of designs that are still running, so that their neighbours are not tried too."""
        return self.mean - OPTIMISM * self.deviation

    def promise(self, front: Floats) -> Floats:
        """The expected margin by which each design beats, in some objective, its closest rival in `front`.

        This is the maximin improvement of Svenson and Santner (2016), with the expectation taken inside.
        Errors are taken as logistic, for which it has a closed form.
        """
        margin = np.zeros((len(self.mean), len(front)), dtype=np.float32)
        for mean, deviation, rivals in zip(self.mean.T, self.deviation.T, front.T, strict=True):
            width = (LOGISTIC_SCALE * deviation + 1e-6).astype(np.float32)[:, None]
            lead = (rivals.astype(np.float32) - mean.astype(np.float32)[:, None]) / width
            bounded = lead.clip(-60, 20)
            margin = np.maximum(margin, width * np.maximum(lead, np.log1p(np.exp(bounded))))
        return np.asarray(self.survival * margin.min(axis=1, initial=1e6), dtype=float)


class Surrogate:
    """A Gaussian process for each objective, and one for whether the simulation fails."""

    def __init__(self, space: Space, objectives: int) -> None:
        embedding = Embedding(space)
        self._processes = [GaussianProcess(embedding) for _ in range(objectives)]
        self._survival = GaussianProcess(embedding)
        self._fails = False

    def rescale(self, costs: Floats, front: Floats) -> None:
        """Settle a scale on which no objective counts for more than another: the front's extent in each."""
        self._warps = [_warp(column) for column in costs.T]
        warped = self._warped(costs)
        extent = np.ptp(self._warped(front), axis=0) if len(front) else 0
        self._origin, self._unit = warped.min(axis=0), np.maximum(extent, warped.std(axis=0)) + 1e-12

    def fit(self, points: Points, costs: Floats, seen: int) -> None:
        for process, values in zip(self._processes, self.scaled(costs).T, strict=True):
            process.fit(points, values, seen)

    def fit_failures(self, finished: Points, failed: Points) -> None:
        self._fails = len(failed) > 0
        if self._fails:
            self._survival.fit(
                np.vstack([finished, failed]), np.repeat([1.0, 0.0], [len(finished), len(failed)])
            )

    def scaled(self, costs: Floats) -> Floats:
        return np.asarray((self._warped(costs) - self._origin) / self._unit)

    def forecast(self, points: Points) -> Forecast:
        means, deviations = zip(*(process.predict(points) for process in self._processes), strict=True)
        survival = self._survival.mean(points).clip(0.02, 1) ** 3 if self._fails else np.ones(len(points))
        return Forecast(np.column_stack(means), np.column_stack(deviations), survival)

    def _warped(self, costs: Floats) -> Floats:
        return np.column_stack([warp(column) for warp, column in zip(self._warps, costs.T, strict=True)])


def _warp(values: Floats) -> Callable[[Floats], Floats]:
    """A rising function that is logarithmic over most of the values, whatever their sign and unit.

    Effects on costs tend to multiply. A vast value, which is how many simulators say that they failed, is
    treated as merely bad, or it would drown the rest.
    """
    values = values.clip(-HUGE, HUGE)
    ordinary = np.abs(values[values < values.max()]).max(initial=0)
    ceiling = 2 * ordinary if 0 < 1e3 * ordinary < values.max() else HUGE
    sizes = np.abs(values[values != 0].clip(max=ceiling))
    typical = max(float(np.median(sizes)) if len(sizes) else 1.0, 1 / HUGE)
    one_sided = (values > 0).all() or (values < 0).all()
    knee = typical / 100 if one_sided else typical
    return lambda costs: np.arcsinh(costs.clip(-HUGE, ceiling) / knee)
