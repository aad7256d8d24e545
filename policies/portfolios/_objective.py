"""What makes one portfolio better than another."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from adaptive_runtime.policies._arrays import FloatArray

Members: TypeAlias = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Objective:
    """A blend of the best member's cost and the members' mean cost (Ewald, equation 7.6).

    Attributes:
        costs: A row for each variant and a column for each problem.
        risk_aversion: The weight of the mean, which is 1 - lambda in the thesis.
        replications: If each member must be tried once in this many, the mean weighs at least that part.
    """

    costs: FloatArray
    risk_aversion: float = 0.0
    replications: int | None = None

    @property
    def variants(self) -> int:
        return len(self.costs)

    def __call__(self, members: Members) -> float:
        chosen = self.costs[list(members)]
        return float(self._blend(chosen.min(axis=0).mean(), chosen.mean(), len(members)))

    def with_each(self, members: Members, start: int = 0) -> FloatArray:
        """The score after adding each variant from `start` on. It is infinite for those already in."""
        chosen, others = self.costs[list(members)], self.costs[start:]
        best = np.minimum(others, chosen.min(axis=0, initial=np.inf)).mean(axis=1)
        size = len(members) + 1
        scores = self._blend(best, (chosen.sum() + others.sum(axis=1)) / size / others.shape[1], size)
        scores[[member - start for member in members if member >= start]] = np.inf
        return scores

    def best_of(self, portfolios: Iterable[Members]) -> Members:
        """The lowest score wins, and of equals the smallest portfolio."""
        return min(portfolios, key=lambda members: (self(members), len(members)))

    def _blend(self, best: FloatArray, mean: FloatArray, size: int) -> FloatArray:
        trying = min(size / self.replications, 1.0) if self.replications else 0.0
        weight = max(self.risk_aversion, trying)
        return (1 - weight) * best + weight * mean
