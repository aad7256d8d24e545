"""The `replication` block, which times a host's run."""

import os
import time
from collections.abc import Callable

from adaptive_runtime._types.choice import Choice
from adaptive_runtime._types.run import Measured, Status


class Block:
    """Asks on entry and tells on exit. Exceptions pass through."""

    def __init__(self, ask: Callable[[], Choice], tell: Callable[[Choice, Measured], object]) -> None:
        self._ask, self._tell = ask, tell

    def __enter__(self) -> Choice:
        self._choice = self._ask()
        self._processor_started = _processor_seconds()
        self._started = time.perf_counter()
        return self._choice

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        seconds = time.perf_counter() - self._started
        processor_seconds = max(0.0, _processor_seconds() - self._processor_started)
        status = self._status(error, seconds)
        cause = f"{type(error).__name__}: {error}" if status == "error" else ""
        self._tell(self._choice, Measured(seconds, status, cause, processor_seconds))

    def _status(self, error: BaseException | None, seconds: float) -> Status:
        if error is not None and not isinstance(error, Exception):
            return "interrupted"  # Ctrl-C, an exit or a cancellation is not the variant's fault
        if (cap := self._choice.cap) is not None:
            # A probe that outlasts its cap may have been stopped quietly, so its time is only a bound.
            stopped_quietly = error is None and self._choice.probe and seconds >= cap
            if stopped_quietly or isinstance(error, TimeoutError):
                return "timeout"
        return "ok" if error is None else "error"


def _processor_seconds() -> float:
    times = os.times()
    return time.process_time() + times.children_user + times.children_system
