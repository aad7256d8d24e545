"""Runs from hyperfine's `--export-json`."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from adaptive_runtime._tables import cells, endings, limits
from adaptive_runtime._tables.reading import Reading
from adaptive_runtime._types import checks
from adaptive_runtime._types.display import count
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.run import Run


@dataclass(frozen=True)
class _Result:
    command: str
    parameters: dict[str, str]
    times: list[Any]
    exits: list[Any]

    @property
    def options(self) -> tuple[tuple[str, str], ...]:
        return tuple(sorted(item for item in self.parameters.items() if item[0] != "problem"))


def read_hyperfine(document: dict[str, Any], source: str, reading: Reading) -> list[Run]:
    """Each command is a variant. A parameter called `problem` names the problem, and the rest are options."""
    if not isinstance(document["results"], list):
        raise InputError(f"{source}: results is not a list. Give what hyperfine --export-json wrote.")
    results = [_result(item, f"{source}, result {i}") for i, item in enumerate(document["results"], start=1)]
    limits.within(limits.MAX_ROWS, sum(len(result.times) for result in results), "runs", source)
    results = _told_apart(list(_with_problem_taken_out(results)))
    runs = [run for result in results for run in _runs(result, source, reading)]
    if failed := sum(run.status == "error" for run in runs):
        reading.note(f"{source}: {count(failed, 'run')} did not exit with 0, 10 or 20, and read as errors.")
    return runs


def _result(item: object, where: str) -> _Result:
    if not isinstance(item, dict) or not isinstance(item.get("times"), list):
        raise InputError(f"{where} has no list of times. Give what hyperfine --export-json wrote.")
    exits, parameters = item.get("exit_codes") or [0] * len(item["times"]), item.get("parameters") or {}
    if not isinstance(exits, list) or len(exits) != len(item["times"]) or not isinstance(parameters, dict):
        raise InputError(f"{where} has exit codes or parameters that do not fit its times. Export it again.")
    values = {
        checks.label(f"{where}: a parameter's name", name): checks.label(f"{where}: {name}", str(value))
        for name, value in parameters.items()
        if str(value).strip()
    }
    return _Result(
        checks.label(f"{where}: command", item.get("command")).strip(), values, item["times"], exits
    )


def _with_problem_taken_out(results: Sequence[_Result]) -> Iterator[_Result]:
    """Give a command one name on all problems. hyperfine keeps their order for each parameter value."""
    places: Counter[object] = Counter()
    families: dict[object, list[_Result]] = {}
    for result in results:
        places[setting := tuple(sorted(result.parameters.items()))] += 1
        families.setdefault((result.options, places[setting]), []).append(result)
    for family in families.values():
        name = _template(family) if "problem" in family[0].parameters else None
        yield from (replace(result, command=name or result.command) for result in family)


def _told_apart(results: Sequence[_Result]) -> list[_Result]:
    """A name from --command-name need not mention the parameters, and would pool all their values."""
    settings = Counter(command for command, _ in {(result.command, result.options) for result in results})
    return [
        replace(result, command=",".join([result.command, *map("=".join, result.options)]))
        if settings[result.command] > 1
        else result
        for result in results
    ]


def _template(family: Sequence[_Result]) -> str:
    problems = [result.parameters.get("problem", "") for result in family]
    # hyperfine appends the parameters that a command does not mention.
    commands = [r.command.removesuffix(f" (problem = {p})") for r, p in zip(family, problems, strict=True)]
    replaced = {c.replace(p, "{problem}") for c, p in zip(commands, problems, strict=True)}
    if len(set(commands)) == 1 < len(family):
        return commands[0]
    if len(replaced) == 1:
        return replaced.pop()
    words = itertools.zip_longest(*(command.split() for command in commands))  # a value such as 1 recurs
    return " ".join(column[0] if len(set(column)) == 1 else "{problem}" for column in words)


def _runs(result: _Result, source: str, reading: Reading) -> Iterator[Run]:
    options = {name: cells.option(value) for name, value in result.parameters.items()}
    size = options.pop("problem", None)
    features = {"problem": float(size)} if isinstance(size, int | float) else {}
    problem = result.parameters.get("problem", reading.problem)
    if gaps := result.times.count(None):
        reading.note(f"{source}: {count(gaps, 'run')} of {result.command!r} left out for want of a time.")
    for time, code in zip(result.times, result.exits, strict=True):
        if time is None:
            continue
        seconds = checks.non_negative(f"{source}: a time of {result.command!r}", time)
        status = endings.of_exit(code)
        error = "" if status != "error" else "killed by a signal" if code is None else f"exit code {code}"
        yield Run(
            problem, result.command, None, seconds, status, options=options, features=features, error=error
        )
