"""A history that is open for writing."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from adaptive_runtime._history import records
from adaptive_runtime._history.folder import RUNS, PathLike, as_folder, inherited_segments, run_segments
from adaptive_runtime._history.owed import account
from adaptive_runtime._history.reading import ended_runs, warn_of
from adaptive_runtime._history.segment import SegmentReader, SegmentWriter, writer_of
from adaptive_runtime._history.snapshot import Snapshot
from adaptive_runtime._types.errors import HistoryError
from adaptive_runtime._types.evidence import Evidence
from adaptive_runtime._types.run import Run

RUNS_WORTH_A_SNAPSHOT = 1_000
# This bounds the time of opening after a crash, or while a writer is at work.
MAX_RUNS_WITHOUT_SNAPSHOT = 50_000
MAX_UNFINISHED = 100_000

_ABOVE = "../../"


class History:
    """Reads what a folder knows, and appends to a segment of its own. One thread at a time may use it.

    Attributes:
        evidence: What the runs on disk showed. Whoever appends a run adds it here too.
        owed: The replications that have to be done again. Whoever writes a run accounts for it here too.
        unfinished: The runs that began and have not ended, by id, earlier processes' among them.
        writers: The tokens of all who have written here. A run's id starts with its writer's token.
    """

    def __init__(self, folder: PathLike, *, cost_name: str = "wall", sync: bool = False) -> None:
        self.folder = as_folder(folder)
        self._snapshot = Snapshot.load(self.folder, cost_name)
        self._runs_since_snapshot = 0
        self._all_written = True
        self.evidence: Evidence = self._snapshot.evidence
        self.unfinished, self.owed = self._snapshot.unfinished, self._snapshot.owed
        self._catch_up()  # before any write, so that a newer format is left untouched
        own = {name: size for name, size in self._snapshot.offsets.items() if not name.startswith(_ABOVE)}
        self._earlier_bytes = sum(own.values())
        self._writer = SegmentWriter(self.folder, RUNS, sync=sync)
        self._own_segment = self._writer.path
        self.token = self._writer.token
        self.writers = {self.token} | {writer_of(self.folder / name) for name in own}
        self._save_snapshot()

    @property
    def size(self) -> int:
        """Bytes of runs, as far as this process knows."""
        return self._earlier_bytes + self._writer.size

    def begin(self, runs: Sequence[Run]) -> None:
        self._write("begun", runs)
        for run in runs:
            self.unfinished[run.id] = run
        if len(self.unfinished) > 1.1 * MAX_UNFINISHED:
            self._forget_oldest_unfinished()

    def append(self, runs: Sequence[Run]) -> None:
        # Here, and not after the write, the evidence holds exactly the runs that are on disk.
        if self._runs_since_snapshot >= MAX_RUNS_WITHOUT_SNAPSHOT:
            self._save_own_snapshot()
        self._write("ended", runs)
        for run in runs:
            self.unfinished.pop(run.id, None)
        self._runs_since_snapshot += len(runs)

    def withdraw(self, runs: Sequence[Run]) -> None:
        self._write("withdrawn", runs)
        for run in runs:
            self.unfinished.pop(run.id, None)

    def close(self) -> None:
        self._writer.close()
        self._save_own_snapshot()

    def _write(self, kind: records.Kind, runs: Sequence[Run]) -> None:
        try:
            if len(runs) == 1:  # as at every ask and tell
                self._writer.append(records.encode(kind, runs[0]))
            else:
                self._writer.append(*[records.encode(kind, run) for run in runs])
        except HistoryError:
            self._all_written = False
            raise

    def _catch_up(self) -> None:
        # Inherited runs inform choices. What they left open or owed is not ours to finish.
        for path in inherited_segments(self.folder, RUNS):
            self._learn(ended_runs(self._unread(path, _ABOVE + path.name), {}))
        for path in run_segments(self.folder):
            unread = self._unread(path, path.relative_to(self.folder).as_posix())
            self._learn(ended_runs(map(self._accounted, unread), self.unfinished))
            self._forget_oldest_unfinished()

    def _unread(self, path: Path, name: str) -> Iterator[records.Record]:
        reader = SegmentReader(path, records.decode, self._snapshot.offsets.get(name, 0))
        yield from reader
        self._snapshot.offsets[name] = reader.offset
        warn_of(reader.damage)

    def _accounted(self, record: records.Record) -> records.Record:
        if self.owed or record.run.capped:
            account(self.owed, record.run)
        return record

    def _learn(self, runs: Iterable[Run]) -> None:
        for run in runs:
            self.evidence.add(run)
            self._runs_since_snapshot += 1

    def _forget_oldest_unfinished(self) -> None:
        for run_id in list(itertools.islice(self.unfinished, max(0, len(self.unfinished) - MAX_UNFINISHED))):
            del self.unfinished[run_id]

    def _save_own_snapshot(self) -> None:
        # A failed write or a fork leaves evidence in memory that these offsets do not describe.
        if self._all_written and self._writer.path == self._own_segment:
            self._snapshot.offsets[self._own_segment.name] = self._writer.size
            self._save_snapshot()

    def _save_snapshot(self) -> None:
        if self._runs_since_snapshot >= RUNS_WORTH_A_SNAPSHOT:
            self._snapshot.save(self.folder)
            self._runs_since_snapshot = 0
