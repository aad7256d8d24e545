"""`adaptive-runtime history`."""

from pathlib import Path
from typing import Annotated

from cyclopts import App, Parameter

from adaptive_runtime._cli import output
from adaptive_runtime._cli.history_export import history_export
from adaptive_runtime._cli.history_import import history_import
from adaptive_runtime._history.upkeep import check_history, merge_histories
from adaptive_runtime._types.errors import InputError

history = App(name="history", help="Show, check, merge, import and export histories.")
history.command(history_import, name="import")
history.command(history_export, name="export")


@history.command
def show(history: Path, *, problem: str | None = None, json: output.Json = False) -> None:
    """Show each problem's standings, and the stored experiments.

    Args:
        history: The history's folder.
        problem: Show this problem alone.
    """
    from adaptive_runtime._cli.history_overview import overview

    output.show(overview(history, problem), json)


@history.command
def check(history: Path, *, json: output.Json = False) -> int:
    """Read every record and list any damage, changing nothing. Exits with 1 if a record is damaged.

    Args:
        history: The history's folder.
    """
    checked = check_history(history)
    output.show(checked, json)
    return 0 if checked.sound else 1


@history.command
def merge(
    *histories: Path,
    into: Annotated[Path | None, Parameter(alias=("--output", "-o"))] = None,
    json: output.Json = False,
) -> None:
    """Copy histories into one. Merging again adds only what is new.

    Args:
        histories: The folders to copy from. Without --into, the last is the one to copy to.
        into: The folder to copy to, which is made if need be.
    """
    folders = [*histories, into] if into else list(histories)
    if len(folders) < 2:
        raise InputError("Give the histories to copy from, and then the one to copy to.")
    output.show(merge_histories(folders[:-1], folders[-1]), json)
