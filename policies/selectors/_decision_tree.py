"""Single trees: with a cost in each leaf, or with a regression."""

from dataclasses import dataclass

import numpy as np

from adaptive_runtime._types.extras import require
from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.selectors._model import Examples, from_logs
from adaptive_runtime.policies.selectors._regression import Regression
from adaptive_runtime.policies.selectors._scaling import Ranks
from adaptive_runtime.policies.selectors._trees import Trees


@dataclass(frozen=True, eq=False)
class DecisionTree:
    """Splits the problems by which variants suit them. A leaf holds its problems' typical costs."""

    ranks: Ranks
    tree: Trees
    logs: FloatArray

    @classmethod
    def fit(cls, examples: Examples, seed: int) -> "DecisionTree":
        logs = examples.log_costs
        ranks, tree = _grow(examples, logs, least=max(1, round(len(examples) ** 0.5 / 3)), seed=seed)
        leaves = tree.leaves(ranks(examples.features))[:, 0]
        means = np.zeros((len(tree.children), logs.shape[1]))
        for leaf in np.unique(leaves):
            means[leaf] = logs[leaves == leaf].mean(axis=0)
        return cls(ranks, tree, means)

    def predict(self, features: FloatArray) -> FloatArray:
        return from_logs(self.logs[self.tree.leaves(self.ranks(features))[:, 0]])


@dataclass(frozen=True, eq=False)
class ModelTree:
    """A tree with a regression in each leaf, after M5 (Quinlan, 1992).

    It splits on what one regression over all the problems leaves unexplained.
    """

    ranks: Ranks
    tree: Trees
    leaves: tuple[int, ...]
    regressions: tuple[Regression, ...]

    @classmethod
    def fit(cls, examples: Examples, seed: int) -> "ModelTree":
        residuals = examples.log_costs - np.log(Regression.fit(examples, seed).predict(examples.features))
        ranks, tree = _grow(examples, residuals, least=max(10, round(2 * len(examples) ** 0.5)), seed=seed)
        homes = tree.leaves(ranks(examples.features))[:, 0]
        leaves = tuple(map(int, np.unique(homes)))
        regressions = (Regression.fit(examples[np.flatnonzero(homes == leaf)], seed) for leaf in leaves)
        return cls(ranks, tree, leaves, tuple(regressions))

    def predict(self, features: FloatArray) -> FloatArray:
        homes = self.tree.leaves(self.ranks(features))[:, 0]
        costs = np.empty((len(features), len(self.regressions[0].intercepts)))
        for leaf in np.unique(homes):
            costs[homes == leaf] = self.regressions[self.leaves.index(leaf)].predict(features[homes == leaf])
        return costs


def _grow(examples: Examples, logs: FloatArray, *, least: int, seed: int) -> tuple[Ranks, Trees]:
    """What all the variants have in common on a problem cannot change the choice, so it is taken out."""
    ranks = Ranks.fit(examples.features)
    tree = require("sklearn.tree", "learn").DecisionTreeRegressor(min_samples_leaf=least, random_state=seed)
    tree.fit(ranks(examples.features), logs - logs.mean(axis=1, keepdims=True))
    return ranks, Trees.of([tree])
