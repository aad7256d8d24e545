"""A snapshot: the evidence up to a known place in each segment. It is a cache, and safe to delete."""

import contextlib
from dataclasses import dataclass, field
from pathlib import Path

import msgpack

from adaptive_runtime._history import records
from adaptive_runtime._history.folder import file_name
from adaptive_runtime._history.frames import frame, scan
from adaptive_runtime._history.owed import Owed
from adaptive_runtime._history.replacing import replacing
from adaptive_runtime._history.segment import FORMAT
from adaptive_runtime._types.evidence import LAYOUT, Evidence
from adaptive_runtime._types.run import Run


@dataclass
class Snapshot:
    evidence: Evidence
    offsets: dict[str, int] = field(default_factory=dict)  # by the segment's path from the folder
    unfinished: dict[str, Run] = field(default_factory=dict)
    owed: Owed = field(default_factory=dict)

    @classmethod
    def load(cls, folder: Path, cost_name: str) -> "Snapshot":
        """The stored snapshot if it is whole and the segments still bear it out, or else an empty one."""
        with contextlib.suppress(OSError, ValueError, TypeError), _path(folder, cost_name).open("rb") as file:
            (whole,) = scan(file)
            versions, offsets, dossiers, begun, stopped = msgpack.unpackb(whole.payload or b"")
            if versions == [FORMAT, LAYOUT] and all(
                (folder / name).stat().st_size >= offset for name, offset in dict(offsets).items()
            ):
                unfinished = {run.id: run for _, run in map(records.unpack, begun)}
                owed = {problem: dict(pairs) for problem, pairs in stopped}
                return cls(Evidence(cost_name, dossiers), offsets, unfinished, owed)
        return cls(Evidence(cost_name))

    def save(self, folder: Path) -> None:
        """Replace the stored snapshot in one step. Failing to is harmless."""
        begun = [records.encode("begun", run) for run in self.unfinished.values()]
        stopped = [(problem, list(indices.items())) for problem, indices in self.owed.items()]
        payload = msgpack.packb(((FORMAT, LAYOUT), self.offsets, self.evidence.pack(), begun, stopped))
        with contextlib.suppress(OSError), replacing(_path(folder, self.evidence.cost_name)) as draft:
            draft.write_bytes(frame(payload))


def _path(folder: Path, cost_name: str) -> Path:
    return folder / f"{file_name(cost_name)}.snapshot"
