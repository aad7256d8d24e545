"""A search without generations: a free worker at once gets the design that promises most."""

import math
from collections.abc import Mapping
from concurrent.futures import Executor, Future
from typing import Any

import numpy as np

from adaptive_runtime.policies.search._arrays import Point
from adaptive_runtime.policies.search._ledger import Ledger
from adaptive_runtime.policies.search._moves import stack
from adaptive_runtime.policies.search._objectives import Objectives
from adaptive_runtime.policies.search._scout import Scout, Shortlist, Urgency
from adaptive_runtime.policies.search._search import Search
from adaptive_runtime.policies.search._space import Space

FIRST_RESULTS = 8
# A shortlist is drawn up again after this many results, and sooner while there are few.
MAX_PATIENCE = 16
MAX_TAKEN = 64


class Guided(Search):
    """Breed candidates from the best designs, and let a surrogate of objectives and time choose among them.

    No worker ever waits. Designs that are still running count as if they had turned out as hoped, which
    spreads the workers along the front. Towards the end of the budget only designs that should finish with
    the rest are launched.

    Args:
        executor: A thread in which to draw up the next shortlist while `ask` serves from the last. Without
            one the search is a function of its seed and of what it is told.
    """

    def __init__(
        self,
        space: Space | Mapping[str, Any],
        objectives: Objectives | None = None,
        *,
        executor: Executor | None = None,
        **options: Any,
    ) -> None:
        super().__init__(space, objectives, **options)
        self._executor = executor
        self._scout: Scout | None = None
        self._errand: Future[Shortlist | None] | None = None
        self._shortlist: Shortlist | None = None
        # The results that the latest shortlist was ordered with, and the designs launched since.
        self._results = 0
        self._launched: list[Point] = []
        self._expected: dict[Point, float] = {}

    def propose(self, now: float) -> Point | None:
        if len(self._known.told) >= FIRST_RESULTS and self.objectives.names:
            self._refresh(now)
        point = self._most_deserving(now) or self._any_new()
        self._launched += [point] if point else []
        return point

    def _most_deserving(self, now: float) -> Point | None:
        if (shortlist := self._shortlist) is not None:
            for row in self._urgency(now).order(shortlist.promise, shortlist.seconds):
                if self.is_new(point := shortlist.points[row]):
                    shortlist.allow_for(shortlist.forecast[[row]])
                    self._expected[point] = shortlist.seconds[row, 0]
                    return point
        self._shortlist = None
        return None

    def _refresh(self, now: float) -> None:
        if self._scout is None:
            self._scout = Scout(self.space, len(self.objectives.names), self._rng.spawn(1)[0])
        patience = min(self._results / 12, MAX_PATIENCE)
        is_stale = len(self._known.told) - self._results >= patience or len(self._launched) >= MAX_TAKEN
        if self._errand is None and is_stale:
            self._results, self._launched = len(self._known.told), []
            self._errand = self._send(self._scout, self._known.copy(), self._urgency(now))
        # However quick the simulations, the budget is not spent far ahead of the thinking.
        must_wait = len(self._launched) >= min(max(2 * patience, self.workers), MAX_TAKEN)
        if self._errand and (self._errand.done() or must_wait or self._is_blind()):
            errand, self._errand = self._errand, None
            self._adopt(self._scout, errand.result())

    def _is_blind(self) -> bool:
        """After a resume there may be many results and no shortlist, and a design at random is a waste."""
        return self._shortlist is None and self._results > 2 * max(FIRST_RESULTS, self.workers)

    def _send(self, scout: Scout, known: Ledger, urgency: Urgency) -> Future[Shortlist | None]:
        if self._executor:
            return self._executor.submit(scout.draw_up, known, urgency)
        errand: Future[Shortlist | None] = Future()
        errand.set_result(scout.draw_up(known, urgency))
        return errand

    def _adopt(self, scout: Scout, shortlist: Shortlist | None) -> None:
        self._shortlist = shortlist
        if shortlist is not None:
            if self._launched:
                shortlist.allow_for(scout.surrogate.forecast(stack(self.space, self._launched)))
            running = scout.times.predict(stack(self.space, self._known.started))
            self._expected = dict(zip(self._known.started, running.tolist(), strict=True))

    def _urgency(self, now: float) -> Urgency:
        if self.workers == 1 and self._deadline == math.inf:
            return Urgency(haste=0)  # so the search does not depend on the clock, and can be repeated
        if self._shortlist is None or not self._expected or not self._shortlist.points:
            return Urgency(self._deadline - now)
        typical = float(np.mean(list(self._expected.values())))
        remaining = [
            max(0, self._expected.get(point, typical) - (now - at))
            for point, at in self._known.started.items()
        ]
        # The last designs will be quick ones, so the budget may run out sooner than the mean suggests.
        quick = min(typical, float(np.median(self._shortlist.seconds[:, 0])))
        even_finish = (sum(remaining) + self._left * quick) / self.workers
        longest = max(remaining, default=0)
        if longest > even_finish and self._deadline == math.inf:
            return Urgency(longest, haste=0)  # the search must wait that long whatever is launched
        return Urgency(min(even_finish, self._deadline - now))
