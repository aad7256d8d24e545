"""Worker processes on this machine."""

import contextlib
import math
import pickle
import selectors
import socket
import time
from collections import deque
from collections.abc import Sequence
from typing import Any

from adaptive_runtime._supervisor.calling import describe
from adaptive_runtime._supervisor.job import Ending, Job
from adaptive_runtime._supervisor.local.launcher import Home, launcher
from adaptive_runtime._supervisor.local.worker import Worker
from adaptive_runtime._supervisor.parcel import Parcel
from adaptive_runtime._types.machine import machine_name, usable_cores
from adaptive_runtime._types.standing import amount

# A worker is given about this many seconds of short jobs ahead, so that it need not wait between them.
BATCH_SECONDS = 0.01
MAX_BATCH = 128
MEMORY_INTERVAL = 0.02
GRACE = 2.0

# Made anew for each wait, since workers' sockets come and go. Unlike epoll, these cost nothing to make.
_Selector = getattr(selectors, "PollSelector", selectors.SelectSelector)


class Pool:
    """The local `Backend`. Workers start when first needed, and stay warm.

    Args:
        threads: The limit for BLAS and OpenMP in each worker. By default, its share of the cores.
        memory_limit: Resident bytes past which a job, with all its processes, is killed as an error.
        sealed: Leave results pickled, for `unseal` to open elsewhere.
        home: Where the supervisor works, if that is in another process.
    """

    withheld = 0

    def __init__(
        self,
        workers: int,
        *,
        threads: int | None = None,
        memory_limit: int | None = None,
        sealed: bool = False,
        home: Home | None = None,
    ) -> None:
        self.workers, self.machine = workers, machine_name()
        self._memory_limit, self._sealed = memory_limit, sealed
        self._launcher = launcher(threads or max(1, usable_cores() // workers), home)
        self._crew: list[Worker] = []
        self._waiting: deque[Job] = deque()
        self._ended: list[Ending] = []
        self._pace = math.inf  # seconds a job: quick to rise and slow to fall
        self._memory_due = 0.0

    @property
    def room(self) -> int:
        depth = self._depth()
        crew = self._crew[: self.workers]
        hungry = [w for w in crew if w.load <= depth // 2 and w.keeps_pace(BATCH_SECONDS)]
        wanted = sum(depth - worker.load for worker in hungry) + self.workers - len(crew)
        return max(0, wanted - len(self._waiting))

    def check(self, parcel: Parcel[Any]) -> None:
        _ = parcel.packed

    def submit(self, jobs: Sequence[Job]) -> None:
        self._waiting.extend(jobs)
        self._dispatch()

    def start(self, job: Job) -> Worker:
        """Begin a job at once, on a worker of its own, even if that takes more than `workers`.

        The job can be watched, paused and stopped through that worker for as long as it is `worker.job`.
        """
        idle = [worker for worker in self._crew if not worker.load]
        worker = max(idle, key=lambda w: _familiarity(w, job), default=None) or self._hire()
        worker.assign(job, watched=True)
        worker.process.channel.flush()
        return worker

    def endings(self, patience: float) -> list[Ending]:
        deadline = time.monotonic() + patience
        while True:
            self._dispatch()
            due = min((worker.time_left() for worker in self._crew), default=math.inf)
            if self._memory_limit is not None:
                due = min(due, MEMORY_INTERVAL)
            self._listen(0 if self._ended else max(0, min(due, deadline - time.monotonic())))
            self._enforce()
            if self._ended or time.monotonic() >= deadline:
                return self._collect()

    def cancel(self) -> list[Ending]:
        self._listen(0)
        for worker in self._crew:
            worker.stop("interrupted")
        self._ended.extend(Ending(job.id, "interrupted") for job in self._waiting)
        self._waiting.clear()
        return self._collect()

    def close(self) -> None:
        try:
            for worker in self._crew:
                worker.dismiss()
            self._let_finish([worker.process.channel.socket for worker in self._crew])
        finally:
            for worker in self._crew:
                worker.process.channel.close()
            self._crew.clear()
            self._launcher.close()

    def _depth(self) -> int:
        return max(1, min(MAX_BATCH, int(BATCH_SECONDS / max(self._pace, 1e-9))))

    def _hire(self) -> Worker:
        self._crew.append(Worker(f"worker {len(self._crew) + 1}", self._launcher, self._ended, self._waiting))
        return self._crew[-1]

    def _dispatch(self) -> None:
        waiting, depth = self._waiting, self._depth()
        while waiting:
            idle = [worker for worker in self._crew[: self.workers] if not worker.load]
            if not idle and len(self._crew) >= self.workers:
                break
            job = waiting.popleft()
            (max(idle, key=lambda w: _familiarity(w, job)) if idle else self._hire()).assign(job)
        start_by = time.monotonic() + 3 * BATCH_SECONDS
        crew = [worker for worker in self._crew[: self.workers] if worker.keeps_pace(BATCH_SECONDS)]
        for level in range(min((worker.load for worker in crew), default=depth), depth):
            for worker in crew:
                if waiting and worker.load <= level:
                    worker.assign(waiting.popleft(), start_by=start_by)
            if not waiting:
                break
        for worker in self._crew:
            worker.process.channel.flush()

    def _listen(self, patience: float) -> None:
        if not self._crew:
            time.sleep(patience)
            return
        with _Selector() as selector:
            for worker in self._crew:
                channel = worker.process.channel
                events = selectors.EVENT_READ | selectors.EVENT_WRITE * channel.has_unsent
                selector.register(channel.socket, events, worker)
            ready = selector.select(patience)
        if patience and not ready:
            self._launcher.mend()
        for key, events in ready:
            if events & selectors.EVENT_READ:
                key.data.hear()

    def _enforce(self) -> None:
        for worker in self._crew:
            if worker.time_left() <= 0:
                worker.enforce()
                self._pace = max(self._pace, BATCH_SECONDS)  # a batch was too long, so start small again
        if self._memory_limit is not None and time.monotonic() >= self._memory_due:
            for worker in self._crew:
                if worker.load and (memory := worker.usage().memory) > self._memory_limit:
                    used, limit = amount(memory, "memory"), amount(self._memory_limit, "memory")
                    worker.stop("error", f"It held {used} of memory, and the limit is {limit}")
            self._memory_due = time.monotonic() + MEMORY_INTERVAL

    def _collect(self) -> list[Ending]:
        ended = self._ended[:] if self._sealed else [unseal(ending) for ending in self._ended]
        self._ended.clear()
        for ending in ended:
            seconds = ending.seconds + ending.setup_seconds
            self._pace = seconds if math.isinf(self._pace) else max(seconds, 0.8 * self._pace)
        return ended

    def _let_finish(self, connections: list[socket.socket]) -> None:
        """Idle workers end by themselves when hung up on, so that what their set-ups made is tidied."""
        deadline = time.monotonic() + GRACE
        for connection in connections:
            with contextlib.suppress(OSError):
                connection.shutdown(socket.SHUT_WR)
        for connection in connections:
            with contextlib.suppress(OSError):
                connection.settimeout(max(0.001, deadline - time.monotonic()))
                while connection.recv(4096):
                    pass


def unseal(ending: Ending) -> Ending:
    """The ending with its result unpickled."""
    if ending.result is None:
        return ending
    try:
        return ending._replace(result=pickle.loads(ending.result))
    except Exception as error:
        cause = f"Its result cannot be unpickled: {describe(error)}. Return plain data."
        return ending._replace(status="error", result=None, error=cause)


def _familiarity(worker: Worker, job: Job) -> int:
    return 2 * worker.process.holds(job.variant) + worker.process.holds(job.problem)
