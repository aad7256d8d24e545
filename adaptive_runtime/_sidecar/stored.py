"""The small JSON files that a sidecar keeps beside a runtime's history."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import TypeVar

import msgspec

from adaptive_runtime._history.segment import sync_folder
from adaptive_runtime._types.errors import HistoryError

FORMAT = 1

T = TypeVar("T")


class Stored(msgspec.Struct, frozen=True, kw_only=True):
    format: int = FORMAT


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise HistoryError(
            f"Cannot write {path}: {error.strerror}. Free some space, or give a folder that you can write to."
        ) from error


def save(path: Path, value: Stored, *, sync: bool) -> None:
    """Replace the file in one step."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            file.write(msgspec.json.encode(value))
            if sync:
                file.flush()
                os.fsync(file.fileno())
        draft.replace(path)
    if sync:
        sync_folder(path.parent)


def load(path: Path, kind: type[T]) -> T:
    try:
        data = path.read_bytes()
        if (version := msgspec.json.decode(data, type=Stored).format) <= FORMAT:
            return msgspec.json.decode(data, type=kind)
    except (OSError, msgspec.DecodeError) as error:
        raise HistoryError(f"Cannot read {path}: {error}. Repair or delete it; it holds no runs.") from error
    raise HistoryError(
        f"{path} is in format {version}, and this release reads formats up to {FORMAT}. "
        "Upgrade adaptive-runtime. The file was left untouched."
    )
