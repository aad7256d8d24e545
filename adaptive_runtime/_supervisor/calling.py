"""Calling a variant, whichever kind of callable it is, and saying what went wrong."""

import contextlib
import inspect
import numbers
import reprlib
import sys
import time
import traceback
import types
from collections.abc import Awaitable, Callable, Generator
from pathlib import Path
from typing import Any, TypeAlias

from adaptive_runtime._types.errors import AdaptiveRuntimeError, InputError

MAX_ERROR_LENGTH = 2_000
INVALID = "Its result failed the validity check"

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
    if type(result) is types.AsyncGeneratorType:
        raise InputError(
            "An async generator cannot return a result. Make it a coroutine, or a plain generator."
        )
    return result


def _exhaust(steps: Generator[Any, None, Any], on_progress: OnProgress | None, timeout: float | None) -> Any:
    started, progress = time.perf_counter(), None
    with contextlib.closing(steps):
        while True:
            try:
                progress = next(steps)
            except StopIteration as stop:
                if stop.value is None and not _is_progress(progress):
                    raise InputError(
                        f"The generator yielded {reprlib.repr(progress)} and returned nothing. Yield "
                        "progress from 0 to 1, and return the result: list(...) gathers a generator of data."
                    ) from None
                return stop.value
            if on_progress and isinstance(progress, float | numbers.Real) and float(progress) >= 0:
                on_progress(min(float(progress), 1.0))
            if timeout is not None and time.perf_counter() - started > timeout:
                raise OutOfTime


def _is_progress(value: object) -> bool:
    """A simulation's last step often overshoots its end."""
    return value is None or (isinstance(value, numbers.Real) and 0 <= float(value) < 2)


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


def objection(valid: Callable[[Any], object], result: Any) -> str:
    """Why the user's check refuses a result, or "" if it does not."""
    try:
        return "" if valid(result) else INVALID
    except Exception as error:
        return f"{INVALID} with {describe(error)}"
