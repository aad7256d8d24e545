"""Time that does not count pauses."""

import bisect
import time


class Stopwatch:
    """Remembers each pause, since word of a run's start or end can arrive well after the event."""

    def __init__(self) -> None:
        self._turns: list[float] = []  # when it was paused, resumed, paused, ...
        self._paused_by: list[float] = []  # the seconds paused before each of those

    @property
    def is_paused(self) -> bool:
        return len(self._turns) % 2 == 1

    def toggle(self) -> None:
        now = time.monotonic()
        self._paused_by.append(self._paused_before(now))
        self._turns.append(now)

    def between(self, start: float, end: float) -> float:
        """The unpaused seconds between two readings of `time.monotonic`."""
        return max(0.0, end - start - (self._paused_before(end) - self._paused_before(start)))

    def _paused_before(self, moment: float) -> float:
        if not (turns := bisect.bisect(self._turns, moment)):
            return 0.0
        return self._paused_by[turns - 1] + (moment - self._turns[turns - 1]) * (turns % 2)
