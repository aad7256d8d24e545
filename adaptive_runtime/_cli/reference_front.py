"""The front that `search` measures its own against."""

import re
from collections.abc import Sequence
from pathlib import Path

from adaptive_runtime._tables.numbers import Numbers, UnreadableError, is_number
from adaptive_runtime._tables.sheet import parse_sheet
from adaptive_runtime._tables.text import read_text
from adaptive_runtime._types.errors import InputError, warn


def read_front(
    path: Path, objectives: Sequence[str], decimal: str | None, encoding: str | None
) -> list[list[float]]:
    """The objectives' columns of a CSV file, such as one that --csv wrote."""
    sheet = parse_sheet(read_text(path, encoding), str(path), warn)
    columns = []
    for name in objectives:
        alike = [i for i, heading in enumerate(sheet.header) if _folded(heading) == _folded(name)]
        found = [i for i in alike if sheet.header[i] == name] or alike
        if len(found) != 1:
            raise InputError(
                f"{path} has {len(found) or 'no'} columns named {name!r}. Give it one for each objective."
            )
        columns += found
    numbers = Numbers((cell for column in columns for cell in sheet.column(column)), decimal, sheet.separator)

    def number(cell: str) -> float:
        if not is_number(cell):
            raise UnreadableError("which is not a finite number. Correct it, or delete the row.")
        return numbers.number(cell)

    return [[sheet.read(row, column, number) for column in columns] for row in sheet.rows]


def _folded(heading: str) -> str:
    return re.sub(r"[\s_-]+", " ", heading).casefold()
