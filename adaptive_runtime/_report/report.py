"""The report on a table of runs."""

import dataclasses
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from adaptive_runtime._report import faults
from adaptive_runtime._report.advice import Advice, advice_rows, advise, standings_of
from adaptive_runtime._report.illustrated import Illustrated
from adaptive_runtime._report.page import Block, Folded, Headline, Section
from adaptive_runtime._report.plots.choices import choices_plot, race_plot
from adaptive_runtime._report.plots.drawing import palette
from adaptive_runtime._report.plots.plot import Plot
from adaptive_runtime._report.plots.problem_map import Cell, map_plot
from adaptive_runtime._report.plots.times import distributions_plot, survival_plot
from adaptive_runtime._report.savings import Savings, portfolio_plot, savings_of, savings_plot
from adaptive_runtime._tables.read import TableSource, read_table
from adaptive_runtime._types.display import Rows, count
from adaptive_runtime._types.errors import InputError, unknown
from adaptive_runtime._types.run import Run
from adaptive_runtime._types.standing import Standings, rows_of
from adaptive_runtime._types.table import Table
from adaptive_runtime.policies._matrix import Performance
from adaptive_runtime.policies._order import as_history
from adaptive_runtime.policies.performance._blame import Fault, blame
from adaptive_runtime.policies.performance._versions import current
from adaptive_runtime.policies.portfolios._sizes import PortfolioSize, gain_by_size

_MAX_PRINTED = 20
_MAX_LISTED = 1_000
_MAX_DETAILED = 8
_MAX_RACES = 3


@dataclass(frozen=True, repr=False)
class TableReport(Illustrated):
    """What a table of runs shows.

    Its plots are "distributions", "survival", "savings", "choices", "race", "map" and "portfolio", each
    where the runs allow it.

    Attributes:
        best: The one variant to use, or None if the finished runs do not show one.
        confidence: How sure that is, from 0 to 1, among the variants that ran.
        standings: By problem.
    """

    best: str | None
    confidence: float
    standings: Mapping[str, Standings]
    savings: Savings | None
    portfolios: Sequence[PortfolioSize]
    faults: Sequence[Fault]
    notes: Sequence[str]
    _table: Table
    _advice: Advice
    _blameless: Sequence[Run]

    def _title(self) -> str:
        name = Path(self._table.source).absolute().name if Path(self._table.source).exists() else ""
        return f"Report on {name or 'the runs'}"

    def _blocks(self) -> Sequence[str | Rows]:
        blocks: list[str | Rows] = [self._advice.sentence, *self._recommendations(_MAX_PRINTED)]
        blocks += [self.savings.sentence] if self.savings else []
        return blocks + [faults.describe(fault) for fault in self.faults[:_MAX_PRINTED]]

    def _plots(self) -> Mapping[str, Plot]:
        plots = {}
        if self._timed:
            plots["distributions"] = self._distributions(self._timed[0])
            plots["survival"] = self._survival(None if self._is_pooled else self._timed[0])
        if self.savings:
            plots["savings"] = savings_plot(self.savings)
        if chosen := _choices([run for run in self._table.runs if run.date is not None]):
            plots["choices"] = choices_plot(self._where, chosen, self._colours)
        if self._races:
            plots["race"] = race_plot(self._races[-1], self._colours)
        if len(self.standings) > 1:
            plots["map"] = map_plot({p: _cells(s) for p, s in self.standings.items()}, self._advice.ranked)
        if len(self.portfolios) > 1:
            plots["portfolio"] = portfolio_plot(self.portfolios)
        return plots

    def _page(self) -> Sequence[Block]:
        plots, table = self._plots(), self._table

        def drawn(*names: str) -> list[Block]:
            return [plots[name] for name in names if name in plots]

        one = len(self.standings) == 1
        advice = [Headline(self._advice.sentence), *drawn("distributions" if one else "map")]
        members = [[str(p.size), ", ".join(p.variants), f"{p.gain:.2f}x"] for p in self.portfolios]
        sections: dict[str, Sequence[Block]] = {
            "Which variant to use": [*advice, *self._recommendations(_MAX_LISTED)],
            "Time saved": [self.savings.sentence, *drawn("savings")] if self.savings else [],
            "Choices over time": drawn("choices") or [self._why_no_choices],
            "Run times": drawn("survival") if one else self._run_times(drawn("survival")),
            "Races": [race_plot(race, self._colours) for race in reversed(self._races[-_MAX_RACES:])],
            "Portfolios": [*drawn("portfolio"), Rows(["size", "variants", "speed-up"], members, 2)]
            if "portfolio" in plots
            else [],
            "Failures": self._failures(),
            "Notes": self.notes,
        }
        return [
            f"{count(len(table.runs), 'run')} of {count(len(table.variants), 'variant')} on {self._where}.",
            *(Section(title, blocks) for title, blocks in sections.items() if blocks),
        ]

    def _recommendations(self, most: int) -> list[str | Rows]:
        standings = list(self.standings.values())
        rows = rows_of(standings[0]) if len(standings) == 1 else advice_rows(standings[:most])
        more = max(len(rows.rows), len(standings)) - most
        return [dataclasses.replace(rows, rows=rows.rows[:most]), *([f"... and {more:,} more."] * (more > 0))]

    def _run_times(self, pooled: Sequence[Block]) -> list[Block]:
        replicated = [p for p in self._timed if any(row.runs > 1 for row in self.standings[p])]
        blocks = list(pooled if self._is_pooled or not replicated else ())
        for problem in replicated[:_MAX_DETAILED]:
            standings = self.standings[problem]
            plots = self._distributions(problem), self._survival(problem)
            blocks.append(
                Folded(problem, [standings.reason, *plots, rows_of(standings)], problem == replicated[0])
            )
        if len(replicated) > _MAX_DETAILED:
            blocks.append(f"These {_MAX_DETAILED} problems took longest. Report on others with --problem.")
        return blocks

    def _failures(self) -> list[Block]:
        blocks: list[Block] = [faults.describe(fault) for fault in self.faults[:_MAX_PRINTED]]
        if problems := list(dict.fromkeys(run.problem for run in self._blameless)):
            blocks.append(faults.describe_blameless(len(self._blameless), problems))
        return [*blocks, *faults.messages(self._table.runs)] or ["No run failed."]

    def _distributions(self, problem: str) -> Plot:
        return distributions_plot(self.standings[problem], self._table.runs_of(problem), self._colours)

    def _survival(self, problem: str | None) -> Plot:
        order = [row.variant for row in self.standings[problem]] if problem else self._advice.ranked
        runs: dict[str, list[Run]] = {name: [] for name in order}
        for run in self._table.runs:
            if problem in (None, run.problem):
                runs[run.variant].append(run)
        return survival_plot(problem or self._where, runs, self._colours)

    @cached_property
    def _is_pooled(self) -> bool:
        """Problems share one set of curves only if no variant had more than its share of the easy ones."""
        return _is_even(self._table.runs, self._table.variants)

    @property
    def _why_no_choices(self) -> str:
        if _choices(self._table.runs):
            return "The runs have no dates, so their order is not known."
        return "Every variant ran equally often: nothing was chosen."

    @property
    def _where(self) -> str:
        return next(iter(self.standings)) if len(self.standings) == 1 else f"{len(self.standings):,} problems"

    @cached_property
    def _colours(self) -> dict[str, str]:
        wins = Counter(standings.best for standings in self.standings.values())
        return palette(sorted(self._advice.ranked, key=lambda name: (name != self.best, -wins[name])))

    @cached_property
    def _timed(self) -> list[str]:
        """The problems that have a time to show, those that took longest first."""
        seconds: dict[str, float] = {}
        for run in self._table.runs:
            if run.status != "error":
                seconds[run.problem] = seconds.get(run.problem, 0.0) + run.seconds
        return sorted(seconds, key=lambda problem: -seconds[problem])

    @cached_property
    def _races(self) -> list[list[Run]]:
        races: dict[str, list[Run]] = {}
        for run in self._table.runs:
            if run.race:
                races.setdefault(run.race, []).append(run)
        return list(races.values())


