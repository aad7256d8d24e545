"""One problem's replications: which is next, which have ended, and when there are enough."""

import math
from collections import Counter, defaultdict, deque
from typing import Any

from adaptive_runtime._supervisor.parcel import Parcel
from adaptive_runtime._supervisor.replication.agreement import Agreement
from adaptive_runtime._supervisor.replication.docket import Docket
from adaptive_runtime._supervisor.replication.estimate import Estimator
from adaptive_runtime._supervisor.replication.request import Request
from adaptive_runtime._types import checks
from adaptive_runtime._types.problem import Problem
from adaptive_runtime._types.replication import Replication
from adaptive_runtime._types.run import Run
from adaptive_runtime._types.seeds import Seeds

# A problem is given up after so many replications in a row have failed under every variant.
HOPELESS_AT_FIRST = 5
HOPELESS_LATER = 50


class Series:
    """The state of one problem.

    Attributes:
        gaps: Replications that an earlier call began and did not end. They come first, whatever the
            stopping rule says, since they tend to be the slow ones.
        given: How many results each variant has given.
        outdated: How many of those are from each of its other versions.
        invalid: How many of the stored results fail this call's check.
    """

    def __init__(
        self, problem: Problem, parcel: Parcel[Any], request: Request, seed: int, begun: int
    ) -> None:
        self.problem, self.parcel = problem, parcel
        self._request, self._most = request, request.most(begun)
        self.seeds = Seeds(seed, "" if request.common_seeds else problem.name)
        self.estimator = Estimator(request.confidence, request.precision, request.relative_precision)
        self.agreement = Agreement(self._most)
        self.kept: list[Replication] = []
        self.failed: list[Replication] = []
        self.runs: list[Run] = []
        self.gaps: deque[int] = deque()
        self.docket = Docket()
        self.given: Counter[str] = Counter()
        self.outdated: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self.next_index = min(self._most, begun)
        self.probes = self.in_flight = self.runs_ended = self.resumed = self.moved = self.audits = 0
        self.invalid = 0
        self.spent = 0.0
        self.is_precise = self.is_hopeless = False
        self._in_order = self._failed_in_a_row = 0
        self._early: dict[int, float | Replication | None] = {}

    @property
    def ended(self) -> int:
        return self._in_order + len(self._early)

    @property
    def target(self) -> int:
        """How many replications there will be, as far as the count and the precision tell."""
        if self.is_precise or self.is_hopeless:
            return self.next_index
        return max(self.next_index, min(self._most, self.estimator.needed() or self._most))

    def wants_more(self, in_time: bool) -> bool:
        if self.is_hopeless:
            return False
        return bool(self.gaps) or (in_time and self.next_index < self._most and not self.is_precise)

    def upcoming(self) -> int:
        return self.gaps[0] if self.gaps else self.next_index

    def take(self) -> int:
        if self.gaps:
            return self.gaps.popleft()
        self.next_index += 1
        return self.next_index - 1

    def keep(self, done: Replication) -> None:
        if self._request.keep:
            self.kept.append(done)
        self.resumed += done.resumed
        self.moved += done.moved
        if done.error:
            self.failed.append(done)
        else:
            self.given[done.variant] += 1

    def count(self, done: Replication) -> None:
        """Apply the stopping rules, which see replications in their order and not as they end."""
        self._early[done.index] = done if done.error else self._measure(done)
        while self._in_order in self._early:
            outcome = self._early.pop(self._in_order)
            self._in_order += 1
            self._failed_in_a_row = self._failed_in_a_row + 1 if isinstance(outcome, Replication) else 0
            if self._failed_in_a_row >= (HOPELESS_LATER if self.given else HOPELESS_AT_FIRST):
                self.is_hopeless = True
            if isinstance(outcome, float):
                self.estimator.add(outcome)
                self.is_precise = self.is_precise or self.estimator.is_precise()

    def _measure(self, done: Replication) -> float | None:
        if self._request.measure is None:
            return None
        value = self._request.measure(done.result)
        value = value.item() if getattr(value, "size", None) == 1 and hasattr(value, "item") else value
        if isinstance(value, float) and math.isnan(value) and not self._request.wants_precision:
            self.agreement.add_nan(done.variant)
            return None
        value = checks.finite(
            f"The measure of seed {done.seed}", int(value) if type(value) is bool else value
        )
        self.agreement.add(done.index, done.variant, value)
        return value
