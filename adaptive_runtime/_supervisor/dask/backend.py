"""The `Backend` on a Dask cluster."""

import functools
import math
import pickle
from collections import Counter, deque
from collections.abc import Sequence
from typing import Any

from adaptive_runtime._supervisor.dask.batching import BATCH_SECONDS, Batching
from adaptive_runtime._supervisor.dask.courier import Courier
from adaptive_runtime._supervisor.dask.errand import Reply
from adaptive_runtime._supervisor.dask.inbox import Inbox
from adaptive_runtime._supervisor.dask.post import Post
from adaptive_runtime._supervisor.dask.station import run_jobs
from adaptive_runtime._supervisor.dask.venue import DaskVenue
from adaptive_runtime._supervisor.job import Ending, Job
from adaptive_runtime._supervisor.parcel import Parcel
from adaptive_runtime._types.errors import warn
from adaptive_runtime._types.machine import machine_name

WARN_AFTER_LOSSES = 3


class DaskBackend:
    """Sends batches of jobs to the threads of a cluster's workers.

    Args:
        cluster: A Dask client or cluster, a scheduler's address, or the path of its scheduler file.
    """

    def __init__(self, cluster: Any, *, memory_limit: int | None = None) -> None:
        self.machine = f"cluster of {machine_name()}"
        self._courier = Courier(cluster, memory_limit)
        self._crew = self._courier.crew
        self._inbox = Inbox(self._crew.speeds, self.machine)
        self._batching = Batching()
        self._waiting: deque[Job] = deque()
        self._lost: list[Ending] = []
        self._losses: Counter[tuple[bytes, bytes, int]] = Counter()

    @property
    def workers(self) -> int:
        return self._crew.threads

    @property
    def withheld(self) -> int:
        return len(self._inbox)

    @property
    def room(self) -> int:
        return max(0, len(self._places()) * self._batching.size(self.workers) - len(self._waiting))

    def check(self, parcel: Parcel[Any]) -> None:
        _ = parcel.packed

    def submit(self, jobs: Sequence[Job]) -> None:
        self._waiting.extend(jobs)
        self._dispatch()

    def endings(self, patience: float) -> list[Ending]:
        if not self._waiting:
            self._courier.recall_stalled()
        self._inbox.give_up_on_idle()  # the plan has had its chance to give them work
        self._courier.attend(0 if self._inbox.has_due else patience)
        self._dispatch()
        ended, self._lost = self._inbox.release() + self._lost, []
        return ended

    def cancel(self) -> list[Ending]:
        self._courier.stop()
        self._inbox.give_up_on_idle()
        unsent = [Ending(job.id, "interrupted") for job in self._waiting]
        ended, self._lost, self._waiting = self._inbox.release() + self._lost + unsent, [], deque()
        return ended

    def venue(self) -> DaskVenue:
        """Where races run. It and the backend must not both have work at once."""
        return DaskVenue(self._courier, self._inbox)

    def close(self) -> None:
        self._courier.close()

    def _places(self) -> list[Post]:
        """A post for each batch that could be sent now: idle threads first, and the workers in turn."""
        depth = self._batching.depth()
        places = [
            (load // post.threads, post not in self._inbox, post.stalled, load, order, post)
            for order, post in enumerate(self._crew.ready)
            for load in range(len(post.errands), depth * post.threads)
        ]
        return [place[-1] for place in sorted(places)]

    def _dispatch(self) -> None:
        places = self._places() if self._waiting else []
        size = self._batching.size(self.workers)
        for taken, post in enumerate(places):
            if not self._waiting:
                break
            fair_share = math.ceil(len(self._waiting) / (len(places) - taken))
            jobs = self._batching.take(self._waiting, min(size, fair_share))
            slowness = self._inbox.slowness(post)
            call = run_jobs, [_stretched(job, slowness) for job in jobs], 2 * BATCH_SECONDS
            self._courier.send(post, call, functools.partial(self._settle, post, jobs))

    def _settle(self, post: Post, jobs: Sequence[Job], reply: Reply) -> None:
        if reply.began and reply.value is None:
            self._interrupt(post, jobs)
            return
        unbegun, label = {job.id: job for job in jobs}, post.label(reply.thread)
        for ending in pickle.loads(reply.value) if reply.value else ():
            self._batching.observe(job := unbegun.pop(ending.id), ending)
            self._inbox.add(post, job, ending._replace(worker=label))
        self._waiting.extendleft(reversed(unbegun.values()))

    def _interrupt(self, post: Post, jobs: Sequence[Job]) -> None:
        lost = Ending("", "interrupted", error="Its Dask worker was lost", machine=self.machine)
        self._lost += (lost._replace(id=job.id, host=post.profile.host) for job in jobs)
        first = jobs[0]
        self._losses[run := (first.variant.key, first.problem.key, first.seed)] += 1
        if self._losses[run] == WARN_AFTER_LOSSES:
            warn(
                f"The run with seed {first.seed} has lost its Dask worker {WARN_AFTER_LOSSES} times, and is "
                "started again. Check that workers have the memory and the wall time for one run."
            )


def _stretched(job: Job, slowness: float) -> Job:
    """A probe's cap comes from the standings, so a slow worker needs a longer one. A timeout stays."""
    return job if job.keep or job.timeout is None else job._replace(timeout=job.timeout * slowness)
