"""`Runtime`: ask which variant to run, and tell how it went."""

import os
import time
import weakref
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, Self

from adaptive_runtime._history.folder import PathLike
from adaptive_runtime._runtime.block import Block
from adaptive_runtime._runtime.engine import Engine
from adaptive_runtime._runtime.seeding import Seeding
from adaptive_runtime._telemetry.metrics.attaching import MetricsLike
from adaptive_runtime._types import checks
from adaptive_runtime._types.checks import non_negative
from adaptive_runtime._types.choice import Choice, new_choice
from adaptive_runtime._types.cost import Cost, name_of_cost, with_cost
from adaptive_runtime._types.errors import InputError, unknown
from adaptive_runtime._types.problem import DEFAULT_PROBLEM, Features, Problem, as_features
from adaptive_runtime._types.quick import quick_tuple
from adaptive_runtime._types.run import Measured, Run, Status, as_status
from adaptive_runtime._types.seeds import as_seed
from adaptive_runtime._types.selector import Predictor
from adaptive_runtime._types.standing import Standings
from adaptive_runtime._types.variant import Variants, as_variants
from adaptive_runtime.policies.bandits._catalogue import PolicyLike

if TYPE_CHECKING:
    from adaptive_runtime._runtime.racing.race import Race
    from adaptive_runtime.policies.allocators._catalogue import AllocatorLike


_measured = quick_tuple(Measured)
_RUNTIMES: "weakref.WeakSet[Runtime]" = weakref.WeakSet()


