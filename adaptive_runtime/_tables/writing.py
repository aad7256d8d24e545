"""Writing a user's file: whole or not at all, never over its source, and safe in a spreadsheet."""

import contextlib
import csv
import itertools
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from adaptive_runtime._history.replacing import replacing
from adaptive_runtime._types.errors import InputError

# What a spreadsheet would run. Apostrophes already in front count too, so that the guard can be undone.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20])")


def guarded(text: str) -> str:
    """Text that a spreadsheet shows as text."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguarded(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def check_writable(path: str | os.PathLike[str], sources: Iterable[Path | None] = ()) -> None:
    """Refuse a path that cannot take a file, or that is one of the files being read."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file to write.")
    if not target.exists() and not target.resolve().parent.is_dir():
        raise InputError(f"{path} cannot be written, since its folder does not exist. Create it first.")
    if target.is_file() and any(source and source.exists() and source.samefile(target) for source in sources):
        raise InputError(f"{path} is the file being read, and would be lost. Give the output another name.")


@contextlib.contextmanager
def writing_to(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A place to write, which takes the place of `path` only once it is whole."""
    check_writable(path)
    target = Path(path)
    if target.exists() and not target.is_file():  # a pipe or a device
        yield target
        return
    try:
        with replacing(target.resolve()) as draft:
            yield draft
    except OSError as error:
        raise OSError(f"{path} cannot be written: {error.strerror or error}.") from error


def write_csv(path: str | os.PathLike[str], header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Write UTF-8 CSV in which no text can become a formula. Numbers stay numbers, and None is empty."""
    with writing_to(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        plain, quoting = csv.writer(file), csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        for row in itertools.chain([header], rows):
            cells = [guarded(cell) if isinstance(cell, str) else cell for cell in row]
            looks_like_a_comment = bool(cells) and str(cells[0]).startswith("#")
            (quoting if looks_like_a_comment else plain).writerow(cells)
