"""Problems that come on stdin or through a pipe. Each can be read only once, and there are many solvers."""

import contextlib
import dataclasses
import os
import select
import stat
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO

from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.problem import Problem
from adaptive_runtime.adapters._fed import Spool

_STDIN = ("-", "/dev/stdin", "/dev/fd/0")


def is_stream(data: object) -> bool:
    """Whether a problem names what a worker could not open, or only one run could read."""
    if not isinstance(data, str):
        return False
    if data in _STDIN or data.startswith(("/dev/fd/", "/proc/self/fd/")):
        return True
    try:
        return Path(data).is_fifo()
    except OSError:  # too long for a path
        return False


def is_redirected() -> bool:
    """Whether stdin is a file, a pipe or a socket, and not a terminal or /dev/null."""
    try:
        mode = os.fstat(0).st_mode
    except OSError:
        return False
    return stat.S_ISREG(mode) or stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode)


def has_input(patience: float = 0) -> bool:
    """Whether stdin has something to read within so many seconds. Nothing is taken from it."""
    if not is_redirected():
        return False
    if stat.S_ISREG((status := os.fstat(0)).st_mode):
        return status.st_size > os.lseek(0, 0, os.SEEK_CUR)
    if sys.platform == "win32":
        return False
    import fcntl
    import termios

    select.select([0], [], [], patience)
    return any(fcntl.ioctl(0, termios.FIONREAD, bytes(4)))


@contextlib.contextmanager
def spooled(problems: Sequence[Problem], *, whole: bool, place: Path | None) -> Iterator[tuple[Problem, ...]]:
    """The problems with a copy in place of each stream, in a temporary folder within `place`.

    Unless the copies must be `whole`, a pipe's end is not waited for: one that was only inherited has none.
    """
    if not (streams := dict.fromkeys(_source(p.data) for p in problems if is_stream(p.data))):
        yield tuple(problems)
        return
    with tempfile.TemporaryDirectory(prefix=".piped-", dir=place, ignore_cleanup_errors=True) as folder:
        spools = {name: Spool(Path(folder, f"problem-{n}").absolute()) for n, name in enumerate(streams)}
        for name, spool in spools.items():
            with _opened(name) as source:
                is_file = source.seekable()
                copier = spool.fill(os.fdopen(os.dup(source.fileno()), "rb", buffering=0))
                if whole or is_file:
                    copier.join()
                    spool.check()
        yield tuple(
            dataclasses.replace(p, data=spools[_source(p.data)]) if is_stream(p.data) else p for p in problems
        )


def _source(name: str) -> str:
    return "-" if name in _STDIN else name


@contextlib.contextmanager
def _opened(name: str) -> Iterator[IO[bytes]]:
    """A redirected file is left where it was, since a shell's loop may be reading its lines."""
    try:
        source = os.fdopen(os.dup(0) if name == "-" else os.open(name, os.O_RDONLY), "rb", buffering=0)
    except OSError as error:
        raise InputError(f"The problem {name} cannot be read: {error.strerror}. Give a file.") from None
    with source:
        start = source.tell() if source.seekable() else None
        yield source
        if start is not None:
            source.seek(start)
