"""The `--output` flag of every command whose result has a page."""

from pathlib import Path
from typing import Annotated, TypeAlias

from cyclopts import Parameter

from adaptive_runtime._types.extras import require


def _can_be_written(_: object, path: Path | None) -> None:
    from adaptive_runtime._report.page import as_page_path

    if path is not None:
        as_page_path(path)
        require("matplotlib", "report")


Output: TypeAlias = Annotated[
    Path | None,
    Parameter(name=("--output", "-o"), validator=_can_be_written, help="Write an HTML page with plots here."),
]
