"""`history export`."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from adaptive_runtime._cli.output import Json, show
from adaptive_runtime._cli.table_options import AS_SAVED, TableOptions
from adaptive_runtime._types.display import count, printable


def history_export(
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
    from adaptive_runtime._tables.export import check_writable
    from adaptive_runtime._tables.transfer import export_table

    check_writable(output, sources=[history, options.features])
    table = options.read(history)
    export_table(table, output, format=format)
    written = printable(f"Wrote {count(len(table.runs), 'run')} to {output}.")
    show(written, json, document={"runs": len(table.runs), "output": output})
