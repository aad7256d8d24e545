"""Reading a TABLE, whatever kind it is."""

import os
import re
import statistics
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol, TypeAlias, runtime_checkable

from adaptive_runtime._tables import aslib
from adaptive_runtime._tables.features_sheet import FeatureSheet, read_features
from adaptive_runtime._tables.json_runs import read_json, read_records
from adaptive_runtime._tables.reading import Reading
from adaptive_runtime._tables.runs_sheet import read_runs
from adaptive_runtime._tables.sheet import Sheet, parse_sheet
from adaptive_runtime._types import checks
from adaptive_runtime._types.display import some
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.problem import DEFAULT_PROBLEM, as_features
from adaptive_runtime._types.run import Run, as_status
from adaptive_runtime._types.table import CUTOFF_SLACK, Table


@runtime_checkable
class DataFrame(Protocol):
    """A pandas data frame."""

    def to_csv(self) -> Any: ...


TableSource: TypeAlias = (
    Table | str | os.PathLike[str] | Iterable[Run] | Iterable[Mapping[str, Any]] | DataFrame
)
FeatureSource: TypeAlias = str | os.PathLike[str] | Mapping[str, Mapping[str, object]] | DataFrame


def read_table(
    source: TableSource,
    features: FeatureSource | None = None,
    *,
    cutoff: float | None = None,
    problem: str = DEFAULT_PROBLEM,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Read recorded runs. Gaps and assumptions are listed in the table's `notes`.

    Args:
        source: A CSV file, hyperfine's JSON export, JSON Lines, an ASlib folder, a history, a pandas data
            frame, runs, or a mapping for each run.
        features: A CSV file or data frame with one problem to a row, or features by problem.
        cutoff: Count a run that took this many seconds or more as a timeout.
        problem: The problem's name, where the source names none.
        decimal: The decimal mark, for a file in which "1,234" could mean two things.
        encoding: The text encoding, for a file that is neither Unicode nor Windows-1252.
    """
    if isinstance(source, Table) and features is None and cutoff is None:
        return source
    limit = None if cutoff is None else checks.positive("cutoff", cutoff)
    reading = Reading(decimal, encoding, limit, checks.label("problem", problem))
    table = _read(source, reading)
    if not table.runs:
        raise InputError(" ".join([f"{table.source} holds no runs.", *reading.notes, "Record some first."]))
    table = _with_features(_with_cutoff(table, limit), features, reading)
    if not isinstance(source, Table):
        _note_gaps(table, reading)
    return replace(table, notes=(*table.notes, *reading.notes))


def read_described(source: FeatureSource, reading: Reading) -> FeatureSheet:
    if isinstance(source, Mapping):
        return FeatureSheet({name: as_features(values) for name, values in source.items()}, {})
    if isinstance(source, DataFrame):
        sheet = _as_sheet(source, "the data frame of features", reading)
        return read_features(sheet, replace(reading, decimal="."))
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"features is a {type(source).__name__}. Give a CSV file, or features by problem.")
    return read_features(parse_sheet(reading.text(source), os.fspath(source), reading.note), reading)


def _as_sheet(frame: DataFrame, name: str, reading: Reading) -> Sheet:
    sheet = parse_sheet(frame.to_csv(), name, reading.note, comments=False)
    return replace(sheet, indexed=getattr(getattr(frame, "index", None), "name", None) is not None)


def _read(source: TableSource, reading: Reading) -> Table:
    if isinstance(source, Table):
        return source
    if isinstance(source, DataFrame):
        sheet = _as_sheet(source, "the data frame", reading)
        return Table(read_runs(sheet, replace(reading, decimal=".")), source=sheet.source)
    if isinstance(source, str | os.PathLike):
        return replace(_read_path(Path(source), reading), source=os.fspath(source))
    runs: list[Any] = list(source) if isinstance(source, Iterable) else [source]
    if runs and all(isinstance(record, Mapping) for record in runs):
        return Table(
            read_records(list(enumerate(runs, start=1)), "the records", reading), source="the records"
        )
    if not all(isinstance(run, Run) for run in runs):
        raise InputError(
            f"The table is a {type(source).__name__}. Give a path, a data frame, runs or records."
        )
    return Table([_checked(run) for run in runs])


def _checked(run: Run) -> Run:
    """A run made by hand has been through no door yet."""
    where = (
        f"the run of {checks.label('A variant', run.variant)!r} on {checks.label('A problem', run.problem)!r}"
    )
    return replace(
        run,
        seed=None if run.seed is None else checks.whole_number(f"The seed of {where}", run.seed, least=None),
        seconds=checks.non_negative(f"The time of {where}", run.seconds),
        status=as_status(run.status),
        features=as_features(run.features),
    )


def _read_path(path: Path, reading: Reading) -> Table:
    if path.name == aslib.RUNS_FILE and path.exists():
        path = path.parent
    if path.is_dir():
        if (path / aslib.RUNS_FILE).exists():
            return aslib.read_scenario(path, reading)
        from adaptive_runtime._tables.history import read_history

        return read_history(path, reading)
    text = reading.text(path)
    if path.suffix.lower() == ".arff":
        raise InputError(f"{path} is an ARFF file. Give an ASlib folder, with its runs in {aslib.RUNS_FILE}.")
    if re.match(r'\s*(\{\s*["}]|\[\s*[\[{\]])', text) or path.suffix.lower() in (".json", ".jsonl"):
        return Table(read_json(text, str(path), reading))
    return Table(read_runs(parse_sheet(text, str(path), reading.note), reading))


def _with_cutoff(table: Table, cutoff: float | None) -> Table:
    if cutoff is None:
        return replace(table, cutoff=table.cutoff or _shared_cutoff(table.runs))

    def stopped(run: Run) -> Run:
        late = run.seconds >= cutoff and run.status != "interrupted"
        return replace(run, seconds=cutoff, status="timeout", error="") if late else run

    return replace(table, runs=[stopped(run) for run in table.runs], cutoff=cutoff)


def _shared_cutoff(runs: Sequence[Run]) -> float | None:
    """Capped runs and the losers of races are stopped early on purpose, so they say nothing of a cut-off."""
    stops = [r.seconds for r in runs if r.status == "timeout" and not (r.probe or r.capped or r.race)]
    longest = max((run.seconds for run in runs if run.status in ("ok", "timeout")), default=0.0)
    return statistics.median(stops) if stops and 0 < longest <= CUTOFF_SLACK * min(stops) else None


def _with_features(table: Table, source: FeatureSource | None, reading: Reading) -> Table:
    """Give the table its runs' features, and the runs those of the table and of the features' file."""
    features, costs = dict(table.features), dict(table.feature_costs)
    if source is not None:
        described = read_described(source, reading)
        names = _matched(table.problems, described.features)
        if not names:
            raise InputError(
                f"The features name none of the problems in {table.source}. They are for "
                f"{some(list(described.features), 3)}; the runs are of {some(table.problems, 3)}. "
                "Use the same names."
            )
        features.update({ours: described.features[theirs] for ours, theirs in names.items()})
        costs.update(
            {ours: described.costs[theirs] for ours, theirs in names.items() if theirs in described.costs}
        )
    runs = [
        replace(run, features=known)
        if (known := features.get(run.problem)) and known != run.features
        else run
        for run in table.runs
    ]
    features.update((run.problem, run.features) for run in runs if run.features)
    return replace(table, runs=runs, features=features, feature_costs=costs)


def _folded(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


def _spellings(names: Iterable[str]) -> dict[str, list[str]]:
    spellings: dict[str, list[str]] = {}
    for name in names:
        spellings.setdefault(_folded(name), []).append(name)
    return spellings


def _matched(ours: Sequence[str], theirs: Mapping[str, object]) -> dict[str, str]:
    """The other file's name for each problem, whatever its letter case and spaces if that leaves no doubt."""
    our_spellings, their_spellings = _spellings(ours), _spellings(theirs)
    names = {}
    for name in ours:
        if name in theirs:
            names[name] = name
        elif len(near := their_spellings.get(_folded(name), [])) == len(our_spellings[_folded(name)]) == 1:
            names[name] = near[0]
    return names


def _note_gaps(table: Table, reading: Reading) -> None:
    for kind, names in (("problems", table.problems), ("variants", table.variants)):
        if alike := [
            " and ".join(map(repr, group[:3])) for group in _spellings(names).values() if len(group) > 1
        ]:
            reading.note(
                f"These {kind} differ only in letter case or spaces, and were kept apart: {some(alike)}."
            )
    undated = {(run.variant, run.version) for run in table.runs if run.date is None}
    if revised := sorted(name for name, n in Counter(name for name, _ in undated).items() if n > 1):
        reading.note(
            f"The versions of {some(revised)} have no dates, so the one that sorts last counts as the latest."
        )
    pairs = {(run.problem, run.variant) for run in table.runs}
    if missing := len(table.problems) * len(table.variants) - len(pairs):
        problem, variant = next((p, v) for p in table.problems for v in table.variants if (p, v) not in pairs)
        reading.note(
            f"No run is recorded for {missing:,} of the {missing + len(pairs):,} pairs of problem and "
            f"variant, such as {variant!r} on {problem!r}."
        )
    if table.features and (bare := [name for name in table.problems if not table.features.get(name)]):
        reading.note(f"No features are known for {len(bare):,} of the problems: {some(bare, 3)}.")
