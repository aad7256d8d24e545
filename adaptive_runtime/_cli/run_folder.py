"""The folder in which `run` keeps each replication's output, with an index."""

import contextlib
import dataclasses
import os
import shutil
import time
from pathlib import Path
from typing import Self

from adaptive_runtime._history.folder import experiment_folder, file_name
from adaptive_runtime._tables.writing import write_csv
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.replication import Replication

COLUMNS = ("problem", "replication", "seed", "variant", "seconds", "exit_code", "moved", "folder", "error")

_INDEX_INTERVAL = 5.0


class RunFolder:
    """Runs write into `staging`, and only one whose result is kept moves to PROBLEM/REPLICATION.

    Use it as a `with` block. Nothing is made on disk until a run begins.
    """

    def __init__(self, output: Path | None, history: Path | None, experiment: str | None) -> None:
        stored = experiment_folder(history, experiment) if history and experiment else None
        unnamed = Path("results", f"{time.strftime('%Y%m%d-%H%M%S')}-{os.urandom(2).hex()}").absolute()
        self.path = output or (stored / "output" if stored else unnamed)
        self.index = self.path / "index.csv"
        self.staging = self.path / f".running-{os.urandom(4).hex()}"
        self._owner, self._experiment = self.path / ".experiment", experiment
        self._rows: dict[tuple[str, int], tuple[object, ...]] = {}
        self._index_due = 0.0
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file. Give a folder with --folder.")
        is_resumed = (
            stored and stored.exists() and self._owner.exists() and self._owner.read_text() == stored.name
        )
        nearest = next(path for path in (self.path, *self.path.parents) if path.exists())
        if (output or not stored) and not (nearest.is_dir() and os.access(nearest, os.W_OK)):
            raise InputError(f"Cannot write output in {nearest}. Give a --folder that you can write to.")
        if output and not is_resumed and any(not p.name.startswith(".") for p in output.glob("*")):
            raise InputError(f"{output} has files in it, which could be overwritten. Give an empty folder.")
        self._name = stored.name if stored else ""

    def __enter__(self) -> Self:
        for abandoned in self.path.glob(".running-*"):
            shutil.rmtree(abandoned, ignore_errors=True)
        return self

    def __exit__(self, *_: object) -> None:
        shutil.rmtree(self.staging, ignore_errors=True)
        if self._rows:
            self._write_index()
        else:
            with contextlib.suppress(OSError):
                self.path.rmdir()

    def settle(self, done: Replication) -> Replication:
        """Move a run's folder to its place. The result then names it from the top, so the top can move."""
        if not self._owner.exists():
            self._owner.write_text(self._name)
        place = Path(file_name(done.problem), f"{done.index:06}")
        (self.path / place.parent).mkdir(exist_ok=True)
        shutil.rmtree(self.path / place, ignore_errors=True)  # a crash came before it was stored
        done.result.folder.rename(self.path / place)
        return dataclasses.replace(done, result=done.result._replace(stdout="", truncated=True, folder=place))

    def enter(self, done: Replication) -> None:
        code, folder = (None, None) if done.error else (done.result.exit_code, done.result.folder.as_posix())
        if done.resumed and folder and not (self.path / folder).is_dir():
            raise InputError(
                f"{self.path / folder} is missing, though experiment {self._experiment!r} made it. "
                "Give the --folder that it began with, or give the experiment a new name."
            )
        head = done.problem, done.index, done.seed, done.variant, done.seconds
        self._rows[done.problem, done.index] = (*head, code, done.moved, folder, done.error)
        if not done.resumed and time.monotonic() >= self._index_due:
            started = time.monotonic()
            self._write_index()
            self._index_due = started + max(_INDEX_INTERVAL, 100 * (time.monotonic() - started))

    def rows(self) -> list[tuple[object, ...]]:
        return [self._rows[key] for key in sorted(self._rows)]

    def _write_index(self) -> None:
        write_csv(self.index, COLUMNS, self.rows())
