"""A history as a table, and a table into a history."""

import contextlib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from adaptive_runtime._history.feature_cache import stored_features
from adaptive_runtime._history.folder import PathLike, as_folder, run_segments
from adaptive_runtime._history.log import History
from adaptive_runtime._history.reading import all_runs, read_runs, run_readers
from adaptive_runtime._tables.reading import Reading
from adaptive_runtime._types import checks
from adaptive_runtime._types.display import Displayed, Rows, count, some
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.machine import machine_name
from adaptive_runtime._types.problem import Features
from adaptive_runtime._types.run import Run
from adaptive_runtime._types.table import Table


@dataclass(frozen=True, repr=False)
class Imported(Displayed):
    """How many runs were added to a history, and how many it held already."""

    history: Path
    added: int
    already_there: int

    def _blocks(self) -> Sequence[str | Rows]:
        skipped = f" It held {count(self.already_there, 'other')} already." if self.already_there else ""
        return [f"Added {count(self.added, 'run')} to {self.history}.{skipped}"]


def read_history(folder: Path, reading: Reading) -> Table:
    if not run_segments(folder) and (others := sorted(path.name for path in folder.iterdir())):
        raise InputError(
            f"{folder} holds no runs: it is neither a history nor an ASlib scenario. "
            f"Give one of those, or a file of runs. The folder has: {some(others)}."
        )
    readers = run_readers(folder)
    runs = list(all_runs(readers))
    if lost := [place for reader in readers for place in reader.damage if not place.torn]:
        reading.note(f"{lost[0]} `adaptive-runtime history check` lists all the damage.")
    extracted = list(stored_features(folder))
    features: dict[str, Features] = {found.problem: found.features for found in extracted}
    features.update((run.problem, run.features) for run in runs if run.features)
    return Table(runs, features=features, feature_costs={found.problem: found.seconds for found in extracted})


def add_runs(runs: Sequence[Run], history: PathLike, machine: str | None = None) -> Imported:
    """Append the runs that the history does not hold yet."""
    folder = as_folder(history)
    name = machine_name() if machine is None else checks.label("machine", machine)
    known = list(read_runs(folder)) if folder.exists() else []
    unseen = list(_unseen(runs, known, {run.machine or name for run in runs}))
    with contextlib.closing(History(folder)) as log:
        new = [
            replace(run, id=f"{log.token}-{i}", machine=run.machine or name)
            for i, run in enumerate(unseen, 1)
        ]
        log.append(new)  # all or none
        for run in new:
            log.evidence.add(run)
    return Imported(Path(history), len(new), len(runs) - len(new))


def _unseen(runs: Sequence[Run], known: Sequence[Run], machines: set[str]) -> Iterator[Run]:
    """The runs that are new. Equal rows are separate runs, so they are matched one for one.

    Timeouts and rounded times are often equal by chance. So a known run is recognised by its seed and
    machine, or else only together with all the runs that were written with it, as in a file that has grown.
    """
    offered = Counter(map(_content, runs))
    if offered <= Counter(map(_content, known)):
        return
    by_writer: dict[str, list[Run]] = {}
    for run in known:
        by_writer.setdefault(run.id.partition("-")[0], []).append(run)
    held: Counter[object] = Counter()
    for written in by_writer.values():
        together = all(offered[content] >= n for content, n in Counter(map(_content, written)).items())
        held.update(
            _content(r) for r in written if together or (r.seed is not None and r.machine in machines)
        )
    for run in runs:
        held[content := _content(run)] -= 1
        if held[content] < 0:
            yield run


def _content(run: Run) -> object:
    """What is left of a run after a spreadsheet has rounded its numbers and rewritten its date."""
    names = run.problem.strip(), run.variant.strip(), run.version
    return (*names, run.seed, f"{run.seconds:.9g}", run.status, run.probe)
