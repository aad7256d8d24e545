"""Which variant to use, and how surely."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from adaptive_runtime._core.recorded import standings_after
from adaptive_runtime._types.display import Rows, duration
from adaptive_runtime._types.run import Run
from adaptive_runtime._types.standing import Standings
from adaptive_runtime._types.table import Table
from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies._matrix import Performance

_RESAMPLES = 1_000
_CLEAR = 0.95


@dataclass(frozen=True)
class Advice:
    """The one variant to use, and all of them best first."""

    best: str | None
    confidence: float
    sentence: str
    ranked: Sequence[str]


def standings_of(runs: Sequence[Run]) -> Standings:
    """For the machine that made most of a problem's runs."""
    machines = Counter(run.machine for run in runs)
    return standings_after(runs, max(sorted(machines), key=machines.__getitem__))


def advise(table: Table, standings: Mapping[str, Standings]) -> Advice:
    if not any(run.status == "ok" for run in table.runs):
        sentence = "No run finished, so no variant can be recommended. Mend the failures or allow more time."
        return Advice(None, 0.0, sentence, table.variants)
    if len(standings) > 1:
        return _over_problems(table, standings)
    [only] = standings.values()
    sentence, ranked = only.reason, [row.variant for row in only]
    if only[0].lower_bound:
        return Advice(None, 0.0, "No variant can be recommended: those that finished also fail.", ranked)
    if only.best and len(only) > 1:
        lead = "Use" if only.confidence >= _CLEAR else "No variant is clearly the fastest. For now, use"
        sentence = f"{lead} {only.best} ({_verdict(only.confidence, len(only))}). {only.reason}"
    elif only.best:
        sentence = f"No other variant ran, so there is nothing to compare. {only.reason}"
    return Advice(only.best, only.confidence, sentence, ranked)


def _over_problems(table: Table, standings: Mapping[str, Standings]) -> Advice:
    """The lowest total time. It is as sure as it is often the lowest when the problems are drawn again.

    Only measured times can win, and they have to beat the most that can be hoped of the others.
    """
    performance = Performance.of(table)
    performance = performance[np.flatnonzero(~performance.estimated.all(axis=1))]
    costs, untimed = _hopeful_costs(performance, table), performance.estimated.sum(axis=0)
    order = np.lexsort((untimed, costs.sum(axis=0)))
    ranked = list(dict.fromkeys([*(performance.variants[column] for column in order), *table.variants]))
    best = ranked[0]
    if gaps := untimed[order[0]]:
        timed = [performance.variants[column] for column in order if not untimed[column]]
        sentence = (
            f"No one variant can be recommended for every problem. {best} may be the fastest, but has no "
            f"finished run on {gaps:,} of {len(standings):,}. "
            + (f"Of those timed on all, {timed[0]} is the fastest. " if timed else "")
            + "Choose for each problem, or time them all with `survey`."
        )
        return Advice(None, 0.0, sentence, ranked)
    draws = np.random.default_rng(0).multinomial(len(costs), np.full(len(costs), 1 / len(costs)), _RESAMPLES)
    confidence = float(np.mean((draws @ costs[:, order]).argmin(axis=1) == 0))
    won = [one for one in standings.values() if one.best == best and not one[0].lower_bound]
    # A few problems, each a close call, are no surer together than the surest of them.
    if len(won) == len(standings):
        confidence = min(confidence, 1 - float(np.prod([1 - one.confidence for one in won])))
    sentence = (
        f"If one variant must serve every problem, use {best} ({_verdict(confidence, len(ranked))}). "
        f"It leads on {len(won):,} of {len(standings):,}."
    )
    if (least := costs.min(axis=1).sum()) and (gain := costs[:, order[0]].sum() / least) >= 1.05:
        sentence += f" Choosing for each problem is {gain:.3g} times as fast."
    return Advice(best, confidence, sentence, ranked)


def _hopeful_costs(performance: Performance, table: Table) -> FloatArray:
    """A variant that was not timed on a problem ties with the best there, unless it was stopped later."""
    costs = np.where(performance.estimated, np.inf, performance.costs)
    least = costs.min(axis=1)
    for row, column in np.argwhere(performance.estimated):
        runs = table.runs_of(performance.problems[row]).get(performance.variants[column], ())
        costs[row, column] = max([least[row], *(run.seconds for run in runs if run.status == "timeout")])
    return costs


def _verdict(confidence: float, variants: int) -> str:
    """A table does not say which variants were on offer and never tried."""
    if variants == 1:
        return "no other ran"
    return f"{sureness(confidence)} sure among the {variants:,} variants that ran"


def sureness(confidence: float) -> str:
    return "over 99%" if confidence > 0.99 else f"{confidence:.0%}"


def advice_rows(standings: Sequence[Standings]) -> Rows:
    def cells(one: Standings) -> list[str]:
        usable = [row for row in one if row.mean is not None and not row.quarantined]
        if not usable or usable[0].lower_bound:
            return [one.problem, "none finished", "-", "-", "-", "-"]
        best, rival = usable[0], usable[1] if len(usable) > 1 else None
        behind = "-"
        if rival and rival.mean and best.mean:
            behind = "at least " * rival.lower_bound + f"{rival.mean / best.mean:.2f}x"
        second = rival.variant if rival else "-"
        sure = sureness(one.confidence) if len(one) > 1 else "-"
        return [one.problem, best.variant, second, duration(best.mean), sure, behind]

    header = ["problem", "use", "runner-up", "mean", "how sure", "runner-up takes"]
    return Rows(header, [cells(one) for one in standings], labels=3)
