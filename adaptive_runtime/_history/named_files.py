"""What is in the file or the folder that some text names, if it names one."""

import contextlib
import functools
import hashlib
import itertools
import os
from collections.abc import Iterator
from pathlib import Path

from adaptive_runtime._history.folder import RUNS

# A folder with more entries counts by its name alone, and one with more bytes by its files' names and sizes.
MAX_FOLDER_ENTRIES = 2_000
MAX_FOLDER_BYTES = 1 << 30

_LARGE_FILE = 1 << 20


def contents_named(text: str) -> bytes:
    """A digest, or nothing where there is nothing to read. A log is taken for output."""
    if not text.strip("./\\") or text.endswith(".log"):  # "." and "/" are more often punctuation than input
        return b""
    with contextlib.suppress(OSError, ValueError):
        if os.access(text, os.F_OK):  # the quick way out, for data with a million labels
            path = Path(text)
            return _file(path) if path.is_file() else _folder(path)
    return b""


def _folder(folder: Path) -> bytes:
    entries = list(itertools.islice(_entries(folder), MAX_FOLDER_ENTRIES + 1))
    if len(entries) > MAX_FOLDER_ENTRIES:
        return b""
    sizes = {path: path.stat().st_size for path in sorted(entries) if path.is_file()}
    is_small = sum(sizes.values()) <= MAX_FOLDER_BYTES
    return b"".join(
        f"{path.relative_to(folder).as_posix()!a}{size};".encode()
        + (contents_named(str(path)) if is_small else b"")
        for path, size in sizes.items()
    )


def _entries(folder: Path) -> Iterator[Path]:
    """All but what changes by itself: hidden files, logs, bytecode and histories."""
    for parent, folders, files in os.walk(folder, followlinks=True):
        if any(name.endswith(RUNS) for name in files):
            folders.clear()
            continue
        folders[:] = filter(_counts, folders)
        yield from (Path(parent, name) for name in (*folders, *filter(_counts, files)))


def _counts(name: str) -> bool:
    return not (name.startswith(".") or name.endswith((".log", "~")) or name == "__pycache__")


def _file(path: Path) -> bytes:
    status = path.stat()
    if status.st_size <= _LARGE_FILE:  # it could change twice within one tick of the clock
        return _read(path)
    return _read_once(path.absolute(), status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns)


def _read(path: Path, *_: int) -> bytes:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "blake2b").digest()


_read_once = functools.lru_cache(1_024)(_read)
