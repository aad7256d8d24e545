"""Checking a history, and merging histories."""

import filecmp
import functools
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from adaptive_runtime._history import records
from adaptive_runtime._history.experiment import Contents
from adaptive_runtime._history.folder import (
    EXPERIMENTS,
    FEATURES,
    MANIFEST,
    RUNTIMES,
    SEED_CLAIMS,
    PathLike,
    as_folder,
    experiment_folders,
    mark_segments,
    result_segments,
    run_segments,
)
from adaptive_runtime._history.reading import all_runs, run_readers
from adaptive_runtime._history.repeats import count_repeats, dated_content, identity
from adaptive_runtime._history.replacing import replacing
from adaptive_runtime._history.segment import Damage, SegmentReader
from adaptive_runtime._types.display import Displayed, Rows, count, some
from adaptive_runtime._types.errors import HistoryError, InputError, warn
from adaptive_runtime._types.run import Run

_BLOCK = 1 << 20


@dataclass(frozen=True, repr=False)
class Checked(Displayed):
    """What a history holds. It is `sound` if the only damage is the torn ends that crashes leave."""

    sound: bool
    segments: int
    runs: int
    results: int
    damage: tuple[Damage, ...]

    def _blocks(self) -> Sequence[str | Rows]:
        held = f"{count(self.runs, 'run')} and {count(self.results, 'stored result')}"
        verdict = "No record is damaged." if self.sound else "All records but the damaged ones can be read."
        return [f"{held} in {count(self.segments, 'segment')}.", *map(str, self.damage), verdict]


@dataclass(frozen=True, repr=False)
class Merged(Displayed):
    copied: int
    already_there: int

    def _blocks(self) -> Sequence[str | Rows]:
        return [f"Copied {count(self.copied, 'file')}; {self.already_there:,} were there already."]


def check_history(history: PathLike) -> Checked:
    """Read every record, and change nothing."""
    folder = as_folder(history, must_exist=True)
    logs = run_readers(folder)
    runs = sum(1 for _ in all_runs(logs))
    experiments = [Contents.read(experiment) for experiment in experiment_folders(folder)]
    results = sum(len(places) for contents in experiments for places in contents.places.values())
    marks = [SegmentReader(path, list) for path in mark_segments(folder)]
    for reader in marks:
        list(reader)
    readers = [*logs, *marks, *(reader for contents in experiments for reader in contents.readers)]
    damage = tuple(place for reader in readers for place in reader.damage)  # type: ignore[attr-defined]
    return Checked(all(place.torn for place in damage), len(readers), runs, results, damage)


def merge_histories(sources: Iterable[PathLike], into: PathLike) -> Merged:
    """Copy what `into` lacks. Merging again adds only what is new, and a refusal changes nothing."""
    target = as_folder(into)
    folders = [as_folder(source, must_exist=True) for source in sources]
    for folder in folders:
        if not (_segments(folder) or _whole_files(folder)):
            raise InputError(f"{folder} holds no history. Give the folder that was passed as the history.")
    _check_experiments([target, *folders])
    for path in (path for folder in (target, *folders) for path in _segments(folder)):
        next(iter(SegmentReader(path, str)), None)  # refuses a newer format
    growing = [(path, target / path.relative_to(f)) for f in folders for path in _growing_files(f)]
    whole = [(path, target / path.relative_to(f)) for f in folders for path in _whole_files(f)]
    copies = _longest(growing) | _first(whole)
    alike = _check_repeats(target, folders, copies)
    for place, path in copies.items():
        _copy(path, place)
    if alike:
        warn(
            f"{alike:,} of the runs copied to {target} equal others there in all but their machine. If one "
            "table was imported on two machines, they now count twice: import it into a new history instead."
        )
    if passed_over := [str(path) for path, place in whole if not filecmp.cmp(path, place, shallow=False)]:
        warn(
            f"{target} keeps the settings and features that it had first, and these differ: "
            f"{some(passed_over)}. To use one instead, copy it over its namesake. All the runs were merged."
        )
    return Merged(len(copies), len(growing) + len(whole) - len(copies))


def _longest(files: Iterable[tuple[Path, Path]]) -> dict[Path, Path]:
    """For each place, the file to copy there, if one is longer than what it holds."""
    longest: dict[Path, Path] = {}
    for path, place in files:
        rival = longest.get(place, place)
        if not rival.exists() or _extends(path, rival):
            longest[place] = path
    return longest


