"""What every selection model is fitted to, and what it answers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, TypeAlias

import numpy as np

from adaptive_runtime._types.problem import Features
from adaptive_runtime.policies._arrays import FloatArray, IntArray
from adaptive_runtime.policies._matrix import Performance


@dataclass(frozen=True, eq=False)
class Examples:
    """Problems with their costs and features: a row for each, with NaN where a feature is not known."""

    performance: Performance
    names: tuple[str, ...]
    features: FloatArray

    @classmethod
    def of(cls, performance: Performance, features: Mapping[str, Features]) -> "Examples":
        """With those features that differ among the problems."""
        rows = [features.get(problem, {}) for problem in performance.problems]
        names = sorted({name for row in rows for name in row})
        values = as_rows(rows, names)
        varying = np.flatnonzero(np.nanmin(values, axis=0) < np.nanmax(values, axis=0))
        return cls(performance, tuple(names[i] for i in varying), values[:, varying])

    def __len__(self) -> int:
        return len(self.features)

    def __getitem__(self, rows: IntArray) -> "Examples":
        return Examples(self.performance[rows], self.names, self.features[rows])

    @property
    def log_costs(self) -> FloatArray:
        return np.log(self.performance.floored)


class Model(Protocol):
    """A frozen dataclass of arrays, numbers and other such dataclasses, so that it can be stored as data."""

    @classmethod
    def fit(cls, examples: Examples, seed: int) -> "Model": ...

    def predict(self, features: FloatArray) -> FloatArray:
        """Each variant's cost in seconds, with a row for each row of `features`."""


Fit: TypeAlias = Callable[[Examples, int], Model]


def as_rows(features: Sequence[Features], names: Sequence[str]) -> FloatArray:
    """A category such as `kind=stiff` that is not mentioned does not apply. Any other gap is unknown."""
    defaults = {name: 0.0 if "=" in name else np.nan for name in names}
    rows = [[known.get(name, default) for name, default in defaults.items()] for known in features]
    return np.array(rows, np.float64).reshape(len(features), len(names))


def from_logs(logs: FloatArray) -> FloatArray:
    """Costs that stay finite and above zero, however far a model extrapolates."""
    return np.exp(np.clip(logs, -200, 200))
