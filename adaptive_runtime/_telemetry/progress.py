"""A live progress bar on stderr, for terminals."""

import sys
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple, Self

from adaptive_runtime._types.display import Rows, duration, printable

if TYPE_CHECKING:
    from rich.console import RenderableType
    from rich.live import Live

# Work that ends sooner than this shows no bar, and never pays for importing one.
INTERVAL = 0.25
MAX_LINES = 12


class Progress(NamedTuple):
    """How far the work has come, in `unit`s, with any sentences and tables to show beneath."""

    done: float
    total: float | None
    unit: str
    details: Sequence[str | Rows] = ()


class ProgressBar:
    """Redrawn by the loop that does the work, so it needs no thread. It leaves no trace when it ends.

    Args:
        shown: By default, only if stderr is a terminal.
    """

    def __init__(self, read: Callable[[], Progress], shown: bool | None = None) -> None:
        self._read = read
        self._shown = bool(sys.stderr and sys.stderr.isatty()) if shown is None else shown
        self._started = time.monotonic()
        self._due = self._started + INTERVAL
        self._live: Live | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._live is not None:
            self._live.stop()

    def tick(self) -> None:
        if not self._shown or time.monotonic() < self._due:
            return
        if self._live is None:
            from rich.console import Console
            from rich.live import Live

            self._live = Live(
                console=Console(stderr=True),
                auto_refresh=False,
                transient=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._live.start()
        self._live.update(self._draw(self._read()), refresh=True)
        self._due = time.monotonic() + INTERVAL

    def _draw(self, progress: Progress) -> "RenderableType":
        from rich.console import Group
        from rich.progress_bar import ProgressBar as Bar
        from rich.table import Table
        from rich.text import Text

        done, total, unit, details = progress
        counted = f"{done:,.0f}" if total is None else f"{done:,.0f} of {total:,.0f}"
        head = Table.grid(padding=(0, 2))
        elapsed = duration(round(time.monotonic() - self._started))
        head.add_row(Bar(total, done, width=30), Text(f"{counted} {unit}"), Text(elapsed))
        texts = [block.text() if isinstance(block, Rows) else printable(block) for block in details]
        lines = "\n".join(texts).splitlines()[:MAX_LINES]
        return Group(head, *(Text(line, no_wrap=True, overflow="ellipsis") for line in lines))
