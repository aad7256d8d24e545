"""Reading a history's runs."""

from collections.abc import Iterable, Iterator, Sequence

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
    segments = run_segments(as_folder(history, must_exist=True))
    return [SegmentReader(path, records.decode) for path in segments]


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
