"""What the plots share: colours, labels, axes and legends."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from adaptive_runtime._types.display import printable
from adaptive_runtime._types.standing import amount

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which most colour-blind readers can tell apart, and an indigo for their yellow.
COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#332288", "#8c6d31")
GREY = "#b6bec7"
INK = "#1f2328"


def label(name: str, most: int = 40) -> str:
    """Users' text on one short line. It loses its middle, since relatives' names differ at the ends."""
    text = printable(name)
    return text if len(text) <= most else f"{text[: most // 2 - 1]}…{text[-most // 2 :]}"


def palette(names: Sequence[str]) -> dict[str, str]:
    """A colour for each of the first few names, and grey for the rest."""
    return {name: COLOURS[place] if place < len(COLOURS) else GREY for place, name in enumerate(names)}


def legend(figure: "Figure", entries: Mapping[str, "Artist"]) -> None:
    """A legend at the right. matplotlib's own would drop a name that starts with an underscore."""
    box = figure.legend(list(entries.values()), ["-"] * len(entries), loc="outside right upper")
    for text, name in zip(box.get_texts(), entries, strict=True):
        text.set_text(label(name, 34))


def cost_axis(axis: "Axis", cost_name: str = "wall") -> None:
    """Label the ticks as times, or in another measure's unit. Call it once the data and scale are set."""
    from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

    if axis.get_scale() == "log":
        low, high = sorted(axis.get_view_interval())
        decades = math.log10(high / low)
        steps = (1.0,) if decades > 2.5 else (1.0, 2.0, 5.0)
        axis.set_major_locator(LogLocator(subs=steps) if decades > 0.9 else MaxNLocator(6))
    axis.set_major_formatter(FuncFormatter(lambda value, _: amount(value, cost_name)))
    axis.set_minor_formatter(NullFormatter())


def use_plain_numbers(figure: "Figure") -> None:
    """Replace the tick labels of logarithmic axes, which are mathtext, and mathtext is off."""
    from matplotlib.ticker import LogFormatter, LogFormatterMathtext

    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if isinstance(axis.get_major_formatter(), LogFormatterMathtext):
            axis.set_major_formatter("{x:g}")
        if isinstance(axis.get_minor_formatter(), LogFormatterMathtext):
            axis.set_minor_formatter(LogFormatter())
