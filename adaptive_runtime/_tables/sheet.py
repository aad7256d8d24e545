"""Finding the header and the rows in CSV text, however it was saved."""

import contextlib
import csv
import io
import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

from adaptive_runtime._tables import headings, limits
from adaptive_runtime._tables.numbers import SECONDS_IN, UnreadableError, is_missing, is_number
from adaptive_runtime._tables.writing import unguarded
from adaptive_runtime._types.display import count, some
from adaptive_runtime._types.errors import InputError

T = TypeVar("T")

# In order of preference: a comma is the likeliest to be part of a name or a number.
_SEPARATORS = "\t;|, "
_SAMPLE_ROWS = 100
_SUMMARIES = frozenset(["total", "totals", "grand_total", "sum", "mean", "average", "median"])


class Row(NamedTuple):
    line: int
    cells: Sequence[str]
    commented_out: bool = False


@dataclass(frozen=True)
class Sheet:
    """Trimmed cells under a header. Every row is as wide as the header."""

    source: str
    header: Sequence[str]
    rows: Sequence[Row]
    separator: str = ","
    units: Mapping[int, float] = field(default_factory=dict)  # in seconds, by column, from a row of units
    indexed: bool = False  # the first column is known to name the rows

    def column(self, index: int) -> Iterator[str]:
        return (row.cells[index] for row in self.rows)

    def read(self, row: Row, index: int, convert: Callable[[str], T]) -> T:
        """One cell's value, or an error that says where the cell is."""
        try:
            return convert(row.cells[index])
        except UnreadableError as error:
            cell = row.cells[index]
            shown = cell if len(cell) <= 60 else f"{cell[:60]}..."
            raise self.error(row, f'{self.header[index]} is "{shown}", {error}') from None

    def error(self, row: Row, message: str) -> InputError:
        return InputError(f"{self.source}, line {row.line}: {message}")


def parse_sheet(text: str, source: str, note: Callable[[str], None], *, comments: bool = True) -> Sheet:
    limits.within(limits.MAX_ROWS, text.count("\n") - 1, "rows", source)
    limits.within(
        limits.MAX_LINE, max(map(len, io.StringIO(text)), default=0), "characters in a line", source
    )
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):  # Excel's own hint
        separator, text = declared[1], text[declared.end() :]
    else:
        sample = text[: 2**20]
        separator = max(_SEPARATORS, key=lambda candidate: _fit(sample, candidate))
    limits.within(limits.MAX_CELLS, text.count(separator) if separator != " " else 0, "cells", source)
    rows = _rows(text, separator, source)
    first = list(itertools.islice(rows, _SAMPLE_ROWS))
    if not first:
        raise InputError(f"{source} is empty. It needs a header, and a row under it.")
    start = _header_index(first)
    header = first[start].cells
    limits.within(limits.MAX_COLUMNS, len(header), "columns", source)
    limits.within(limits.MAX_CELLS, len(header) * text.count("\n"), "cells", source)
    body = [row for row in itertools.chain(first[start + 1 :], rows) if row.cells != header]
    if comments:
        body = _without_commented_out(body, source, note)
    units = _take_units(body)
    _drop_ending(body, header, cut=not text.endswith("\n"), source=source, note=note)
    if not body:
        raise InputError(f"{source} has a header and no rows. Add some under it.")
    fitted = [_fitted(row, len(header), separator, source) for row in body]
    return Sheet(source, header, fitted, separator, units)


def _rows(text: str, separator: str, source: str) -> Iterator[Row]:
    file = io.StringIO(text)
    reader = csv.reader(file, delimiter=separator, skipinitialspace=True)
    line, start = 1, 0
    try:
        for raw in reader:
            cells = [_trimmed(cell) for cell in raw]
            if reader.line_num > line and any(
                cell.count("\n") and _swallowed(cell, separator, text) for cell in raw
            ):
                raise csv.Error
            hashed = (
                any(cells) and cells[0].startswith("#") and text[start] != '"' and not is_missing(cells[0])
            )
            if any(cells) and not (hashed and _is_prose(cells)):
                yield Row(line, cells, hashed)
            line, start = reader.line_num + 1, file.tell()
    except csv.Error:
        raise InputError(
            f"{source}, line {line}: a quote is never closed, or a cell is longer than the limit of "
            f"{csv.field_size_limit():,} characters. Correct that line."
        ) from None


def _swallowed(cell: str, separator: str, text: str) -> bool:
    """Whether a cell ran on to the end of the file, which is what an unclosed quote does."""
    return separator in cell and text.endswith(cell)


def _trimmed(cell: str) -> str:
    cell = cell.strip()
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", cell.strip("\u200b\u200e\u200f")).replace("\u00a0", " ").strip()
    return unguarded(cell) if cell.startswith("'") else cell


def _is_prose(cells: Sequence[str]) -> bool:
    """Whether a comment is neither a row of data nor a header, before which numpy puts a #."""
    return not any(is_number(cell) or headings.role(cell) for cell in cells[1:])


def _without_commented_out(body: list[Row], source: str, note: Callable[[str], None]) -> list[Row]:
    """If every row starts with #, that is how their names are written."""
    lines = [row.line for row in body if row.commented_out]
    if len(lines) in (0, len(body)):
        return body
    note(
        f"{source}: {count(len(lines), 'row')} commented out with #, and left out (line {some(lines)}). "
        "Put quotes around a name that starts with #."
    )
    return [row for row in body if not row.commented_out]


def _known_headings(row: Row) -> int:
    return len({found[0] for cell in row.cells[:200] if (found := headings.role(cell))})


def _fit(sample: str, separator: str) -> tuple[bool, int, int]:
    """How well a separator splits the first rows: into known headings, and into equally many cells."""
    rows: list[Row] = []
    with contextlib.suppress(InputError):  # the rows before a fault still count, and the real pass reports it
        rows.extend(itertools.islice(_rows(sample, separator, ""), _SAMPLE_ROWS))
    widths = Counter(len(row.cells) for row in rows if len(row.cells) > 1)
    if not widths:
        return False, 0, 0
    width, agreeing = widths.most_common(1)[0]
    if separator == " ":  # prose splits on spaces too, so they are the last resort
        return False, 0, agreeing
    known = max(_known_headings(row) for row in rows if len(row.cells) > 1)
    return 2 * widths.total() > len(rows), known, agreeing + (width == len(rows[0].cells))


def _header_index(rows: Sequence[Row]) -> int:
    """Titles come before the header, and fill fewer cells than the rows under it."""
    known = [_known_headings(row) for row in rows]
    if max(known) >= 2:
        return known.index(max(known))
    filled = [sum(map(bool, row.cells)) for row in rows]
    numeric = next(
        (i for i, row in enumerate(rows) if filled[i] > 2 and any(map(is_number, row.cells))), None
    )
    candidates = filled[: numeric + 1] if numeric is not None else filled
    if 1 in (named := [k * (n > 1) for k, n in zip(known, candidates, strict=False)]):
        return named.index(1)
    # One short will do, since the corner above the problems' names is often blank.
    widest = max(candidates)
    return next(
        (i for i, row in enumerate(rows) if filled[i] >= widest - (not row.cells[0])),
        0,
    )


def _take_units(body: list[Row]) -> dict[int, float]:
    """Take off a row such as `-,-,[ms]` from under the header."""
    cells = [cell.lower() for cell in body[0].cells] if body else ["no rows"]
    units = {
        i: SECONDS_IN[name] for i, cell in enumerate(cells) if (name := cell.strip("()[]")) in SECONDS_IN
    }
    if all(i in units or re.fullmatch(r"-?|\[.*\]|\(.*\)", cell) for i, cell in enumerate(cells)):
        del body[0]
        return units
    return {}


def _drop_ending(
    body: list[Row], header: Sequence[str], *, cut: bool, source: str, note: Callable[[str], None]
) -> None:
    """Take off what follows the data: totals, a remark, or a row whose writing was cut short."""
    width, is_of_runs = len(header), _known_headings(Row(0, header)) > 2
    whole_rows = sum(len(row.cells) >= width for row in body)
    if cut and whole_rows == len(body) - 1 > 0 and len(body[-1].cells) < width:
        note(f"{source}, line {body.pop().line} is cut short and was left out.")
    dropped = []
    while len(body) > 1:
        filled = [cell for cell in body[-1].cells if cell]
        is_remark = len(filled) == 1 and width > 1 and " " in filled[0] and not is_number(filled[0])
        is_run = is_of_runs and all(body[-1].cells[:2])  # a problem may well be called "sum"
        if not is_remark and (is_run or headings.key(filled[0]) not in _SUMMARIES):
            break
        dropped.append(body.pop().line)
    if dropped:
        note(f"{source}: from line {dropped[-1]} on there are only totals or remarks, which were left out.")


def _fitted(row: Row, width: int, separator: str, source: str) -> Row:
    if len(row.cells) == width:
        return row
    if any(row.cells[width:]):
        raise InputError(
            f"{source}, line {row.line} has {len(row.cells)} cells and the header has {width}. "
            f"Put quotes around any name or number with {separator!r} in it."
        )
    return Row(row.line, [*row.cells[:width], *[""] * (width - len(row.cells))])
