"""What the plots share: colours, labels, axes and legends."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from adaptive_runtime._types.cost import TIMES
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

_LONG_TIMES = (600, 1_800, 7_200, 21_600, 86_400, 432_000)


def label(name: str, most: int = 40) -> str:
    """Users' text on one short line. It loses its middle, since relatives' names differ at the ends."""
    text = printable(name)
    if text.count("=") > 1:  # a grid's name: its values will do, where they are words
        text = re.sub(r"(^|,)\w+=(?!True|False|None)(?=[^\W\d])", r"\1 ", text).lstrip()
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
    from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, MaxNLocator, NullFormatter

    low, high = sorted(axis.get_view_interval())
    is_time = cost_name in TIMES
    if axis.get_scale() == "log" and (decades := math.log10(high / low)) > 0.9:
        ticks = list(LogLocator(subs=(1.0,) if decades > 2.5 else (1.0, 2.0, 5.0)).tick_values(low, high))
        if is_time:
            ticks = [tick for tick in ticks if tick <= 100] + list(_LONG_TIMES[:: 1 if decades <= 2.5 else 2])
    else:
        unit = next((size for size in (86_400, 3_600, 60) if is_time and high >= 3 * size), 1)
        ticks = [
            unit * tick
            for tick in MaxNLocator(6 if axis.get_scale() == "linear" else 4, steps=(1, 2, 5)).tick_values(
                low / unit, high / unit
            )
        ]
    axis.set_major_locator(FixedLocator([tick for tick in ticks if low <= tick <= high]))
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


def rows_high(rows: int) -> float:
    """The height in inches of a plot with a labelled row for each of so many things."""
    return 0.9 + rows * (0.34 if rows <= 10 else 0.2)
