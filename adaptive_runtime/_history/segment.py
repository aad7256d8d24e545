"""A segment: an append-only file with one writer, which starts with its format version."""

import contextlib
import os
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

import msgpack

from adaptive_runtime._history.frames import frame, scan
from adaptive_runtime._history.replacing import sync_folder
from adaptive_runtime._types.errors import HistoryError

# Every later format must begin with the same kind of frame, so that this one can refuse it by number.
FORMAT = 1
SYNC_DELAY = 0.5

T = TypeVar("T")

# How many forks lie behind this process. Asking for the process id at every append is a system call.
_forks = 0


def _count_fork() -> None:
    global _forks
    _forks += 1


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_count_fork)


@dataclass(frozen=True)
class Damage:
    """Bytes that hold no whole record. A torn end is what a crash leaves: nothing acknowledged was in it."""

    file: Path
    start: int
    end: int
    torn: bool

    def __str__(self) -> str:
        what = "end in an unfinished record" if self.torn else "are damaged"
        return f"{self.file}: bytes {self.start:,} to {self.end:,} {what}."


class SegmentReader(Generic[T]):
    """Yields a segment's records, and notes the damage that it steps over.

    `decode` turns a record's msgpack value into its type, and raises if it makes no sense.
    """

    def __init__(self, path: Path, decode: Callable[[Any], T], offset: int = 0) -> None:
        self.path = path
        self.offset = offset  # where a later read should go on
        self.record_start = offset
        self.damage: list[Damage] = []
        self._decode = decode

    def __iter__(self) -> Iterator[T]:
        try:
            with self.path.open("rb") as file:
                for start, end, payload, torn in scan(file, self.offset):
                    self.record_start, self.offset = start, start if torn else end
                    try:
                        value = msgpack.unpackb(payload or b"")
                        if start == 0:
                            self._check_format(value["format"])
                            continue
                        record = self._decode(value)
                    except (ValueError, TypeError, LookupError):
                        self._note(start, end, torn)
                    else:
                        yield record
        except HistoryError:
            raise
        except FileNotFoundError:  # its writer closed it empty, and removed it
            return
        except OSError as error:
            raise HistoryError(
                f"Cannot read {self.path}: {error.strerror}. Check its permissions."
            ) from error

    def _check_format(self, version: int) -> None:
        if version > FORMAT:
            raise HistoryError(
                f"{self.path} is in history format {version}, and this release reads formats up to {FORMAT}. "
                "Upgrade adaptive-runtime. The history was left untouched."
            )

    def _note(self, start: int, end: int, torn: bool) -> None:
        if self.damage and self.damage[-1].end == start and not torn:
            start = self.damage.pop().start
        self.damage.append(Damage(self.path, start, end, torn))


class SegmentWriter:
    """Appends to a new segment. A record is with the operating system when `append` returns."""

    def __init__(self, folder: Path, suffix: str, *, sync: bool = False) -> None:
        self.token = os.urandom(6).hex()
        self._folder, self._suffix, self._sync = folder, suffix, sync
        self._open()

    def append(self, *payloads: bytes) -> None:
        """Write all of these records or none."""
        if self._forks != _forks:  # a forked host must not share its parent's segment
            self._open()
        data = frame(payloads[0]) if len(payloads) == 1 else b"".join(map(frame, payloads))
        with self._lock:
            try:
                written = self._file.write(data)
                while written < len(data):
                    written += self._file.write(memoryview(data)[written:])
                if self._timer is None or self._flush_error:
                    self._flush_soon()
            except OSError as error:
                with contextlib.suppress(OSError):
                    self._file.truncate(self.size)
                raise self._cannot_write(error) from error
            self.size += written

    def close(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        self._flush()
        with self._lock, self._flushing:
            self._file.close()
        if self.size == self._empty_size and self._forks == _forks:
            with contextlib.suppress(OSError):
                self.path.unlink()

    def _open(self) -> None:
        self._forks = _forks
        self._lock, self._flushing = threading.Lock(), threading.Lock()
        self._timer: threading.Timer | None = None
        self._flush_error: OSError | None = None
        seconds, nanoseconds = divmod(time.time_ns(), 10**9)
        stamp = f"{time.strftime('%Y%m%dT%H%M%S', time.gmtime(seconds))}.{nanoseconds:09}"
        self.path = self._folder / f"{stamp}-{self.token}{self._suffix}"
        self.size = 0
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            self._file = self.path.open("ab", buffering=0)
        except OSError as error:
            raise self._cannot_write(error) from error
        self._empty_size = 0
        try:
            self.append(msgpack.packb({"format": FORMAT}))
        except HistoryError:
            self.close()
            raise
        self._empty_size = self.size
        sync_folder(self._folder)

    def _flush_soon(self) -> None:
        if error := self._flush_error:
            self._flush_error = None
            raise error
        if self._sync:
            os.fsync(self._file.fileno())
        else:
            self._timer = threading.Timer(SYNC_DELAY, self._flush)
            self._timer.daemon = True
            self._timer.start()

    def _flush(self) -> None:
        with self._flushing:  # not the writers' lock: a slow disk must not hold up a tell
            self._timer = None
            try:
                if not self._file.closed:
                    os.fsync(self._file.fileno())
            except OSError as error:
                self._flush_error = error

    def _cannot_write(self, error: OSError) -> HistoryError:
        return HistoryError(
            f"Cannot write to the history in {self._folder}: {error.strerror}. "
            "Free some space, or give a folder that you can write to."
        )


def writer_of(segment: Path) -> str:
    """The token of the writer that made a segment."""
    return segment.stem.rpartition("-")[2]
