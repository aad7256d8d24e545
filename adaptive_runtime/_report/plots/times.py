"""Plots of run times: each run beside its variant's mean, and survival curves."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from adaptive_runtime._report.plots.drawing import GREY, INK, cost_axis, label, legend, palette, rows_high
from adaptive_runtime._report.plots.plot import Plot
from adaptive_runtime._types.run import Run
from adaptive_runtime._types.standing import Standings
from adaptive_runtime.policies.survival import kaplan_meier

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_ROWS = 20
_MAX_CURVES = 8
_MAX_POINTS = 120


def distributions_plot(
    standings: Standings, runs: Mapping[str, Sequence[Run]], colours: Mapping[str, str]
) -> Plot:
    timed = [standing for standing in standings if _times(runs.get(standing.variant, ()))]
    shown = timed[:_MAX_ROWS]
    own_colours = _telling_apart([standing.variant for standing in shown], colours)
    floor = _floor([run for standing in shown for run in runs[standing.variant]])

    def draw(figure: "Figure") -> None:
        axes, jitter = figure.subplots(), np.random.default_rng(0)
        for row, standing in enumerate(shown):
            colour = own_colours[standing.variant]
            for status, marker, face in (("ok", "o", colour), ("timeout", ">", "none")):
                times = _thinned([max(t, floor) for t in _times(runs[standing.variant], status)])
                heights = row + jitter.uniform(-0.27, 0.27, len(times))
                axes.plot(times, heights, marker, color=colour, markerfacecolor=face, markersize=4, alpha=0.6)
            if standing.mean and not standing.lower_bound:
                axes.plot(standing.mean, row, "|", color=INK, markersize=11, markeredgewidth=2)
        axes.set(xscale="log", xlabel="run time", ylim=(len(shown) - 0.4, -0.6))
        axes.set_xlim(axes.get_xlim())  # a vague interval must not squeeze the runs
        for row, standing in enumerate(shown):
            if standing.low is not None and standing.high is not None:
                axes.plot([max(standing.low, floor), standing.high], [row, row], color=INK, linewidth=1.2)
        axes.set_yticks(range(len(shown)), [label(standing.variant) for standing in shown])
        axes.grid(axis="x")
        cost_axis(axes.xaxis)

    caption = (
        "A dot is a run that finished, and a hollow arrow one that was stopped and would have taken longer. "
        f"The bar is the mean, with its 95% interval.{_part_shown(len(shown), len(timed))}"
    )
    return Plot(f"Run times on {label(standings.problem, 80)}", draw, caption, (8.5, rows_high(len(shown))))


def survival_plot(where: str, runs: Mapping[str, Sequence[Run]], colours: Mapping[str, str]) -> Plot:
    """`runs` has the best variant first. A failed run never finishes, so it holds its curve up."""
    timed = [name for name in runs if _times(runs[name])]
    shown = timed[:_MAX_CURVES]
    own_colours = _telling_apart(shown, colours)
    floor = _floor([run for name in shown for run in runs[name]])

    def draw(figure: "Figure") -> None:
        axes, entries = figure.subplots(), {}
        for name in shown:
            finished, stopped = (
                np.maximum(_times(runs[name], status), floor) for status in ("ok", "timeout")
            )
            times = np.concatenate([finished, stopped])
            failed = np.full(len(_times(runs[name], "error")), times.max())
            curve = kaplan_meier(
                np.append(times, failed), np.arange(len(times) + len(failed)) >= len(finished)
            )
            steps = [floor, *_thinned(list(times), 4 * _MAX_POINTS)]
            colour = own_colours[name]
            (entries[name],) = axes.step(steps, curve.at(steps), where="post", color=colour)
            marks = _thinned(list(stopped))
            axes.plot(marks, curve.at(marks), "+", color=colour, markersize=8)
        axes.set(xscale="log", xlabel="run time", ylabel="runs still going", ylim=(-0.03, 1.03))
        axes.yaxis.set_major_formatter("{x:.0%}")
        axes.grid()
        cost_axis(axes.xaxis)
        legend(figure, entries)

    caption = (
        "Kaplan-Meier estimates: lower and further left is faster. A cross marks a censored run, one that "
        f"was stopped. A failed run counts as never finishing.{_part_shown(len(shown), len(timed))}"
    )
    return Plot(f"Survival curves on {label(where, 80)}", draw, caption, (8.5, 3.2))


def _telling_apart(names: Sequence[str], colours: Mapping[str, str]) -> Mapping[str, str]:
    """The page's colours, unless they would leave some of these grey."""
    return palette(names) if any(colours.get(name, GREY) == GREY for name in names) else colours


def _times(runs: Sequence[Run], status: str | None = None) -> list[float]:
    wanted = ("ok", "timeout") if status is None else (status,)
    return [run.seconds for run in runs if run.status in wanted and not run.excused]


def _floor(runs: Sequence[Run]) -> float:
    """Where a time of zero goes on a logarithmic axis."""
    return min(filter(None, _times(runs)), default=1e-6) / 1.2


def _thinned(times: list[float], most: int = _MAX_POINTS) -> list[float]:
    """Evenly spaced quantiles, the extremes among them, so that a long history makes no larger a page."""
    ordered = sorted(times)
    return [ordered[round(place)] for place in np.linspace(0, len(ordered) - 1, min(len(ordered), most))]


def _part_shown(shown: int, of: int) -> str:
    return f" These are the best {shown} of {of:,} variants." if shown < of else ""
