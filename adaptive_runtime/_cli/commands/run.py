"""`adaptive-runtime run`."""

import functools
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from cyclopts import Parameter

from adaptive_runtime._cli.options.programs import SessionOptions, open_work
from adaptive_runtime._cli.options.running import Switch
from adaptive_runtime._cli.options.validity import printed, validity_pattern
from adaptive_runtime._cli.output import Json, note, show
from adaptive_runtime._cli.report_document import document_of
from adaptive_runtime._cli.run_folder import COLUMNS, RunFolder
from adaptive_runtime._types.command_result import CommandResult
from adaptive_runtime._types.display import printable
from adaptive_runtime._types.errors import InputError, warn
from adaptive_runtime.adapters._printed import figure
from adaptive_runtime.adapters.command import MAX_STDOUT

_PASSED_ON = (
    *("replications", "seconds", "precision", "relative_precision"),
    *("experiment", "timeout", "probes", "same_result", "race", "common_seeds", "audit"),
)


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class RunOptions(SessionOptions):
    """The flags of `run`.

    Attributes:
        replications: How many of each problem; with --seconds or a precision, how many at most.
        workers: How many runs at once. By default, one for each core.
        experiment: Store the results in the history under this name. Running again resumes or extends it.
        folder: Where to keep the replications' output. By default it is in the experiment, or in ./results.
        probes: Try variants in capped runs whose output is dropped.
        same_result: The output does not depend on the variant, so a slow run may be stopped and redone.
        race: With --same-result, race the variants on each replication.
        policy: The policy, with any parameters, as in epsilon-greedy:epsilon=0.1.
        cost: What to minimise: wall, processor or memory.
        seconds: A budget of wall time, after which no replication begins.
        measure: The name of a figure that the programs print, or "last" for the number on the last line.
            Its mean is reported, and the variants are tested for agreement.
        audit: With --measure, give a few replications to the leader's rivals for that test. On by default.
        precision: Stop once the 95% interval of that mean reaches no further than this on either side.
        relative_precision: The same, as a fraction of the mean.
        valid: A regular expression that a run's stdout must contain.
        common_seeds: Give every problem the same seeds.
    """

    replications: int | None = None
    workers: int | None = None
    experiment: str | None = None
    folder: Path | None = None
    probes: Switch = None
    same_result: Switch = None
    race: Switch = None
    policy: str | None = None
    cost: str | None = None
    seconds: float | None = None
    measure: str | None = None
    audit: Switch = None
    precision: float | None = None
    relative_precision: float | None = None
    valid: str | None = None
    common_seeds: Switch = None


def run(*problems: str, options: RunOptions = RunOptions(), json: Json = False) -> Literal[0, 1]:
    """Replicate command-line simulators at the speed of the fastest. Exits with 1 if a replication failed.

    Args:
        problems: What to put in place of {problem}, or an experiment file, FILE.toml.
    """
    from adaptive_runtime._supervisor.replication.request import Request
    from adaptive_runtime._supervisor.session import Session

    with open_work(problems, options) as work:
        options = work.options
        folder = RunFolder(options.folder, options.history, options.experiment, sync=bool(options.sync))
        variants = work.variants(folder=folder.staging)
        request = Request(work.problems, settle=folder.settle, **_for_request(options, folder))
        choices: dict[str, Any] = {"policy": options.policy or "auto", "cost": options.cost or "wall"}
        # The session ends first, so that no run is still writing when the folder is tidied.
        with (
            folder,
            Session(variants, workers=options.workers, **choices, **options.for_session()) as session,
        ):
            sweep = session.replicate(request)
    for warning in sweep.warnings if json else ():
        warn(warning)
    document = {
        "experiment": options.experiment,
        "seed": sweep.seed,
        "folder": folder.path,
        "index": folder.index,
        "problems": [document_of(report) for report in sweep.values()],
        "replications": [dict(zip(COLUMNS, row, strict=True)) for row in folder.rows()],
    }
    where = printable(f"The output is in {_short(folder.path)}, and {folder.index.name} there lists it.")
    show(f"{sweep if len(sweep) > 1 else next(iter(sweep.values()))}\n{where}", json, document=document)
    if failed := sum(len(report.failed) for report in sweep.values()):
        note(f"Error: {failed:,} of the replications failed. {folder.index.name} has the causes.")
    return 1 if failed else 0


def _for_request(options: RunOptions, folder: RunFolder) -> dict[str, Any]:
    given = {name: value for name in _PASSED_ON if (value := getattr(options, name)) is not None}
    if options.measure is None and (options.precision or options.relative_precision):
        raise InputError(
            "A precision needs --measure: the name of a figure that the programs print, or last."
        )
    is_valid = functools.partial(_is_valid, folder.path, validity_pattern(options.valid), options.measure)
    return given | {
        "keep": False,
        "on_result": folder.enter,
        "valid": is_valid if options.valid or options.measure is not None else None,
        "measure": options.measure and functools.partial(_measure, folder.path, options.measure),
    }


def _is_valid(top: Path, pattern: re.Pattern[str], measure: str | None, result: CommandResult) -> bool:
    if result.folder and not result.folder.is_absolute():  # it is a stored one
        result = _with_stdout(top, result)
    if measure is not None:
        _figure(result.stdout, measure)
    return printed(pattern, result)


def _measure(top: Path, name: str, result: CommandResult) -> float:
    return _figure(_with_stdout(top, result).stdout, name)


def _with_stdout(top: Path, result: CommandResult) -> CommandResult:
    """A result as it was before `RunFolder.settle` left its text to stdout.txt."""
    folder = top / (result.folder or "")
    with (folder / "stdout.txt").open("rb") as file:
        start = file.seek(max(0, os.fstat(file.fileno()).st_size - MAX_STDOUT))
        return CommandResult(result.exit_code, file.read().decode(errors="replace"), start > 0, folder)


def _figure(text: str, name: str) -> float:
    return figure(text, None if name == "last" else name)


def _short(path: Path) -> Path:
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
