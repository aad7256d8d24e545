"""`adaptive-runtime race`."""

import contextlib
import dataclasses
import functools
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

from cyclopts import Parameter

from adaptive_runtime._cli.options.programs import SessionOptions, Work, open_work
from adaptive_runtime._cli.options.running import Switch
from adaptive_runtime._cli.options.validity import printed, validity_pattern
from adaptive_runtime._cli.output import Json, note, show
from adaptive_runtime._cli.run_folder import RunFolder
from adaptive_runtime._cli.streams import has_input, is_redirected, is_stream, spooled
from adaptive_runtime._runtime.racing.outcome import Outcome, Outcomes, causes
from adaptive_runtime._supervisor.racing.request import RaceOptions, RaceRequest
from adaptive_runtime._types.display import duration, printable
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.problem import Problem
from adaptive_runtime._types.replication import Replication
from adaptive_runtime._types.variant import Variant
from adaptive_runtime.adapters._fed import Spool, file_of
from adaptive_runtime.adapters.command import Command

OUT_OF_TIME = 124  # as from timeout(1)

# How long a pipe has to show that it brings the {problem}, and was not merely inherited.
_PATIENCE = 2.0


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class RaceFlags(SessionOptions):
    """The flags of `race`.

    Attributes:
        timeout: Wall seconds for each race.
        memory_limit: The most memory for all of a race's variants, paused or not, as in 2GB.
        cores: How many variants may run at one moment. The default is 1.
        allocator: The allocator, with any parameters, as in quantile:q=0.75 or fixed:a=3,b=1.
        progress: A regular expression for the progress that the programs print, as in '([0-9.]+)%'.
        valid: A regular expression that a result's stdout must contain.
        seeds: How many seeds each variant with {seed} runs under at once.
        restarts: Start a variant with {seed} again under a new one, where the history says that it pays.
        folder: Where to keep the winners' output. By default it is in ./results.
    """

    cores: int | None = None
    allocator: str | None = None
    progress: str | None = None
    valid: str | None = None
    seeds: int | None = None
    restarts: Switch = None
    folder: Path | None = None


def race(*problems: str, options: RaceFlags = RaceFlags(), json: Json = False) -> int:
    """Race command-line solvers on each problem.

    With one problem, the winner's stdout, stderr and exit code are this command's own. A problem that is
    not solved in time gives the exit code 124, and one on which every variant fails gives 1.

    Args:
        problems: What to put in place of {problem}, or - for stdin, or an experiment file, FILE.toml.
    """
    from adaptive_runtime._supervisor.session import Session

    with open_work(problems, options) as given, _with_streams(given) as work, contextlib.ExitStack() as stack:
        options, is_alone = work.options, len(work.problems) == 1
        is_kept = bool(options.folder or options.cluster or "out" in work.placeholders or not is_alone)
        place = options.folder if is_kept else Path(stack.enter_context(tempfile.TemporaryDirectory()))
        folder = RunFolder(place, None, None, sync=bool(options.sync))
        variants = work.variants(folder=folder.staging, progress=options.progress)
        kept: dict[str, Path] = {}
        request = RaceRequest.of(
            tuple(map(_with_size, work.problems)),
            options.allocator or "auto",
            1 if options.cores is None else options.cores,
            options.timeout,
            {**_rarer(options, variants), "on_result": functools.partial(_keep, folder, kept)},
        )
        stack.enter_context(folder)
        shared = options.for_session()
        del shared["memory_limit"]  # the race keeps that limit itself, for all its variants together
        with Session(variants, workers=1, threads=1, **shared) as session:
            outcomes = session.race(request)
        if is_alone and not json and kept:
            [(name, winners)] = kept.items()
            return _pass_through(outcomes[name], winners, is_kept)
        if json or not is_alone:
            where = f"\nThe winners' output is in {printable(str(folder.path))}." * bool(kept)
            show(f"{outcomes}{where}", json, document=_document(outcomes, kept if is_kept else {}))
    return _verdict(outcomes)


