"""Importing a table into a history, and exporting one for other programs."""

from pathlib import Path

from adaptive_runtime._history.folder import PathLike
from adaptive_runtime._tables.export import write_table
from adaptive_runtime._tables.history import Imported, add_runs
from adaptive_runtime._tables.read import TableSource, read_table


def import_table(table: TableSource, history: PathLike, *, machine: str | None = None) -> Imported:
    """Add a table's runs to a history. Runs that it holds already are not added again.

    Args:
        machine: Where the runs were made, if the table does not say. The default is this machine. Times
            from any other inform a choice but never settle it.
    """
    return add_runs(read_table(table).runs, history, machine)


def export_table(table: TableSource, path: PathLike, *, format: str | None = None) -> Path:
    """Write runs as `csv`, `jsonl` or `sqlite`. The file's ending says which, unless `format` does."""
    write_table(read_table(table), path, format)
    return Path(path)
