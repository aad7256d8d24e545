"""Writing runs for other programs: CSV, JSON Lines and SQLite."""

import contextlib
import json
import os
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from adaptive_runtime._tables import limits
from adaptive_runtime._tables.numbers import is_missing, is_number
from adaptive_runtime._tables.writing import check_writable, write_csv, writing_to
from adaptive_runtime._types.errors import InputError, unknown
from adaptive_runtime._types.table import Table

if TYPE_CHECKING:
    import sqlite3

_SQLITE_MAX_COLUMNS = 2_000
_SQLITE_START = b"SQLite format 3\0"
_FIRST_COLUMNS = ["problem", "variant", "seed", "seconds", "status", "probe", "id"]


def write_table(table: Table, path: str | os.PathLike[str], format: str | None = None) -> None:
    name = (format or Path(path).suffix.lstrip(".")).lower()
    name = {"ndjson": "jsonl", "db": "sqlite", "sqlite3": "sqlite"}.get(name, name)
    if name not in _WRITERS:
        if format:
            raise unknown("format", format, _WRITERS)
        raise InputError(f"{path} does not end in .csv, .jsonl or .sqlite. Rename it, or pass --format.")
    records = _with_categories(table.records())
    for record in records:
        if isinstance(record["date"], datetime):
            record["date"] = record["date"].isoformat(timespec="microseconds")
    _WRITERS[name](Path(path), records)


def _with_categories(records: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Write the feature `kind=stiff` as "stiff" under `kind`, if it reads back so, and not as a column."""
    parts: dict[str, tuple[str, str]] = {}
    unfit: set[str] = set()
    for record in records:
        seen = set()
        for name, value in record.items():
            if name.startswith("feature."):
                column, _, text = name.partition("=")
                parts[name] = column, text
                if (
                    value != 1
                    or column in seen
                    or text != text.strip()
                    or is_missing(text)
                    or is_number(text)
                ):
                    unfit.add(column)
                seen.add(column)
    folded = {name: cell for name, cell in parts.items() if cell[0] not in unfit}
    return (
        [dict(folded.get(item[0], item) for item in record.items()) for record in records]
        if folded
        else records
    )


def _columns(records: Sequence[dict[str, Any]]) -> list[str]:
    names = list(dict.fromkeys(name for record in records for name in record))
    if len(names) > limits.MAX_COLUMNS:
        raise InputError(
            f"These options and features need {len(names):,} columns, and the limit is "
            f"{limits.MAX_COLUMNS:,}. Export to JSON Lines."
        )
    return names or _FIRST_COLUMNS


def _to_csv(path: Path, records: Sequence[dict[str, Any]]) -> None:
    columns = _columns(records)
    write_csv(path, columns, (map(record.get, columns) for record in records))


def _to_json_lines(path: Path, records: Sequence[dict[str, Any]]) -> None:
    with writing_to(path) as draft, draft.open("w", encoding="utf-8") as file:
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
        with _database(path) as database:
            present = [column[1] for column in database.execute("PRAGMA table_info(runs)")]
            if present and present[: len(_FIRST_COLUMNS)] != _FIRST_COLUMNS:
                raise InputError(
                    f"{path} has a table `runs` that is no export. Rename it, or give another file."
                )
            database.execute("DROP TABLE IF EXISTS runs")
            database.execute(f"CREATE TABLE runs ({names})")
            database.executemany(f"INSERT INTO runs VALUES ({', '.join('?' * len(columns))})", rows)
    except sqlite3.DatabaseError as error:
        raise OSError(f"{path} cannot be written: {error}.") from error


@contextlib.contextmanager
def _database(path: Path) -> Iterator["sqlite3.Connection"]:
    """One transaction. A database that exists is changed in place, so that its other tables stay."""
    import sqlite3

    check_writable(path)
    with contextlib.ExitStack() as stack:
        target = path if _is_database(path) else stack.enter_context(writing_to(path))
        database = stack.enter_context(contextlib.closing(sqlite3.connect(target)))
        with database:
            database.execute("BEGIN IMMEDIATE")
            yield database


def _is_database(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_SQLITE_START)) == _SQLITE_START


def _storable(value: object) -> object:
    return str(value) if isinstance(value, int) and value >= 2**63 else value


_WRITERS: dict[str, Callable[[Path, Sequence[dict[str, Any]]], None]] = {
    "csv": _to_csv,
    "jsonl": _to_json_lines,
    "sqlite": _to_sqlite,
}
