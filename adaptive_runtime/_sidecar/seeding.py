"""Seeds that no earlier or concurrent sidecar on the same history has handed out."""

import contextlib
import functools
from pathlib import Path

from adaptive_runtime._history.folder import SEED_CLAIMS
from adaptive_runtime._history.owed import Owed
from adaptive_runtime._history.replacing import sync_folder
from adaptive_runtime._runtime.seeding import Seeding
from adaptive_runtime._sidecar.requests import Ask, Work
from adaptive_runtime._sidecar.stored import writing
from adaptive_runtime._types.seeds import Seeds

# Part of the stored format: the file seeds/N claims the indices from N * BLOCK on.
BLOCK = 4_096

# Hosts are counted like the replications of a problem, under a name that no problem can have.
_HOSTS = ""

_seeds_of = functools.lru_cache(maxsize=256)(Seeds)


class SharedSeeding(Seeding):
    """Counts from zero like any other, and maps the counts onto blocks of indices that it has claimed.

    A claim is an empty file that only one process can create, so there is no lock to go stale. The first
    sidecar gets the first blocks, and with them the seeds of an embedded runtime.
    """

    def __init__(self, seed: int, folder: Path | None, owed: Owed) -> None:
        super().__init__(seed)
        self._claims = None if folder is None else folder / SEED_CLAIMS
        self._owed = owed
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
        elif problem in self._owed and (owed := self._owed_index(problem)) is not None:
            index = owed
        else:
            counters = self._counters(problem)
            index = self._index(counters.replications)
            counters.replications += 1
        return index, self._seeds(problem).replication(index)

    def probe(self, problem: str) -> int:
        counters = self._counters(problem)
        counters.probes += 1
        return self._seeds(problem).probe(self._index(counters.probes - 1))

    def redo(self, problem: str, index: int) -> None:
        """The engine knows what is owed, and so does its history."""

    def for_a_host(self) -> int:
        self.prepare(Work(problem=_HOSTS))
        return self.replication(_HOSTS)[1]

    def _owed_index(self, problem: str) -> int | None:
        """The latest in this ask's own sequence of seeds. A host that counts for itself redoes its own."""
        if not isinstance(self._work, Ask):  # a race would leave it owed until it ended
            return None
        seeds, owed = self._seeds(problem), reversed(self._owed[problem].items())
        return next((index for seed, index in owed if seeds.replication(index) == seed), None)

    def _seeds(self, problem: str) -> Seeds:
        seed = self._seed if self._work.seed is None else int(self._work.seed)
        return _seeds_of(seed, "" if self._work.common_seeds else problem)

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
