"""What the commands that run programs as variants have in common: flags, or an experiment file."""

import contextlib
import dataclasses
import typing
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Generic, TypeVar

from cyclopts import Parameter

from adaptive_runtime._cli.options.experiment_file import Listed, problem_named, read_experiment_file
from adaptive_runtime._cli.options.pairs import named_commands
from adaptive_runtime._cli.options.running import RunningOptions, exit_codes
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.problem import DEFAULT_PROBLEM, Problem, as_problems
from adaptive_runtime._types.variant import Variant, as_variants
from adaptive_runtime.adapters._template import Template
from adaptive_runtime.adapters.command import Command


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
    """

    selector: Path | None = None
    metrics_port: int | None = None

    def for_session(self) -> dict[str, Any]:
        """The arguments of a `Session` among these."""
        names = ("seed", "history", "selector", "memory_limit", "cluster")
        return {name: getattr(self, name) for name in names} | {"metrics": self.metrics_port}


Options = TypeVar("Options", bound=CommandOptions)


@dataclass(frozen=True)
class Work(Generic[Options]):
    """The problems and the options, from wherever they came."""

    problems: tuple[Problem, ...]
    options: Options
    _listed: Sequence[Listed]
    _has_problems: bool

    def variants(self, *, folder: Path | None = None, progress: str | None = None) -> tuple[Variant, ...]:
        """The commands as variants, checked. Each run gets a folder of its own within `folder`."""
        keys = {key for p in self.problems if isinstance(p.data, Mapping) for key in p.data}
        variants = []
        for listed in self._listed:
            template = Template(listed.command)
            words = template.fill(listed.options)
            codes = exit_codes(self.options.ok_exit if listed.ok_exit is None else listed.ok_exit)
            command = Command(words, ok_exit=codes, folder=folder, progress=progress)
            command.check([*keys, *listed.options], program=self.options.cluster is None)
            if unused := listed.options.keys() - template.names:
                raise InputError(
                    f"The command of {listed.name!r} has no {{{min(unused)}}}, though its grid has."
                )
            if "problem" in command.placeholders and not self._has_problems:
                raise InputError(f"The command of {listed.name!r} has {{problem}} in it. Give a PROBLEM.")
            version = str(command) if listed.version is None else listed.version
            variants.append(Variant(listed.name, command, version=version, options=listed.options))
        return as_variants(variants)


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


def _work(problems: Sequence[Problem], options: Options, listed: Sequence[Listed]) -> Work[Options]:
    return Work(as_problems(problems or [Problem(DEFAULT_PROBLEM)]), options, listed, bool(problems))
