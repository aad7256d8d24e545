"""The folder in which `run` keeps each replication's output, with an index."""

import contextlib
import dataclasses
import functools
import os
import shutil
import time
from pathlib import Path
from typing import Self, TypeAlias

from adaptive_runtime._cli.folder_lock import locked
from adaptive_runtime._history.experiment import Contents, Experiment
from adaptive_runtime._history.folder import as_folder, experiment_folder, file_name
from adaptive_runtime._history.replacing import replacing, sync_folder
from adaptive_runtime._history.seed_claim import SeedClaim
from adaptive_runtime._tables.writing import write_csv
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.replication import Replication

COLUMNS = (
    *("problem", "replication", "seed", "variant", "seconds"),
    *("status", "exit_code", "moved", "folder", "error"),
)

_INDEX_INTERVAL = 5.0

_Rows: TypeAlias = dict[tuple[str, int], tuple[object, ...]]


class RunFolder:
    """Runs write into `staging`, and only one whose result is kept moves to PROBLEM/REPLICATION.

    Use it as a `with` block, which waits for any other that has the folder. If no run ends, nothing is left.
    """

    def __init__(
        self, output: Path | None, history: Path | None, experiment: str | None, *, sync: bool = False
    ) -> None:
        stored = experiment_folder(as_folder(history), experiment) if history and experiment else None
        unnamed = Path("results", f"{time.strftime('%Y%m%d-%H%M%S')}-{os.urandom(2).hex()}").absolute()
        self.path = output or (stored / "output" if stored else unnamed)
        self.index = self.path / "index.csv"
        self.staging = self.path / f".running-{os.urandom(4).hex()}"
        self._owner, self._label, self._is_claimed = self.path / ".experiment", "", False
        self._history, self._experiment, self._stored = history, experiment, stored
        self._is_given, self._sync = output is not None, sync
        self._rows: _Rows = {}
        self._index_due = 0.0
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file. Give a folder with --folder.")
        nearest = next(path for path in (self.path, *self.path.parents) if path.exists())
        if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
            raise InputError(f"Cannot write output in {nearest}. Give a --folder that you can write to.")
        self._check_is_ours()

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            for new in reversed([path for path in (self.path, *self.path.parents) if not path.exists()]):
                stack.callback(_remove_if_empty, new)
            is_alone = stack.enter_context(locked(self.path))
            self._check_is_ours()  # it may have filled while we waited
            for abandoned in self.path.glob(".running-*") if is_alone else ():
                shutil.rmtree(abandoned, ignore_errors=True)
            self._leave = stack.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        with self._leave:
            shutil.rmtree(self.staging, ignore_errors=True)
            if self._rows:
                self._write_index()

    def settle(self, done: Replication) -> Replication:
        """Move a run's folder to its place. The result names it from the top, so the top can move."""
        self._claim()
        place = Path(file_name(done.problem), f"{done.index:06}")
        (self.path / place.parent).mkdir(exist_ok=True)
        shutil.rmtree(self.path / place, ignore_errors=True)  # a crash came before it was stored
        done.result.folder.rename(self.path / place)
        if self._sync:
            for path in (*(self.path / place).rglob("*"), *(self.path / p for p in (place, *place.parents))):
                if path.is_file() or path.is_dir():
                    sync_folder(path)  # which does as well for a file
        return dataclasses.replace(done, result=done.result._replace(stdout="", truncated=True, folder=place))

    def enter(self, done: Replication) -> None:
        if done.resumed and not self._has_output(done):
            raise InputError(
                f"{self.path / done.result.folder} is missing, though experiment {self._experiment!r} made "
                "it. Give the --folder that it began with, or give the experiment a new name."
            )
        self._rows[done.problem, done.index] = _row(done)
        if not done.resumed and time.monotonic() >= self._index_due:
            started = time.monotonic()
            self._write_index()
            self._index_due = started + max(_INDEX_INTERVAL, 100 * (time.monotonic() - started))

    def rows(self) -> list[tuple[object, ...]]:
        """Those of this call. The index also has the rest of the experiment."""
        return [self._rows[key] for key in sorted(self._rows)]

    def _check_is_ours(self) -> None:
        if not self._is_given or all(path.name.startswith(".") for path in self.path.glob("*")):
            return
        owner = self._owner.read_text(errors="replace") if self._owner.exists() else ""
        if not owner or owner != self._our_label():
            whose = f" They are of another experiment ({owner})." * bool(owner)
            raise InputError(
                f"{self.path} has files in it, which could be overwritten.{whose} Give an empty folder, or "
                "to resume an experiment the one that it began with."
            )

    def _our_label(self) -> str:
        """The experiment's name and seed, once it has one. Unlike a path, they survive a move or a merge."""
        if self._stored and not self._label:
            seeds = (value for name, value in Contents.read(self._stored).settings if name == "seed")
            if (seed := next(seeds, SeedClaim(self._stored).read())) is not None:
                self._label = f"{self._stored.name}, seed {seed}"
        return self._label

    def _claim(self) -> None:
        """Before the first file appears, which is the index if every run fails."""
        if not self._is_claimed:
            with replacing(self._owner, sync=self._sync) as draft:
                draft.write_text(self._our_label())
            self._is_claimed = True

    def _has_output(self, done: Replication) -> bool:
        return bool(done.error) or Path(self.path, done.result.folder).is_dir()

    @functools.cached_property
    def _other_rows(self) -> _Rows:
        """What the experiment holds beyond this call's problems and replications."""
        if self._history is None or self._experiment is None:
            return {}
        with contextlib.closing(Experiment(self._history, self._experiment)) as stored:
            keys = [(problem, index) for problem in stored.problems() for index in stored.indices(problem)]
            others = (stored.load(*key) for key in keys if key not in self._rows)
            return {(one.problem, one.index): _row(one) for one in others if one and self._has_output(one)}

    def _write_index(self) -> None:
        self._claim()
        rows = self._other_rows | self._rows
        write_csv(self.index, COLUMNS, [rows[key] for key in sorted(rows)])


def _row(done: Replication) -> tuple[object, ...]:
    code, folder = (None, None) if done.error else (done.result.exit_code, done.result.folder.as_posix())
    head = done.problem, done.index, done.seed, done.variant, done.seconds
    return (*head, "error" if done.error else "ok", code, done.moved, folder, done.error)


def _remove_if_empty(folder: Path) -> None:
    with contextlib.suppress(OSError):
        folder.rmdir()
