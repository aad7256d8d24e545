"""Runs from a sheet: one run to a row, or one column to a variant."""

import functools
import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from adaptive_runtime._tables import cells, headings, limits
from adaptive_runtime._tables.endings import Endings
from adaptive_runtime._tables.features_sheet import is_numeric
from adaptive_runtime._tables.numbers import (
    SECONDS_IN,
    Numbers,
    clock,
    is_missing,
    is_number,
)
from adaptive_runtime._tables.reading import Reading
from adaptive_runtime._tables.sheet import Row, Sheet
from adaptive_runtime._types.display import count, some
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.run import Run, Status

_EXPECTED = "A table of runs starts with the header problem,variant,seed,seconds,status."


def read_runs(sheet: Sheet, reading: Reading) -> list[Run]:
    columns = _roles(sheet)
    header = some([heading for heading in sheet.header if heading], 12)
    if "variant" in columns and "seconds" in columns:
        return _RunPerRow(sheet, columns, reading).read()
    if columns.keys() & {"variant", "seconds", "status"}:
        missing = "variant" if "variant" not in columns else "seconds"
        raise InputError(f"{sheet.source} has no {missing} column. Its columns are: {header}. {_EXPECTED}")
    if len(sheet.header) < 2 or ("problem" not in columns and any(map(is_number, sheet.header))):
        raise InputError(f"{sheet.source} has no header: its first row is {header[:200]}. {_EXPECTED}")
    return _ColumnPerVariant(sheet, columns, reading).read()


def _roles(sheet: Sheet) -> dict[str, int]:
    claims = sorted(
        (*found, i) for i, heading in enumerate(sheet.header) if (found := headings.role(heading))
    )
    columns: dict[str, int] = {}
    for role, group in itertools.groupby(claims, key=lambda claim: claim[0]):
        (_, rank, columns[role]), *others = group
        if others and others[0][1] == rank:
            raise InputError(f"{sheet.source} has two columns for {role}. Remove or rename one.")
    return columns


class _Layout:
    """What both layouts share: problems, seeds, times, and the account of the gaps."""

    def __init__(
        self, sheet: Sheet, columns: Mapping[str, int], reading: Reading, numeric: list[int]
    ) -> None:
        self.sheet, self.columns, self.reading = sheet, columns, reading
        evidence = itertools.chain.from_iterable(map(sheet.column, numeric))
        self.numbers = Numbers(evidence, reading.decimal, sheet.separator)
        self._gaps: list[int] = []
        self._untimed_errors: list[int] = []

    def name(self, row: Row, role: str) -> str:
        if role not in self.columns:
            return self.reading.problem
        if name := row.cells[self.columns[role]]:
            return name
        raise self.sheet.error(row, f"the {role} is empty. Name it on every row.")

    def optional(self, row: Row, index: int | None, convert: Callable[[str], Any]) -> Any:
        return None if index is None or is_missing(row.cells[index]) else self.sheet.read(row, index, convert)

    def outcome(
        self, row: Row, index: int, status: Status | None, unit: float
    ) -> tuple[float, Status] | None:
        """A run's time and status, or None for a gap."""
        seconds, implied = self.optional(row, index, lambda cell: self._time(cell, unit)) or (None, None)
        status = implied if implied and status in (None, "ok") else status or "ok"
        if seconds is not None:
            return seconds, status
        if status == "timeout":
            if self.reading.cutoff is None:
                raise self.sheet.error(row, "a timeout has no time. Write one, as in >60, or pass --cutoff.")
            return self.reading.cutoff, status
        if status == "error":  # that it failed matters, and a failed run's time is never taken for a cost
            self._untimed_errors.append(row.line)
            return 0.0, status
        self._gaps.append(row.line)
        return None

    def report_gaps(self) -> None:
        self.note_rows(self._gaps, "left out for want of a time")
        self.note_rows(self._untimed_errors, "failed without a time, and kept as failures only")

    def note_rows(self, lines: list[int], what: str) -> None:
        if lines:
            where = some(list(dict.fromkeys(lines)))
            self.reading.note(f"{self.sheet.source}: {count(len(lines), 'run')} {what} (line {where}).")

    def _time(self, cell: str, unit: float) -> tuple[float | None, Status | None]:
        if cell[0] in ">≥":
            return self.numbers.seconds(cell.lstrip(">≥= "), unit), "timeout"
        if cell[0].isalpha() and (status := headings.STATUS_OF.get(headings.key(cell))):
            return None, status
        return self.numbers.seconds(cell, unit), None


