"""The `--output` flag of every command whose result has a page."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeAlias

from cyclopts import Parameter

from adaptive_runtime._cli.output import show
from adaptive_runtime._types.extras import require

if TYPE_CHECKING:
    from adaptive_runtime._report.illustrated import Illustrated


def _can_be_written(_: object, path: Path | None) -> None:
    from adaptive_runtime._report.page import as_page_path

    if path is not None:
        as_page_path(path)
        require("matplotlib", "report")


Output: TypeAlias = Annotated[
    Path | None,
    Parameter(name=("--output", "-o"), validator=_can_be_written, help="Write an HTML page with plots here."),
]


def show_with_page(result: "Illustrated", as_json: bool, output: Path | None) -> None:
    """A page that cannot be written must not cost the result, nor a closed pipe the page."""
    try:
        if output:
            result.save(output)
    finally:
        show(result, as_json)
