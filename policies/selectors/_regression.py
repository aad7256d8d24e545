"""A regression for each variant."""

import math
from dataclasses import dataclass

import numpy as np

from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.selectors._model import Examples, from_logs
from adaptive_runtime.policies.selectors._scaling import Scores

_MAX_TERMS = 12


@dataclass(frozen=True, eq=False)
class Regression:
    """Each variant's cost as a power law in a few features, so it reaches beyond the problems seen."""

    scores: Scores
    intercepts: FloatArray
    slopes: FloatArray

    @classmethod
    def fit(cls, examples: Examples, seed: int) -> "Regression":
        scores = Scores.fit(examples.features)
        inputs, logs = scores(examples.features), examples.log_costs
        means = logs.mean(axis=0)
        slopes = np.column_stack([_stepwise(inputs, column) for column in (logs - means).T])
        return cls(scores, means, slopes)

    def predict(self, features: FloatArray) -> FloatArray:
        return from_logs(self.intercepts + self.scores(features) @ self.slopes)


def _stepwise(inputs: FloatArray, target: FloatArray) -> FloatArray:
    """Least squares on centred columns, added while the extended BIC falls (Chen and Chen, 2008)."""
    rows, columns = inputs.shape
    worthwhile = math.exp(-(math.log(rows) + 2 * math.log(columns)) / rows)
    chosen: list[int] = []
    unexplained, residual = inputs, target
    while len(chosen) < min(_MAX_TERMS, columns, (rows - 1) // 2):
        lengths = (unexplained**2).sum(axis=0)
        explains = (residual @ unexplained) ** 2 / np.where(lengths > 1e-6 * rows, lengths, np.inf)
        best, error = int(explains.argmax()), residual @ residual
        if error < 1e-12 or error - explains[best] > worthwhile * error:
            break
        chosen.append(best)
        direction = unexplained[:, best] / math.sqrt(lengths[best])
        residual = residual - direction * (direction @ residual)
        unexplained = unexplained - np.outer(direction, direction @ unexplained)
    slopes = np.zeros(columns)
    slopes[chosen] = np.linalg.lstsq(inputs[:, chosen], target, rcond=None)[0]
    return slopes
