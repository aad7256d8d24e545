"""A scenario of the Algorithm Selection Library (Bischl et al., 2016)."""

import math
import re
import statistics
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from adaptive_runtime._tables import cells, headings
from adaptive_runtime._tables.arff import read_arff
from adaptive_runtime._tables.numbers import Numbers, UnreadableError, is_missing
from adaptive_runtime._tables.reading import Reading
from adaptive_runtime._tables.sheet import Row, Sheet
from adaptive_runtime._types.display import count, some
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.run import Run
from adaptive_runtime._types.table import Table

RUNS_FILE = "algorithm_runs.arff"

_NUMBERS = Numbers((), ".")
_KEYS = ("instance_id", "repetition")


def read_scenario(folder: Path, reading: Reading) -> Table:
    description = _description(folder / "description.txt", reading)
    sheet = read_arff(folder / RUNS_FILE, reading)
    time = _time_column(sheet, description)
    runs = list(_runs(sheet, time, cutoff := _cutoff(description), reading))
    costs = _by_problem(folder / "feature_costs.arff", reading)
    return Table(
        runs,
        features=_by_problem(folder / "feature_values.arff", reading),
        feature_costs={problem: _total(steps.values()) for problem, steps in costs.items() if steps},
        folds=_folds(folder / "cv.arff", reading),
        cutoff=cutoff,
    )


def _total(costs: Iterable[float]) -> float:
    """A negative cost is no cost."""
    return min(sum(cost for cost in costs if cost > 0), sys.float_info.max)


def _description(path: Path, reading: Reading) -> dict[str, list[str]]:
    """The top-level scalars and lists of the description. Older ones are not valid YAML."""
    entries: dict[str, list[str]] = {}
    values: list[str] = []
    for line in reading.text(path).split("\n") if path.exists() else ():
        if entry := re.match(r"(\w+) *:(.*)", line):
            values = entries[entry[1]] = []
            items = entry[2].partition(" #")[0].strip(" []").split(",")
        else:
            items = [line.strip()[1:]] if line.strip().startswith("-") else []
        values.extend(filter(None, (item.strip(" '\"") for item in items)))
    return entries


def _cutoff(description: dict[str, list[str]]) -> float | None:
    try:
        return _NUMBERS.seconds(description["algorithm_cutoff_time"][0]) or None
    except (LookupError, UnreadableError):
        return None


def _index(sheet: Sheet, name: str) -> int:
    try:
        return [heading.lower() for heading in sheet.header].index(name.lower())
    except ValueError:
        raise InputError(f"{sheet.source} has no attribute {name}. Fetch the scenario again.") from None


def _time_column(sheet: Sheet, description: dict[str, list[str]]) -> int:
    measures = [name for name in sheet.header if name.lower() not in (*_KEYS, "algorithm", "runstatus")]
    kinds = dict(
        zip(
            description.get("performance_measures", ()), description.get("performance_type", ()), strict=False
        )
    )
    declared = [name for name in measures if kinds.get(name) == "runtime"]
    named = [
        name for name in measures if (headings.role(name) or "-")[0] == "seconds" or name.lower() == "par10"
    ]
    if not declared + named:
        raise InputError(
            f"{sheet.source} holds no run times, only {some(measures) or 'statuses'}. "
            "Give a scenario whose performance_type includes runtime."
        )
    return _index(sheet, (declared + named)[0])


def _runs(sheet: Sheet, time: int, cutoff: float | None, reading: Reading) -> Iterator[Run]:
    problem, repetition, variant, ending = (
        _index(sheet, name) for name in (*_KEYS, "algorithm", "runstatus")
    )
    limit = cutoff or reading.cutoff
    gaps = []
    for row in sheet.rows:
        if not (row.cells[problem].strip() and row.cells[variant].strip()):
            raise sheet.error(row, "the instance or the algorithm is empty. Name both on every row.")
        status = sheet.read(row, ending, cells.status)
        seconds = None if is_missing(row.cells[time]) else sheet.read(row, time, _NUMBERS.seconds)
        if status != "ok" and limit:
            # What an unsolved run has for its time may be a penalty, such as ten times the cut-off.
            seconds = limit if seconds is None or status == "timeout" else min(seconds, limit)
        if seconds is None:
            gaps.append(row.line)
            continue
        error = row.cells[ending] if status == "error" else ""
        seed = sheet.read(row, repetition, _NUMBERS.whole)
        yield Run(row.cells[problem], row.cells[variant], seed, seconds, status, error=error)
    if gaps:
        reading.note(
            f"{sheet.source}: {count(len(gaps), 'run')} left out for want of a time (line {some(gaps)})."
        )


def _by_problem(path: Path, reading: Reading) -> dict[str, dict[str, float]]:
    """Each problem's known values, averaged over the repetitions."""
    if not path.exists():
        return {}
    sheet = read_arff(path, reading)
    problem = _index(sheet, "instance_id")
    columns = [(index, name) for index, name in enumerate(sheet.header) if name.lower() not in _KEYS]
    found: dict[str, dict[str, list[float]]] = {}
    for row in sheet.rows:
        values = found.setdefault(row.cells[problem], {})
        for name, value in _known(row, columns):
            values.setdefault(name, []).append(value)
    return {
        name: {key: seen[0] if len(seen) == 1 else statistics.mean(seen) for key, seen in values.items()}
        for name, values in found.items()
    }


def _known(row: Row, columns: list[tuple[int, str]]) -> Iterator[tuple[str, float]]:
    for index, name in columns:
        try:
            if math.isfinite(value := float(row.cells[index])):
                yield name, value
        except ValueError:
            if not is_missing(row.cells[index]):
                yield f"{name}={row.cells[index]}", 1.0


def _folds(path: Path, reading: Reading) -> dict[str, int]:
    """The folds of the first repetition."""
    if not path.exists():
        return {}
    sheet = read_arff(path, reading)
    problem, fold = _index(sheet, "instance_id"), _index(sheet, "fold")
    return {row.cells[problem]: sheet.read(row, fold, _NUMBERS.whole) for row in reversed(sheet.rows)}
