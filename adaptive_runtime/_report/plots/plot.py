"""A plot: drawn on demand, with no trace left in matplotlib's global state."""

import contextlib
import html
import io
import threading
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from adaptive_runtime._history.folder import PathLike
from adaptive_runtime._report.plots.drawing import COLOURS, INK, use_plain_numbers
from adaptive_runtime._types.errors import unknown
from adaptive_runtime._types.extras import require

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FORMATS = (".svg", ".png", ".pdf")
_STYLE: dict[str, Any] = {
    "text.parse_math": False,  # a name may hold dollar signs
    "svg.fonttype": "none",  # text stays text, in the reader's fonts
    "svg.hashsalt": "adaptive-runtime",
    "font.size": 9,
    "text.color": INK,
    "axes.edgecolor": "#9aa3ad",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "grid.color": "#e6e9ed",
    "legend.frameon": False,
    "xtick.color": "#59636e",
    "ytick.color": "#59636e",
}
# matplotlib's settings are global, so one plot at a time borrows them.
_BORROWING = threading.RLock()


@dataclass(frozen=True)
class Plot:
    """A picture that shows itself in a notebook.

    Attributes:
        draw: Fills an empty matplotlib figure.
        caption: How to read it.
        size: Its width and height in inches.
    """

    title: str
    draw: Callable[["Figure"], None] = field(repr=False)
    caption: str = field(default="", repr=False)
    size: tuple[float, float] = field(default=(8.5, 3.6), repr=False)

    def figure(self) -> "Figure":
        """A new matplotlib figure, to restyle or to save."""
        with _own_style():
            from matplotlib.figure import Figure

            figure = Figure(self.size, layout="constrained")
            self.draw(figure)
            use_plain_numbers(figure)
            figure.draw_without_rendering()  # ticks are made late, and must be made in this style
        return figure

    def save(self, path: PathLike) -> None:
        """Write an SVG, PNG or PDF file, by the path's suffix."""
        if (suffix := Path(path).suffix.lower()) not in _FORMATS:
            raise unknown("picture format", suffix, _FORMATS)
        with _own_style():
            self.figure().savefig(Path(path), dpi=150)

    def _svg(self) -> str:
        text = io.StringIO()
        with _own_style():
            figure = self.figure()
            figure.set_layout_engine("none")  # it is laid out already
            figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
        described = f'<svg role="img" aria-label="{html.escape(self.title)}"'
        return described + text.getvalue().partition("<svg")[2]

    def _repr_html_(self) -> str:
        caption = f"<b>{html.escape(self.title)}.</b> {html.escape(self.caption)}"
        return f"<figure>{self._svg()}<figcaption>{caption}</figcaption></figure>"


@contextlib.contextmanager
def _own_style() -> Iterator[None]:
    style = require("matplotlib.style", "report")
    from matplotlib.rcsetup import cycler

    colours = {"axes.prop_cycle": cycler(color=COLOURS)}
    with _BORROWING, style.context(["default", _STYLE, colours]), warnings.catch_warnings():
        # matplotlib's font only measures the text; the browser's draws it.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield
