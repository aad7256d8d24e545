"""What `search` is pointed at: a Python function, and a front to measure against."""

import contextlib
import importlib
import os
import re
import runpy
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from adaptive_runtime._tables.numbers import Numbers, UnreadableError, is_number
from adaptive_runtime._tables.sheet import parse_sheet
from adaptive_runtime._tables.text import read_text, warn
from adaptive_runtime._types.errors import InputError, unknown

_FUNCTION = re.compile(r"([^{}]+\.py|[^\W\d][\w.]*):([^\W\d]\w*)")


def names_a_function(text: str) -> bool:
    return _FUNCTION.fullmatch(text) is not None


def load_function(text: str) -> Any:
    """The function that `FILE.py:NAME` or `MODULE:NAME` names."""
    source, _, name = text.rpartition(":")
    is_file = source.endswith(".py")
    if is_file and not Path(source).is_file():
        raise InputError(f"{source} does not exist. Check the path.")
    # As Python does for a script or for -m, so that it finds the modules beside it.
    sys.path.insert(0, str(Path(source).resolve().parent if is_file else Path.cwd()))
    try:
        found = runpy.run_path(source) if is_file else vars(importlib.import_module(source))
    except Exception as error:
        raise InputError(f"{source} cannot be imported: {error!r}. Mend it, or check its name.") from error
    if not callable(found.get(name)):
        raise unknown("function", name, [key for key, value in found.items() if callable(value)])
    return found[name]


@contextlib.contextmanager
def printing_aside() -> Iterator[None]:
    """Send what a function prints to stderr, from workers and compiled code too. stdout is the document's."""
    sys.stdout.flush()
    kept = os.dup(1)
    os.dup2(2, 1)
    try:
        with contextlib.redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(kept, 1)
        os.close(kept)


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
