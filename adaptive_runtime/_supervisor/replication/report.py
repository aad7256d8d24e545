"""What `replicate` returns."""

import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from adaptive_runtime._supervisor.replication.agreement import Disagreement
from adaptive_runtime._supervisor.replication.estimate import Estimate
from adaptive_runtime._types.display import Displayed, Rows, count, duration, gist, some
from adaptive_runtime._types.errors import unknown
from adaptive_runtime._types.problem import name_for
from adaptive_runtime._types.replication import Replication
from adaptive_runtime._types.run import Run
from adaptive_runtime._types.standing import Standings, amount, rows_of

MAX_QUARANTINES_SHOWN = 10


@dataclass(frozen=True, repr=False, kw_only=True)
class Report(Displayed):
    """The replications of one problem, and what was learnt from them.

    Attributes:
        seed: The experiment's seed, which gives the same seeds again.
        count: How many replications have a result.
        resumed: How many of those were read from the experiment.
        moved: How many an error or a timeout moved from the variant first chosen.
        audits: How many this call kept from the leader, to test whether the variants agree.
        failed: The replications on which every variant failed.
        seconds: The wall time of the call.
        time_saved: Workers' seconds saved against a variant picked at random, by the standings' estimates.
        estimate: The mean of the measure, if one was given.
        disagreement: What the measure showed against the variants' being interchangeable.
        replications: All of them in order, unless `keep` was off. The same goes for `runs`.
    """

    problem: str
    seed: int
    count: int
    resumed: int
    moved: int
    audits: int
    failed: tuple[Replication, ...]
    seconds: float
    time_saved: float | None
    estimate: Estimate | None
    disagreement: Disagreement | None
    standings: Standings
    warnings: tuple[str, ...]
    replications: tuple[Replication, ...]
    runs: tuple[Run, ...]

    @functools.cached_property
    def results(self) -> list[Any]:
        """In replication order. One that `failed` keeps its place with None."""
        return [done.result for done in self.replications]

    @functools.cached_property
    def seeds(self) -> list[int]:
        return [done.seed for done in self.replications]

    @property
    def best(self) -> str | None:
        return self.standings.best

    @property
    def confidence(self) -> float:
        """The chance that `best` has the lowest mean cost."""
        return self.standings.confidence

    def _blocks(self) -> Sequence[str | Rows]:
        lines = [self.standings.reason, *_quarantines([self.standings]), _saving(self.time_saved)]
        if (estimate := self.estimate) and estimate.low is not None:
            interval = f"{estimate.confidence:.0%} interval {estimate.low:.6g} to {estimate.high:.6g}"
            lines.append(f"The measure averages {estimate.mean:.6g} ({interval}).")
        lines.append(_audits(self.audits))
        lines += (f"Warning: {warning}" for warning in self.warnings)
        head = f"{self.problem}: {_tally(self.count, self.resumed, self.seconds, self.seed)}"
        return [head, rows_of(self.standings), *filter(None, lines)]


@dataclass(frozen=True, repr=False, eq=False)
class Sweep(Displayed, Mapping[str, Report]):
    """The report of each problem, by name. `results`, `seeds`, `best` and `standings` are by name too."""

    _reports: Mapping[str, Report]
    seed: int
    seconds: float
    warnings: tuple[str, ...]

    def __getitem__(self, problem: str | float) -> Report:
        if problem not in self:
            raise KeyError(str(unknown("problem", problem, self._reports)))
        return self._reports[name_for(problem)]

    def __contains__(self, problem: object) -> bool:
        return name_for(problem) in self._reports

    def __iter__(self) -> Iterator[str]:
        return iter(self._reports)

    def __len__(self) -> int:
        return len(self._reports)

    @property
    def results(self) -> dict[str, list[Any]]:
        return {name: report.results for name, report in self.items()}

    @property
    def seeds(self) -> dict[str, list[int]]:
        return {name: report.seeds for name, report in self.items()}

    @property
    def best(self) -> dict[str, str | None]:
        return {name: report.best for name, report in self.items()}

    @property
    def standings(self) -> dict[str, Standings]:
        return {name: report.standings for name, report in self.items()}

    @property
    def runs(self) -> tuple[Run, ...]:
        """Every problem's runs, in the order in which they ended."""
        return tuple(sorted((run for r in self.values() for run in r.runs), key=lambda run: run.date or 0))

    @property
    def time_saved(self) -> float | None:
        savings = [report.time_saved for report in self.values() if report.time_saved is not None]
        return sum(savings) if savings else None

    def _blocks(self) -> Sequence[str | Rows]:
        made, resumed = sum(r.count for r in self.values()), sum(r.resumed for r in self.values())
        head = f"{count(len(self), 'problem')}: {_tally(made, resumed, self.seconds, self.seed)}"
        rows = Rows(
            ("problem", "best", "sure", "mean", "results"), [_row(r) for r in self.values()], labels=2
        )
        lines = [*_quarantines(self.standings.values()), _saving(self.time_saved)]
        lines.append(_audits(sum(report.audits for report in self.values())))
        lines += (f"Warning: {warning}" for warning in self.warnings)
        return [head, rows, *filter(None, lines)]


def _row(report: Report) -> tuple[str, ...]:
    standings = report.standings
    mean = amount(standings[0].mean if report.best else None, standings.cost_name)
    return report.problem, report.best or "-", f"{report.confidence:.0%}", mean, f"{report.count:,}"


def _quarantines(standings: Iterable[Standings]) -> Iterator[str]:
    causes: dict[str, dict[str, str]] = {}
    for table in standings:
        for row in table:
            if row.quarantined:
                causes.setdefault(row.variant, {})[table.problem] = row.cause
    for variant, by_problem in list(causes.items())[:MAX_QUARANTINES_SHOWN]:
        yield f"{variant} is quarantined on {some(list(by_problem))}: {gist(next(iter(by_problem.values())))}"
    if causes:
        yield "To bring a mended variant back at once, give it a new version or a new name."


def _tally(made: int, resumed: int, seconds: float, seed: int) -> str:
    stored = f", {resumed:,} of them stored earlier," * bool(resumed)
    return f"{count(made, 'replication')}{stored} in {duration(seconds)} (seed {seed})"


def _audits(number: int) -> str:
    if not number:
        return ""
    return f"Audits gave {count(number, 'replication')} to the leader's rivals, to test for agreement."


def _saving(seconds: float | None) -> str:
    if seconds is None:
        return ""
    if seconds <= 0:
        return "Estimated time saved: none."
    return f"Estimated time saved: {duration(seconds)} of work, against a variant picked at random."
