"""A table's runs, made ready to be drawn from."""

import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from adaptive_runtime._core.quarantine import FAILING_SHARE
from adaptive_runtime._replay.virtual import Draw
from adaptive_runtime._types.display import count, some
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.evidence import Evidence
from adaptive_runtime._types.problem import Features
from adaptive_runtime._types.run import Run
from adaptive_runtime._types.table import Table
from adaptive_runtime._types.variant import Variant
from adaptive_runtime.policies._order import as_history, by_seed


@dataclass(frozen=True)
class RecordedProblem:
    """`best` is the variant with the lowest mean time for a replication, which is `best_mean`."""

    name: str
    features: Features
    draws: Mapping[str, Sequence[Draw]]
    best: str
    best_mean: float

    def drawer(self, seed: int, repeat: int) -> Callable[[str], Draw]:
        """Each variant has a stream of its own, so all policies meet the same luck."""
        streams: dict[str, random.Random] = {}

        def draw(variant: str) -> Draw:
            if (stream := streams.get(variant)) is None:
                stream = streams[variant] = random.Random(f"{seed}/{repeat}/{self.name}/{variant}")
            return stream.choice(self.draws[variant])

        return draw


class Recorded:
    """The problems that can be replayed, with a note of whatever cannot."""

    def __init__(self, table: Table) -> None:
        self._runs = [run for run in as_history(table.runs) if _is_whole(run)]
        self.notes: list[str] = []
        if left_out := len(table.runs) - len(self._runs):
            self.notes.append(
                f"Left out {count(left_out, 'run')}: probes, capped runs, races' losers or interrupted."
            )
        options = {run.variant: run.options for run in self._runs}
        self.variants = [
            Variant(name, options=options[name] or _options_in(name)) for name in sorted(options)
        ]
        whole = replace(table, runs=self._runs)
        found = {name: _problem(name, whole) for name in sorted(whole.problems)}
        self.problems = [problem for problem in found.values() if problem]
        why = "no variant reliably ends, or the best takes no time"
        if not self.problems:
            raise InputError(
                f"{table.source} has no problem to replay: on each, {why}. "
                "Give a table with timed runs that ended ok."
            )
        if skipped := sorted(name for name in table.problems if not found.get(name)):
            self.notes.append(f"Left out {count(len(skipped), 'problem')}, such as {skipped[0]!r}: {why}.")
        self.notes += _doubts(self.problems, table)
        self._packed: dict[str, bytes] = {}

    def history_without(self, problem: str) -> Evidence:
        """The evidence of all the other problems' runs."""
        if not self._packed:
            evidence = Evidence()
            for run in self._runs:
                evidence.add(replace(run, machine="", version=""))
            self._packed = evidence.pack()
        return Evidence("wall", {name: packed for name, packed in self._packed.items() if name != problem})


def _is_whole(run: Run) -> bool:
    """A run stopped early on purpose says little of its time, and a capped one that ended is lucky."""
    stopped_early = run.probe or run.capped or (bool(run.race) and run.status == "timeout")
    return not (stopped_early or run.excused or run.status == "interrupted")


def _problem(name: str, table: Table) -> RecordedProblem | None:
    draws, means = {}, {}
    for variant, recorded in sorted(table.runs_of(name).items()):
        runs = by_seed(recorded)
        setup = fmean([run.setup_seconds for run in runs if run.setup_seconds] or [0.0])
        draws[variant] = [Draw(run.seconds / run.slowness, run.status, setup) for run in runs]
        errors = sum(run.status == "error" for run in runs)
        if errors < len(runs):
            mean = sum(run.seconds / run.slowness for run in runs) / (len(runs) - errors)
            means[variant] = (errors > FAILING_SHARE * len(runs), mean)
    if not means:
        return None
    # A variant that fails often would be in quarantine, so it is the best only if all are like it.
    best = min(means, key=means.__getitem__)
    mean = means[best][1]
    return RecordedProblem(name, table.features.get(name, {}), draws, best, mean) if mean else None


def _doubts(problems: Sequence[RecordedProblem], table: Table) -> Iterator[str]:
    """Where the overhead on these runs is not the overhead that real ones would have."""
    if absent := sorted({name for p in problems for name in table.runs_of(p.name) if name not in p.draws}):
        yield (
            f"Not offered where all their runs were left out: {some(absent)}. "
            "Choosing them would cost time that these overheads do not show."
        )
    if unfinished := [p for p in problems if all(draw.status != "ok" for draw in p.draws[p.best])]:
        examples = some([f"{problem.best} on {problem.name}" for problem in unfinished], 3)
        yield (
            f"On {count(len(unfinished), 'problem')} the best variant never finished, and is best only "
            f"because a timeout counts at its cut-off: {examples}."
        )


def _options_in(name: str) -> dict[str, str | float]:
    """The options of a variant named as `grid` names them."""
    items = [item.partition("=") for item in name.split(",")]
    if not all(key and value for key, _, value in items):
        return {}
    return {key.strip(): _number_or_text(value.strip()) for key, _, value in items}


def _number_or_text(text: str) -> str | float:
    try:
        return float(text) if any(map(str.isdecimal, text)) else text
    except ValueError:
        return text
