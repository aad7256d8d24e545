"""Searches that go generation by generation: plain MOA, and DeSpErate, which fills its idle time."""

from collections import deque
from collections.abc import Mapping
from typing import Any, Literal

import numpy as np

from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import unknown
from adaptive_runtime.policies.search._arrays import Floats, Point, unstack
from adaptive_runtime.policies.search._markov import MarkovNetwork
from adaptive_runtime.policies.search._moves import stack
from adaptive_runtime.policies.search._objectives import Objectives
from adaptive_runtime.policies.search._search import Search
from adaptive_runtime.policies.search._space import Space
from adaptive_runtime.policies.search._times import AdditiveTimes, LearntTimes, TimePredictor

PREDICTORS: dict[str, type[AdditiveTimes | LearntTimes]] = {"additive": AdditiveTimes, "learnt": LearntTimes}
# How often the network is sampled for one generation before designs at random make up the number.
MAX_DRAWS = 8


class Moa(Search):
    """Sample each generation from a Markov network fitted to the best designs (Shakya and Santana, 2008).

    Args:
        population: Designs in a generation. The network learns from half as many.
    """

    def __init__(
        self,
        space: Space | Mapping[str, Any],
        objectives: Objectives | None = None,
        *,
        population: int = 64,
        **options: Any,
    ) -> None:
        super().__init__(space, objectives, **options)
        self.population = checks.whole_number("population", population, least=2)
        self._sampled: deque[Point] = deque()
        self._places = 0

    def propose(self, now: float) -> Point | None:
        if not self._places:
            if self._known.started:
                return self._while_waiting(now)
            self._begin_generation()
        self._places -= 1
        while self._sampled:
            if self.is_new(point := self._sampled.popleft()):
                return point
        return self._any_new()

    def _begin_generation(self) -> None:
        self._places = self.population
        self._sampled = deque(self._sample(self.population))

    def _while_waiting(self, now: float) -> Point | None:
        return None

    def _sample(self, number: int) -> list[Point]:
        if not (examples := self._known.best(self.population // 2)):
            return []
        network = MarkovNetwork(stack(self.space, examples), self.space.shape)
        found: dict[Point, None] = {}
        for _ in range(MAX_DRAWS):
            found |= dict.fromkeys(filter(self.is_new, unstack(network.sample(2 * number, self._rng))))
            if len(found) >= number:
                break
        return list(found)[:number]


class Desperate(Moa):
    """MOA with a reserve list, launched from whenever that cuts predicted idle time (Mariani et al., 2014).

    Args:
        predictor: "additive" is the paper's predictor of simulation time, and "learnt" a Gaussian process.
    """

    def __init__(
        self,
        space: Space | Mapping[str, Any],
        objectives: Objectives | None = None,
        *,
        predictor: Literal["additive", "learnt"] = "additive",
        **options: Any,
    ) -> None:
        super().__init__(space, objectives, **options)
        if predictor not in PREDICTORS:
            raise unknown("predictor", predictor, PREDICTORS)
        self._times: TimePredictor = PREDICTORS[predictor](self.space)
        self._reserve: deque[Point] = deque()

    def _begin_generation(self) -> None:
        sampled = self._sample(2 * self.population)
        self._places = self.population
        self._sampled, self._reserve = deque(sampled[: self.population]), deque(sampled[self.population :])
        if self._reserve:
            self._times.fit(stack(self.space, self._known.told), self._known.seconds())

    def _while_waiting(self, now: float) -> Point | None:
        if not self._reserve:
            return None
        elapsed = now - np.array(list(self._known.started.values()))
        remaining = (self._times.predict(stack(self.space, self._known.started)) - elapsed).clip(
            min=0
        )  # equation 2
        workers = max(self.workers, len(remaining) + 1)
        for seconds in self._times.predict(stack(self.space, self._reserve)):
            point = self._reserve.popleft()
            cuts_idle_time = idle_time(np.append(remaining, seconds), workers) < idle_time(remaining, workers)
            if cuts_idle_time and self.is_new(point):
                return point
        return None


def idle_time(remaining: Floats, workers: int) -> float:
    """The seconds that workers will wait, in all, for the longest simulation (equations 3 and 4)."""
    return float(workers * remaining.max() - remaining.sum())
