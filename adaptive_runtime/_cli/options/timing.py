"""The flags that `calibrate`, `survey` and a live `compare` share."""

import contextlib
import dataclasses
import shutil
import tempfile
import threading
from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cyclopts import Parameter

from adaptive_runtime._cli.options.programs import CommandOptions, Work
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.problem import Problem
from adaptive_runtime._types.variant import Variant


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class TimingOptions(CommandOptions):
    """The flags of a study that only times programs.

    Attributes:
        workers: How many runs at once. By default one, but in a survey one for each core.
        experiment: Store the times in the history under this name. Running again resumes or extends it.
    """

    workers: int | None = None
    experiment: str | None = None

    def for_study(self) -> dict[str, Any]:
        """The flags that were given, as the study's arguments of the same names."""
        return {k: v for k, v in vars(self).items() if v is not None and k not in ("variant", "ok_exit")}


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class EndTimeOptions(TimingOptions):
    """The flags of a study that looks for an end time.

    Attributes:
        low: The shortest {end_time} that is still typical of the model. The default is 1.
        high: The longest {end_time} to try.
        whole: End times are integers, such as numbers of steps.
    """

    low: float | None = None
    high: float | None = None
    whole: bool | None = None


@dataclass(frozen=True)
class _Discarding:
    """A command that removes its run's folder, so that thousands of runs do not fill the disk."""

    command: Any

    def __call__(self, problem: Any, seed: int) -> Generator[float | None, None, None]:
        result = yield from self.command(problem, seed)
        # In a thread, so that it is not timed as part of the run.
        threading.Thread(target=shutil.rmtree, args=(result.folder, True), daemon=True).start()


@contextlib.contextmanager
def scratch_variants(work: Work[Any]) -> Iterator[Sequence[Variant]]:
    """The commands as variants. Only times are kept, so what they write to {out} is thrown away."""
    with tempfile.TemporaryDirectory(prefix="adaptive-runtime-", ignore_cleanup_errors=True) as scratch:
        yield [dataclasses.replace(v, run=_Discarding(v.run)) for v in work.variants(folder=Path(scratch))]


def takes_end_time(variants: Sequence[Variant]) -> dict[str, bool]:
    return {
        v.name: isinstance(v.run, _Discarding) and "end_time" in v.run.command.placeholders for v in variants
    }


def open_ended(problems: Sequence[Problem], variants: Sequence[Variant]) -> list[Problem]:
    """The problems as mappings, in which calibration can set {end_time}."""
    if deaf := [name for name, takes in takes_end_time(variants).items() if not takes]:
        raise InputError(f"The command of {deaf[0]!r} has no {{end_time}}. Put it where the end time goes.")
    return [
        p if isinstance(p.data, Mapping) else dataclasses.replace(p, data={"problem": p.data})
        for p in problems
    ]
