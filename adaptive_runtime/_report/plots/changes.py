"""The plot of a comparison."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from adaptive_runtime._report.plots.drawing import COLOURS, label, rows_high
from adaptive_runtime._report.plots.plot import Plot
from adaptive_runtime.policies.performance._change import Change

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_ROWS = 60
_COLOURS = {"slower": COLOURS[5], "broken": COLOURS[5], "faster": COLOURS[2]}


def changes_plot(changes: Sequence[Change]) -> Plot:
    measured = [(c, c.ratio, c.low, c.high) for c in changes if c.ratio and c.low and c.high][:_MAX_ROWS]

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        axes.axvline(0, color="#59636e", linewidth=0.8)
        for row, (change, ratio, low, high) in enumerate(measured):
            colour = _COLOURS.get(change.verdict, "#59636e")
            axes.plot([low - 1, min(high, 3 * ratio) - 1], [row, row], color=colour, linewidth=2)
            axes.plot(ratio - 1, row, "o", color=colour)
        axes.set_yticks(range(len(measured)), [label(change.variant) for change, *_ in measured])
        axes.set(ylim=(len(measured) - 0.4, -0.6), xlabel="change in time (to the right is slower)")
        axes.xaxis.set_major_formatter(lambda value, _: f"{100 * value:+.3g}%" if abs(value) > 1e-9 else "0")
        axes.grid(axis="x")

    caption = "Each line is an interval that allows for all the comparisons made."
    return Plot("Change in each variant's time", draw, caption, (8.5, rows_high(len(measured))))
