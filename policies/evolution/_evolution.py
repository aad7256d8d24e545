"""TEACHER's loop: generate heuristics, test them as the scheduler directs, then check the best afresh."""

from collections import defaultdict, deque
from collections.abc import Callable
from typing import NamedTuple

from adaptive_runtime._types import checks
from adaptive_runtime.policies.evolution._critic import Critic, Showing
from adaptive_runtime.policies.evolution._population import BASELINE, MAX_PARENTS, Heuristics
from adaptive_runtime.policies.ranking import Budget, Multistage, Pick, Summary
from adaptive_runtime.policies.ranking._strategies import DEFAULT_STRATEGY

# Heuristics begin at different tests, or the baseline's luck on the first would colour every newcomer.
STARTS = 12


class Assignment(NamedTuple):
    """One heuristic on one test. A test is a case with a seed, the same for every heuristic."""

    heuristic: int
    test: int
    fresh: bool = False


class Evolution:
    """Learns a heuristic that beats the baseline, which is run once on each test that any heuristic takes.

    The choice is made before the fresh tests, so their figures are not flattered by it.

    Args:
        budget: For the learning. The baseline's samples and the final check come on top.
        fresh: How many fresh tests the final check has.
        finalists: How many heuristics take them.
        critic: `(quality, cost) -> score`, of figures relative to the baseline's.

    Attributes:
        finalists: The best, in order, once the learning is over. The baseline is among them if it earned it.
        checked: For the baseline and each finalist, its performance on each fresh test.
    """

    def __init__(
        self,
        population: Heuristics,
        budget: Budget,
        *,
        fresh: int = 30,
        finalists: int = 3,
        critic: Callable[[float, float], float] | None = None,
        maximize: bool = True,
        strategy: str = DEFAULT_STRATEGY,
    ) -> None:
        self._population, self._maximize = population, maximize
        self._critic = critic or Critic()
        self._par = self._score(Showing(1.0, 1.0))
        self._fresh = checks.whole_number("The number of fresh cases", fresh, least=2)
        self._places = checks.whole_number("finalists", finalists)
        # The scheduler's candidate i is heuristic i + 1.
        self._scheduler = Multistage(self._admit, budget, strategy)
        self.finalists: list[int] = []
        self.checked: defaultdict[int, dict[int, Showing]] = defaultdict(dict)
        self._queue: deque[Assignment] = deque()
        self._baselines: dict[int, Showing | None] = {}
        self._waiting: defaultdict[int, list[tuple[Pick, Showing, float]]] = defaultdict(list)
        self._parents, self._ranked_at = [BASELINE], 0
        self._told = self._unchecked = 0

    @property
    def done(self) -> bool:
        return bool(self.finalists) and not self._unchecked

    def ask(self, now: float = 0.0) -> Assignment | None:
        if not self._queue and not self.finalists:
            if (pick := self._next_pick(now)) is not None:
                test = pick.candidate % STARTS + pick.replication
                if test not in self._baselines:
                    self._baselines[test] = None
                    self._queue.append(Assignment(BASELINE, test))
                self._queue.append(Assignment(pick.candidate + 1, test))
            elif self._scheduler.done:
                self._begin_check()
        return self._queue.popleft() if self._queue else None

    def tell(self, assignment: Assignment, performance: Showing, seconds: float = 0.0) -> None:
        heuristic, test, fresh = assignment
        if fresh:
            self.checked[heuristic][test] = performance
            self._unchecked -= 1
            return
        if heuristic == BASELINE:
            self._baselines[test] = performance
        else:
            self._waiting[test].append((_pick(assignment), performance, seconds))
        if (baseline := self._baselines[test]) is not None:
            for pick, measured, taken in self._waiting.pop(test, ()):
                score = self._score(measured.relative_to(baseline, maximize=self._maximize))
                self._scheduler.tell(pick, score, taken)
                self._told += 1

    def fail(self, assignment: Assignment) -> None:
        """A heuristic other than the baseline gave no result. While learning, that is the end of it."""
        if assignment.fresh:
            self._unchecked -= 1
        else:
            self._scheduler.drop(assignment.heuristic - 1)
            self._ranked_at = 0

    def restore(self, assignment: Assignment, performance: Showing, seconds: float, now: float) -> None:
        """Before the first `ask`, take a test from an earlier sitting's learning: the baseline's first."""
        if assignment.heuristic == BASELINE:
            self._baselines[assignment.test] = performance
        elif (baseline := self._baselines.get(assignment.test)) is not None:
            score = self._score(performance.relative_to(baseline, maximize=self._maximize))
            self._scheduler.restore(_pick(assignment), score, seconds, now)
            self._told += 1

    def leaders(self, most: int) -> list[int]:
        """The best so far, best first, with the baseline where its score puts it."""
        ranking = self._scheduler.ranking(most)
        ahead = sum(score > self._par for score in ranking.values())
        order = [candidate + 1 for candidate in ranking]
        return [*order[:ahead], BASELINE, *order[ahead:]][:most]

    def scores(self) -> dict[int, Summary]:
        """The critic's scores in learning, for each heuristic that has any and never failed."""
        return {candidate + 1: summary for candidate, summary in self._scheduler.summaries().items()}

    def _score(self, relative: Showing) -> float:
        return checks.finite("The critic's score", self._critic(*relative))

    def _next_pick(self, now: float) -> Pick | None:
        while (pick := self._scheduler.ask(now)) and pick.candidate + 1 not in self._population.heuristics:
            self._scheduler.drop(pick.candidate)  # An earlier sitting stopped during its first test.
        return pick

    def _admit(self) -> bool:
        if self._told > 1.02 * self._ranked_at:  # Ranking a large population costs more than a cheap test.
            self._parents, self._ranked_at = self.leaders(MAX_PARENTS), self._told
        return self._population.grow(self._scheduler.candidates + 1, self._parents)

    def _begin_check(self) -> None:
        self.finalists = self.leaders(self._places)
        entrants = dict.fromkeys([BASELINE, *self.finalists])
        self._queue.extend(Assignment(i, test, fresh=True) for test in range(self._fresh) for i in entrants)
        self._unchecked = len(self._queue)


def _pick(assignment: Assignment) -> Pick:
    candidate = assignment.heuristic - 1
    return Pick(candidate, assignment.test - candidate % STARTS)
