"""A program that reads its problem on stdin, even while that is still arriving through a pipe."""

import contextlib
import os
import threading
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from adaptive_runtime.adapters.command import Command, CommandError

MAX_BYTES = 16 << 30

_CHUNK = 1 << 16
_POLL = 0.002


def file_of(problem: Any) -> str | None:
    """The file that a problem's data names, if it does."""
    named = problem.get("problem") if isinstance(problem, Mapping) else problem
    return named if isinstance(named, str) and os.path.isfile(named) else None  # noqa: PTH113


@dataclass(frozen=True)
class Spool(os.PathLike[str]):
    """A copy of a stream, which any number of programs can read."""

    path: Path

    def __fspath__(self) -> str:
        return str(self.path)

    @property
    def is_whole(self) -> bool:
        return not (self._arriving.exists() or self._failure.exists())

    @property
    def _arriving(self) -> Path:
        return self.path.with_suffix(".arriving")

    @property
    def _failure(self) -> Path:
        return self.path.with_suffix(".failed")

    def fill(self, source: IO[bytes]) -> threading.Thread:
        """Start to copy an unbuffered stream, and close it at its end."""
        self._arriving.touch()
        copier = threading.Thread(target=self._copy, args=(source, self.path.open("wb")), daemon=True)
        copier.start()
        return copier

    def check(self) -> None:
        if self._failure.exists():
            raise CommandError(
                f"The piped problem could not be copied to {self.path.parent}: it is over "
                f"{MAX_BYTES >> 30} GiB, or the disk is full. Give it as a file."
            )

    @contextlib.contextmanager
    def reading(self) -> Iterator[IO[bytes]]:
        """All of the stream from its start, as a program's stdin."""
        if self.is_whole:
            with self.path.open("rb") as whole:
                yield whole
            return
        outlet, inlet = os.pipe()
        unwanted = threading.Event()
        threading.Thread(
            target=self._relay, args=(self.path.open("rb", 0), inlet, unwanted), daemon=True
        ).start()
        try:
            with os.fdopen(outlet, "rb") as pipe:
                yield pipe
        finally:
            unwanted.set()
        self.check()  # an answer to half a problem must not count

    def _copy(self, source: IO[bytes], copy: IO[bytes]) -> None:
        with contextlib.suppress(OSError), source, copy:
            while copy.tell() <= MAX_BYTES:
                if not (chunk := source.read(_CHUNK)):
                    self._arriving.unlink()
                    return
                copy.write(chunk)
                copy.flush()
        with contextlib.suppress(OSError):  # the folder has gone if the race is over
            self._arriving.replace(self._failure)

    def _relay(self, copy: IO[bytes], inlet: int, unwanted: threading.Event) -> None:
        with contextlib.suppress(OSError), copy, os.fdopen(inlet, "wb") as pipe:
            while True:
                is_growing = self._arriving.exists()
                while chunk := copy.read(_CHUNK):
                    pipe.write(chunk)
                pipe.flush()
                if not is_growing or unwanted.wait(_POLL):
                    return


class FedCommand(Command):
    """A command with no place for a problem's file or spool, which therefore gets that on stdin."""

    def _stdin(self, problem: Any) -> contextlib.AbstractContextManager[IO[bytes] | int]:
        if isinstance(problem, Spool):
            return problem.reading()
        file = file_of(problem)
        return Path(file).open("rb") if file else super()._stdin(problem)