class Runtime:
    """Chooses a variant for each replication in a host's own loop. Any number of threads may share one.

    Args:
        variants: Names, a mapping with names as its keys, or a `grid`.
        policy: A policy, or its name with any parameters, as in "epsilon-greedy:epsilon=0.1".
        history: A folder in which to log every run. What it already holds informs the choices.
        seed: Fixes the replications' seeds and the policy's own randomness.
        horizon: How many replications to expect of each problem.
        probes: The host promises to stop a probe at `choice.cap`, and to drop its output.
        same_result: The result does not depend on the variant, and the host promises to stop any run at
            `choice.cap`. A later choice then has the stopped replication's seed again.
        cost: What to minimise: "wall", "processor", "memory", or a function `(run, result) -> float`.
        common_seeds: Give every problem the same seeds.
        selector: A trained selector, or its file, to start from.
        sync: Put each run on disk before `tell` returns, rather than within a second.
        metrics: A Prometheus registry to report to, or a port on which to serve metrics on loopback.

    Attributes:
        seed: The one given, or else a fresh one.
    """

    def __init__(
        self,
        variants: Variants,
        policy: PolicyLike = "auto",
        history: PathLike | None = None,
        seed: int | None = None,
        horizon: int | None = None,
        probes: bool = False,
        *,
        same_result: bool = False,
        cost: Cost = "wall",
        common_seeds: bool = False,
        selector: Predictor | PathLike | None = None,
        sync: bool = False,
        metrics: MetricsLike | None = None,
    ) -> None:
        self.seed = as_seed(seed)
        self._cost, self._cost_name = cost, name_of_cost(cost)
        self._seeding = Seeding(self.seed, common=common_seeds)
        self._closed = False
        self._engine = Engine(
            as_variants(variants),
            policy,
            history=history,
            sync=sync,
            cost_name=self._cost_name,
            seed=self.seed,
            horizon=None if horizon is None else checks.whole_number("horizon", horizon),
            probes=probes,
            same_result=same_result,
            selector=selector,
            metrics=metrics,
        )
        _RUNTIMES.add(self)

    def ask(
        self,
        problem: str | Problem = DEFAULT_PROBLEM,
        features: Mapping[str, Any] | None = None,
        allowed: Iterable[str] | None = None,
    ) -> Choice:
        """Choose the variant for the next run, from those `allowed` if that is given."""
        name, known = described(problem, features)
        if isinstance(allowed, str):
            allowed = [allowed]
        engine = self._engine
        with engine.lock:
            self._check_open()
            decision = engine.choose(name, known, allowed)
            variant, probe, cap = decision.variant, decision.probe, decision.cap
            index, seed = (None, self._seeding.probe(name)) if probe else self._seeding.replication(name)
            draft = engine.draft(name, variant, seed, known, probe, index, cap is not None)
            engine.begin([draft])
        return new_choice(draft.id, name, variant.name, dict(variant.options), seed, probe, cap)

    def tell(
        self,
        choice: Choice | str,
        seconds: float,
        status: Status = "ok",
        *,
        error: str = "",
        processor_seconds: float | None = None,
        peak_memory: int | None = None,
        setup_seconds: float = 0.0,
        result: Any = None,
    ) -> bool:
        """Report how a choice's run ended. Returns False, and does nothing, if it had been told already.

        `seconds` is the wall time without any set-up. `result` is only passed to your cost function.
        If the history cannot be written this raises `HistoryError`, and the choice can be told again.
        """
        seconds = non_negative("seconds", seconds)
        setup_seconds = non_negative("setup_seconds", setup_seconds)
        if processor_seconds is not None:
            processor_seconds = non_negative("processor_seconds", processor_seconds)
        if peak_memory is not None:
            peak_memory = min(int(non_negative("peak_memory", peak_memory)), 2**63)
        measured = _measured(
            (seconds, as_status(status), str(error), processor_seconds, peak_memory, setup_seconds, False)
        )
        return self._end(choice, measured, result, strict=True)

    def replication(
        self,
        problem: str | Problem = DEFAULT_PROBLEM,
        features: Mapping[str, Any] | None = None,
        allowed: Iterable[str] | None = None,
    ) -> Block:
        """A block that asks on entry, and tells its own time on exit. An exception in it is an error run."""
        if self._cost_name == "memory":
            raise InputError("A block cannot measure memory. Use ask, and tell(..., peak_memory=...).")
        return Block(lambda: self.ask(problem, features, allowed), self._end)

    def race(
        self,
        problem: str | Problem = DEFAULT_PROBLEM,
        features: Mapping[str, Any] | None = None,
        allowed: Iterable[str] | None = None,
        *,
        allocator: "AllocatorLike" = "auto",
        cores: int = 1,
        timeout: float | None = None,
    ) -> "Race":
        """Begin a race whose variants the host runs itself, by the turns that the race gives it."""
        from adaptive_runtime._core.racing.rules import Rules
        from adaptive_runtime._runtime.racing.race import Race

        (name, known), rules = described(problem, features), Rules(allocator, cores, timeout)
        with self._engine.lock:
            self._check_open()
            _, seed = self._seeding.replication(name)
            return Race(self._engine, name, known, rules, seed, allowed, self._check_open)

    def standings(self, problem: str | Problem = DEFAULT_PROBLEM) -> Standings:
        """How the variants compare on a problem, best first."""
        with self._engine.lock:
            return self._engine.core.standings(name_of(problem))

    def quarantine(self, variant: str, problem: str | Problem = DEFAULT_PROBLEM, cause: str = "") -> None:
        """Stop choosing a variant for a problem, as happens by itself when one keeps failing."""
        with self._engine.lock:
            self._engine.quarantine(name_of(problem), self._known(variant), cause or "the host asked for it")

    def reinstate(self, variant: str, problem: str | Problem | None = None) -> None:
        """Lift a variant's quarantine, for one problem or for all."""
        with self._engine.lock:
            self._engine.reinstate(self._known(variant), None if problem is None else name_of(problem))

    def close(self) -> None:
        """Put the history on disk. Choices that were never told are left `interrupted`."""
        with self._engine.lock:
            if not self._closed:
                self._closed = True
                self._engine.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _end(
        self, choice: Choice | str, measured: Measured, result: Any = None, strict: bool = False
    ) -> bool:
        run_id = choice.id if isinstance(choice, Choice) else choice
        engine = self._engine
        with engine.lock:
            self._check_open()
            if (draft := self._draft_of(run_id)) is None:
                return False
            run = measured.complete(draft, time.time())
            if self._cost_name != "wall":
                self._check_cost_is_known(run := with_cost(run, result, self._cost))
            is_ours = run_id in engine.open
            engine.end([run], is_ours, strict)
            if run.capped and is_ours and run.status == "timeout" and run.replication is not None:
                self._seeding.redo(run.problem, run.replication)
        return True

    def _draft_of(self, run_id: object) -> Run | None:
        """The open run with this id, perhaps an earlier process's, or None if it has ended."""
        engine = self._engine
        if isinstance(run_id, str):
            if draft := engine.open.get(run_id) or (engine.history and engine.history.unfinished.get(run_id)):
                return draft
            if engine.has_issued(run_id):
                return None
        raise InputError(
            f"{run_id!r} is not a choice of this runtime. Tell the choice that ask gave, or its id."
        )

    def _check_cost_is_known(self, run: Run) -> None:
        if run.status == "ok" and run.cost_as(self._cost_name) is None:
            argument = "peak_memory" if self._cost_name == "memory" else "processor_seconds"
            raise InputError(f"This runtime's cost is {self._cost_name!r}. Pass {argument} to tell.")

    def _known(self, variant: str) -> str:
        if variant not in self._engine.variants:
            raise unknown("variant", variant, self._engine.variants)
        return variant

    def _check_open(self) -> None:
        if self._closed:
            raise InputError("This runtime is closed. Make a new one on the same history.")


def name_of(problem: str | Problem) -> str:
    return problem.name if isinstance(problem, Problem) else checks.label("The problem's name", problem)


def described(problem: str | Problem, features: Mapping[str, Any] | None) -> tuple[str, Features]:
    if isinstance(problem, Problem):
        return problem.name, problem.features if features is None else as_features(features)
    return checks.label("The problem's name", problem), {} if features is None else as_features(features)


def _part_from_the_parent() -> None:
    """Every fork of a host would otherwise hand out the same seeds, and so repeat the same replications."""
    for runtime in _RUNTIMES:
        runtime._seeding.move_away()
        runtime._engine.move_away()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_part_from_the_parent)
