"""Plots of what ran when: choices over time, and the slices of one race."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from adaptive_runtime._report.plots.drawing import GREY, cost_axis, label, legend, rows_high
from adaptive_runtime._report.plots.plot import Plot
from adaptive_runtime._types.display import duration
from adaptive_runtime._types.run import Run

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_BINS = 60
_MAX_RACERS = 25
_ENDINGS = {"ok": "won", "timeout": "stopped", "error": "failed", "interrupted": "interrupted"}


def choices_plot(where: str, runs: Sequence[Run], colours: Mapping[str, str]) -> Plot:
    """`runs` are oldest first."""
    named = [
        name for name, _ in Counter(r.variant for r in runs).most_common() if colours.get(name, GREY) != GREY
    ]
    others = len({run.variant for run in runs}) - len(named)

    def draw(figure: "Figure") -> None:
        axes, layer = figure.subplots(), {name: place for place, name in enumerate(named)}
        edges = np.unique(np.linspace(0, len(runs), _MAX_BINS + 1).round())
        layers = [layer.get(run.variant, len(named)) for run in runs]
        counts, *_ = np.histogram2d(layers, np.arange(len(runs)), [np.arange(len(named) + 2), edges])
        tops = np.cumsum(counts, axis=0) / counts.sum(axis=0)
        entries = {}
        for place, name in enumerate([*named, *([f"{others:,} other variants"] if others else [])]):
            bottom = tops[place - 1] if place else np.zeros(len(edges) - 1)
            entries[name] = axes.stairs(
                tops[place], edges, baseline=bottom, fill=True, color=colours.get(name, GREY)
            )
        axes.set(xlim=(0, len(runs)), ylim=(0, 1), xlabel="runs, in order", ylabel="share of runs")
        axes.locator_params("x", integer=True)
        axes.yaxis.set_major_formatter("{x:.0%}")
        legend(figure, entries)

    caption = (
        "The share of the runs, probes included, that went to each variant. For a race, its winner counts."
    )
    return Plot(f"Choices over time on {label(where, 80)}", draw, caption, (8.5, 2.7))


def race_plot(runs: Sequence[Run], colours: Mapping[str, str]) -> Plot:
    """The runs of one race. Without their slices, each is one bar as long as the time that it had."""
    had = Counter[str]()
    for run in runs:
        had[run.variant] += run.seconds  # type: ignore[assignment]
    endings = {run.variant: run.status for run in sorted(runs, key=lambda run: run.status == "ok")}
    shown = sorted(had, key=lambda name: (endings[name] != "ok", -had[name]))[:_MAX_RACERS]
    sliced = any(run.slices for run in runs)

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        for row, name in enumerate(shown):
            slices = [
                (start, end - start) for run in runs if run.variant == name for start, end in run.slices
            ]
            bars = slices if sliced else [(0.0, float(had[name]))]
            axes.broken_barh(bars, (row - 0.32, 0.64), facecolor=colours.get(name, GREY))
            ending = f"{_ENDINGS[endings[name]]}, {duration(had[name])}"
            axes.text(1.01, row, ending, va="center", transform=axes.get_yaxis_transform())
        axes.set_yticks(range(len(shown)), [label(name) for name in shown])
        axes.set(
            ylim=(len(shown) - 0.4, -0.6), xlabel="time since the race began" if sliced else "time granted"
        )
        axes.set_xlim(left=0)
        axes.grid(axis="x")
        cost_axis(axes.xaxis)

    caption = (
        "A bar is a slice in which the variant had a core." if sliced else "The slices were not recorded."
    )
    if len(shown) < len(had):
        caption += f" These are the {len(shown)} of {len(had):,} variants that had the most time."
    return Plot(f"A race on {label(runs[0].problem, 80)}", draw, caption, (8.5, rows_high(len(shown))))
