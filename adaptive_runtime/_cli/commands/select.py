"""`adaptive-runtime select`."""

import functools
import json as json_module
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Annotated, Any, Literal

from cyclopts import Parameter

from adaptive_runtime._cli.options.function import load_function, names_a_function
from adaptive_runtime._cli.options.page import Output, show_with_page
from adaptive_runtime._cli.options.pairs import Texts, named_commands
from adaptive_runtime._cli.options.simulator import SimulatorOptions, on_interrupt
from adaptive_runtime._cli.output import Json, printing_aside
from adaptive_runtime._tables.text import read_text
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.variant import Variant
from adaptive_runtime.adapters._printed import figure
from adaptive_runtime.adapters.command import Command
from adaptive_runtime.studies._selecting.sampler import OwnCommand
from adaptive_runtime.studies._selecting.select_best import select_best


def select(
    simulator: str | None = None,
    /,
    *candidates: str,
    candidate: Texts = (),
    source: Annotated[str | None, Parameter(name="--from", allow_leading_hyphen=True)] = None,
    delta: float | None = None,
    alpha: float = 0.05,
    n0: Annotated[int, Parameter(name="--n0")] = 20,
    batch: int = 1,
    samples: int | None = None,
    seconds: float | None = None,
    group: int = 1,
    method: str = "auto",
    maximize: bool = False,
    minimize: bool = False,
    measure: str | None = None,
    on_error: Literal["raise", "drop"] = "raise",
    encoding: str | None = None,
    options: SimulatorOptions = SimulatorOptions(),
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
        maximize: The highest mean is the best, as it is by default.
        minimize: The lowest mean is the best.
        measure: The name of the figure to read, as in wait or wait[ms]. By default, that on the last line.
        on_error: Stop at a sample that fails, or drop its candidate.
        encoding: That of the file of candidates, if it is in doubt.
    """
    if bool(candidate) == bool(simulator) or bool(simulator) != bool(candidates) + bool(source):
        raise InputError(
            "Give a simulator and either its candidates or --from FILE, as in: select './sim {candidate} "
            "{seed}' 1 2 4 --delta 0.5. Or give --candidate NAME=COMMAND for each, and no simulator."
        )
    if maximize and minimize:
        raise InputError("There are both --maximize and --minimize. Give one or the other.")
    present = functools.partial(show_with_page, as_json=json, output=output)
    command = options.commands(functools.partial(figure, name=measure), simulator or "", *candidate)
    given: Iterable[Any] = candidates if source is None else _lines(source, encoding)
    run: Callable[[Any, int], Any]
    with on_interrupt(present), printing_aside():
        if simulator is None:
            given = texts = _commands(candidate, command, are_here=options.cluster is None)
            run = OwnCommand({text: command(text) for text in texts.values()})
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
            on_error=on_error,
            **options.for_study(),
        )
    present(result)


def _commands(flags: Sequence[str], command: Callable[[str], Command], *, are_here: bool) -> dict[str, str]:
    commands: dict[str, str] = {}
    for name, text in named_commands("--candidate", flags):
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
