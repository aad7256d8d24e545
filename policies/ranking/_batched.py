"""Batching, which brings any output closer to normal."""

import math

from adaptive_runtime._types import checks
from adaptive_runtime.policies.ranking._procedure import Pick, Procedure, Summary, check_sample


class Batched:
    """Shows a procedure the mean of each `size` consecutive samples, as if that were one sample.

    Its summaries count batches. The samples of a batch may be with different workers.
    """

    def __init__(self, procedure: Procedure, size: int) -> None:
        self._procedure = procedure
        self._size = checks.whole_number("batch", size)
        self._unissued: list[Pick] = []
        self._partial: dict[Pick, list[tuple[float, float]]] = {}

    @property
    def done(self) -> bool:
        return self._procedure.done

    @property
    def switches(self) -> int:
        return self._procedure.switches

    def ask(self, now: float = 0.0) -> Pick | None:
        if not self._unissued and (batch := self._procedure.ask(now)) is not None:
            first = batch.replication * self._size
            self._unissued = [Pick(batch.candidate, first + i) for i in reversed(range(self._size))]
        return self._unissued.pop() if self._unissued and not self.done else None

    def tell(self, pick: Pick, value: float, seconds: float = 0.0) -> None:
        check_sample(pick, value)
        batch = Pick(pick.candidate, pick.replication // self._size)
        told = self._partial.setdefault(batch, [])
        told.append((value, seconds))
        if len(told) == self._size:
            values, times = zip(*self._partial.pop(batch), strict=True)
            # An exact sum does not depend on the order of arrival.
            self._procedure.tell(batch, math.fsum(values) / self._size, sum(times))

    def drop(self, candidate: int) -> None:
        self._unissued = [pick for pick in self._unissued if pick.candidate != candidate]
        self._procedure.drop(candidate)

    def best(self) -> int | None:
        return self._procedure.best()

    def summaries(self) -> dict[int, Summary]:
        return dict(self._procedure.summaries())
