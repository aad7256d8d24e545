"""Whether the commands and the problems fit: a command that misses its problem answers another question."""

import os
from collections.abc import Mapping, Sequence, Set

from adaptive_runtime._types.display import some
from adaptive_runtime._types.errors import InputError, warn
from adaptive_runtime._types.problem import Problem
from adaptive_runtime.adapters._fed import Spool, file_of
from adaptive_runtime.adapters._template import Template


def check_fit(commands: Mapping[str, Template], problems: Sequence[Problem]) -> None:
    """A problem that is neither a file nor a table may be just a label, so no command need take it."""
    takers = {name: variant for variant, command in commands.items() for name in command.names}
    tables = [problem for problem in problems if isinstance(problem.data, Mapping)]
    for problem in tables:
        if overridden := {"seed", "out"} & takers.keys() & problem.data.keys():
            key = min(overridden)
            raise InputError(
                f"Problem {problem.name!r} has the key {key}, but {{{key}}} in the command of "
                f"{takers[key]!r} is filled in anew for each run. Rename the key, as in model_{key}."
            )
    keys = {key for problem in tables for key in problem.data} - {"problem", "seed", "out"}
    wanted = keys & takers.keys()
    for problem in problems:
        if lacking := wanted - set(problem.data if isinstance(problem.data, Mapping) else ()):
            raise InputError(
                f"The command of {takers[min(lacking)]!r} has {{{min(lacking)}}}, and problem "
                f"{problem.name!r} has no {min(lacking)}. Add it to that problem's data."
            )
    if "problem" in takers:  # which stands for the whole of a table that has no key of that name
        keys = {key for problem in tables if "problem" in problem.data for key in problem.data} & keys
    if unused := keys - wanted:
        said = f"No command has {{{min(unused)}}}, though a problem has. Put it where that value goes."
        if not wanted and "problem" not in takers:
            raise InputError(said)
        warn(said)
    _check_files(commands, problems)
    _check_all_are_given(commands, problems, wanted | {"problem"})


def _check_files(commands: Mapping[str, Template], problems: Sequence[Problem]) -> None:
    without = {name: command for name, command in commands.items() if "problem" not in command.names}
    for file in filter(None, (file_of(problem.data) for problem in problems if without)):
        missing = [name for name, command in without.items() if not _spells_out(command, file)]
        if len(missing) == len(commands):
            raise InputError(
                f"No command would be given the file {file}. Put {{problem}} where its path goes, or for "
                """a program that reads stdin write: sh -c 'PROGRAM < "$0"' {problem}"""
            )
        if missing:
            warn(f"The command of {missing[0]!r} has no {{problem}}, so it gets the problem's file on stdin.")
            return


def _check_all_are_given(
    commands: Mapping[str, Template], problems: Sequence[Problem], keys: Set[str]
) -> None:
    without = {name: command for name, command in commands.items() if not keys & command.names}
    for problem in problems if 0 < len(without) < len(commands) else ():
        if isinstance(problem.data, Spool) or file_of(problem.data):  # these come on stdin
            continue
        table = problem.data if isinstance(problem.data, Mapping) else {"problem": problem.data}
        texts = {key: value for key, value in table.items() if isinstance(value, str)}
        if missing := [
            repr(name)
            for name, command in without.items()
            if not any(_spells_out(command, text) for text in texts.values())
        ]:
            said = (
                f"The command of {some(missing)} gets nothing of problem {problem.name!r}, though others do."
            )
            if "problem" in texts and not os.path.exists(texts["problem"]):  # noqa: PTH110
                said += " No file has that name, so nothing comes on stdin. Check the name, or put"
            else:
                said += " Put"
            warn(f"{said} {{{min(keys & table.keys(), default='problem')}}} where that value goes.")
            return


def _spells_out(command: Template, file: str) -> bool:
    pieces = (piece.rpartition("=")[2] for word in command.words for piece in (word, *word.split()))
    return os.path.abspath(file) in {os.path.abspath(piece.strip("'\";<")) for piece in pieces}  # noqa: PTH100
