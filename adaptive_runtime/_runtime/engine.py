"""The engine: the decision core, with every run written to the history and shown to watchers."""

import itertools
import os
import threading
import time
from collections.abc import Callable, Iterable, Sequence
from typing import TypedDict, Unpack

from adaptive_runtime._core.core import Core, Decision
from adaptive_runtime._history.folder import PathLike
from adaptive_runtime._history.log import History
from adaptive_runtime._history.marks import read_marks, write_marks
from adaptive_runtime._history.owed import Owed, account
from adaptive_runtime._history.tolerance import Tolerance
from adaptive_runtime._runtime.life_cycle import heed
from adaptive_runtime._selectors.given import as_selector
from adaptive_runtime._telemetry import log
from adaptive_runtime._telemetry.metrics.attaching import MetricsLike, check_metrics, watch
from adaptive_runtime._telemetry.watcher import Watcher
from adaptive_runtime._types.errors import HistoryError, warn
from adaptive_runtime._types.evidence import Evidence
from adaptive_runtime._types.life_cycle import Mark
from adaptive_runtime._types.machine import machine_name
from adaptive_runtime._types.problem import Features
from adaptive_runtime._types.run import Run, draft_run
from adaptive_runtime._types.selector import Predictor
from adaptive_runtime._types.variant import Variant
from adaptive_runtime.policies.bandits._catalogue import PolicyLike, ignores_selectors

MAX_OPEN_RUNS = 100_000


class Terms(TypedDict, total=False):
    """What a `Core` is told besides its variants and its policy."""

    seed: int | None
    horizon: int | None
    probes: bool
    same_result: bool
    workers: int
    first_cap: float | None


