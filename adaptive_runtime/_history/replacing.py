"""Replacing a file in one step, so that a crash or a full disk leaves the old one whole."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path


@contextlib.contextmanager
def replacing(path: Path, *, sync: bool = False) -> Iterator[Path]:
    """A draft to write, which then takes the place of `path`. With `sync`, it is on disk first."""
    draft = path.with_name(f".{os.urandom(6).hex()}.partial")
    try:
        yield draft
        if sync:
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
        draft.replace(path)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
    if sync:
        sync_folder(path.parent)


def sync_folder(folder: Path) -> None:
    """Make a new file's name durable, where the system allows it."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
