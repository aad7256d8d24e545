"""`history import`."""

from pathlib import Path

from adaptive_runtime._cli import output
from adaptive_runtime._cli.table_options import AS_SAVED, TableOptions
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.problem import DEFAULT_PROBLEM


def history_import(
    table: Path,
    history: Path,
    *,
    problem: str = DEFAULT_PROBLEM,
    machine: str | None = None,
    options: TableOptions = AS_SAVED,
    json: output.Json = False,
) -> None:
    """Add recorded runs to a history. Importing them again adds nothing.

    Args:
        table: A CSV file of runs, hyperfine's JSON export, JSON Lines or an ASlib folder.
        history: The history's folder, which is made if need be.
        problem: The problem's name, where the table names none.
        machine: Where the runs were made, if the table does not say. The default is this machine.
    """
    from adaptive_runtime._tables.transfer import import_table

    if history.is_file() and not table.is_file():
        raise InputError(f"{history} is a file. The table comes first: history import {history} {table}")
    output.show(import_table(options.read(table, problem), history, machine=machine), json)
