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
    [(machine, _)] = Counter(run.machine for run in runs).most_common(1)
    return standings_after(runs, machine)


def advise(table: Table, standings: Mapping[str, Standings]) -> Advice:
    if not any(run.status == "ok" for run in table.runs):
        sentence = "No run finished, so no variant can be recommended. Mend the failures or allow more time."
        return Advice(None, 0.0, sentence, table.variants)
    if len(standings) > 1:
        return _over_problems(table, standings)
    [only] = standings.values()
    sentence = only.reason
    if only.best and len(only) > 1:
        lead = "Use" if only.confidence >= _CLEAR else "No variant is clearly the fastest. For now, use"
        sentence = f"{lead} {only.best} ({sureness(only.confidence)} sure). {only.reason}"
    return Advice(only.best, only.confidence, sentence, [row.variant for row in only])


def _over_problems(table: Table, standings: Mapping[str, Standings]) -> Advice:
    """The lowest total time. It is as sure as it is often the lowest when the problems are drawn again."""
    performance = Performance.of(table)
    costs, rng = performance.costs, np.random.default_rng(0)
    order = np.argsort(costs.sum(axis=0), kind="stable")
    draws = rng.multinomial(len(costs), np.full(len(costs), 1 / len(costs)), _RESAMPLES)
    confidence = float(np.mean((draws @ costs).argmin(axis=1) == order[0]))
    ranked = list(dict.fromkeys([*(performance.variants[column] for column in order), *table.variants]))
    best = ranked[0]
    won = [one for one in standings.values() if one.best == best and not one[0].lower_bound]
    # A few problems, each a close call, are no surer together than the surest of them.
    if len(won) == len(standings):
        confidence = min(confidence, 1 - float(np.prod([1 - one.confidence for one in won])))
    sentence = (
        f"If one variant must serve every problem, use {best} ({sureness(confidence)} sure). "
        f"It leads on {len(won):,} of {len(standings):,}."
    )
    if guessed := int(performance.estimated[:, order[0]].sum()):
        sentence += f" Its time on {guessed:,} is an estimate, for want of a finished run."
    if (least := costs.min(axis=1).sum()) and (gain := costs[:, order[0]].sum() / least) >= 1.05:
        sentence += f" Choosing for each problem is {gain:.3g} times as fast."
    return Advice(best, confidence, sentence, ranked)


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
        return [one.problem, best.variant, second, duration(best.mean), sureness(one.confidence), behind]

    header = ["problem", "use", "runner-up", "mean", "how sure", "runner-up takes"]
    return Rows(header, [cells(one) for one in standings], labels=3)
