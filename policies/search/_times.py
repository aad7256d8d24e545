"""Predicting how long a design takes to simulate."""

from typing import Protocol, Self

import numpy as np

from adaptive_runtime.policies.search._arrays import Floats, Points
from adaptive_runtime.policies.search._process import Embedding, GaussianProcess
from adaptive_runtime.policies.search._space import Space

MAX_TIMES = 200
# The standard deviations by which a cautious prediction passes the likeliest.
CAUTION = 2.0


class TimePredictor(Protocol):
    def fit(self, points: Points, seconds: Floats) -> Self: ...

    def predict(self, points: Points) -> Floats: ...


class AdditiveTimes:
    """The mean time, plus what each of the design's values adds to it (Mariani et al., 2014, equation 1)."""

    def __init__(self, space: Space) -> None:
        self._shape = space.shape

    def fit(self, points: Points, seconds: Floats) -> Self:
        self._mean = seconds.mean()
        self._effects = [
            np.bincount(column, seconds - self._mean, size) / np.bincount(column, minlength=size).clip(min=1)
            for column, size in zip(points.T, self._shape, strict=True)
        ]
        return self

    def predict(self, points: Points) -> Floats:
        effects = sum(effect[column] for effect, column in zip(self._effects, points.T, strict=True))
        return np.asarray(self._mean + effects).clip(min=0)


class LearntTimes:
    """A Gaussian process on the logarithm of the latest times.

    Parameters tend to multiply a simulation's time rather than add to it. They also come to be correlated
    as a search closes in, and then their separate means count one effect many times.
    """

    def __init__(self, space: Space) -> None:
        self._process = GaussianProcess(Embedding(space))

    def fit(self, points: Points, seconds: Floats) -> Self:
        floor = 1e-3 * seconds.mean() or 1.0
        self._process.fit(points[-MAX_TIMES:], np.log(seconds[-MAX_TIMES:].clip(min=floor)), len(seconds))
        return self

    def predict(self, points: Points) -> Floats:
        return np.exp(self._process.mean(points))

    def bounded(self, points: Points) -> Floats:
        """A row for each point: its predicted time, and a time that it is unlikely to pass."""
        mean, deviation = self._process.predict(points)
        return np.column_stack([np.exp(mean), np.exp(mean + CAUTION * deviation)])
