"""The plots of a selection, and of a learnt heuristic."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from adaptive_runtime._report.plots.drawing import COLOURS, GREY, INK, label, legend, palette
from adaptive_runtime._report.plots.plot import Plot

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.figure import Figure

COVERAGE = 0.9


def interval_plot(rows: Sequence[tuple[str, float, float | None, float | None]], confidence: float) -> Plot:
    """Each row is a name, a mean and the ends of its interval. The chosen candidate is the first."""

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        for place, (_, mean, low, high) in enumerate(rows):
            colour = COLOURS[0] if place == 0 else "#59636e"
            if low is not None and high is not None:
                axes.plot([low, high], [place, place], color=colour, linewidth=1.5)
            axes.plot(mean, place, "o", color=colour, markersize=5)
        axes.axvline(rows[0][1], color=GREY, linewidth=0.8, zorder=0)
        axes.set_yticks(range(len(rows)), [label(name) for name, *_ in rows])
        axes.set_ylim(len(rows) - 0.5, -0.5)
        axes.set_xlabel("mean output")

    caption = (
        f"The chosen candidate is on top. Bars are {100 * confidence:.12g}% intervals; they are wide for "
        "candidates that needed few samples to be ruled out."
    )
    return Plot("Means", draw, caption, (8.5, 1.0 + 0.24 * len(rows)))


def cost_quality_plot(clouds: Mapping[str, Sequence[tuple[float, float]]]) -> Plot:
    """Each heuristic's `(quality, cost)` on each case, relative to the baseline's (TEACHER, section 6.2)."""

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        entries: dict[str, Artist] = {}
        for name, colour in palette(list(clouds)).items():
            points = np.array(clouds[name])[:, ::-1]
            (entries[name],) = axes.plot(*points.T, "o", color=colour, markersize=3.5, alpha=0.7)
            if len(points) > 2:
                outline = ellipse(points).T
                axes.fill(*outline, facecolor=(colour, 0.08), edgecolor=colour, linewidth=1.2)
        axes.axhline(1, color=GREY, linewidth=0.8, zorder=0)
        axes.axvline(1, color=GREY, linewidth=0.8, zorder=0)
        (entries["baseline"],) = axes.plot(1, 1, "P", color=INK, markersize=8)
        axes.set_xlim(left=0)
        axes.set_xlabel("cost, relative to the baseline")
        axes.set_ylabel("quality, relative to the baseline")
        legend(figure, entries)

    caption = (
        f"A dot is one fresh test case. An ellipse holds {COVERAGE:.0%} of a heuristic's cases, if they are "
        "jointly normal. Up and to the left is better."
    )
    return Plot("Cost and quality", draw, caption, (8.5, 4.2))


def ellipse(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """The contour that holds `COVERAGE` of the bivariate normal distribution fitted to these rows."""
    variances, directions = np.linalg.eigh(np.cov(points.T))
    radius = math.sqrt(-2 * math.log(1 - COVERAGE))  # chi-square with two degrees of freedom
    angles = np.linspace(0, 2 * np.pi, 121)
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    outline: NDArray[np.float64] = (
        points.mean(axis=0) + radius * (circle * np.sqrt(variances.clip(0))) @ directions.T
    )
    return outline