def report(table: TableSource, problems: Iterable[str] | None = None) -> TableReport:
    """Work out what recorded runs show. The result prints, plots, and saves itself as a page.

    Args:
        table: A CSV file of runs, an ASlib folder, a history, a data frame or a list of runs.
        problems: Report on these alone.
    """
    recorded = read_table(table)
    runs, notes = _selected(recorded, problems)
    by_problem: dict[str, list[Run]] = {}
    for run in runs:
        by_problem.setdefault(run.problem, []).append(run)
    if any(len({run.machine for run in its_runs}) > 1 for its_runs in by_problem.values()):
        notes.append("Several machines ran the same problem. Its standings are for the one that ran it most.")
    kept = dataclasses.replace(recorded, runs=runs)
    standings = {problem: standings_of(its_runs) for problem, its_runs in sorted(by_problem.items())}
    advice = advise(kept, standings)
    portfolios = gain_by_size(kept) if advice.best and len(standings) > 1 else ()
    if len(portfolios) > 1:
        notes += [f"Portfolios: {note}" for note in Performance.of(kept).notes]
    found, blameless = blame(runs)
    savings = savings_of(kept, standings)
    return TableReport(
        advice.best, advice.confidence, standings, savings, portfolios, found, notes, kept, advice, blameless
    )


def _selected(table: Table, problems: Iterable[str] | None) -> tuple[list[Run], list[str]]:
    runs, notes = current(as_history(table.runs)), list(table.notes)
    if left_out := len(table.runs) - len(runs):
        notes.append(f"Left out, as interrupted or of a variant's older version: {count(left_out, 'run')}.")
    if problems is None:
        wanted = {run.problem for run in runs if not run.probe} or set(table.problems)
        if probed := {run.problem for run in runs} - wanted:
            notes.append(f"Left out, as only probed or calibrated: {count(len(probed), 'problem')}.")
    else:
        wanted = {problems} if isinstance(problems, str) else set(problems)
        if stray := wanted - set(table.problems):
            raise unknown("problem", min(stray), table.problems)
    if not (runs := [run for run in runs if run.problem in wanted]):
        raise InputError(f"No run in {table.source} has ended, for these problems. Record some first.")
    return runs, notes


def _choices(runs: Sequence[Run]) -> list[Run]:
    """The runs that show a choice. There are none if every variant ran equally often on every problem."""
    chosen = [run for run in runs if not run.race or run.status == "ok"]
    return [] if _is_even(chosen, {run.variant for run in runs}) else chosen


def _is_even(runs: Sequence[Run], variants: Collection[str]) -> bool:
    counts = Counter((run.problem, run.variant) for run in runs)
    problems = len({problem for problem, _ in counts})
    return (
        len(counts) == problems * len(variants) and len({(p, n) for (p, _), n in counts.items()}) == problems
    )


def _cells(standings: Standings) -> dict[str, Cell]:
    least = next((row.mean for row in standings if not row.quarantined and row.mean), None)
    cells = {}
    for row in standings:
        if row.quarantined or standings[0].lower_bound:
            cells[row.variant] = Cell(None)
        elif row.mean is not None:
            is_best = row.variant == standings.best and not row.lower_bound
            cells[row.variant] = Cell(max(row.mean / least, 1.0) if least else 1.0, row.lower_bound, is_best)
    return cells
