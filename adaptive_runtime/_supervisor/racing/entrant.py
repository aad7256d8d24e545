"""One start of an entrant, on a worker of its own."""

from adaptive_runtime._supervisor.job import Ending, Job
from adaptive_runtime._supervisor.local.worker import Worker
from adaptive_runtime._supervisor.racing.heat import Lap

MAX_SLICES = 256
# Loading and set-up say nothing of a run's length, until they take so long that others deserve a turn.
_FREE_START = 1.0


class Entrant:
    """A job that has been started. Times are seconds since its race began.

    Attributes:
        memory: Its resident bytes when last measured.
    """

    def __init__(self, place: int, variant: str, job: Job, worker: Worker, now: float) -> None:
        self.place, self.variant, self.job, self.worker = place, variant, job, worker
        self.memory, self.has_run_since_measured = 0, True
        self._running_since: float | None = now
        self._slices: list[tuple[float, float]] = []
        self._had = 0.0
        self._progress: float | None = None

    @property
    def is_running(self) -> bool:
        return self._running_since is not None

    @property
    def is_there(self) -> bool:
        """False once its job has ended, even if the race has yet to hear of that."""
        return self.worker.job is self.job

    def spent(self, now: float) -> float:
        """The time that an allocator should count."""
        if self.worker.phase == "running":
            return self.worker.seconds
        present = 0.0 if self._running_since is None else now - self._running_since
        return max(0.0, self._had + present - _FREE_START)

    def fresh_progress(self) -> float | None:
        before, self._progress = self._progress, self.worker.progress
        return None if self._progress == before else self._progress

    def measure(self) -> None:
        self.memory, self.has_run_since_measured = self.worker.usage().memory, self.is_running

    def pause(self, now: float) -> None:
        if self.is_there:
            self.worker.pause()
        self.leave_core(now)

    def resume(self, now: float) -> None:
        if self.is_there:
            self.worker.resume()
        self._running_since, self.has_run_since_measured = now, True

    def lap(self, ending: Ending) -> Lap:
        return Lap(self.variant, self.job.seed, ending, tuple(self._slices))

    def leave_core(self, now: float) -> None:
        if self._running_since is None:
            return
        if len(self._slices) >= MAX_SLICES:
            # Two stretches become one as long as both, so the total stays true.
            pairs = zip(self._slices[::2], self._slices[1::2], strict=True)
            self._slices = [(start, end + until - since) for (start, end), (since, until) in pairs]
        self._slices.append((self._running_since, now))
        self._had += now - self._running_since
        self._running_since = None
