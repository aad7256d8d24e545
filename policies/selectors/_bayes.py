"""Naive Bayes."""

from dataclasses import dataclass

import numpy as np

from adaptive_runtime._types.extras import require
from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.selectors._model import Examples, from_logs
from adaptive_runtime.policies.selectors._scaling import Ranks

_LEAST_VARIANCE = 0.01  # a class of one problem has none


@dataclass(frozen=True, eq=False)
class NaiveBayes:
    """Classes problems by their fastest variant, and blends each class's typical costs by its chance."""

    ranks: Ranks
    priors: FloatArray
    means: FloatArray
    variances: FloatArray
    logs: FloatArray

    @classmethod
    def fit(cls, examples: Examples, seed: int) -> "NaiveBayes":
        ranks, logs = Ranks.fit(examples.features), examples.log_costs
        winners = (logs + 1e-9 * logs.mean(axis=0)).argmin(axis=1)  # a tie goes to the better overall
        bayes = require("sklearn.naive_bayes", "learn").GaussianNB().fit(ranks(examples.features), winners)
        typical = np.array([logs[winners == winner].mean(axis=0) for winner in bayes.classes_])
        return cls(ranks, bayes.class_prior_, bayes.theta_, bayes.var_ + _LEAST_VARIANCE, typical)

    def predict(self, features: FloatArray) -> FloatArray:
        ranks = self.ranks(features)
        misfits = [
            ((ranks - mean) ** 2 / variance + np.log(variance)).sum(axis=1)
            for mean, variance in zip(self.means, self.variances, strict=True)
        ]
        scores = np.log(self.priors) - np.column_stack(misfits) / 2
        chances = np.exp(scores - scores.max(axis=1, keepdims=True))
        return from_logs(chances / chances.sum(axis=1, keepdims=True) @ self.logs)
