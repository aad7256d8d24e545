"""Cutting jobs into batches that are long enough to hide what a Dask task costs."""

import math
from collections import OrderedDict, deque
from collections.abc import Hashable

from adaptive_runtime._supervisor.job import Ending, Job

# A task costs the scheduler, the worker and the supervisor some 10 ms together.
BATCH_SECONDS = 0.6
MAX_BATCH = 2_000
# What a job costs on the worker, besides its run.
JOB_SECONDS = 1e-4
_KINDS_KEPT = 10_000


class Batching:
    """Learns how long jobs take.

    Attributes:
        pace: Seconds for a recent job.
    """

    def __init__(self) -> None:
        self.pace = math.inf
        self._ended = 0
        self._seconds: OrderedDict[Hashable, float] = OrderedDict()

    def observe(self, job: Job, ending: Ending) -> None:
        self._ended += 1
        seconds = ending.seconds + JOB_SECONDS
        self.pace = seconds if math.isinf(self.pace) else 0.9 * self.pace + 0.1 * seconds
        if ending.status == "ok":
            for kind in (job.variant.key, (job.variant.key, job.problem.key)):
                self._seconds[kind] = 0.7 * self._seconds.pop(kind, seconds) + 0.3 * seconds
            while len(self._seconds) > _KINDS_KEPT:
                self._seconds.popitem(last=False)

    def size(self, threads: int) -> int:
        """Jobs for one batch. It grows slowly, so that the policy never chooses far ahead of its evidence."""
        return max(1, min(MAX_BATCH, int(BATCH_SECONDS / self.pace), self._ended // (2 * max(threads, 1))))

    def depth(self) -> int:
        """Batches for one thread. A second keeps it busy while the first one's reply travels."""
        return 2 if self.pace < 2 * BATCH_SECONDS else 1

    def take(self, waiting: deque[Job], most: int) -> list[Job]:
        """The next batch. A job that may be long goes alone, since no result comes back before the last."""
        batch = [waiting.popleft()]
        seconds = self._expected(batch[0])
        while (
            waiting
            and len(batch) < most
            and (seconds := seconds + self._expected(waiting[0])) < 2 * BATCH_SECONDS
        ):
            batch.append(waiting.popleft())
        return batch

    def _expected(self, job: Job) -> float:
        variant = self._seconds.get(job.variant.key, math.inf)
        return self._seconds.get((job.variant.key, job.problem.key), variant)
