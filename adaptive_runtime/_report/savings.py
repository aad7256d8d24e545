"""Time saved: what the runs took, beside what other ways of choosing would have taken."""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from adaptive_runtime._report.plots.drawing import COLOURS, GREY, cost_axis, label, rows_high
from adaptive_runtime._report.plots.plot import Plot
from adaptive_runtime._types.display import count, duration
from adaptive_runtime._types.run import Run
from adaptive_runtime._types.standing import Standings
from adaptive_runtime._types.table import Table
from adaptive_runtime.policies.portfolios._sizes import PortfolioSize

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_WORTH_SAYING = 0.05


@dataclass(frozen=True)
class Savings:
    """Seconds for the same replications, without set-up.

    Attributes:
        spent: As they were run, with probes, failures and the losers of races.
        at_random: With a variant picked at random, from those that work on the problem.
        at_best: With each problem's best variant. It is never more than `spent`.
        lower_bound: Some variants never finished, so a random pick takes longer still.
    """

    replications: int
    spent: float
    at_random: float
    at_best: float
    lower_bound: bool

    @property
    def sentence(self) -> str:
        took = f"{count(self.replications, 'replication')} took {duration(self.spent)}."
        about = "at least" if self.lower_bound else "about"
        best = f"With the best variant known in advance it would have been about {duration(self.at_best)}"
        if self.spent < (1 - _WORTH_SAYING) * self.at_random:
            return (
                f"{took} That saved {about} {duration(self.at_random - self.spent)}, or "
                f"{1 - self.spent / self.at_random:.0%}, against picking a variant at random. {best}."
            )
        if self.lower_bound and self.at_random < (1 - _WORTH_SAYING) * self.spent:
            return f"{took} {best}. The others were stopped too soon to tell what a random pick would take."
        if self.at_best < (1 - _WORTH_SAYING) * self.spent:
            return f"{took} {best}, which is {1 - self.at_best / self.spent:.0%} less."
        return f"{took} No choice of variant would have made that much shorter."


def savings_of(table: Table, standings: Mapping[str, Standings]) -> Savings | None:
    """None if no problem has both a replication and a variant that finished."""
    replications, spent, at_random, at_best, lower_bound = 0, 0.0, 0.0, 0.0, False
    for problem, ranking in standings.items():
        by_variant = table.runs_of(problem)
        runs = [run for its_runs in by_variant.values() for run in its_runs]
        usable = [row for row in ranking if row.mean is not None and not row.quarantined]
        done = sum(map(_ends_a_replication, runs)) + len({run.race for run in runs if run.race})
        if done and usable and not usable[0].lower_bound:
            # A run that reached the user's own time limit would be stopped there again.
            means = [
                statistics.fmean(run.seconds for run in whole) if whole else row.mean or 0.0
                for row in usable
                for whole in [_whole(by_variant[row.variant]) if row.censored else []]
            ]
            took = sum(run.seconds for run in runs)
            # Beating the best's mean, as a variant that later fails may do, is luck and no saving.
            luck = min(1.0, took / (done * means[0])) if means[0] else 1.0
            replications += done
            spent += took
            at_random += luck * done * statistics.fmean(max(mean, means[0]) for mean in means)
            at_best += min(done * means[0], took)
            lower_bound |= any(row.lower_bound for row in usable)
    return Savings(replications, spent, at_random, at_best, lower_bound) if spent else None


def _whole(runs: Sequence[Run]) -> list[Run]:
    """The replications that were left to run. Of capped ones, only the lucky finish."""
    return [run for run in runs if _ends_a_replication(run) and not run.capped]


def _ends_a_replication(run: Run) -> bool:
    redone = run.status == "error" or (run.capped and run.status == "timeout")
    return not (redone or run.probe or run.race)


def savings_plot(savings: Savings) -> Plot:
    def draw(figure: "Figure") -> None:
        axes, seconds = figure.subplots(), [savings.at_random, savings.spent, savings.at_best]
        names = ["a random variant", "as run", "the best, in hindsight"]
        bars = axes.barh(names, seconds, 0.62, color=[GREY, COLOURS[0], GREY])
        texts = [duration(time) for time in seconds]
        axes.bar_label(bars, ["at least " * savings.lower_bound + texts[0], *texts[1:]], padding=4)
        axes.invert_yaxis()
        axes.margins(x=0.15)
        cost_axis(axes.xaxis)

    caption = "The grey bars are estimates from each variant's mean. Set-up is left out of all three."
    return Plot("Time for the same replications", draw, caption, (8.5, rows_high(2)))


def portfolio_plot(sizes: Sequence[PortfolioSize]) -> Plot:
    def draw(figure: "Figure") -> None:
        axes = figure.subplots()
        axes.axhline(sizes[0].cost, color=GREY, linestyle="--")
        axes.plot([entry.size for entry in sizes], [entry.gain for entry in sizes], "o-")
        axes.set(
            xlabel="variants in the portfolio", ylabel="speed-up", xticks=[entry.size for entry in sizes]
        )
        axes.set_ylim(top=max(axes.get_ylim()[1], 1.1))
        axes.yaxis.set_major_formatter("{x:.3g}x")
        axes.grid(axis="y")

    caption = (
        f"The speed-up over {label(sizes[0].variants[0])} alone if each problem gets the portfolio's best "
        "member. The dashed line is for all the variants. A run that failed or reached the cut-off counts "
        "as ten cut-offs."
    )
    return Plot("Portfolio gain by size", draw, caption, (8.5, 2.5))
