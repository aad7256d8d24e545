"""`adaptive-runtime select`."""

import functools
import json as json_module
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, TypeAlias

from cyclopts import Parameter

from adaptive_runtime._cli.command_options import exit_codes
from adaptive_runtime._cli.output import Json, show
from adaptive_runtime._cli.page_option import Output
from adaptive_runtime._cli.search_inputs import load_function, names_a_function, printing_aside
from adaptive_runtime._tables.text import read_text
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.variant import Variant
from adaptive_runtime.adapters.command import Command
from adaptive_runtime.studies._performance.measuring import OwnCommand, read_figure
from adaptive_runtime.studies._selecting.select_best import select_best

Texts: TypeAlias = Annotated[tuple[str, ...], Parameter(json_list=False)]


def select(
    simulator: str | None = None,
    /,
    *candidates: str,
    candidate: Annotated[Texts, Parameter(alias="--variant")] = (),
    source: Annotated[str | None, Parameter(name="--from", allow_leading_hyphen=True)] = None,
    delta: float | None = None,
    alpha: float = 0.05,
    n0: Annotated[int, Parameter(name="--n0")] = 20,
    batch: int = 1,
    samples: int | None = None,
    seconds: float | None = None,
    group: int = 1,
    method: str | None = None,
    minimize: bool = False,
    measure: str | None = None,
    common_seeds: bool = False,
    on_error: Literal["raise", "drop"] = "raise",
    timeout: float | None = None,
    ok_exit: str = "0",
    folder: Path | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    seed: int | None = None,
    history: Path | None = None,
    experiment: str | None = None,
    encoding: str | None = None,
    output: Output = None,
    json: Json = False,
) -> None:
    """Select the best of several simulated systems: with a guarantee given --delta, or within a budget.

    Args:
        simulator: A command that prints a number, with {candidate} and {seed} filled in. Or a function of a
            candidate and a seed, as FILE.py:NAME or MODULE:NAME.
        candidates: What to put in place of {candidate}.
        candidate: NAME=COMMAND, once for each, in place of a simulator that they share.
        source: A file with a candidate on each line. With - they come from stdin, which within a budget
            need never end.
        delta: The smallest difference of means that matters, in the output's unit.
        alpha: The largest acceptable probability of a wrong choice.
        n0: Samples of each candidate in the guarantee's first stage.
        batch: The guarantee compares means of so many samples, which are nearer to normal.
        samples: A budget of samples.
        seconds: A budget of wall time.
        group: Within a budget, so many workers sample a candidate together in the second stage.
        method: With --delta: tssd (the default), kim-nelson or hong-nelson. With a budget: expected-loss (the
            default), round-robin, two-stage, greedy, minimum-risk or ocba.
        minimize: The lowest mean is the best.
        measure: The name of the figure to read. By default it is the number on the last line.
        common_seeds: Every candidate's n-th sample has the same seed.
        on_error: Stop at a sample that fails, or drop its candidate.
        timeout: Seconds after which a sample has failed.
        ok_exit: The exit codes that mean success, as in 0,10.
        folder: Each sample gets a folder in this one, which holds its output and is its {out}.
        workers: Worker processes. By default, one for each core.
        cluster: The address of a Dask scheduler.
        seed: Fixes the seeds. By default it is the experiment's, or a fresh one.
        history: The folder that records every run.
        experiment: A name under which to store the samples. Running again resumes or extends it.
        encoding: That of the file of candidates, if it is in doubt.
    """
    if bool(candidate) == bool(simulator) or bool(simulator) != bool(candidates) + bool(source):
        raise InputError(
            "Give a simulator and either its candidates or --from FILE, as in: select './sim {candidate} "
            "{seed}' 1 2 4 --delta 0.5. Or give --candidate NAME=COMMAND for each, and no simulator."
        )
    if folder is None and any("{out}" in text for text in (simulator or "", *candidate)):
        raise InputError("The command has {out} in it. Give --folder, for the runs' own folders to go in.")
    parse = functools.partial(read_figure, name=measure)
    command = functools.partial(Command, ok_exit=exit_codes(ok_exit), folder=folder, parse=parse)
    given: Iterable[Any] = candidates if source is None else _lines(source, encoding)
    run: Callable[[Any, int], Any]
    with printing_aside():
        if simulator is None:
            run, given = OwnCommand(command), _commands(candidate, command, are_here=cluster is None)
        elif names_a_function(simulator):
            run, given = load_function(simulator), _as_values(given)
        else:
            run = command(simulator)
        result = select_best(
            Variant("sample", run, version=" ".join(filter(None, [simulator, measure and f"for {measure}"]))),
            given,
            delta=delta,
            alpha=alpha,
            n0=n0,
            batch=batch,
            samples=samples,
            seconds=seconds,
            group=group,
            method=method,
            maximize=not minimize,
            common_seeds=common_seeds,
            on_error=on_error,
            timeout=timeout,
            workers=workers,
            cluster=cluster,
            seed=seed,
            history=history,
            experiment=experiment,
        )
    try:
        if output:
            result.save(output)
    finally:  # a page that cannot be written must not cost the result
        show(result, json)


def _commands(flags: Sequence[str], command: Callable[[str], Command], *, are_here: bool) -> dict[str, str]:
    commands: dict[str, str] = {}
    for flag in flags:
        name, _, text = (part.strip() for part in flag.partition("="))
        if not (name and text) or " -" in name:
            raise InputError(f"--candidate is {flag!r}. Give NAME=COMMAND in quotes, as in 'a=./a {{seed}}'.")
        if name in commands:
            raise InputError(f"Two candidates are called {name!r}. Give each a name of its own.")
        command(text).check(program=are_here)
        if unfilled := command(text).placeholders & {"candidate", "problem"}:
            raise InputError(f"The command of {name!r} has {{{min(unfilled)}}} in it. Write the value there.")
        commands[name] = text
    return commands


def _lines(source: str, encoding: str | None) -> Iterable[str]:
    """Those that are neither blank nor a comment. A file's are all tried, and a stream's as needed."""

    def kept(lines: Iterable[str]) -> Iterator[str]:
        stripped = (line.lstrip("\ufeff").strip() for line in lines)
        return (line for line in stripped if line and not line.startswith("#"))

    return kept(_stdin()) if source == "-" else list(kept(read_text(source, encoding).split("\n")))


def _stdin() -> Iterator[str]:
    try:
        yield from sys.stdin
    except UnicodeDecodeError as error:
        raise InputError(f"stdin is not {error.encoding} text. Convert it, or give --from FILE.") from None


def _as_values(texts: Iterable[str]) -> Iterable[Any]:
    """For a function, text that is JSON becomes the number or the object that it spells."""

    def value(text: str) -> Any:
        try:
            return json_module.loads(text)
        except (ValueError, RecursionError):
            return text

    return map(value, texts) if isinstance(texts, Iterator) else [value(text) for text in texts]
