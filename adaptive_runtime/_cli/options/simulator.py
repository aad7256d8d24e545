"""The flags of `select` and `search`, which study a simulator's output."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cyclopts import Parameter

from adaptive_runtime._cli.options.running import RunningOptions, exit_codes
from adaptive_runtime._types.errors import InputError
from adaptive_runtime.adapters.command import Command


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class SimulatorOptions(RunningOptions):
    """How to run the simulator.

    Attributes:
        workers: How many runs at once. By default, one for each core.
        experiment: Store the results in the history under this name. Running again resumes or extends it.
        common_seeds: Give every candidate or design the same seeds.
        folder: Each run gets a folder in this one, which holds its output and is its {out}.
    """

    workers: int | None = None
    experiment: str | None = None
    common_seeds: bool = False
    folder: Path | None = None

    def for_study(self) -> dict[str, Any]:
        """The study's arguments of the same names."""
        return {name: value for name, value in vars(self).items() if name not in ("ok_exit", "folder")}

    def commands(self, parse: Callable[[str], Any], *texts: str) -> Callable[[str], Command]:
        """What makes a command of each of these texts. Workers may be sent it."""
        if self.folder is None and any("{out}" in text for text in texts):
            raise InputError(
                "The command has {out} in it. Give --folder, for the runs' own folders to go in."
            )
        return functools.partial(Command, ok_exit=exit_codes(self.ok_exit), folder=self.folder, parse=parse)


@contextlib.contextmanager
def on_interrupt(present: Callable[[Any], None]) -> Iterator[None]:
    """After Ctrl-C, present the result so far, if the study has one."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        if (partial := getattr(interrupt, "partial", None)) is not None:
            present(partial)
        raise
