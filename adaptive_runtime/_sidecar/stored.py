"""The small JSON files that a sidecar keeps beside a runtime's history."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import TypeVar

import msgspec

from adaptive_runtime._history.replacing import replacing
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
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path, sync=sync) as draft:
            draft.write_bytes(msgspec.json.encode(value))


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
