"""Writing runs for other programs: CSV, JSON Lines and SQLite."""

import contextlib
import json
import os
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from adaptive_runtime._tables.writing import (
    write_csv,
    writing_to,
)
from adaptive_runtime._types.errors import InputError, unknown
from adaptive_runtime._types.table import Table

_SQLITE_MAX_COLUMNS = 2_000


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
        with writing_to(path) as draft, contextlib.closing(sqlite3.connect(draft)) as database, database:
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
