"""What the commands that run programs as variants have in common: flags, or an experiment file."""

import contextlib
import dataclasses
import re
import typing
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Generic, TypeVar

from cyclopts import Parameter

from adaptive_runtime._cli.options.experiment_file import (
    MAX_BYTES,
    Listed,
    problem_named,
    read_experiment_file,
)
from adaptive_runtime._cli.options.fit import check_fit
from adaptive_runtime._cli.options.pairs import named_commands
from adaptive_runtime._cli.options.running import RunningOptions, Switch, exit_codes
from adaptive_runtime._cli.streams import has_input, is_stream
from adaptive_runtime._tables.text import read_text
from adaptive_runtime._types.errors import InputError, warn
from adaptive_runtime._types.problem import DEFAULT_PROBLEM, Problem, as_problems
from adaptive_runtime._types.variant import Variant, as_variants
from adaptive_runtime.adapters._fed import FedCommand, file_of
from adaptive_runtime.adapters._template import Template
from adaptive_runtime.adapters.command import Command

_TABLE = re.compile(r"^[ \t]*\[", re.MULTILINE)
_OUR_TABLE = re.compile(r"^[ \t]*\[+[ \t]*(variants|problems)[ \t]*[].]", re.MULTILINE | re.IGNORECASE)
_OUR_KEY = re.compile(r"^[ \t]*(variants|problems)[ \t]*[=.]", re.MULTILINE | re.IGNORECASE)


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class CommandOptions(RunningOptions):
    """The flags of a command whose variants are programs.

    Attributes:
        variant: NAME=COMMAND, once for each. {problem}, {seed} and {out} are filled in, and no shell runs it.
    """

    variant: Annotated[list[str] | None, Parameter(allow_leading_hyphen=True)] = None


@Parameter(name="*")
@dataclass(frozen=True, kw_only=True)
class SessionOptions(CommandOptions):
    """The flags of `run` and `race`, which learn as they go.

    Attributes:
        history: A folder in which to log every run, and to learn from.
        selector: A trained selector's file, to start from.
        metrics_port: Serve Prometheus metrics on this port of 127.0.0.1.
        sync: Put each run and its output on disk at once, so that a power cut loses none.
    """

    selector: Path | None = None
    metrics_port: int | None = None
    sync: Switch = None

    def for_session(self) -> dict[str, Any]:
        """The arguments of a `Session` among these."""
        names = ("seed", "history", "selector", "memory_limit", "cluster")
        given = {name: getattr(self, name) for name in names}
        return given | {"metrics": self.metrics_port, "sync": bool(self.sync)}


Options = TypeVar("Options", bound=CommandOptions)


@dataclass(frozen=True)
class Work(Generic[Options]):
    """The problems and the options, from wherever they came."""

    problems: tuple[Problem, ...]
    options: Options
    _listed: Sequence[Listed]
    _commands: Sequence[Template]
    has_problems: bool

    @property
    def placeholders(self) -> frozenset[str]:
        """Those of all the commands."""
        return frozenset().union(*(command.names for command in self._commands))

    def variants(self, *, folder: Path | None = None, progress: str | None = None) -> tuple[Variant, ...]:
        """The commands as variants, checked. Each run gets a folder of its own within `folder`."""
        self._check_problems()
        keys = {key for p in self.problems if isinstance(p.data, Mapping) for key in p.data}
        variants, filled = [], {}
        for listed, template in zip(self._listed, self._commands, strict=True):
            words = template.fill(listed.options)
            filled[listed.name] = Template(words)
            codes = exit_codes(self.options.ok_exit if listed.ok_exit is None else listed.ok_exit)
            kind = Command if "problem" in template.names else FedCommand
            command = kind(words, ok_exit=codes, folder=folder, progress=progress)
            command.check([*keys, *listed.options], program=self.options.cluster is None)
            if unused := listed.options.keys() - template.names:
                raise InputError(
                    f"The command of {listed.name!r} has no {{{min(unused)}}}, though its grid has."
                )
            if "problem" in command.placeholders and not self.has_problems:
                raise InputError(f"The command of {listed.name!r} has {{problem}} in it. Give a PROBLEM.")
            version = str(command) if listed.version is None else listed.version
            variants.append(Variant(listed.name, command, version=version, options=listed.options))
        check_fit(filled, self.problems)
        return as_variants(variants)

    def _check_problems(self) -> None:
        if streams := [problem.name for problem in self.problems if is_stream(problem.data)]:
            raise InputError(f"The problem {streams[0]} can be read only once. Save it, and give the file.")
        if not self.has_problems and has_input():
            warn("The programs do not get what is on stdin. Save it, and give the file as PROBLEM.")


@contextlib.contextmanager
def open_work(arguments: Sequence[str], options: Options) -> Iterator[Work[Options]]:
    """Without --variant, a first argument that ends in .toml is an experiment file, and flags override it.

    The block then runs in that file's folder, so that its paths mean the same from anywhere.
    """
    given: dict[str, Any] = {
        name: value.absolute() if isinstance(value, Path) else value
        for name, value in vars(options).items()
        if value is not None
    }
    if options.variant or not (arguments and arguments[0].lower().endswith(".toml")):
        if not options.variant:
            raise InputError("There are no variants. Give --variant NAME=COMMAND for each, or a FILE.toml.")
        if file_name := next(filter(_is_experiment_file, arguments), None):
            raise InputError(
                f"{file_name} lists variants or problems, so it is an experiment file, and cannot be a "
                "PROBLEM. Put the commands in it, under [variants], and give none as flags. If it is a "
                "model, list it under problems in an experiment file."
            )
        problems = [problem_named(argument) for argument in arguments]
        listed = [Listed(*named) for named in named_commands("--variant", options.variant)]
        yield _work(problems, dataclasses.replace(options, **given), listed)
        return
    if len(arguments) > 1:
        raise InputError(f"{arguments[1]} follows an experiment file. List it in that file, under problems.")
    path = Path(arguments[0])
    flags = {name: hint for name, hint in typing.get_type_hints(type(options)).items() if name != "variant"}
    file = read_experiment_file(path, flags)
    if not file.variants:
        raise InputError(f'{path} has no variants. Add [variants], and under it NAME = "COMMAND" for each.')
    with contextlib.chdir(path.parent):
        written: dict[str, Any] = {
            name: Path(value).expanduser().absolute() if Path in typing.get_args(flags[name]) else value
            for name, value in file.settings.items()
        }
        yield _work(file.problems, dataclasses.replace(options, **(written | given)), file.variants)


def _is_experiment_file(argument: str) -> bool:
    """A model may be TOML too. The text is not parsed, so that a mistake in it cannot disguise the file."""
    if not (argument.lower().endswith(".toml") and file_of(argument)):
        return False
    try:
        text = read_text(argument, limit=MAX_BYTES, note=lambda _: None)
    except InputError:
        return False
    return bool(_OUR_TABLE.search(text) or _OUR_KEY.search(_TABLE.split(text, maxsplit=1)[0]))


def _work(problems: Sequence[Problem], options: Options, listed: Sequence[Listed]) -> Work[Options]:
    commands = [Template(one.command) for one in listed]
    return Work(
        as_problems(problems or [Problem(DEFAULT_PROBLEM)]), options, listed, commands, bool(problems)
    )
