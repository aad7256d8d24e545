"""Reading a history's runs."""

from collections import Counter
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from adaptive_runtime._history import records
from adaptive_runtime._history.folder import PathLike, as_folder, run_segments
from adaptive_runtime._history.segment import Damage, SegmentReader
from adaptive_runtime._types.errors import warn
from adaptive_runtime._types.run import Run


def read_runs(history: PathLike) -> Iterator[Run]:
    """Every run in a history, oldest segment first. One that began and never ended is `interrupted`."""
    readers = run_readers(history)
    yield from all_runs(readers)
    warn_of([damage for reader in readers for damage in reader.damage])


def run_readers(history: PathLike) -> list[SegmentReader[records.Record]]:
    """A reader for each segment. A problem that several runtimes have is read as RUNTIME/PROBLEM."""
    folder = as_folder(history, must_exist=True)
    segments = run_segments(folder)
    clashes = _clashes([path for path in segments if path.parent != folder])
    return [
        SegmentReader(path, partial(_decode_apart, path.parent.name, clashes))
        if clashes and path.parent != folder
        else SegmentReader(path, records.decode)
        for path in segments
    ]


def all_runs(readers: Iterable[Iterable[records.Record]]) -> Iterator[Run]:
    unfinished: dict[str, Run] = {}
    for reader in readers:
        yield from ended_runs(reader, unfinished)
    yield from unfinished.values()


def ended_runs(log: Iterable[records.Record], unfinished: dict[str, Run]) -> Iterator[Run]:
    """The runs that end in `log`. Those that only begin are left in `unfinished`, by id."""
    for kind, run in log:
        if kind == "begun":
            unfinished[run.id] = run
            continue
        unfinished.pop(run.id, None)
        if kind == "ended":
            yield run


def warn_of(damage: Sequence[Damage]) -> None:
    if lost := [place for place in damage if not place.torn]:
        warn(
            f"{lost[0]} The records after them were recovered. "
            "`adaptive-runtime history check` lists all the damage."
        )


def _clashes(segments: Sequence[Path]) -> set[str]:
    """The names of the problems that occur in more than one of these segments' folders."""
    if len({path.parent for path in segments}) < 2:
        return set()
    homes = {(path.parent.name, name) for path in segments for name in SegmentReader(path, _problem_of)}
    return {name for name, count in Counter(name for _, name in homes).items() if count > 1}


def _problem_of(value: Any) -> str:
    """Much quicker than decoding the whole record."""
    _kind, problem, *_ = value
    return str(problem)


def _decode_apart(runtime: str, clashes: Container[str], value: Any) -> records.Record:
    kind, run = record = records.decode(value)
    if run.problem not in clashes:
        return record
    return records.Record(kind, replace(run, problem=f"{runtime}/{run.problem}"))
