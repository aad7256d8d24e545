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
from adaptive_runtime._types.display import Rows, count, some
from adaptive_runtime._types.errors import AllVariantsFailedError
from adaptive_runtime._types.seeds import MAX_REPLICATIONS
from adaptive_runtime._types.standing import Standings, amount, rows_of

MAX_WARNINGS = 10
MAX_CAUSE_LENGTH = 600


class SummingUp:
    def __init__(
        self, request: Request, series: Sequence[Series], engine: Engine, seed: int, traps: Sequence[str]
    ) -> None:
        self._request, self._series, self._engine, self._seed = request, series, engine, seed
        self._traps, self._started = traps, time.monotonic()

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
        own = ((name, text) for name, report in reports.items() for text in report.warnings)
        warnings = [
            *self._traps,
            *(named.format(name, text) for name, text in own if text not in self._traps),
        ]
        if len(warnings) > MAX_WARNINGS:
            warnings[MAX_WARNINGS:] = [
                f"The problems' own reports have {len(warnings) - MAX_WARNINGS:,} more."
            ]
        return Sweep(reports, self._seed, seconds, (*self._unreached(seconds), *warnings))

    def check_for_results(self) -> None:
        if not any(series.given for series in self._series) and (first := self._series[0]).failed:
            causes = first.failed[0].error.replace("\n", "\n  ")
            raise AllVariantsFailedError(
                f"Every variant failed on problem {first.problem.name!r}, on each of "
                f"{count(len(first.failed), 'seed')}. Mend one of them, or add another.\n  {causes}"
            )

    def _unreached(self, seconds: float) -> Iterator[str]:
        names = [series.problem.name for series in self._series if not series.next_index]
        if names and seconds >= (self._request.seconds or math.inf):
            yield (
                f"The time ran out with no result for {len(names):,} of "
                f"{count(len(self._series), 'problem')}: {some(names)}. Allow more seconds."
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
            audits=series.audits,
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
        yield from (*self._traps, *_nans(series), *_mixed_versions(series))
        if series.invalid:
            yield (
                f"The present check of validity refuses {count(series.invalid, 'stored result')}, which the "
                "experiment keeps and this report includes. To start afresh, give the experiment a new name."
            )
        if series.moved and not self._request.same_result:
            causes = "".join(f" {s.variant} is quarantined: {s.cause}" for s in standings if s.quarantined)
            yield (
                f"An error or a timeout moved {count(series.moved, 'replication')} to another variant. "
                f"If failing goes with the outcome, the results are biased.{_excerpt(causes)}"
            )
        if series.failed:
            first = series.failed[0]
            yield (
                f"{count(len(series.failed), 'replication')} failed under every variant, so the rest may be "
                f"biased.{' The problem was given up.' * series.is_hopeless} "
                f"For seed {first.seed}: {_excerpt(first.error)}"
            )
        if len(series.failed) + series.given.total() < series.next_index and not series.is_hopeless:
            yield "The work was stopped, and the replications that had ended lean towards the quick ones."
        elif self._request.wants_precision and not series.is_precise:
            yield "The precision was not reached. Allow more replications or more time."


def _nans(series: Series) -> Iterator[str]:
    if nans := series.agreement.nans:
        shares = [f"{nans[name]:,} of {given:,} under {name}" for name, given in series.given.most_common()]
        yield (
            f"The measure is NaN for {count(nans.total(), 'result')}: {some(shares)}. The estimate and the "
            "test of agreement leave them out. If such a result is wrong, refuse it with valid=."
        )


def _mixed_versions(series: Series) -> Iterator[str]:
    for variant, versions in series.outdated.items():
        earlier = some([f"{number:,} from version {version!r}" for version, number in versions.items()])
        yield (
            f"{variant} has changed since it gave some of the results: {earlier}, and "
            f"{series.given[variant] - versions.total():,} from the present one. If the change alters "
            "results, give the experiment a new name."
        )


def _excerpt(causes: str) -> str:
    """On one line, and with both ends, since a remedy comes last."""
    text, half = "; ".join(filter(None, causes.splitlines())), MAX_CAUSE_LENGTH // 2
    return text if len(text) <= MAX_CAUSE_LENGTH else f"{text[:half]} … {text[-half:]}"


def _time_saved(series: Series, standings: Standings) -> float | None:
    means = [
        standing.mean for standing in standings if standing.mean is not None and not standing.quarantined
    ]
    made = series.given.total() - series.resumed
    if standings.cost_name != "wall" or len(means) < 2 or not made:
        return None
    return made * statistics.fmean(means) - series.spent
