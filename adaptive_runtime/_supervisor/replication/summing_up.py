"""From the state of the work to what the user sees: the progress bar, and at the end the report."""

import math
import statistics
import time
from collections.abc import Iterator, Sequence

from adaptive_runtime._runtime.engine import Engine
from adaptive_runtime._supervisor.replication.report import Report, Sweep
from adaptive_runtime._supervisor.replication.request import Request
from adaptive_runtime._supervisor.replication.series import Series
from adaptive_runtime._telemetry.progress import MAX_LINES, Progress
from adaptive_runtime._types.display import Rows, count
from adaptive_runtime._types.errors import AllVariantsFailedError
from adaptive_runtime._types.seeds import MAX_REPLICATIONS
from adaptive_runtime._types.standing import Standings, amount, rows_of

MAX_WARNINGS = 10


class SummingUp:
    def __init__(self, request: Request, series: Sequence[Series], engine: Engine, seed: int) -> None:
        self._request, self._series, self._engine, self._seed = request, series, engine, seed
        self._started = time.monotonic()

    def progress(self) -> Progress:
        ended, total = sum(s.ended for s in self._series), sum(s.target for s in self._series)
        if len(self._series) == 1:
            table = rows_of(self._standings(self._series[0]))
        else:
            active = [s for s in self._series if s.ended and s.ended < s.target][:MAX_LINES]
            table = Rows(("problem", "best", "mean", "results"), [self._line(s) for s in active], labels=2)
        if (budget := self._request.seconds) is not None:
            total = min(total, math.ceil(ended * budget / (time.monotonic() - self._started)))
        return Progress(
            ended, max(ended, total) if total < MAX_REPLICATIONS else None, "replications", [table]
        )

    def sweep(self) -> Sweep:
        seconds = time.monotonic() - self._started
        reports = {series.problem.name: self._report(series, seconds) for series in self._series}
        named = "{}: {}" if len(reports) > 1 else "{1}"
        warnings = [named.format(name, text) for name, report in reports.items() for text in report.warnings]
        if len(warnings) > MAX_WARNINGS:
            warnings[MAX_WARNINGS:] = [
                f"The problems' own reports have {len(warnings) - MAX_WARNINGS:,} more."
            ]
        return Sweep(reports, self._seed, seconds, tuple(warnings))

    def check_for_results(self) -> None:
        if not any(series.given for series in self._series) and (first := self._series[0]).failed:
            causes = first.failed[0].error.replace("\n", "\n  ")
            raise AllVariantsFailedError(
                f"Every variant failed on problem {first.problem.name!r}, on each of "
                f"{count(len(first.failed), 'seed')}. Mend one of them, or add another.\n  {causes}"
            )

    def _standings(self, series: Series) -> Standings:
        with self._engine.lock:
            return self._engine.core.standings(series.problem.name)

    def _line(self, series: Series) -> tuple[str, ...]:
        standings = self._standings(series)
        mean = amount(standings[0].mean, standings.cost_name)
        return series.problem.name, standings.best or "-", mean, f"{series.ended:,}"

    def _report(self, series: Series, seconds: float) -> Report:
        standings = self._standings(series)
        disagreement = series.agreement.test(len(self._series))
        return Report(
            problem=series.problem.name,
            seed=self._seed,
            count=series.given.total(),
            resumed=series.resumed,
            moved=series.moved,
            failed=tuple(sorted(series.failed, key=lambda done: done.index)),
            seconds=seconds,
            time_saved=_time_saved(series, standings),
            estimate=series.estimator.estimate(),
            disagreement=disagreement,
            standings=standings,
            warnings=(*self._doubts(series, standings), *map(str, filter(None, [disagreement]))),
            replications=tuple(sorted(series.kept, key=lambda done: done.index)),
            runs=tuple(series.runs),
        )

    def _doubts(self, series: Series, standings: Standings) -> Iterator[str]:
        if series.moved and not self._request.same_result:
            causes = "".join(f" {s.variant} is quarantined: {s.cause}" for s in standings if s.quarantined)
            yield (
                f"An error or a timeout moved {count(series.moved, 'replication')} to another variant. "
                f"If failing goes with the outcome, the results are biased.{causes[:600]}"
            )
        if series.failed:
            first = series.failed[0]
            yield (
                f"{count(len(series.failed), 'replication')} failed under every variant, so the rest may be "
                f"biased.{' The problem was given up.' * series.is_hopeless} "
                f"For seed {first.seed}: {first.error[:600].replace(chr(10), '; ')}"
            )
        if len(series.failed) + series.given.total() < series.next_index and not series.is_hopeless:
            yield "The work was stopped, and the replications that had ended lean towards the quick ones."
        elif self._request.wants_precision and not series.is_precise:
            yield "The precision was not reached. Allow more replications or more time."


def _time_saved(series: Series, standings: Standings) -> float | None:
    means = [
        standing.mean for standing in standings if standing.mean is not None and not standing.quarantined
    ]
    made = series.given.total() - series.resumed
    if standings.cost_name != "wall" or len(means) < 2 or not made:
        return None
    return made * statistics.fmean(means) - series.spent
