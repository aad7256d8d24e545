"""The map of problems by variants."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from adaptive_runtime._report.plots.drawing import GREY, INK, label
from adaptive_runtime._report.plots.plot import Plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_VARIANTS = 120
_MAX_PROBLEMS = 1_000
_MAX_LABELS = 40
_MAX_FIGURES = 160
_WORST_SHADE = 30.0


@dataclass(frozen=True, slots=True)
class Cell:
    """A variant's time as a multiple of the problem's best. It has none if the variant failed."""

    ratio: float | None
    lower_bound: bool = False
    best: bool = False


def map_plot(cells: Mapping[str, Mapping[str, Cell]], ranked: Sequence[str]) -> Plot:
    """`cells` are by problem and variant, and `ranked` has the best variant first."""
    variants = list(ranked[:_MAX_VARIANTS])
    place = {name: row for row, name in enumerate(ranked)}
    problems = list(cells)
    if len(problems) > _MAX_LABELS:  # too many to look up by name, so show who wins how many
        problems.sort(
            key=lambda p: min((place[v] for v, c in cells[p].items() if c.best), default=len(place))
        )
        problems = problems[:: math.ceil(len(problems) / _MAX_PROBLEMS)]
    grid = [[cells[problem].get(variant) for problem in problems] for variant in variants]
    crowded = len(variants) > 30

    def draw(figure: "Figure") -> None:
        from matplotlib import colormaps
        from matplotlib.colors import ListedColormap, LogNorm

        axes = figure.subplots()
        shades = ListedColormap(colormaps["YlGnBu_r"](np.linspace(0.08, 0.95, 64)))
        ratios = [
            [np.nan if c is None else max(c.ratio or 0.5, 1.0 if c.ratio else 0) for c in row] for row in grid
        ]
        image = axes.imshow(
            ratios,
            shades.with_extremes(under=GREY, bad="white"),
            LogNorm(1, _WORST_SHADE),
            aspect="auto",
            interpolation="none",
        )
        axes.set_yticks(range(len(variants)), map(label, variants), fontsize=7 if crowded else 9)
        if len(problems) <= _MAX_LABELS:
            names = [label(problem, 26) for problem in problems]
            axes.set_xticks(range(len(problems)), names, rotation=35, ha="right", rotation_mode="anchor")
            _annotate(axes, grid)
        else:
            axes.set(xticks=[], xlabel=f"{len(cells):,} problems, grouped by their fastest variant")
        bar = figure.colorbar(image, shrink=0.3 if crowded else 1.0, anchor=(0, 1), aspect=16, pad=0.02)
        bar.set_ticks([1, 2, 5, 10, _WORST_SHADE], labels=["best", "2x", "5x", "10x", "30x or more"])
        bar.minorticks_off()

    caption = (
        "Each variant's time as a multiple of the problem's best. A star is the best, > a lower bound, "
        "grey a failure or a problem that nothing finished, and white a variant that did not run."
    )
    if len(variants) < len(ranked):
        caption += f" These are the best {len(variants)} of {len(ranked):,} variants."
    height = 1.6 + len(variants) * (0.115 if crowded else 0.3 if len(variants) <= 10 else 0.2)
    return Plot("Problems by variants", draw, caption, (8.5, height))


def _annotate(axes: "Axes", grid: Sequence[Sequence[Cell | None]]) -> None:
    placed = [(x, y, cell) for y, row in enumerate(grid) for x, cell in enumerate(row) if cell and cell.ratio]
    if best := [(x, y) for x, y, cell in placed if cell.best]:
        axes.plot(*np.transpose(best), "*", color="white", markersize=9 if len(grid) <= 30 else 6, mew=0)
    if len(placed) <= _MAX_FIGURES and len(grid[0]) <= 14:
        for x, y, cell in placed:
            if not cell.best and (ratio := cell.ratio):
                text = ">" * cell.lower_bound + (f"{ratio:.1f}" if ratio < 9.95 else f"{ratio:.0f}")
                axes.text(x, y, text, ha="center", va="center", color="white" if ratio < 4 else INK, size=8)
    elif bounds := [(x, y) for x, y, cell in placed if cell.lower_bound]:
        axes.plot(*np.transpose(bounds), "4", color=INK, markersize=5, markeredgewidth=0.7)
