"""Pictures of a design search: its front, and what its workers did."""

import itertools
import math
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from adaptive_runtime._report.plots.drawing import COLOURS, GREY, cost_axis, label, legend
from adaptive_runtime._report.plots.plot import Plot

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MAX_PAIRED = 4
MAX_AXES = 16
MAX_NAMED_WORKERS = 40
# More marks than this are drawn as one image, which keeps the page small.
MAX_MARKS = 1_500
KINDS = {"on the front": COLOURS[0], "dominated": GREY, "infeasible": COLOURS[5]}

Values = Sequence[Sequence[float]]


class Stint(NamedTuple):
    """One simulation on one worker. Its kind is among `KINDS`."""

    worker: str
    began: float
    seconds: float
    kind: str


def front_plot(names: Sequence[str], maximized: Sequence[bool], front: Values, others: Values) -> Plot:
    """`front` and `others` have a row of objectives for each design."""
    titles = [
        f"{label(name, 24)}, {'maximised' if up else 'minimised'}"
        for name, up in zip(names, maximized, strict=True)
    ]
    values = np.array([*front, *others])
    if not 2 <= len(names) <= MAX_PAIRED:
        return _parallel_axes(titles[:MAX_AXES], values[:, :MAX_AXES], len(front))
    pairs = list(itertools.combinations(range(len(names)), 2))
    rows = math.ceil(len(pairs) / 3)

    def draw(figure: "Figure") -> None:
        for place, (x, y) in enumerate(pairs, 1):
            axes = figure.add_subplot(rows, min(3, len(pairs)), place)
            marks = {
                kind: axes.scatter(
                    part[:, x], part[:, y], size, KINDS[kind], lw=0, rasterized=len(part) > MAX_MARKS
                )
                for kind, part, size in (
                    ("dominated", values[len(front) :], 9),
                    ("on the front", values[: len(front)], 18),
                )
            }
            axes.set(
                xlabel=titles[x], ylabel=titles[y], xscale=_scale(values[:, x]), yscale=_scale(values[:, y])
            )
        legend(figure, marks)

    caption = "Each dot is a feasible design. None is better than a blue one in every objective."
    return Plot("The front", draw, caption, size=(8.5, 3.6 if len(pairs) == 1 else 2.8 * rows))


def timeline_plot(stints: Sequence[Stint]) -> Plot:
    workers = sorted({stint.worker for stint in stints}, key=_natural)
    rows = {worker: row for row, worker in enumerate(workers)}

    def draw(figure: "Figure") -> None:
        from matplotlib.collections import PolyCollection
        from matplotlib.patches import Patch

        axes = figure.subplots()
        boxes = [
            [(s.began + across * s.seconds, rows[s.worker] + up) for across, up in corners]
            for corners in [((0, -0.4), (0, 0.4), (1, 0.4), (1, -0.4))]
            for s in stints
        ]
        bars = PolyCollection(boxes, facecolors=[KINDS[stint.kind] for stint in stints], edgecolors="white")
        bars.set(
            linewidth=0.3 if len(stints) <= 100 * len(workers) else 0, rasterized=len(stints) > MAX_MARKS
        )
        axes.add_collection(bars)
        axes.autoscale()
        axes.set(ylim=(len(workers) - 0.5, -0.5), xlim=(0, None), xlabel="time since the search began")
        step = math.ceil(len(workers) / MAX_NAMED_WORKERS)
        axes.set_yticks(range(0, len(workers), step), [label(worker, 24) for worker in workers[::step]])
        cost_axis(axes.xaxis)
        legend(figure, {kind: Patch(color=colour) for kind, colour in KINDS.items()})

    height = 1.4 + 0.16 * min(len(workers), MAX_NAMED_WORKERS)
    return Plot("The workers", draw, "Each bar is a simulation, and a gap is an idle worker.", (8.5, height))


def _parallel_axes(titles: Sequence[str], values: np.ndarray, on_front: int) -> Plot:
    low, high = values.min(axis=0), values.max(axis=0)
    heights = (values - low) / np.where(high > low, high - low, 1)

    def trace(axes: "Axes", part: np.ndarray, kind: str) -> None:
        # One broken line, since a line for each design would be slow.
        ys = np.column_stack([part, np.full(len(part), np.nan)]).ravel()
        xs = np.tile(np.arange(len(titles) + 1), len(part))
        axes.plot(xs, ys, ".-", color=KINDS[kind], lw=0.6, rasterized=part.size > MAX_MARKS)

    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        trace(axes, heights[on_front:], "dominated")
        trace(axes, heights[:on_front], "on the front")
        for place, ends in enumerate(zip(low, high, strict=True)):
            for height, value in zip((-0.06, 1.06), ends, strict=True):
                axes.text(place, height, f"{value:.3g}", ha="center", va="center")
        axes.set_xticks(range(len(titles)), titles, rotation=30, ha="right")
        axes.set(yticks=[], ylim=(-0.12, 1.12), xlim=(-0.5, len(titles) - 0.5))
        legend(figure, dict(zip(("dominated", "on the front"), axes.lines, strict=True)))

    return Plot(
        "The front", draw, "Each feasible design is joined across its objectives, each on its own scale."
    )


def _scale(values: np.ndarray) -> str:
    return "log" if 0 < 30 * values.min() < values.max() else "linear"


def _natural(name: str) -> list[str]:
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", name)]