class _RunPerRow(_Layout):
    def __init__(self, sheet: Sheet, columns: Mapping[str, int], reading: Reading) -> None:
        self._features, self._options = (
            {
                name.partition(".")[2]: i
                for i, name in enumerate(sheet.header)
                if name.lower().startswith(prefix)
            }
            for prefix in ("feature.", "option.")
        )
        super().__init__(sheet, columns, reading, [columns["seconds"], *self._features.values()])
        self._categories = {index for index in self._features.values() if not is_numeric(sheet, index)}
        self._endings = Endings(sheet)
        self._passed_over: list[int] = []
        self._details = self._readable_details()
        self._unsuccessful: list[int] = []
        self._contradicted: list[int] = []
        used = {*columns.values(), *self._endings.columns, *self._features.values(), *self._options.values()}
        used.update(self._passed_over, (index for index, _ in self._details.values()))
        _note_unused(sheet, [i for i in range(len(sheet.header)) if i not in used], reading)

    def read(self) -> list[Run]:
        runs = list(self._runs())
        names = some([self.sheet.header[index] for index in self._endings.columns])
        self.note_rows(self._unsuccessful, f"read as failed or stopped, going by {names}")
        self.note_rows(self._contradicted, f"read as ok, as the status says, in spite of {names}")
        self.report_gaps()
        return runs

    def _readable_details(self) -> dict[str, tuple[int, Callable[[str], Any]]]:
        """Further fields. A user's own "date" or "cost" may mean something else, so it is passed over."""
        readers = cells.details(self.numbers)
        found = {}
        for index, heading in enumerate(self.sheet.header):
            convert = readers.get(name := headings.key(heading))
            if name == "error":
                is_used = index in self._endings.columns
                convert = functools.partial(self._endings.message, index) if is_used else None
            if convert:
                try:
                    for row in {row.cells[index]: row for row in self.sheet.rows}.values():
                        self.optional(row, index, convert)
                except InputError as error:
                    if name in ("probe", "capped", "excused"):  # these change what a run means
                        raise
                    self.reading.note(f"{error} That column was not used.")
                    self._passed_over.append(index)
                else:
                    found[name] = (index, convert)
        return found

    def _runs(self) -> Iterator[Run]:
        time = self.columns["seconds"]
        unit = self.sheet.units.get(time) or headings.unit(self.sheet.header[time])
        seed = functools.lru_cache(4096)(self.numbers.whole)
        for row in self.sheet.rows:
            if outcome := self.outcome(row, time, self._status(row), unit):
                yield Run(
                    self.name(row, "problem"),
                    self.name(row, "variant"),
                    self.optional(row, self.columns.get("seed"), seed),
                    *outcome,
                    **self._further(row),
                )

    def _status(self, row: Row) -> Status | None:
        stated: Status | None = self.optional(row, self.columns.get("status"), cells.status)
        implied = self._endings.of(row) if stated in (None, "ok") else None
        if implied not in (None, "ok"):
            (self._contradicted if stated else self._unsuccessful).append(row.line)
        return stated or implied

    def _further(self, row: Row) -> dict[str, Any]:
        fields = {
            name: self.sheet.read(row, index, convert)
            for name, (index, convert) in self._details.items()
            if not is_missing(row.cells[index])
        }
        if self._options:
            fields["options"] = {
                k: cells.option(row.cells[i]) for k, i in self._options.items() if row.cells[i]
            }
        if self._features:
            fields["features"] = dict(
                (f"{name}={row.cells[i]}", 1.0)
                if i in self._categories
                else (name, self.sheet.read(row, i, self.numbers.number))
                for name, i in self._features.items()
                if not is_missing(row.cells[i])
            )
        return fields


