"""`adaptive-runtime history`."""

from pathlib import Path
from typing import Annotated

from cyclopts import App, Parameter

from adaptive_runtime._cli.options.table import AS_SAVED, TableOptions
from adaptive_runtime._cli.output import Json, show
from adaptive_runtime._history.upkeep import check_history, merge_histories
from adaptive_runtime._types.display import count, printable
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.problem import DEFAULT_PROBLEM

history = App(name="history", help="Show, check, merge, import and export histories.")


@history.command(name="show")
def show_history(
    history: Path, *, problem: str | None = None, machine: str | None = None, json: Json = False
) -> None:
    """Show each problem's standings, and the stored experiments.

    Args:
        history: The history's folder.
        problem: Show this problem alone.
        machine: Show this machine's runs. By default, those made here, or else on the busiest.
    """
    from adaptive_runtime._cli.history_overview import overview

    show(overview(history, problem, machine), json)


@history.command
def check(history: Path, *, json: Json = False) -> int:
    """Read every record and list any damage, changing nothing. Exits with 1 if a record is damaged.

    Args:
        history: The history's folder.
    """
    checked = check_history(history)
    show(checked, json)
    return 0 if checked.sound else 1


@history.command
def merge(
    *histories: Path,
    into: Annotated[Path | None, Parameter(alias=("--output", "-o"))] = None,
    json: Json = False,
) -> None:
    """Copy histories into one. Merging again adds only what is new.

    Args:
        histories: The folders to copy from. Without --into, the last is the one to copy to.
        into: The folder to copy to, which is made if need be.
    """
    folders = [*histories, into] if into else list(histories)
    if len(folders) < 2:
        raise InputError("Give the histories to copy from, and then the one to copy to.")
    show(merge_histories(folders[:-1], folders[-1]), json)


@history.command(name="import")
def import_runs(
    table: Path,
    history: Path,
    *,
    problem: str = DEFAULT_PROBLEM,
    machine: str | None = None,
    options: TableOptions = AS_SAVED,
    json: Json = False,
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
    show(import_table(options.read(table, problem), history, machine=machine), json)


@history.command(name="export")
def export_runs(
    history: Path,
    output: Annotated[Path, Parameter(alias="-o")],
    *,
    format: str | None = None,
    options: TableOptions = AS_SAVED,
    json: Json = False,
) -> None:
    """Write a history's runs to a file for other programs.

    Args:
        history: The history's folder, or any other TABLE.
        output: The file to write, ending in .csv, .jsonl or .sqlite.
        format: csv, jsonl or sqlite, for a file with another ending.
    """
    from adaptive_runtime._tables.transfer import export_table
    from adaptive_runtime._tables.writing import check_writable

    check_writable(output, sources=[history, options.features])
    table = options.read(history)
    export_table(table, output, format=format)
    written = printable(f"Wrote {count(len(table.runs), 'run')} to {output}.")
    show(written, json, document={"runs": len(table.runs), "output": output})
