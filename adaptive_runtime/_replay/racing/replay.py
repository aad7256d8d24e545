"""Racing the problems of a table one after another in virtual time, from an empty history."""

import random
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from statistics import fmean

import numpy as np

from adaptive_runtime._core.racing.core import RaceCore
from adaptive_runtime._core.racing.rules import Rules
from adaptive_runtime._history.folder import PathLike
from adaptive_runtime._replay.racing.virtual import Grant, VirtualRace, draw
from adaptive_runtime._selectors.given import as_selector
from adaptive_runtime._tables.read import FeatureSource, TableSource, read_table
from adaptive_runtime._types import checks
from adaptive_runtime._types.display import Displayed, Rows, count, duration
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.evidence import Evidence
from adaptive_runtime._types.run import Run
from adaptive_runtime._types.seeds import Seeds
from adaptive_runtime._types.selector import Predictor
from adaptive_runtime._types.table import Table
from adaptive_runtime._types.variant import Variant
from adaptive_runtime.policies._matrix import PENALTY
from adaptive_runtime.policies._order import by_seed
from adaptive_runtime.policies.allocators import FixedShares, IntraProblem, Uniform
from adaptive_runtime.policies.allocators._catalogue import AllocatorLike

_BLIND_TO_FEATURES = (Uniform, FixedShares, IntraProblem)


@dataclass(frozen=True)
class Baseline:
    """A way of solving the problems to compare the races with. `solved` is a mean over the repeats."""

    name: str
    par10: float
    solved: float


@dataclass(frozen=True, repr=False)
class RaceReplay(Displayed):
    """How an allocator did on a table.

    Attributes:
        cutoff: An unsolved problem counts as ten times this.
        gap_closed: 0 for the single best variant and 1 for the oracle. None if those two are the same.
    """

    allocator: str
    cores: int
    problems: int
    repeats: int
    cutoff: float
    par10: float
    solved: float
    gap_closed: float | None
    single_best: Baseline
    oracle: Baseline
    _slices: Sequence[Grant] = field(default=(), compare=False)

    @property
    def slices(self) -> Sequence[Grant]:
        """Each grant of processor time in the first repeat, in order, as (problem, variant, seconds)."""
        return self._slices

    def _blocks(self) -> Sequence[str | Rows]:
        def row(name: str, of: "Baseline | RaceReplay", gap: float | None) -> list[str]:
            closed = "-" if self.gap_closed is None else f"{gap:.2f}"
            return [name, f"{of.par10:.6g} s", f"{round(of.solved, 1):,g}", closed]

        rows = [
            row(self.allocator, self, self.gap_closed),
            row(f"single best ({self.single_best.name})", self.single_best, 0),
            row("oracle", self.oracle, 1),
        ]
        return [
            f"{count(self.problems, 'problem')} raced on {count(self.cores, 'core')}, "
            f"cut off at {duration(self.cutoff)}.",
            Rows(["", "PAR10", "solved", "gap closed"], rows),
        ]


def replay_races(
    table: TableSource,
    allocator: AllocatorLike = "auto",
    *,
    features: FeatureSource | None = None,
    cores: int = 1,
    seed: int = 1,
    repeats: int = 1,
    charge_features: bool = False,
    seeds: int | Mapping[str, int] = 1,
    restarts: bool | Collection[str] = False,
    selector: Predictor | PathLike | None = None,
) -> RaceReplay:
    """Race each of a table's problems once, in shuffled order, learning only from what the races reveal.

    A variant that has no run on a problem stays out of that race.

    Args:
        repeats: How many passes to average, each in another order and from an empty history.
        charge_features: Start each race late by the time that its features took, if the allocator uses them.
    """
    table, seed = read_table(table, features), checks.whole_number("seed", seed, least=None)
    rules = Rules(allocator, cores, table.cutoff, seeds, restarts)
    if charge_features and not table.feature_costs:
        raise InputError(f"{table.source} records no feature costs. Replay it without charging them.")
    charged = (
        table.feature_costs if charge_features and not isinstance(rules.resolved, _BLIND_TO_FEATURES) else {}
    )
    recorded, loaded = _usable_runs(table), as_selector(selector)
    passes = [
        _Pass(table, recorded, seed + repeat).play(rules, charged, loaded)
        for repeat in range(checks.whole_number("repeats", repeats))
    ]
    cutoff = table.cutoff or max(run.seconds for run in table.runs)

    def score(name: str, times: np.ndarray) -> Baseline:
        solved = np.isfinite(times)
        return Baseline(name, fmean(np.where(solved, times, PENALTY * cutoff)), int(solved.sum()) / repeats)

    alone = np.array([times for played in passes for times in played.alone])
    name = allocator if isinstance(allocator, str) else type(rules.resolved).__name__
    ours = score(name, np.array([time for played in passes for time in played.raced]))
    best = min(map(score, sorted(table.variants), alone.T), key=lambda baseline: baseline.par10)
    oracle = score("oracle", alone.min(axis=1))
    gap = best.par10 - oracle.par10
    closed = (best.par10 - ours.par10) / gap if gap > 0 else None
    return RaceReplay(
        name,
        rules.cores,
        len(recorded),
        repeats,
        cutoff,
        ours.par10,
        ours.solved,
        closed,
        best,
        oracle,
        passes[0].grants,
    )


@dataclass
class _Pass:
    """One pass. A time is infinite for a problem left unsolved."""

    table: Table
    recorded: Mapping[str, Mapping[str, Sequence[Run]]]
    seed: int
    raced: list[float] = field(default_factory=list)
    alone: list[list[float]] = field(default_factory=list)
    grants: list[Grant] = field(default_factory=list)

    def play(self, rules: Rules, charged: Mapping[str, float], selector: Predictor | None) -> "_Pass":
        evidence, variants = Evidence(), sorted(self.table.variants)
        core = RaceCore([Variant(name) for name in variants], evidence, selector=selector)
        order = sorted(self.recorded)
        random.Random(self.seed).shuffle(order)
        for problem in order:
            runs, features = self.recorded[problem], self.table.features.get(problem, {})
            seed = Seeds(self.seed, problem).replication(0)
            contest = core.start(problem, features, rules, seed=seed, allowed=runs)
            contest.state.elapsed = charged.get(problem, 0.0)
            race = VirtualRace(contest, problem, features, runs)
            won_at = race.play()
            for run in race.runs:
                evidence.add(run)
            self.grants += race.grants
            self.raced.append(np.inf if won_at is None else won_at)
            self.alone.append([_time_alone(runs.get(name), seed) for name in variants])
        return self


def _time_alone(runs: Sequence[Run] | None, seed: int) -> float:
    return run.seconds if runs and (run := draw(runs, seed)).status == "ok" else np.inf


def _usable_runs(table: Table) -> dict[str, dict[str, list[Run]]]:
    """The runs by problem and variant. One that was interrupted or capped does not show how it ends."""
    usable: dict[str, dict[str, list[Run]]] = {}
    for run in by_seed(table.runs):
        if not (run.status == "interrupted" or run.probe or run.capped):
            is_late = table.cutoff is not None and run.seconds > table.cutoff
            kept = replace(run, status="timeout") if is_late else run
            usable.setdefault(run.problem, {}).setdefault(run.variant, []).append(kept)
    if not usable:
        raise InputError(
            f"Every run in {table.source} was interrupted or capped. Give runs that were left to end."
        )
    return {problem: dict(sorted(runs.items())) for problem, runs in usable.items()}
