"""Selectors that ignore the features."""

import zlib
from dataclasses import dataclass

import numpy as np

from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.selectors._model import Examples


@dataclass(frozen=True, eq=False)
class WinnerTakesAll:
    """Always the variant with the lowest mean cost. A selector must beat it to be adaptive-effective."""

    costs: FloatArray

    @classmethod
    def fit(cls, examples: Examples, seed: int) -> "WinnerTakesAll":
        return cls(examples.performance.floored.mean(axis=0))

    def predict(self, features: FloatArray) -> FloatArray:
        return np.tile(self.costs, (len(features), 1))


@dataclass(frozen=True, eq=False)
class Random:
    """The variants' mean costs, dealt out at random. A selector must beat it to be average-effective."""

    costs: FloatArray
    seed: int

    @classmethod
    def fit(cls, examples: Examples, seed: int) -> "Random":
        return cls(examples.performance.floored.mean(axis=0), seed)

    def predict(self, features: FloatArray) -> FloatArray:
        rng = np.random.default_rng([self.seed, zlib.crc32(features.tobytes())])
        return rng.permuted(np.tile(self.costs, (len(features), 1)), axis=1)
