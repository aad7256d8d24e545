"""What every search shares: the budget, the record of evaluations, and the promise of no repeats."""

import itertools
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.seeds import as_seed
from adaptive_runtime.policies.search._arrays import Point, unstack
from adaptive_runtime.policies.search._ledger import Evaluation, Ledger
from adaptive_runtime.policies.search._moves import MAX_SHUFFLED, mutated, stack, walk
from adaptive_runtime.policies.search._objectives import Objectives, breach
from adaptive_runtime.policies.search._space import Design, Space

# A vast space counts as spent after this many random draws in a row that are taken or ruled out.
MAX_MISSES = 500_000


class Search(ABC):
    """An ask/tell search. A new method only has to `propose`.

    Args:
        workers: How many designs can be simulated at once. It may be changed at any time.
        evaluations: The most designs to simulate, those told without being asked for included.
        seconds: The time after which no design is offered, on the clock that `ask` is given.
    """

    def __init__(
        self,
        space: Space | Mapping[str, Any],
        objectives: Objectives | None = None,
        *,
        workers: int = 1,
        evaluations: int | None = None,
        seconds: float | None = None,
        seed: int | None = None,
    ) -> None:
        self.space = space if isinstance(space, Space) else Space(space)
        self.objectives = objectives or Objectives()
        self.workers = checks.whole_number("workers", workers)
        self.max_evaluations = (
            None if evaluations is None else checks.whole_number("evaluations", evaluations)
        )
        self.max_seconds = None if seconds is None else checks.positive("seconds", seconds)
        self._deadline = self.max_seconds or math.inf
        self._rng = np.random.default_rng(as_seed(seed) % 2**64)
        self._known = Ledger(self.space, self.objectives)
        self._late = False
        self._walk = walk(self.space, self._rng)
        # Designs that were passed over or withdrawn, to which the walk will not come back.
        self._spare: dict[Point, None] = {}
        if self._any_new() is None:
            drawn = "" if self.space.size <= MAX_SHUFFLED else f"{MAX_MISSES:,} drawn at random from the "
            raise InputError(
                f"No design meets the constraints: none of the {drawn}{self.space.size:,} combinations does. "
                "Loosen a constraint, or change the parameters' values."
            )

    @abstractmethod
    def propose(self, now: float) -> Point | None:
        """A point that `is_new`, or None to wait for a result. At least one such point exists."""

    def ask(self, now: float = 0.0) -> Design | None:
        """The next design to simulate, or None if there is none until a result is told, or ever."""
        self._late = self._late or checks.non_negative("now", now) >= self._deadline
        if self._late or self._left <= 0 or self.exhausted or (point := self.propose(now)) is None:
            return None
        self._known.started[point] = now
        return self.space.design(point)

    def tell(
        self, design: Mapping[str, Any], result: object, seconds: float, *, cause: str = ""
    ) -> Evaluation:
        """Record a result. None, NaN or a `cause` makes the design infeasible. Telling twice counts once."""
        point, seconds = self.space.point(design), checks.non_negative("seconds", seconds)
        if point in self._known.told:
            return self._known.told[point]
        values = () if cause else self.objectives.read(result)
        cause = cause or self._objection(point, result, values)
        self._known.enter(point, evaluation := Evaluation(self.space.design(point), values, seconds, cause))
        return evaluation

    def withdraw(self, design: Mapping[str, Any]) -> None:
        """Take back a design that was asked for and will not be simulated."""
        point = self.space.point(design)
        if self._known.started.pop(point, None) is not None:
            self._spare[point] = None

    @property
    def done(self) -> bool:
        """Whether the budget or the space is spent and every result is in."""
        return not self._known.started and (self._late or self._left <= 0 or self.exhausted)

    @property
    def exhausted(self) -> bool:
        """Whether no design is left to offer."""
        return self._any_new() is None

    @property
    def evaluations(self) -> list[Evaluation]:
        """Every evaluation, in the order told."""
        return list(self._known.told.values())

    @property
    def front(self) -> list[Evaluation]:
        """The feasible evaluations that no other dominates, from best to worst in the first objective."""
        found = (self._known.told[point] for point in self._known.front)
        return sorted(found, key=lambda item: self.objectives.minimised(item.objectives).tolist())

    def is_new(self, point: Point) -> bool:
        """Whether the constraints allow the point, and it has been neither asked for nor told."""
        return self._known.is_new(point)

    @property
    def _left(self) -> float:
        return (
            min(self.max_evaluations or math.inf, self.space.size, 2**62)
            - len(self._known.told)
            - len(self._known.started)
        )

    def _objection(self, point: Point, result: object, values: tuple[float, ...]) -> str:
        if not values:
            return "it gave no objectives" if result is None else "an objective is NaN or infinite"
        return breach(self.objectives, values) or (
            "" if self.space.allows(point) else "it breaks a constraint"
        )

    def _any_new(self) -> Point | None:
        """A new point at random. It is the same one until that is taken."""
        while self._spare:
            if self.is_new(point := next(iter(self._spare))):
                return point
            del self._spare[point]
        tries = None if self.space.size <= MAX_SHUFFLED else MAX_MISSES
        for point in itertools.islice(self._walk, tries):
            if self.is_new(point):
                self._spare[point] = None
                return point
        self._walk = iter(())
        return self._any_neighbour()

    def _any_neighbour(self) -> Point | None:
        """Where allowed designs are too rare to draw, they may still lie next to one another."""
        known = stack(self.space, [*self._known.told, *self._known.started])
        if len(known) and self.space.size > MAX_SHUFFLED:
            parents = known[self._rng.integers(len(known), size=10_000)]
            for point in unstack(mutated(self.space, parents, self._rng)):
                if self.is_new(point):
                    self._spare[point] = None
        return next(iter(self._spare), None)
