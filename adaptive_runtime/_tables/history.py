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
from adaptive_runtime._history.repeats import by_writer, content, identity
from adaptive_runtime._tables.reading import Reading
from adaptive_runtime._types import checks
from adaptive_runtime._types.display import Displayed, Rows, count, some
from adaptive_runtime._types.errors import InputError, warn
from adaptive_runtime._types.machine import machine_name
from adaptive_runtime._types.problem import Features
from adaptive_runtime._types.run import Run
from adaptive_runtime._types.table import Table
from adaptive_runtime.policies._order import as_history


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
    offered = as_history([run if run.machine else replace(run, machine=name) for run in runs])
    # What is left of an order without trends may have one, so the new runs are put in order again.
    unseen = as_history(list(_unseen(offered, known)))
    with contextlib.closing(History(folder)) as log:
        new = [replace(run, id=f"{log.token}-{i}") for i, run in enumerate(unseen, 1)]
        log.append(new)  # all or none
        for run in new:
            log.evidence.add(run)
    _warn_of_overlap(new, known, history)
    return Imported(Path(history), len(new), len(runs) - len(new))


def _unseen(runs: Sequence[Run], known: Sequence[Run]) -> Iterator[Run]:
    """The runs that are new. Equal rows are separate runs, so they are matched one for one.

    Timeouts and rounded times are often equal by chance. So a known run is recognised by its id or its
    seed, or else only together with all the runs that were written with it, as in a file that has grown.
    """
    exported = {(run.id, content(run)) for run in runs} & {(run.id, content(run)) for run in known}
    runs, known = ([r for r in side if (r.id, content(r)) not in exported] for side in (runs, known))
    offered = Counter(map(identity, runs))
    if offered <= Counter(map(identity, known)):
        return
    held: Counter[object] = Counter()
    for written in by_writer(known):
        together = all(offered[key] >= n for key, n in Counter(map(identity, written)).items())
        held.update(identity(run) for run in written if together or run.seed is not None)
    for run in runs:
        held[key := identity(run)] -= 1
        if held[key] < 0:
            yield run


def _warn_of_overlap(new: Sequence[Run], known: Sequence[Run], history: PathLike) -> None:
    """A few equal times are chance. When most are equal, the table is likely an edited copy of another."""
    finished = Counter(content(run) for run in new if run.status == "ok")
    alike = (finished & Counter(map(content, known))).total()
    if alike > max(1, finished.total() / 2):
        warn(
            f"{alike:,} of the runs added to {history} have the names and times of runs already there. "
            "If they are the same runs they now count twice: import the table into a new history instead."
        )
