"""Where things lie in a history's folder."""

import hashlib
import os
import re
from pathlib import Path
from typing import TypeAlias

from adaptive_runtime._types.errors import InputError

PathLike: TypeAlias = str | os.PathLike[str]

RUNS = ".runs"
RESULTS = ".results"
MARKS = ".marks"
EXPERIMENTS = "experiments"
FEATURES = "features"
RUNTIMES = "runtimes"
# Beside the runs of each of a sidecar's runtimes.
MANIFEST = "runtime.json"
SEED_CLAIMS = "seeds"

_NAMES = (EXPERIMENTS, FEATURES, RUNTIMES, MANIFEST, SEED_CLAIMS)


def as_folder(history: PathLike, *, must_exist: bool = False) -> Path:
    """The history's absolute path, so that the host may change directory afterwards."""
    if not isinstance(history, str | os.PathLike) or not os.fspath(history):
        raise InputError(f"history is {history!r}. Give the path of a folder.")
    folder = Path(history).expanduser().absolute()
    existing = next(path for path in (folder, *folder.parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file, and a history is a folder. Give a folder, or a new name.")
    if must_exist and (existing != folder or _holds_only_other_things(folder)):
        raise InputError(f"There is no history at {folder}. Give the folder that was passed as the history.")
    return folder


def _holds_only_other_things(folder: Path) -> bool:
    """An empty folder is a history, as a runtime that made no run leaves it."""
    names = [path.name for path in folder.glob("[!.]*")]
    return bool(names) and not any(name in _NAMES or name.endswith((RUNS, MARKS)) for name in names)


def run_segments(folder: Path) -> list[Path]:
    """The segments of runs, oldest first, with those of a sidecar's runtimes."""
    return _segments(folder, f"*{RUNS}", f"{RUNTIMES}/*/*{RUNS}")


def mark_segments(folder: Path) -> list[Path]:
    return _segments(folder, f"*{MARKS}", f"{RUNTIMES}/*/*{MARKS}")


def inherited_segments(folder: Path, suffix: str) -> list[Path]:
    """For a sidecar's runtime, those at the top of the history that holds it. Its siblings' are not."""
    return _segments(folder.parents[1], f"*{suffix}") if folder.parent.name == RUNTIMES else []


def runtime_folder(folder: Path, name: str) -> Path:
    return folder / RUNTIMES / file_name(name)


def result_segments(experiment_folder: Path) -> list[Path]:
    return _segments(experiment_folder, f"*{RESULTS}")


def experiment_folders(folder: Path) -> list[Path]:
    return sorted(path for path in folder.glob(f"{EXPERIMENTS}/*") if path.is_dir())


def experiment_folder(folder: Path, name: str) -> Path:
    return folder / EXPERIMENTS / file_name(name)


def file_name(name: str) -> str:
    """A name that is safe on any file system, and that differs whenever `name` does, if only in case."""
    safe = re.sub(r"[^\w.-]+", "_", name, flags=re.ASCII).strip("._-")[-60:]
    if safe == name == name.lower():
        return name
    return f"{safe}-{hashlib.blake2b(name.encode(), digest_size=4).hexdigest()}".lstrip("-")


def _segments(folder: Path, *patterns: str) -> list[Path]:
    # Copying a folder on macOS can leave "._name" companions, which are not segments.
    found = (path for pattern in patterns for path in folder.glob(pattern) if not path.name.startswith("."))
    return sorted(found, key=lambda path: path.name)
