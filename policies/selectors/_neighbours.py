"""Nearest neighbours."""

from dataclasses import dataclass

import numpy as np

from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.selectors._model import Examples, from_logs
from adaptive_runtime.policies.selectors._scaling import Ranks


@dataclass(frozen=True, eq=False)
class NearestNeighbours:
    """The typical costs on the few problems whose features rank most alike, the nearer counting more."""

    ranks: Ranks
    places: FloatArray
    logs: FloatArray

    @classmethod
    def fit(cls, examples: Examples, seed: int) -> "NearestNeighbours":
        ranks = Ranks.fit(examples.features)
        return cls(ranks, ranks(examples.features), examples.log_costs)

    def predict(self, features: FloatArray) -> FloatArray:
        return from_logs(np.array([self._around(place) for place in self.ranks(features)]))

    def _around(self, place: FloatArray) -> FloatArray:
        distances = np.abs(self.places - place).mean(axis=1)
        reach = np.sort(distances)[round(len(distances) ** 0.5 / 2 - 0.49)]
        weights = (distances <= reach) / (distances + 1e-3)
        return np.asarray(weights @ self.logs / weights.sum())
