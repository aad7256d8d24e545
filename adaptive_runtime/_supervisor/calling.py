"""Calling a variant, whichever kind of callable it is, and measuring the call."""

import contextlib
import inspect
import numbers
import os
import sys
import time
import traceback
from collections.abc import Awaitable, Callable, Generator
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from adaptive_runtime._types.errors import AdaptiveRuntimeError

if sys.platform != "win32":
    import resource

MAX_ERROR_LENGTH = 2_000

OnProgress: TypeAlias = Callable[[float], None]


class OutOfTime(BaseException):
    """A generator or a coroutine was stopped at its timeout."""


def call(
    function: Callable[..., Any],
    *arguments: Any,
    on_progress: OnProgress | None = None,
    timeout: float | None = None,
) -> Any:
    """The result of a function, a coroutine function or a generator. Only the last two heed `timeout`."""
    result = function(*arguments)
    if isinstance(result, Generator):
        return _exhaust(result, on_progress, timeout)
    if inspect.iscoroutine(result):
        return _complete(result, timeout)
    return result


def _exhaust(steps: Generator[Any, None, Any], on_progress: OnProgress | None, timeout: float | None) -> Any:
    started = time.perf_counter()
    with contextlib.closing(steps):
        while True:
            try:
                progress = next(steps)
            except StopIteration as stop:
                return stop.value
            if on_progress and isinstance(progress, float | numbers.Real) and float(progress) >= 0:
                on_progress(min(float(progress), 1.0))
            if timeout is not None and time.perf_counter() - started > timeout:
                raise OutOfTime


def _complete(coroutine: Awaitable[Any], timeout: float | None) -> Any:
    import asyncio
    from concurrent.futures import ThreadPoolExecutor

    import anyio

    async def within_timeout() -> Any:
        with anyio.move_on_after(timeout):
            return await coroutine
        raise OutOfTime

    if _is_in_a_loop():  # it is the host's, and is busy calling us
        with ThreadPoolExecutor(1) as elsewhere:
            return elsewhere.submit(anyio.run, within_timeout).result()
    with asyncio.Runner(loop_factory=asyncio.new_event_loop) as runner:  # the thread's default loop stays
        return runner.run(within_timeout())


def _is_in_a_loop() -> bool:
    with contextlib.suppress(RuntimeError, KeyError):
        return bool(sys.modules["asyncio"].get_running_loop())
    with contextlib.suppress(RuntimeError, KeyError):
        return bool(sys.modules["trio"].lowlevel.current_task())
    return False


def describe(error: BaseException) -> str:
    """What was raised and where, in a line or so."""
    if isinstance(error, AdaptiveRuntimeError):
        return str(error)[:MAX_ERROR_LENGTH]
    what = traceback.format_exception_only(error)[0].strip()[:MAX_ERROR_LENGTH]
    frames = traceback.extract_tb(error.__traceback__)
    theirs = [frame for frame in frames if Path(frame.filename).parent != Path(__file__).parent]
    if not theirs:
        return what
    file, line, function, _ = theirs[-1]
    return f"{what} ({function if file.startswith('<') else Path(file).name}, line {line})"


class Meter(NamedTuple):
    """What this process and the children that it has waited for have used so far."""

    own_seconds: float
    own_peak: int | None = None
    children_seconds: float = 0.0
    children_peak: int = 0

    @classmethod
    def read(cls) -> "Meter":
        if sys.platform == "win32":
            return cls(time.process_time())
        own, children = resource.getrusage(resource.RUSAGE_SELF), resource.getrusage(resource.RUSAGE_CHILDREN)
        unit = 1 if sys.platform == "darwin" else 1024
        return cls(
            time.process_time(),
            own.ru_maxrss * unit,
            children.ru_utime + children.ru_stime,
            children.ru_maxrss * unit,
        )

    @property
    def processor_seconds(self) -> float:
        return self.own_seconds + self.children_seconds

    def peak_since(self, before: "Meter") -> int | None:
        """The peak of the largest process since `before`, or None if an earlier child's peak hides it."""
        if self.children_seconds == before.children_seconds:
            return self.own_peak
        is_known = self.children_peak > before.children_peak
        return max(self.own_peak or 0, self.children_peak) if is_known else None


def peak_resetter() -> Callable[[], object]:
    """A quick way to make this process's peak memory start again from its present size, on Linux."""
    try:
        descriptor = os.open("/proc/self/clear_refs", os.O_WRONLY)
    except OSError:
        return lambda: None
    return lambda: os.write(descriptor, b"5")
