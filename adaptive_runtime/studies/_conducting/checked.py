"""Users' functions, with their results checked where they run.

A bad result is then a failed run like any other: it is recorded as one, and is tried again on a resume.
"""

import dataclasses
import inspect
import math
import reprlib
from collections.abc import Awaitable, Callable, Generator
from typing import Any

from adaptive_runtime._types.command_result import CommandResult
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.run import Run
from adaptive_runtime.adapters._printed import figure

# Squares of squares must still be finite.
LARGEST = 1e60


@dataclasses.dataclass(frozen=True)
class CheckedCall:
    """Calls a function, a generator or a coroutine function, and passes its result through `check`."""

    function: Callable[..., Any]
    check: Callable[[Any], Any]

    def __call__(self, *arguments: Any) -> Any:
        result = self.function(*arguments)
        if inspect.isgenerator(result):
            return self._after_steps(result)
        return self._after_waiting(result) if inspect.iscoroutine(result) else self.check(result)

    def _after_steps(self, steps: Generator[Any, Any, Any]) -> Generator[Any, None, Any]:
        return self.check((yield from steps))

    async def _after_waiting(self, coroutine: Awaitable[Any]) -> Any:
        return self.check(await coroutine)


def as_number(result: Any, what: str = "The sample") -> float:
    if isinstance(result, CommandResult):
        result = figure(result.stdout)
    if isinstance(result, str | bytes | complex) or not hasattr(result, "__float__") or is_array(result):
        raise InputError(f"{what} is {reprlib.repr(result)}. Return one real number.")
    if not abs(number := _as_float(result)) <= LARGEST:
        shown = "NaN" if math.isnan(number) else f"{number:g}"
        raise InputError(f"{what} is {shown}. Return a finite number, of a size below {LARGEST:g}.")
    return number


def as_direction(maximize: object) -> bool:
    if maximize not in (True, False):
        raise InputError(f"maximize is {maximize!r}. Give True if higher is better, or False if lower is.")
    return bool(maximize)


def is_array(result: Any) -> bool:
    return hasattr(result, "ndim") and result.ndim > 0


def cause_of(run: Run) -> str:
    """Why a run has no result, as a sentence."""
    if run.status == "timeout":
        return "It was stopped at the timeout, and leaving out slow runs would bias the mean."
    return run.error.rstrip(". \n") + "."


def _as_float(number: Any) -> float:
    try:
        return float(number)
    except OverflowError:
        return math.inf
