"""The flags of every command that runs a user's programs."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, TypeAlias

from cyclopts import Parameter

from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError

# It has a --no- form, to turn off what an experiment file turns on.
Switch: TypeAlias = Annotated[bool | None, Parameter(negative=None)]

_LEAST_MEMORY = 1_000_000


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class RunningOptions:
    """A flag that is None was not given, so an experiment file may give it.

    Attributes:
        ok_exit: The exit codes that mean success, as in 0,10,20. The default is 0.
        timeout: Seconds after which to stop a run.
        memory_limit: The most memory for one run's processes, as in 2GB.
        seed: Fixes the seeds. By default it is the experiment's, or a fresh one.
        history: A folder in which to log every run.
        cluster: The address of a Dask scheduler, whose workers are to make the runs.
    """

    ok_exit: str | None = None
    timeout: float | None = None
    memory_limit: str | None = None
    seed: int | None = None
    history: Path | None = None
    cluster: str | None = None

    def __post_init__(self) -> None:
        if self.memory_limit is not None and checks.size("memory-limit", self.memory_limit) < _LEAST_MEMORY:
            raise InputError(
                f"memory-limit is {self.memory_limit}, and no program runs in less than 1MB. A bare number "
                "counts bytes: give a unit, as in 512MB."
            )


def exit_codes(codes: int | str | Sequence[int] | None) -> list[int]:
    words = str(0 if codes is None else codes).strip("[]").replace(",", " ").split()
    if not words or not all(word.isascii() and word.isdecimal() and len(word) < 11 for word in words):
        raise InputError(f"ok-exit is {codes!r}. Give exit codes, as in 0,10,20.")
    return [int(word) for word in words]