@contextlib.contextmanager
def _with_streams(work: Work[RaceFlags]) -> Iterator[Work[RaceFlags]]:
    """What was piped in goes to the solvers, unless they have their problems from elsewhere."""
    needs_path, problems = "problem" in work.placeholders, work.problems
    if needs_path:
        takes_stdin = not work.has_problems and has_input(_PATIENCE)
    else:
        takes_stdin = is_redirected() and all(map(_is_label, problems))
    if takes_stdin:
        problems = tuple(dataclasses.replace(problem, data="-") for problem in problems)
    # A cluster's workers share the working folder, and not the temporary one.
    with spooled(problems, whole=needs_path, place=Path() if work.options.cluster else None) as problems:
        yield dataclasses.replace(work, problems=problems, has_problems=work.has_problems or takes_stdin)


def _is_label(problem: Problem) -> bool:
    return isinstance(problem.data, str | None) and not (file_of(problem.data) or is_stream(problem.data))


def _rarer(options: RaceFlags, variants: Sequence[Variant]) -> RaceOptions:
    seeded = _with("seed", variants)
    if not seeded and (options.restarts or options.seeds not in (None, 1)):
        raise InputError("No command has {seed} in it, so another seed would only repeat the same work.")
    return {
        "valid": functools.partial(printed, validity_pattern(options.valid)),
        "seeds": dict.fromkeys(seeded, 1 if options.seeds is None else options.seeds),
        "restarts": seeded if options.restarts else False,
        "memory_limit": options.memory_limit,
    }


def _with(placeholder: str, variants: Sequence[Variant]) -> list[str]:
    return [v.name for v in variants if isinstance(v.run, Command) and placeholder in v.run.placeholders]


def _with_size(problem: Problem) -> Problem:
    """A file's size is the one feature that comes free."""
    data = problem.data
    file = os.fspath(data) if isinstance(data, Spool) and data.is_whole else file_of(data)
    if problem.features or not file:
        return problem
    return dataclasses.replace(problem, features={"bytes": Path(file).stat().st_size})


def _keep(folder: RunFolder, kept: dict[str, Path], outcome: Outcome) -> None:
    head = outcome.problem, 0, outcome.seed or 0, outcome.winner or "", outcome.seconds
    if outcome.winner is None:
        folder.enter(Replication(*head, error="; ".join(causes(outcome.runs)) or "Time ran out"))
    else:
        folder.enter(done := folder.settle(Replication(*head, result=outcome.result)))
        kept[outcome.problem] = folder.path / done.result.folder


def _pass_through(outcome: Outcome, folder: Path, is_kept: bool) -> int:
    _copy(folder / "stdout.txt", sys.stdout)
    _copy(folder / "stderr.txt", sys.stderr)
    if sys.stderr.isatty():
        note(
            f"{outcome.winner} won in {duration(outcome.seconds)}." + f" Its output is in {folder}." * is_kept
        )
    return int(outcome.result.exit_code)


def _copy(path: Path, stream: TextIO) -> None:
    stream.flush()
    with path.open("rb") as file:
        shutil.copyfileobj(file, stream.buffer)
    stream.buffer.flush()


def _verdict(outcomes: Outcomes) -> int:
    if not (unsolved := [outcome for outcome in outcomes.values() if outcome.winner is None]):
        return 0
    first, more = unsolved[0], len(unsolved) - 1
    said = f"No variant solved {first.problem} in {duration(first.seconds)}"
    said += f", nor {more:,} more" * bool(more)
    note("\n  ".join([f"Error: {said}.", *causes(first.runs)]))
    return 1 if any(all(run.excused for run in one.runs) and one.runs for one in unsolved) else OUT_OF_TIME


def _document(outcomes: Outcomes, kept: dict[str, Path]) -> dict[str, Any]:
    races = [
        {
            "problem": name,
            "winner": outcome.winner,
            "seconds": outcome.seconds,
            "seed": outcome.seed,
            "exit_code": outcome.result and outcome.result.exit_code,
            "stdout": outcome.result and outcome.result.stdout,
            "folder": kept.get(name),
            "runs": outcome.runs,
        }
        for name, outcome in outcomes.items()
    ]
    return {"seconds": outcomes.seconds, "problems": races}
