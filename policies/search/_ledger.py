"""What a search knows: the designs that are running, the results, and the front among them."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from adaptive_runtime.policies.search._arrays import HUGE, Floats, Point
from adaptive_runtime.policies.search._objectives import Objectives, ceilings
from adaptive_runtime.policies.search._quality import best
from adaptive_runtime.policies.search._space import Design, Space


@dataclass(frozen=True)
class Evaluation:
    """One simulated design.

    Attributes:
        objectives: As the simulation gave them, or nothing if it gave none.
        cause: Why the design is infeasible, or nothing if it is feasible.
    """

    design: Design
    objectives: tuple[float, ...]
    seconds: float
    cause: str = ""

    @property
    def feasible(self) -> bool:
        return not self.cause


@dataclass
class Ledger:
    """Designs go by their points.

    Attributes:
        started: When each design that is running was asked for.
    """

    space: Space
    objectives: Objectives
    told: dict[Point, Evaluation] = field(default_factory=dict)
    started: dict[Point, float] = field(default_factory=dict)
    front: list[Point] = field(default_factory=list)

    def copy(self) -> "Ledger":
        return replace(self, told=dict(self.told), started=dict(self.started), front=list(self.front))

    def enter(self, point: Point, evaluation: Evaluation) -> None:
        self.started.pop(point, None)
        self.told[point] = evaluation
        if evaluation.feasible:
            costs = self.costs([*self.front, point])
            worse, better = (costs[-1] > costs[:-1]).any(axis=1), (costs[-1] < costs[:-1]).any(axis=1)
            if not (worse & ~better).any():
                self.front = [*itertools.compress(self.front, (worse | ~better).tolist()), point]

    def is_new(self, point: Point) -> bool:
        return point not in self.told and point not in self.started and self.space.allows(point)

    def best(self, number: int) -> list[Point]:
        """The best designs so far: the feasible by dominance, then those nearest to the limits."""
        feasible = [point for point, told in self.told.items() if told.feasible]
        chosen = [feasible[row] for row in best(self.costs(feasible), number)] if feasible else []
        beyond = [point for point, told in self.told.items() if told.objectives and not told.feasible]
        if beyond and len(chosen) < number:
            costs = self.costs(beyond).clip(-HUGE, HUGE)
            excess = (costs - ceilings(self.objectives)).clip(min=0) / (costs.std(axis=0) + 1 / HUGE)
            chosen += [beyond[row] for row in np.argsort(excess.sum(axis=1))[: number - len(chosen)]]
        return chosen

    def costs(self, points: Iterable[Point]) -> Floats:
        """The objectives of each point, all as ones to minimise."""
        values = itertools.chain.from_iterable([self.told[point].objectives for point in points])
        return self.objectives.minimised(np.fromiter(values, float).reshape(-1, len(self.objectives.names)))

    def seconds(self) -> Floats:
        return np.array([told.seconds for told in self.told.values()])
