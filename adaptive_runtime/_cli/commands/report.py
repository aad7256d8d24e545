"""`adaptive-runtime report`."""

from pathlib import Path

from adaptive_runtime._cli.options.page import Output
from adaptive_runtime._cli.options.table import AS_SAVED, TableOptions
from adaptive_runtime._cli.output import Json, note, show


def report(
    table: Path,
    *,
    output: Output = None,
    problem: tuple[str, ...] = (),
    options: TableOptions = AS_SAVED,
    json: Json = False,
) -> None:
    """Write a table of runs up as one HTML page.

    Args:
        table: A CSV file of runs, an ASlib folder or a history.
        problem: Report on this problem alone. It can be given more than once.
    """
    from adaptive_runtime._report.report import report as work_out

    found = work_out(options.read(table), problem or None)
    page = found.save(output) if output else None
    show(found, json)
    note(f"Wrote {page}." if page else "Note: Add --output report.html for the page with its plots.")
