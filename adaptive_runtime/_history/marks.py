"""The life cycle's marks, in segments of their own beside the runs."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import msgpack

from adaptive_runtime._history.folder import MARKS, inherited_segments, mark_segments
from adaptive_runtime._history.reading import warn_of
from adaptive_runtime._history.segment import SegmentReader, SegmentWriter
from adaptive_runtime._types.life_cycle import Mark, as_state


def read_marks(folder: Path) -> list[Mark]:
    """Oldest first. A sidecar's runtime also heeds the marks of the history that holds it."""
    segments = [*inherited_segments(folder, MARKS), *mark_segments(folder)]
    readers = [SegmentReader(path, _decode) for path in segments]
    marks = sorted((mark for reader in readers for mark in reader), key=lambda mark: mark.date)
    warn_of([damage for reader in readers for damage in reader.damage])
    return marks


def write_marks(folder: Path, marks: Sequence[Mark]) -> None:
    writer = SegmentWriter(folder, MARKS, sync=True)
    try:
        writer.append(
            *(msgpack.packb(dataclasses.astuple(m), unicode_errors="backslashreplace") for m in marks)
        )
    finally:
        writer.close()


def _decode(value: Any) -> Mark:
    subject, state, cause, versions, date, *_ = value
    return Mark(str(subject), as_state(state), str(cause), dict(versions), float(date))
