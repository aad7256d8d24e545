"""A forest that says which recorded problems resemble a new one (Meinshausen, 2006)."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from adaptive_runtime._types.extras import require
from adaptive_runtime.policies._arrays import FloatArray, IntArray
from adaptive_runtime.policies._matrix import PENALTY, Performance
from adaptive_runtime.policies.selectors._model import Examples
from adaptive_runtime.policies.selectors._scaling import Ranks
from adaptive_runtime.policies.selectors._schedule import Turn, plan
from adaptive_runtime.policies.selectors._trees import Trees

_FOCUS = 1.4  # averaging over trees pulls every prediction towards the mean, and this power pulls it back
_DOUBT = 0.02  # the weight left for all the problems alike, in case the resemblance misleads
_MAX_NEIGHBOURS = 500
_MAX_LEAVES = 2_000


@dataclass(frozen=True, eq=False)
class Forest:
    """Weights each recorded problem by how often it shares a leaf with the new one.

    Attributes:
        homes: The leaf of each recorded problem in each tree.
    """

    ranks: Ranks
    trees: Trees
    homes: NDArray[np.int32]
    performance: Performance

    @classmethod
    def fit(cls, examples: Examples, seed: int, trees: int = 400) -> "Forest":
        ranks = Ranks.fit(examples.features)
        places = ranks(examples.features)
        grown = Trees.of(list(_grow(places, examples.performance, trees // 4, seed)))
        return cls(ranks, grown, grown.leaves(places), examples.performance)

    def predict(self, features: FloatArray) -> FloatArray:
        return np.array([self._costs(rows, weights) for rows, weights in self._neighbours(features)])

    def schedules(self, features: FloatArray, cutoff: float) -> Iterator[list[Turn]]:
        for rows, weights in self._neighbours(features):
            favourite = int(self._costs(rows, weights).argmin())
            yield plan(self.performance.times[rows], weights, favourite, cutoff)

    def _costs(self, rows: IntArray, weights: FloatArray) -> FloatArray:
        """Neighbours differ in size, so their times are averaged as logarithms, and their failures apart."""
        logs, failures = self._outcomes
        failing = weights @ failures[rows]
        penalty = np.exp(weights @ np.log(self.performance.penalties[rows]))
        return np.asarray((1 - failing) * np.exp(weights @ logs[rows]) + failing * penalty)

    def _neighbours(self, features: FloatArray) -> Iterator[tuple[IntArray, FloatArray]]:
        residents, starts = self._residents
        problems = len(self.homes)
        everyone = np.arange(0, problems, -(-problems // _MAX_NEIGHBOURS))
        for leaves in self.trees.leaves(self.ranks(features)):
            sizes = starts[leaves + 1] - starts[leaves]
            places = np.repeat(starts[leaves + 1] - sizes.cumsum(), sizes) + np.arange(sizes.sum())
            weights = np.bincount(residents[places], np.repeat(1 / sizes, sizes), problems) ** _FOCUS
            weights[np.argsort(-weights)[_MAX_NEIGHBOURS:]] = 0
            weights *= (1 - _DOUBT) / weights.sum()
            weights[everyone] += _DOUBT / len(everyone)
            rows = np.flatnonzero(weights)
            yield rows, weights[rows].astype(np.float64)

    @cached_property
    def _residents(self) -> tuple[IntArray, IntArray]:
        """The recorded problems in the order of their leaves, and where each leaf's begin."""
        order = np.argsort(self.homes, axis=None)
        starts = np.searchsorted(self.homes.ravel()[order], np.arange(len(self.trees.children) + 1))
        return order // self.homes.shape[1], starts

    @cached_property
    def _outcomes(self) -> tuple[FloatArray, FloatArray]:
        """The logarithm of the time that a run takes, whether it ends well or not, and its chance to fail."""
        performance = self.performance
        longest = performance.penalties[:, None] / PENALTY
        failures = np.isinf(performance.times).mean(axis=2)
        seconds = np.where(
            failures > 0, np.minimum(performance.times, longest[..., None]).mean(axis=2), performance.costs
        )
        return np.log(np.maximum(seconds, performance.resolution)), failures


def _grow(places: FloatArray, performance: Performance, each: int, seed: int) -> Iterator[Any]:
    """Four groves, grown on different views of the costs. They err in different places."""
    ensemble = require("sklearn.ensemble", "learn")
    parts = performance.costs / performance.penalties[:, None]
    blur = min(1e-4 * performance.penalties.min(), float(np.median(performance.floored)) / 100)
    logs = np.log(np.maximum(performance.floored, blur))  # differences among trivial times are noise
    blend = np.hstack([_contrasts(parts), _contrasts(logs), _hardness(logs)])
    roots = np.hstack([_contrasts(np.sqrt(parts)), _hardness(np.sqrt(parts))])
    groves = [
        (ensemble.ExtraTreesRegressor, blend, 2, 0.3),
        (ensemble.ExtraTreesRegressor, _unit(parts), 2, 0.3),
        (ensemble.ExtraTreesRegressor, roots, 1, 0.3),
        (ensemble.RandomForestRegressor, roots, 2, 0.2),
    ]
    problems, features = places.shape
    for number, (kind, targets, least, tried) in enumerate(groves):
        grove = kind(
            each,
            min_samples_leaf=max(1 if problems < 30 else least, problems // _MAX_LEAVES),
            max_features=max(round(tried * features), min(features, 3)),
            random_state=(4 * seed + number) % 2**32,
        )
        yield from grove.fit(places, targets).estimators_


def _contrasts(costs: FloatArray) -> FloatArray:
    return _unit(costs - costs.mean(axis=1, keepdims=True))


def _hardness(costs: FloatArray) -> FloatArray:
    return _unit(costs.mean(axis=1, keepdims=True)) / 2


def _unit(targets: FloatArray) -> FloatArray:
    return np.asarray(targets / (np.sqrt(targets.var(axis=0).sum()) or 1.0))
