"""Writing runs for other programs: CSV that is safe in a spreadsheet, JSON Lines and SQLite."""

import contextlib
import csv
import json
import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from adaptive_runtime._types.errors import InputError, unknown
from adaptive_runtime._types.table import Table

# What a spreadsheet would run. Apostrophes already in front count too, so that the guard can be undone.
_FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20])")
_SQLITE_MAX_COLUMNS = 2_000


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
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A place to write, which takes the place of `path` only once it is whole."""
    check_writable(path)
    target = Path(path)
    if target.exists() and not target.is_file():  # a pipe or a device
        yield target
        return
    target = target.resolve()
    partial = target.with_name(f".{os.urandom(6).hex()}.partial")
    try:
        yield partial
        partial.replace(target)
    except OSError as error:
        raise OSError(f"{path} cannot be written: {error.strerror or error}.") from error
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def write_csv(path: str | os.PathLike[str], header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Write UTF-8 CSV in which no text can become a formula. Numbers stay numbers, and None is empty."""
    with replacing(path) as partial, partial.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(guarded, header))
        writer.writerows([guarded(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)


def write_table(table: Table, path: str | os.PathLike[str], format: str | None = None) -> None:
    name = (format or Path(path).suffix.lstrip(".")).lower()
    name = {"ndjson": "jsonl", "db": "sqlite", "sqlite3": "sqlite"}.get(name, name)
    if name not in _WRITERS:
        if format:
            raise unknown("format", format, _WRITERS)
        raise InputError(f"{path} does not end in .csv, .jsonl or .sqlite. Rename it, or pass --format.")
    records = table.records()
    for record in records:
        if isinstance(record["date"], datetime):
            record["date"] = record["date"].isoformat(timespec="microseconds")
    _WRITERS[name](Path(path), records)


def _columns(records: Sequence[dict[str, Any]]) -> list[str]:
    names = dict.fromkeys(name for record in records for name in record)
    return list(names) or ["problem", "variant", "seed", "seconds", "status"]


def _to_csv(path: Path, records: Sequence[dict[str, Any]]) -> None:
    columns = _columns(records)
    write_csv(path, columns, (map(record.get, columns) for record in records))


def _to_json_lines(path: Path, records: Sequence[dict[str, Any]]) -> None:
    with replacing(path) as partial, partial.open("w", encoding="utf-8") as file:
        file.writelines(json.dumps(record, allow_nan=False) + "\n" for record in records)


def _to_sqlite(path: Path, records: Sequence[dict[str, Any]]) -> None:
    import sqlite3

    columns = _columns(records)
    if len(columns) > _SQLITE_MAX_COLUMNS or len({name.lower() for name in columns}) < len(columns):
        raise InputError(
            f"SQLite takes {_SQLITE_MAX_COLUMNS:,} columns whose names differ in more than letter case, "
            "and these options and features do not fit. Export to CSV or JSON Lines."
        )
    names = ", ".join('"' + name.replace('"', '""').replace("\0", "") + '"' for name in columns)
    rows = ([_storable(record.get(name)) for name in columns] for record in records)
    try:
        with replacing(path) as partial, contextlib.closing(sqlite3.connect(partial)) as database, database:
            database.execute(f"CREATE TABLE runs ({names})")
            database.executemany(f"INSERT INTO runs VALUES ({', '.join('?' * len(columns))})", rows)
    except sqlite3.OperationalError as error:
        raise OSError(f"{path} cannot be written: {error}.") from error


def _storable(value: object) -> object:
    return str(value) if isinstance(value, int) and value >= 2**63 else value


_WRITERS: dict[str, Callable[[Path, Sequence[dict[str, Any]]], None]] = {
    "csv": _to_csv,
    "jsonl": _to_json_lines,
    "sqlite": _to_sqlite,
}
