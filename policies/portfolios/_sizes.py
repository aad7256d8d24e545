"""What a portfolio gains from each further member."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from adaptive_runtime._types.table import Table
from adaptive_runtime.policies._matrix import Performance
from adaptive_runtime.policies.portfolios._objective import Members, Objective
from adaptive_runtime.policies.portfolios._search import of_each_size


@dataclass(frozen=True)
class PortfolioSize:
    """A portfolio, and how it does if each problem gets its best member.

    Attributes:
        cost: Its time as a multiple of the time with all the variants.
        gain: How many times longer the best single variant takes.
    """

    size: int
    variants: tuple[str, ...]
    cost: float
    gain: float


def gain_by_size(table: Table, max_size: int = 10) -> tuple[PortfolioSize, ...]:
    """A good portfolio of each size, by total time over the table's problems."""
    performance = Performance.of(table)
    objective = Objective(np.ascontiguousarray(performance.floored.T))
    found = of_each_size(objective, min(max_size, objective.variants))
    return tuple(describe_size(objective, members, performance.variants) for members in found)


def describe_size(objective: Objective, members: Members, names: Sequence[str]) -> PortfolioSize:
    costs = objective.costs
    ours, oracle = float(costs[list(members)].min(axis=0).mean()), float(costs.min(axis=0).mean())
    single_best = float(costs.mean(axis=1).min())
    return PortfolioSize(len(members), tuple(names[i] for i in members), ours / oracle, single_best / ours)
