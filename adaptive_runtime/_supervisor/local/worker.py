"""A worker as the supervisor sees it: a place for jobs, whose process is replaced whenever it dies."""

import itertools
import math
import signal
import time
from collections import deque
from dataclasses import dataclass
from typing import Any, Literal

from adaptive_runtime._supervisor.job import Ending, Job
from adaptive_runtime._supervisor.local import tree
from adaptive_runtime._supervisor.local.launcher import Launcher
from adaptive_runtime._supervisor.local.process import Process
from adaptive_runtime._supervisor.local.stopwatch import Stopwatch
from adaptive_runtime._types.errors import AdaptiveRuntimeError
from adaptive_runtime._types.run import Status

MAX_FAILED_STARTS = 5


@dataclass(slots=True)
class _Assignment:
    ticket: int
    job: Job
    start_by: float
    phase: Literal["waiting", "preparing", "running"] = "waiting"
    since: float | None = None
    processor_seconds_before: float | None = None
    setup_seconds: float = 0.0
    first_call: bool = False


class Worker:
    """Runs its jobs in order. It adds those that end to `ended`, and those that it gives up to `returned`.

    Attributes:
        progress: What the present job last said of itself, from 0 to 1.
    """

    def __init__(self, label: str, launcher: Launcher, ended: list[Ending], returned: deque[Job]) -> None:
        self.label = label
        self.progress: float | None = None
        self.process = Process(launcher.launch())
        self._launcher, self._ended, self._returned = launcher, ended, returned
        self._standby: Process | None = None
        self._queue: deque[_Assignment] = deque()
        self._tickets = itertools.count()
        self._stopwatch = Stopwatch()
        self._stopped: list[int] = []
        self._last_heard = time.monotonic()
        self._failed_starts = 0

    @property
    def load(self) -> int:
        return len(self._queue)

    @property
    def job(self) -> Job | None:
        """The job at hand."""
        return self._queue[0].job if self._queue else None

    @property
    def phase(self) -> Literal["waiting", "preparing", "running"]:
        """How far a watched job has come. While it is waiting its process is starting, or unpickling."""
        return self._queue[0].phase if self._queue else "waiting"

    @property
    def seconds(self) -> float:
        """How long a watched job has been in its present phase, pauses apart."""
        since = self._queue[0].since if self._queue else None
        return 0.0 if since is None else self._stopwatch.between(since, time.monotonic())

    def keeps_pace(self, seconds: float) -> bool:
        """Whether its job at hand is younger than this, so that another may be queued behind it."""
        return not self._queue or (
            not self._queue[0].job.fresh and time.monotonic() - self._last_heard < seconds
        )

    def usage(self) -> tree.Usage:
        """The processor seconds of a watched job's run so far, and the memory of all its processes."""
        if (pid := self.process.pid) is None or not self._queue:
            return tree.Usage(0.0, 0)
        seconds, memory = tree.usage(self._stopped or [pid, *tree.descendants(pid)])
        before = self._queue[0].processor_seconds_before
        return tree.Usage(0.0 if before is None else max(0.0, seconds - before), memory)

    def assign(self, job: Job, *, start_by: float = math.inf, watched: bool = False) -> None:
        if not self._queue:
            self._last_heard = time.monotonic()
        ticket, process = next(self._tickets), self.process
        keys = process.provide(job.variant), process.provide(job.problem)
        watched = watched or job.fresh or job.timeout is not None or job.setup_cap is not None
        process.channel.post(("order", ticket, *keys, job.seed, job.keep, watched, start_by))
        self._queue.append(_Assignment(ticket, job, start_by))

    def pause(self) -> None:
        """Stop the job at hand where it is, with all its processes."""
        if self._queue and not self._stopwatch.is_paused:
            self._stopwatch.toggle()
            self._stopped = [] if self.process.pid is None else tree.pause(self.process.pid)

    def resume(self) -> None:
        if self._stopwatch.is_paused:
            tree.resume(reversed(self._stopped))
            self._stopped = []
            self._stopwatch.toggle()

    def stop(self, status: Status, error: str = "") -> None:
        """Kill the job at hand, with all its processes, and give it this ending."""
        if self._queue:
            processor_seconds, memory = self.usage()
            self._kill(self.process)
            self._end_unfinished(
                status, error, processor_seconds=processor_seconds, peak_memory=memory or None
            )

    def hear(self) -> None:
        """Take in what the process has sent."""
        process = self.process
        if (messages := process.channel.receive()) is None:
            self._mourn()
        for kind, subject, *fields in messages or ():
            if self.process is not process:
                return
            if kind == "hello":
                process.pid, self._failed_starts = subject, 0
                if self._stopwatch.is_paused:
                    self._stopped = tree.pause(subject)
            elif kind == "standby":
                self._kill(self._standby)
                self._standby = process.standby(subject, *fields)
            elif self._queue and self._queue[0].ticket == subject:
                self._hear_of_job(kind, self._queue[0], fields)

    def time_left(self) -> float:
        """Seconds until `enforce` has something to do."""
        if not self._queue:
            return math.inf
        recall = self._queue[1].start_by - time.monotonic() if len(self._queue) > 1 else math.inf
        return min(recall, math.inf if self._stopwatch.is_paused else self._limit() - self.seconds)

    def enforce(self) -> None:
        """Stop a job that is out of time, and give up any that have waited too long behind it."""
        now = time.monotonic()
        self.hear()
        while self._queue and not self.process.channel.is_drained:
            self.hear()
        if self._queue and self.seconds >= self._limit():
            self.stop("timeout")
        # The process had not reported on the first by `now`, so it will find these too late and skip them.
        while len(self._queue) > 1 and self._queue[1].start_by < now:
            self._returned.append(self._queue[1].job)
            del self._queue[1]

    def dismiss(self) -> None:
        """Kill the standby, and any job. An idle process is left to end by itself."""
        self._kill(self._standby)
        if self._queue:
            self._kill(self.process)

    def _limit(self) -> float:
        first = self._queue[0]
        limit = {"waiting": None, "preparing": first.job.setup_cap, "running": first.job.timeout}[first.phase]
        return math.inf if limit is None else limit

    def _hear_of_job(self, kind: str, first: _Assignment, fields: list[Any]) -> None:
        if kind == "ended":
            self._end(first, *fields)
        elif kind == "skipped":
            self._returned.append(self._queue.popleft().job)
        elif kind == "progress":
            (self.progress,) = fields
        elif kind == "preparing":
            first.phase, first.since = "preparing", fields[0]
        else:
            now, first.processor_seconds_before, setup_seconds, first.first_call = fields
            if first.since is not None:
                first.setup_seconds = self._stopwatch.between(first.since, first.since + setup_seconds)
            first.phase, first.since = "running", now

    def _end(self, first: _Assignment, status: Status, seconds: float, *fields: Any) -> None:
        result, error, processor_seconds, peak_memory, setup_seconds, first_call, began, *_ = fields
        if first.phase == "running" and first.since is not None:
            seconds = self._stopwatch.between(first.since, first.since + seconds)
            setup_seconds = first.setup_seconds
            self.resume()
            self._stopwatch, self.progress = Stopwatch(), None
        measures = processor_seconds, peak_memory, setup_seconds, first_call, began
        self._ended.append(Ending(first.job.id, status, seconds, result, error, *measures, self.label))
        self._queue.popleft()
        self._last_heard = time.monotonic()
        if first.job.fresh:
            self._kill(self.process)
            self._replace()
        elif self._stopwatch.is_paused:
            self.resume()

    def _mourn(self) -> None:
        """The process has died."""
        pid = self.process.pid
        self._kill(self.process)
        if pid is None:
            self._failed_starts += 1
            if self._failed_starts >= MAX_FAILED_STARTS:
                raise AdaptiveRuntimeError(
                    "Worker processes die as they start; stderr may say why. Pass workers=0 to do without."
                )
        if pid is None or not self._queue:
            self._replace()
            return
        code = self._launcher.exit_code(pid)
        self._end_unfinished("error", _obituary(code), killed=code in (None, -9, -signal.SIGTERM))

    def _end_unfinished(self, status: Status, error: str, **more: Any) -> None:
        first = self._queue[0]
        if first.phase == "preparing":
            seconds, setup_seconds = 0.0, self.seconds
        elif first.phase == "running":
            seconds, setup_seconds = self.seconds, first.setup_seconds
        else:
            seconds, setup_seconds = self._stopwatch.between(self._last_heard, time.monotonic()), 0.0
        self._queue.popleft()
        more |= {"setup_seconds": setup_seconds, "first_call": first.first_call, "worker": self.label}
        self._ended.append(
            Ending(first.job.id, status, seconds, None, error, began=time.time() - seconds, **more)
        )
        self._replace()

    def _replace(self) -> None:
        self._returned.extend(assignment.job for assignment in self._queue)
        self._queue.clear()
        self._stopwatch, self._stopped, self.progress = Stopwatch(), [], None
        standby, self._standby = self._standby, None
        if standby is not None and standby.is_there():
            self.process = standby
        else:
            self._kill(standby)
            self.process = Process(self._launcher.launch())

    def _kill(self, process: Process | None) -> None:
        if process is not None and process.channel.socket.fileno() >= 0:
            if process.pid is not None:
                self._launcher.kill(process.pid)
            process.channel.close()


def _obituary(code: int | None) -> str:
    if code is None:
        return "The worker was lost"
    if code >= 0:
        return f"The worker exited with code {code}"
    name = signal.Signals(-code).name if -code in set(signal.Signals) else f"signal {-code}"
    return f"The worker died of {name}" + ", perhaps for lack of memory" * (name == "SIGKILL")
