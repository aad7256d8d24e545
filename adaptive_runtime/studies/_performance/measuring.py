"""Users' functions, with their results checked where they run.

A bad result is then a failed run like any other: it is recorded as one, and is tried again on a resume.
"""

import dataclasses
import inspect
import math
import reprlib
from collections.abc import Awaitable, Callable, Generator, Mapping
from typing import Any

from adaptive_runtime._types.command_result import CommandResult
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.run import Run
from adaptive_runtime._types.variant import Variant
from adaptive_runtime.adapters._printed import figure
from adaptive_runtime.adapters.command import Command
from adaptive_runtime.studies._source_version import source_version

# Squares of squares must still be finite.
LARGEST = 1e60


@dataclasses.dataclass(frozen=True)
class Checked:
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


def as_sampler(sample: Callable[[Any, int], Any] | Variant | str, *, is_local: bool) -> tuple[Variant, str]:
    """The variant that samples the candidate that is its problem, and any version that the user gave it."""
    variant, given = (sample, sample.run) if isinstance(sample, Variant) else (Variant("sample"), sample)
    run = Command(given) if isinstance(given, str) else given
    stated = variant.version
    if not callable(run):
        raise InputError(f"sample is {sample!r}. Give a function of a candidate and a seed, or a command.")
    if isinstance(run, Command):
        run.check(["candidate"], program=is_local)
        if not run.placeholders - {"seed", "out"}:
            raise InputError(f"The command {run} is the same for every candidate. Put {{candidate}} in it.")
        stated, run = stated or str(run), _WithCandidate(run)
    version = stated or source_version(run)
    return dataclasses.replace(variant, run=Checked(run, as_number), version=version), stated


@dataclasses.dataclass(frozen=True)
class _WithCandidate:
    command: Command

    def __call__(self, candidate: Any, seed: int) -> Any:
        if "candidate" in self.command.placeholders and not isinstance(candidate, Mapping):
            candidate = {"candidate": candidate}
        return self.command(candidate, seed)


@dataclasses.dataclass(frozen=True)
class OwnCommand:
    """Samples candidates that are each the text of a command."""

    make: Callable[[str], Command]

    def __call__(self, candidate: str, seed: int) -> Any:
        return self.make(candidate)(None, seed)


def as_number(result: Any, what: str = "The sample") -> float:
    if isinstance(result, CommandResult):
        result = read_figure(result.stdout)
    if isinstance(result, str | bytes | complex) or not hasattr(result, "__float__") or is_array(result):
        raise InputError(f"{what} is {reprlib.repr(result)}. Return one real number.")
    if not abs(number := _as_float(result)) <= LARGEST:
        shown = "NaN" if math.isnan(number) else f"{number:g}"
        raise InputError(f"{what} is {shown}. Return a finite number, of a size below {LARGEST:g}.")
    return number


def is_array(result: Any) -> bool:
    return hasattr(result, "ndim") and result.ndim > 0


def read_figure(stdout: str, name: str | None = None) -> float:
    try:
        return figure(stdout, name)
    except ValueError as error:
        raise InputError(str(error)) from None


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
