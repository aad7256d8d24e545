"""The Markov network of MOA (Shakya and Santana, 2008)."""

import math
from collections.abc import Sequence

import numpy as np

from adaptive_runtime.policies.search._arrays import Floats, Indices, Points

# Two parameters are neighbours if their mutual information is this many times the mean of all pairs.
SIGNIFICANCE = 1.5
MAX_NEIGHBOURS = 2
# The weight, in examples, of the prior beneath each distribution. It keeps every value possible.
PRIOR = 2.0


class MarkovNetwork:
    """The distribution of some examples, in which each parameter depends only on its neighbours."""

    def __init__(self, examples: Points, shape: Sequence[int]) -> None:
        self._examples, self._shape = examples, shape
        information = mutual_information(examples)
        pairs = max(1, len(shape) * (len(shape) - 1))
        threshold = SIGNIFICANCE * information.sum() / pairs
        strongest = np.argsort(-information, axis=1, kind="stable")[:, :MAX_NEIGHBOURS]
        self.neighbours: list[Indices] = [
            others[row[others] > threshold] for row, others in zip(information, strongest, strict=True)
        ]

    def sample(self, number: int, rng: np.random.Generator) -> Points:
        """Gibbs sampling: start anywhere, and redraw each parameter in turn given its neighbours."""
        parameters = len(self._shape)
        points = rng.integers(self._shape, size=(number, parameters))
        for _ in range(math.ceil(4 * math.log(parameters + 1))):
            for parameter in rng.permutation(parameters).tolist():
                points[:, parameter] = self._redraw(points, parameter, rng)
        return points

    def _redraw(self, points: Points, parameter: int, rng: np.random.Generator) -> Indices:
        """Copy the value of an example that has the same neighbours, of any example, or of none.

        That draws from the smoothed conditional frequencies without a table of them, which could be vast.
        """
        values, neighbours, number = self._examples[:, parameter], self.neighbours[parameter], len(points)
        uniform = rng.random(number) * (len(values) + PRIOR) < PRIOR
        prior = np.where(
            uniform, rng.integers(self._shape[parameter], size=number), rng.choice(values, number)
        )
        alike = (points[:, None, neighbours] == self._examples[:, neighbours]).all(axis=2)
        example = (alike * rng.random(alike.shape)).argmax(axis=1)
        return np.where(rng.random(number) * (alike.sum(axis=1) + PRIOR) < PRIOR, prior, values[example])


def mutual_information(examples: Points) -> Floats:
    """In nats, between each two columns. The diagonal is zero."""
    same = (examples.T[:, :, None] == examples.T[:, None, :]).astype(float)  # column, example, example
    entropy = -np.log(same.mean(axis=2)).mean(axis=1)
    joint = -sum(np.log(agree @ agree.T / len(examples)) for agree in same.swapaxes(0, 1)) / len(examples)
    information: Floats = (entropy[:, None] + entropy - joint).clip(min=0)
    np.fill_diagonal(information, 0)
    return information