def _first(files: Sequence[tuple[Path, Path]]) -> dict[Path, Path]:
    """For each place that is empty, the first file that is meant for it."""
    return {place: path for path, place in reversed(files) if not place.exists()}


def _segments(folder: Path) -> list[Path]:
    results = [path for experiment in experiment_folders(folder) for path in result_segments(experiment)]
    return [*run_segments(folder), *mark_segments(folder), *results]


def _whole_files(folder: Path) -> list[Path]:
    """Those that are replaced, not appended to: cached features, and a sidecar's settings."""
    return [*folder.glob(f"{FEATURES}/[!.]*.json"), *folder.glob(f"{RUNTIMES}/*/{MANIFEST}")]


def _growing_files(folder: Path) -> Iterator[Path]:
    """The segments, a sidecar's claims on seeds, and what commands have written into experiments."""
    yield from _segments(folder)
    yield from folder.glob(f"{RUNTIMES}/*/{SEED_CLAIMS}/[0-9]*")
    for path in folder.glob(f"{EXPERIMENTS}/*/output/*/**/*"):
        if path.is_file() and not path.relative_to(folder).parts[3].startswith("."):
            yield path


def _check_experiments(folders: Sequence[Path]) -> None:
    seen: dict[tuple[str, str], tuple[object, Path]] = {}
    for folder in folders:
        for experiment in experiment_folders(folder):
            for setting, value in Contents.read(experiment).settings:
                first, home = seen.setdefault((experiment.name, setting), (value, folder))
                if first != value:
                    raise InputError(
                        f"{home} and {folder} each have an experiment {experiment.name!r}, with another "
                        f"{setting}. Move one of them out of its history's experiments folder."
                    )


def _check_repeats(target: Path, folders: Sequence[Path], copies: Mapping[Path, Path]) -> int:
    """Refuse runs that would count twice. Gives the number that would if their machines were one."""
    held, alike = {place: place for place in run_segments(target)}, 0
    clues = functools.cache(_clues)
    for folder in folders:
        own = {target / path.relative_to(folder): path for path in run_segments(folder)}
        coming = {place: path for place, path in own.items() if copies.get(place) == path}
        # Runs that this history holds side by side are distinct, however alike.
        others = [path for place, path in held.items() if place not in own or _size(path) > _size(own[place])]
        if coming and others and _share_clues(map(clues, coming.values()), map(clues, others)):
            present = {run.id for run in _runs_in(held[place] for place in coming if place in held)}
            new, known = [run for run in _runs_in(coming.values()) if run.id not in present], _runs_in(others)
            if repeats := count_repeats(new, known, identity):
                raise InputError(
                    f"{count(repeats, 'run')} of {folder} would count twice in {target}, being there under "
                    "other ids too, as after an import. Nothing was copied. Use `history export` and then "
                    "`history import`, which skips the runs that are known."
                )
            alike += count_repeats(new, known, dated_content)
        held |= coming
    return alike


def _clues(segment: Path) -> set[int]:
    """Segments with none in common repeat nothing, so that each of many sources is read only once."""
    return {hash(dated_content(record.run)) for record in SegmentReader(segment, records.decode)}


def _share_clues(ours: Iterable[set[int]], theirs: Iterable[set[int]]) -> bool:
    return not all(map(set().union(*ours).isdisjoint, theirs))


def _runs_in(segments: Iterable[Path]) -> list[Run]:
    return list(all_runs(SegmentReader(path, records.decode) for path in segments))


def _size(path: Path) -> int:
    return path.stat().st_size


def _extends(path: Path, other: Path) -> bool:
    """Whether `path` is `other` with more appended. One of them must be the start of the other."""
    with path.open("rb") as ours, other.open("rb") as theirs:
        while (block := ours.read(_BLOCK)) == (other_block := theirs.read(_BLOCK)) and block:
            pass
    if not (block.startswith(other_block) or other_block.startswith(block)):
        raise InputError(f"{path} and {other} should be one file, but differ. Move one of them away.")
    return len(block) > len(other_block)


def _copy(path: Path, place: Path) -> None:
    try:
        place.parent.mkdir(parents=True, exist_ok=True)
        with replacing(place, sync=True) as draft:
            shutil.copyfile(path, draft)
    except OSError as error:
        raise HistoryError(
            f"Cannot copy {path} to {place}: {error.strerror}. Mend that, and merge again."
        ) from error