class _ColumnPerVariant(_Layout):
    def __init__(self, sheet: Sheet, columns: Mapping[str, int], reading: Reading) -> None:
        filled = [i for i in range(len(sheet.header)) if sheet.header[i] or any(sheet.column(i))]
        if "problem" not in columns and filled[0] not in columns.values():
            if sheet.indexed or _holds_names(sheet, filled[0]):
                columns = {**columns, "problem": filled[0]}
            elif _may_be_a_parameter(sheet, filled):
                name = sheet.header[filled[0]]
                raise InputError(
                    f"{sheet.source}: the whole numbers under {name!r} could be problems or times. "
                    f'Rename that column "problem", or give its unit, as in "{name} (s)".'
                )
        times = [i for i in filled if i not in columns.values() and (sheet.header[i] or i != filled[0])]
        remarks = [i for i in times if _holds_only_text(sheet, i)]
        times = [i for i in times if i not in remarks]
        _note_unused(sheet, remarks, reading)
        self._variants = {index: sheet.header[index] for index in times}
        names = Counter(self._variants.values())
        if not names:
            raise InputError(f"{sheet.source} has no column of times. {_EXPECTED}")
        if "" in names or max(names.values()) > 1:
            raise InputError(
                f"{sheet.source} has two columns of one name, or one of none. Name each variant."
            )
        limits.within(limits.MAX_ROWS, len(times) * len(sheet.rows), "runs", sheet.source)
        super().__init__(sheet, columns, reading, times)

    def read(self) -> list[Run]:
        variants = [(index, *_without_unit(heading)) for index, heading in self._variants.items()]
        runs = []
        for row in self.sheet.rows:
            problem = self.name(row, "problem")
            seed = self.optional(row, self.columns.get("seed"), self.numbers.whole)
            for index, variant, unit in variants:
                if outcome := self.outcome(row, index, None, self.sheet.units.get(index, unit)):
                    runs.append(Run(problem, variant, seed, *outcome))
        names = some([variant for _, variant, _ in variants])
        self.reading.note(f"{self.sheet.source} was read as one column of times for each variant: {names}.")
        self.report_gaps()
        return runs


def _note_unused(sheet: Sheet, columns: list[int], reading: Reading) -> None:
    if names := [sheet.header[index] for index in columns if sheet.header[index]]:
        reading.note(f"{sheet.source}: these columns were not used: {some(names)}.")


def _holds_names(sheet: Sheet, index: int) -> bool:
    times = sum(is_missing(cell) or _is_time(cell) for cell in sheet.column(index))
    return 2 * times < len(sheet.rows)


def _may_be_a_parameter(sheet: Sheet, filled: list[int]) -> bool:
    """Whether the first column has whole numbers that never repeat, or that stand beside fractions."""
    first, *others = filled
    heading, values = sheet.header[first], list(sheet.column(first))
    if not heading or first in sheet.units or _without_unit(heading)[0] != heading:
        return False
    has_fractions = (is_number(cell) and not cell.isdecimal() for i in others for cell in sheet.column(i))
    return all(map(str.isdecimal, values)) and (len(set(values)) == len(values) > 1 or any(has_fractions))


def _holds_only_text(sheet: Sheet, index: int) -> bool:
    filled = {cell for cell in sheet.column(index) if not is_missing(cell)}
    return bool(filled) and not any(map(_is_time, filled))


def _is_time(cell: str) -> bool:
    number = cell.lstrip(">≥= ").rstrip("hminsuµ ").replace(":", "")
    return is_number(number) or clock(cell) is not None or headings.key(cell) in headings.STATUS_OF


def _without_unit(heading: str) -> tuple[str, float]:
    """The variant and the unit in a heading such as "RK45 (ms)"."""
    for opening, closing in ("()", "[]"):
        name, _, rest = heading.rpartition(opening)
        if name.strip() and rest.endswith(closing) and rest[:-1].lower() in SECONDS_IN:
            return name.strip(), SECONDS_IN[rest[:-1].lower()]
    return heading, 1.0
