"""Seeds that no earlier or concurrent sidecar on the same history has handed out."""

import contextlib
import functools
from pathlib import Path

from adaptive_runtime._history.replacing import sync_folder
from adaptive_runtime._runtime.seeding import Seeding
from adaptive_runtime._sidecar.requests import Work
from adaptive_runtime._sidecar.stored import writing
from adaptive_runtime._types.seeds import Seeds

# Part of the stored format: the file seeds/N claims the indices from N * BLOCK on.
BLOCK = 4_096

_seeds_of = functools.lru_cache(maxsize=256)(Seeds)


class SharedSeeding(Seeding):
    """Counts from zero like any other, and maps the counts onto blocks of indices that it has claimed.

    A claim is an empty file that only one process can create, so there is no lock to go stale. The first
    sidecar gets the first blocks, and with them the seeds of an embedded runtime.
    """

    def __init__(self, seed: int, folder: Path | None) -> None:
        super().__init__(seed)
        self._claims = None if folder is None else folder / "seeds"
        self._blocks: list[int] = []
        self._work = Work()
        self._offset = 0

    def prepare(self, work: Work, count: int = 1, *, probes: bool = False) -> None:
        """Seed the next `count` choices as this request says. Only this step can fail."""
        self._work, self._offset = work, 0
        if work.replication is None or probes:
            counters = self._counters(work.problem)
            while len(self._blocks) * BLOCK < max(counters.replications, counters.probes) + count:
                self._blocks.append(self._claim())

    def replication(self, problem: str) -> tuple[int, int]:
        if self._work.replication is not None:
            index = self._work.replication + self._offset
            self._offset += 1
        elif (counters := self._counters(problem)).to_redo:
            index = counters.to_redo.pop()
        else:
            index = self._index(counters.replications)
            counters.replications += 1
        return index, self._seeds(problem).replication(index)

    def probe(self, problem: str) -> int:
        counters = self._counters(problem)
        counters.probes += 1
        return self._seeds(problem).probe(self._index(counters.probes - 1))

    def redo(self, problem: str, index: int) -> None:
        """A runtime cannot tell whose index this is, and a host that counts for itself redoes its own."""

    def take_back(self, problem: str, index: int) -> None:
        super().redo(problem, index)

    def _seeds(self, problem: str) -> Seeds:
        work = self._work
        return _seeds_of(self._seed if work.seed is None else work.seed, "" if work.common_seeds else problem)

    def _index(self, count: int) -> int:
        return self._blocks[count // BLOCK] * BLOCK + count % BLOCK

    def _claim(self) -> int:
        if self._claims is None:
            return len(self._blocks)
        with writing(self._claims):
            self._claims.mkdir(exist_ok=True)
            while True:
                taken = (int(path.name) for path in self._claims.iterdir() if path.name.isdecimal())
                block = max(taken, default=-1) + 1
                with contextlib.suppress(FileExistsError):
                    (self._claims / str(block)).touch(exist_ok=False)
                    sync_folder(self._claims)
                    return block