class Engine:
    """What `Runtime` and `Supervisor` share. Hold `lock` to use it, or its `core`, from several threads.

    Attributes:
        open: The runs that have begun and not ended, by id, oldest first.
        owed: The replications that a cap has stopped, and that nobody has begun again.
        tolerance: Knows of any failure to write the history.
    """

    def __init__(
        self,
        variants: Sequence[Variant],
        policy: PolicyLike = "auto",
        *,
        history: PathLike | None = None,
        sync: bool = False,
        cost_name: str = "wall",
        machine: str | None = None,
        seed: int | None = None,
        horizon: int | None = None,
        probes: bool = False,
        same_result: bool = False,
        selector: Predictor | PathLike | None = None,
        workers: int = 1,
        metrics: MetricsLike | None = None,
    ) -> None:
        check_metrics(metrics)
        self.lock = threading.RLock()
        self.variants = {variant.name: variant for variant in variants}
        self.machine = machine or machine_name()
        self.open: dict[str, Run] = {}
        self.watchers: list[Watcher] = []
        self.tolerance = Tolerance()
        self.history = None if history is None else History(history, cost_name=cost_name, sync=sync)
        self._token = self.history.token if self.history else os.urandom(6).hex()
        self._issued = 0
        self.owed: Owed = self.history.owed if self.history else {}
        try:
            self.selector = as_selector(selector, self.variants)
            self.evidence = self.history.evidence if self.history else Evidence(cost_name)
            self.configure(
                policy, seed=seed, horizon=horizon, probes=probes, same_result=same_result, workers=workers
            )
            if metrics is not None:
                name = self.history.folder.name if self.history else ""
                self.watchers.append(watch(self, metrics, name or "default"))
        except BaseException:
            self.close()
            raise

    def configure(self, policy: PolicyLike, variants: Sequence[Variant] = (), **terms: Unpack[Terms]) -> None:
        """Decide in another way from now on, on the same evidence. Any `variants` are added or replaced."""
        known = self.variants | {variant.name: variant for variant in variants}
        self.core = self.core_for(tuple(known.values()), policy, **terms)
        self.variants = known
        if self.selector and ignores_selectors(self.core.policy):
            warn("Of the built-in policies only auto starts from a selector. Leave out the policy to use it.")
        for draft in self.open.values():
            self.core.impose(draft.problem, draft.variant)

    def core_for(self, variants: Sequence[Variant], policy: PolicyLike, **terms: Unpack[Terms]) -> Core:
        """A new core on this engine's evidence, which heeds the history's marks."""
        core = Core(
            variants, policy, evidence=self.evidence, machine=self.machine, selector=self.selector, **terms
        )
        if self.history:
            heed(core, read_marks(self.history.folder))
        return core

    def choose(
        self,
        problem: str,
        features: Features | None = None,
        allowed: Iterable[str] | None = None,
        remaining: int | None = None,
        may_probe: bool = True,
    ) -> Decision:
        started = time.perf_counter() if self.watchers else 0.0
        decision = self.core.choose(problem, features, allowed, remaining, may_probe)
        for watcher in self.watchers:
            watcher.decided(time.perf_counter() - started)
        if log.wants_debug():
            variant, probe, cap = decision.variant.name, decision.probe, decision.cap
            log.debug("decision", problem=problem, variant=variant, probe=probe, cap=cap)
        return decision

    def new_id(self) -> str:
        self._issued += 1
        return f"{self._token}-{self._issued}"

    def move_away(self) -> None:
        """In a fork: issue ids that no relative will, under a lock that no lost thread can be holding."""
        self._issued += int.from_bytes(os.urandom(6))
        self.lock = threading.RLock()

    def has_issued(self, run_id: str) -> bool:
        """Whether the id came from this engine, or from an earlier one on the same history."""
        token, _, number = run_id.partition("-")
        if not (number.isdecimal() and len(number) < 20):
            return False
        if token == self._token:
            return 0 < int(number) <= self._issued
        return self.history is not None and token in self.history.writers

    def draft(
        self,
        problem: str,
        variant: Variant,
        seed: int | None,
        features: Features,
        probe: bool = False,
        replication: int | None = None,
        capped: bool = False,
        race: str = "",
    ) -> Run:
        """A run about to begin, as the history will show it if nothing more is heard."""
        run_id, machine, now = self.new_id(), self.machine, time.time()
        return draft_run(
            run_id, problem, variant, seed, features, machine, now, probe, replication, race, capped
        )

    def begin(self, drafts: Sequence[Run]) -> None:
        """Past `MAX_OPEN_RUNS`, the oldest end as `interrupted`."""
        for draft in drafts:
            if len(self.open) >= MAX_OPEN_RUNS:
                self.end([next(iter(self.open.values()))])
            self.open[draft.id] = draft
            if self.owed:
                account(self.owed, draft)
        if self.history:
            self._write(self.history.begin, drafts)

    def end(self, runs: Sequence[Run], chosen: bool = True, strict: bool = False) -> None:
        """Record runs, and learn from them.

        Args:
            chosen: The core counts these runs as in flight, because it chose them or they were imposed.
            strict: If the history cannot be written, raise and change nothing, rather than warn and go on.
        """
        if self.history and runs:
            self._write(self.history.append, runs, strict)
        for run in runs:
            self.open.pop(run.id, None)
            if run.capped or self.owed:
                account(self.owed, run)
            if run.status == "error":
                self._observe_failure(run, chosen)
            else:
                self.core.observe(run, chosen)
            for watcher in self.watchers:
                watcher.ended(run)

    def withdraw(self, drafts: Sequence[Run]) -> None:
        """These chosen runs never started, and never will."""
        if self.history:
            self._write(self.history.withdraw, drafts)
        for draft in drafts:
            del self.open[draft.id]
            self.core.withdraw(draft.problem, draft.variant)

    def expire(self, before: float) -> None:
        """Stop waiting for the runs that began before this date.

        Nothing is written: the history has them as `interrupted`, and still takes a late word.
        """
        for draft in list(itertools.takewhile(lambda run: (run.date or 0) < before, self.open.values())):
            del self.open[draft.id]
            self.core.withdraw(draft.problem, draft.variant)
            for watcher in self.watchers:
                watcher.ended(draft)

    def quarantine(self, problem: str, variant: str, cause: str) -> None:
        if variant not in self.core.quarantined(problem):
            self.core.quarantine(problem, variant, cause)
            self._announce_quarantine(problem, variant, cause)

    def reinstate(self, variant: str, problem: str | None = None) -> None:
        """Lift a quarantine. Lifting it for all problems also ends a mark that left the variant out."""
        if self.history and problem is None and variant in self.core.left_out:
            write_marks(self.history.folder, [Mark(variant, "untested", "reinstated", date=time.time())])
        self.core.reinstate(variant, problem)

    def close(self) -> None:
        """Runs that are still open stay `interrupted` in the history, unless a later engine ends them."""
        if self.history:
            self.history.close()
        for watcher in self.watchers:
            watcher.closed()

    def _observe_failure(self, run: Run, chosen: bool) -> None:
        log.warning("failure", problem=run.problem, variant=run.variant, seed=run.seed, error=run.error)
        was_quarantined = run.variant in self.core.quarantined(run.problem)
        self.core.observe(run, chosen=chosen)
        if not was_quarantined and run.variant in self.core.quarantined(run.problem):
            self._announce_quarantine(run.problem, run.variant, run.error)

    def _announce_quarantine(self, problem: str, variant: str, cause: str) -> None:
        log.warning("quarantine", problem=problem, variant=variant, cause=cause)
        for watcher in self.watchers:
            watcher.quarantined(problem, variant)

    def _write(
        self, write: Callable[[Sequence[Run]], None], runs: Sequence[Run], strict: bool = False
    ) -> None:
        try:
            write(runs)
        except HistoryError as error:
            for watcher in self.watchers:
                watcher.write_failed()
            log.warning("history_write_failed", error=str(error))
            if strict:
                raise
            self.tolerance.excuse(error)
