"""External programs as variants."""

import contextlib
import os
import re
import signal
import subprocess
import tempfile
import threading
from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

from adaptive_runtime._types import checks
from adaptive_runtime._types.command_result import CommandResult
from adaptive_runtime._types.errors import AdaptiveRuntimeError, InputError
from adaptive_runtime._types.variant import Variant, as_variants
from adaptive_runtime.adapters._template import Template

__all__ = ["Command", "CommandError", "CommandResult", "variants"]

MAX_STDOUT = 1 << 20

_STDERR_TAIL = 1_000
_PROGRESS_TAIL = 1 << 14
_HEARTBEAT = 0.02


class CommandError(AdaptiveRuntimeError):
    """A command could not start, died of a signal, or exited with a code that is not listed as good."""


class Command:
    """A variant's `run` that starts a program. No shell is involved.

    Args:
        template: Words, or a line that is split into words as a shell would. In each word `{problem}`,
            `{seed}` and `{out}` are then filled in, and so are the keys of a problem that is a mapping.
            Booleans, lists and mappings are written as JSON.
        ok_exit: The exit codes that mean success.
        folder: Each run makes a folder of its own in this one, which is its `{out}`.
        progress: A regular expression to look for in the output. One group is a fraction, or a percentage
            if the match has a % sign; two groups are the amount done and the total.
        parse: Makes the result from the text of stdout. Without it the result is a `CommandResult`.
    """

    def __init__(
        self,
        template: str | Sequence[str | os.PathLike[str]],
        *,
        ok_exit: Iterable[int] = (0,),
        folder: str | os.PathLike[str] | None = None,
        progress: str | None = None,
        parse: Callable[[str], Any] | None = None,
    ) -> None:
        self._template = Template(template)
        self._ok_exit = sorted({checks.whole_number("An exit code", code, least=0) for code in ok_exit})
        self._folder = None if folder is None else Path(folder).absolute()
        self._progress = None if progress is None else _compile(progress)
        self._parse = parse
        if "out" in self._template.names and folder is None:
            raise InputError(f"{self} has {{out}} in it. Pass folder=, for the runs' own folders to go in.")

    def __str__(self) -> str:
        return str(self._template)

    @property
    def placeholders(self) -> frozenset[str]:
        """The names that stand in braces."""
        return self._template.names

    def check(self, keys: Iterable[str] = (), *, program: bool = True) -> None:
        """Refuse a placeholder that is nearly one of ours or of `keys`, and a program that is not there."""
        self._template.check_placeholders(["problem", "seed", "out", *keys])
        if program:
            self._template.check_program()

    def __call__(self, problem: Any, seed: int) -> Generator[float | None, None, Any]:
        folder = self._new_folder(seed)
        values = {"problem": problem, "seed": seed, "out": folder}
        if isinstance(problem, Mapping):
            values = {**problem, **values, "problem": problem.get("problem", problem)}
        words = self._template.fill(values)
        with (
            self._stdin(problem) as stdin,
            _capture(folder, "stdout.txt") as stdout,
            _capture(folder, "stderr.txt") as stderr,
        ):
            try:
                process = subprocess.Popen(words, stdin=stdin, stdout=stdout, stderr=stderr)
            except (OSError, ValueError) as error:
                raise CommandError(f"Cannot start {words[0]}: {getattr(error, 'strerror', error)}") from None
            yield from self._follow(process, stdout, stderr)
            if process.returncode not in self._ok_exit:
                said = _tail(stderr, _STDERR_TAIL).strip()
                raise CommandError(self._failure(words[0], process.returncode) + f": {said}" * bool(said))
            text, truncated = _tail(stdout, MAX_STDOUT), os.fstat(stdout.fileno()).st_size > MAX_STDOUT
        return (
            self._parse(text) if self._parse else CommandResult(process.returncode, text, truncated, folder)
        )

    def _stdin(self, problem: Any) -> contextlib.AbstractContextManager[IO[bytes] | int]:
        return contextlib.nullcontext(subprocess.DEVNULL)

    def _new_folder(self, seed: int) -> Path | None:
        if self._folder is None:
            return None
        folder = self._folder / f"{seed}-{os.urandom(4).hex()}"
        folder.mkdir(parents=True)
        return folder

    def _follow(
        self, process: subprocess.Popen[bytes], *outputs: IO[bytes]
    ) -> Generator[float | None, None, None]:
        waiter = threading.Thread(target=process.wait, daemon=True)  # `wait` with a timeout would poll
        waiter.start()
        try:
            waiter.join(_HEARTBEAT)
            while waiter.is_alive():
                yield self._fraction_done(outputs)
                waiter.join(_HEARTBEAT)
        finally:
            if process.returncode is None:
                _kill(process.pid)
                waiter.join()

    def _fraction_done(self, outputs: Iterable[IO[bytes]]) -> float | None:
        if self._progress is not None:
            for output in outputs:
                for match in reversed(list(self._progress.finditer(_tail(output, _PROGRESS_TAIL)))):
                    with contextlib.suppress(ValueError, TypeError, ZeroDivisionError):
                        done, *total = map(float, match.groups())
                        return done / (total[0] if total else 100 if "%" in match[0] else 1)
        return None

    def _failure(self, program: str, code: int) -> str:
        if code < 0:
            return (
                f"{program} died of {signal.Signals(-code).name if -code in set(signal.Signals) else -code}"
            )
        return f"{program} exited with code {code} (ok-exit is {','.join(map(str, self._ok_exit))})"


def variants(
    commands: Mapping[str, str | Sequence[str | os.PathLike[str]]],
    *,
    ok_exit: Iterable[int] = (0,),
    folder: str | os.PathLike[str] | None = None,
    progress: str | None = None,
    parse: Callable[[str], Any] | None = None,
) -> list[Variant]:
    """A variant for each named command, as `Command` makes it. A changed command is a new version."""
    codes = tuple(ok_exit)
    made = []
    for name, template in commands.items():
        command = Command(template, ok_exit=codes, folder=folder, progress=progress, parse=parse)
        command.check()
        made.append(Variant(name, command, version=str(command)))
    return list(as_variants(made))


def _compile(pattern: str) -> re.Pattern[str]:
    try:
        compiled = re.compile(pattern, re.MULTILINE)
    except re.error as error:
        raise InputError(f"The progress pattern {pattern!r} is not a regular expression: {error}.") from None
    if compiled.groups not in (1, 2):
        raise InputError(
            f"The progress pattern {pattern!r} has {compiled.groups} groups. Give one, as in '([0-9.]+)%', "
            "or two, as in 'step ([0-9]+) of ([0-9]+)'."
        )
    return compiled


def _capture(folder: Path | None, name: str) -> IO[bytes]:
    """A file and not a pipe, so that a flood neither blocks nor fills memory. Reading it moves no write."""
    if folder is None:
        return tempfile.TemporaryFile("a+b", buffering=0) if os.name == "nt" else tempfile.TemporaryFile()
    return (folder / name).open("a+b", buffering=0)


def _tail(file: IO[bytes], size: int) -> str:
    start = max(0, os.fstat(file.fileno()).st_size - size)
    if hasattr(os, "pread"):
        return os.pread(file.fileno(), size, start).decode(errors="replace")
    file.seek(start)
    return file.read(size).decode(errors="replace")


def _kill(pid: int) -> None:
    """For runs in the host's own process. In a worker, the supervisor kills the whole tree itself."""
    import psutil

    with contextlib.suppress(psutil.Error):
        root = psutil.Process(pid)
        root.suspend()
        for process in (*root.children(recursive=True), root):
            with contextlib.suppress(psutil.Error):
                process.kill()
