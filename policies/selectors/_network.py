"""A neural network."""

import warnings
from dataclasses import dataclass

import numpy as np

from adaptive_runtime._types.extras import require
from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.selectors._model import Examples, from_logs
from adaptive_runtime.policies.selectors._scaling import Ranks


@dataclass(frozen=True, eq=False)
class NeuralNetwork:
    """One hidden layer of rectified units, from the features' ranks to the logarithms of the costs."""

    ranks: Ranks
    hidden_weights: FloatArray
    hidden_biases: FloatArray
    weights: FloatArray
    biases: FloatArray

    @classmethod
    def fit(cls, examples: Examples, seed: int) -> "NeuralNetwork":
        ranks, logs = Ranks.fit(examples.features), examples.log_costs
        centres, spread = logs.mean(axis=0), logs.std() or 1.0
        network = require("sklearn.neural_network", "learn").MLPRegressor(
            hidden_layer_sizes=(32,), solver="lbfgs", alpha=0.3, max_iter=200, random_state=seed
        )
        with warnings.catch_warnings():  # stopping early is meant: it keeps the network from overfitting
            warnings.simplefilter("ignore", require("sklearn.exceptions", "learn").ConvergenceWarning)
            network.fit(2 * ranks(examples.features) - 1, (logs - centres) / spread)
        (hidden_weights, weights), (hidden_biases, biases) = network.coefs_, network.intercepts_
        return cls(ranks, hidden_weights, hidden_biases, weights * spread, biases * spread + centres)

    def predict(self, features: FloatArray) -> FloatArray:
        hidden = np.maximum((2 * self.ranks(features) - 1) @ self.hidden_weights + self.hidden_biases, 0)
        return from_logs(hidden @ self.weights + self.biases)
