"""Warm workers and an engine, which `Supervisor` and the blocking calls both work through."""

import contextlib
import functools
import threading
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any, Self, TypedDict

from adaptive_runtime._history.experiment import Experiment
from adaptive_runtime._history.folder import PathLike, as_folder
from adaptive_runtime._runtime.engine import Engine
from adaptive_runtime._supervisor.backends import open_backend
from adaptive_runtime._supervisor.drive import drive
from adaptive_runtime._supervisor.inline import Inline
from adaptive_runtime._supervisor.packing import Packing
from adaptive_runtime._supervisor.replication.outlet import Outlet
from adaptive_runtime._supervisor.replication.plan import Replicator
from adaptive_runtime._supervisor.replication.report import Sweep
from adaptive_runtime._supervisor.replication.request import Request
from adaptive_runtime._supervisor.replication.series import Series
from adaptive_runtime._supervisor.replication.summing_up import SummingUp
from adaptive_runtime._supervisor.resuming import how_to_resume
from adaptive_runtime._supervisor.surroundings import Surroundings
from adaptive_runtime._supervisor.traps import traps
from adaptive_runtime._telemetry.metrics.attaching import MetricsLike
from adaptive_runtime._telemetry.progress import ProgressBar
from adaptive_runtime._types import checks
from adaptive_runtime._types.cost import Cost, name_of_cost
from adaptive_runtime._types.errors import InputError, carry, warn
from adaptive_runtime._types.seeds import as_seed
from adaptive_runtime._types.selector import Predictor
from adaptive_runtime._types.variant import Variants, runnable
from adaptive_runtime.policies.bandits._catalogue import PolicyLike

if TYPE_CHECKING:
    from adaptive_runtime._core.racing.rules import Rules
    from adaptive_runtime._runtime.racing.outcome import Outcomes
    from adaptive_runtime._supervisor.racing.organiser import Organiser
    from adaptive_runtime._supervisor.racing.request import RaceRequest

# Where runs may be stopped, the first ones get this many seconds, since nothing yet gives a scale.
FIRST_CAP = 0.25


class SupervisorOptions(TypedDict, total=False):
    """The rarer arguments of `Supervisor`, which describes them."""

    cost: Cost
    memory_limit: int | str | None
    selector: Predictor | PathLike | None
    metrics: MetricsLike | None
    progress: bool | None
    sync: bool


class Session:
    """One call at a time may use it. Use it as a `with` block.

    Args:
        warm: It is for many calls, between which the host may change what the workers were given.
    """

    def __init__(
        self,
        variants: Variants,
        *,
        workers: int | None = None,
        history: PathLike | None = None,
        policy: PolicyLike = "auto",
        seed: int | None = None,
        cluster: Any = None,
        cost: Cost = "wall",
        memory_limit: int | str | None = None,
        selector: Predictor | PathLike | None = None,
        metrics: MetricsLike | None = None,
        progress: bool | None = None,
        sync: bool = False,
        threads: int | None = None,
        warm: bool = False,
    ) -> None:
        self.variants = runnable(variants)
        self.history = None if history is None else as_folder(history)
        self.seed = None if seed is None else checks.whole_number("seed", seed, least=None)
        self.policy, self.cost, self.progress, self._sync = policy, cost, progress, sync
        self._memory_limit = None if memory_limit is None else checks.size("memory_limit", memory_limit)
        cost_name = name_of_cost(cost)
        if cost == "memory" and workers == 0 and cluster is None:
            raise InputError("Peak memory is measured in worker processes. Give workers=1 or more.")
        self._open_backend = functools.partial(open_backend, workers, cluster, memory_limit, threads)
        self._surroundings = Surroundings.now() if warm else None
        with contextlib.ExitStack() as opened:
            self.backend = self._open_backend()  # starts as the history is read
            opened.callback(lambda: self.backend.close())  # whichever it is by then
            self.engine = Engine(
                self.variants,
                policy,
                history=self.history,
                sync=sync,
                cost_name=cost_name,
                machine=self.backend.machine,
                selector=selector,
                metrics=metrics,
            )
            opened.callback(self.engine.close)
            self.close = opened.pop_all().close

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def replicate(
        self,
        request: Request,
        *,
        seed: int | None = None,
        policy: PolicyLike | None = None,
        stop: threading.Event | None = None,
    ) -> Sweep:
        """Whatever is raised once the work has begun carries the results so far, as its `partial`."""
        packing, found_traps = self._prepare()
        with self._experiment(request, self.seed if seed is None else seed) as (experiment, seed):
            self._configure(request, self.policy if policy is None else policy, seed)
            parcels = packing.variants
            outlet = Outlet(request, experiment, self.variants, self.engine.tolerance)
            series = [Series(p, packing.problem(p), request, seed, outlet.begun(p)) for p in request.problems]
            summary = SummingUp(request, series, self.engine, seed, found_traps)
            try:
                outlet.resume(series)
                with ProgressBar(summary.progress, self.progress) as bar:
                    if request.race:
                        self._race_replications(request, packing, series, outlet, bar.tick, stop)
                    else:
                        plan = Replicator(
                            request, series, self.engine, self.backend, parcels, self.cost, outlet, bar.tick
                        )
                        try:
                            drive(self.backend, plan, stop)
                        finally:
                            plan.abandon()
                summary.check_for_results()
            except BaseException as error:
                if isinstance(error, KeyboardInterrupt):
                    error.add_note(how_to_resume(request.experiment))
                carry(error, summary.sweep())
                raise
        return summary.sweep()

    def race(
        self, request: "RaceRequest", *, seed: int | None = None, stop: threading.Event | None = None
    ) -> "Outcomes":
        from adaptive_runtime._supervisor.racing.series import race_each

        packing, _ = self._prepare()
        organiser = self._organiser(packing, request.rules, request.valid, request.memory_limit)
        seed = as_seed(self.seed if seed is None else seed)
        return race_each(request, packing, organiser, self.backend, seed, self.progress, stop)

    def _prepare(self) -> tuple[Packing, list[str]]:
        """See that the workers will do what the host would do now, or say where they will not."""
        if earlier := self._surroundings:
            if (now := Surroundings.now()).outdate(earlier):
                stale, self.backend = self.backend, self._open_backend()
                stale.close()
            self._surroundings = now
        found = [] if isinstance(self.backend, Inline) else traps(self.variants)
        for trap in found:
            warn(trap)
        return Packing(self.variants, self.backend, warm=earlier is not None), found

    def _organiser(
        self,
        packing: Packing,
        rules: "Rules",
        valid: Callable[[Any], object] | None,
        memory_limit: int | None,
    ) -> "Organiser":
        from adaptive_runtime._supervisor.racing.organiser import Organiser

        limit = memory_limit or self._memory_limit
        return Organiser(self.engine, self.backend, packing.variants, rules, valid=valid, memory_limit=limit)

    def _race_replications(
        self,
        request: Request,
        packing: Packing,
        series: list[Series],
        outlet: Outlet,
        tick: Callable[[], None],
        stop: threading.Event | None,
    ) -> None:
        from adaptive_runtime._core.racing.rules import Rules
        from adaptive_runtime._supervisor.racing.replications import race_replications

        rules = Rules("auto" if isinstance(request.race, bool) else request.race, timeout=request.timeout)
        organiser = self._organiser(packing, rules, request.valid, None)
        race_replications(request, series, organiser, outlet, tick, stop)

    def _configure(self, request: Request, policy: PolicyLike, seed: int) -> None:
        can_stop_runs = not isinstance(self.backend, Inline)
        if not can_stop_runs and (request.timeout or request.probes):
            warn(
                "With workers=0 there is no process to kill: no probes are made, and a timeout stops only "
                "generators, coroutines and commands."
            )
        with self.engine.lock:
            probes, same_result = request.probes and can_stop_runs, request.same_result and can_stop_runs
            self.engine.configure(
                policy, seed=seed, probes=probes, same_result=same_result, first_cap=FIRST_CAP
            )

    @contextlib.contextmanager
    def _experiment(self, request: Request, seed: int | None) -> Iterator[tuple[Experiment | None, int]]:
        if request.experiment is None:
            yield None, as_seed(seed)
            return
        stored = Experiment(self.history, request.experiment, request.codec, sync=self._sync)
        with contextlib.closing(stored):
            stored.agree("kind", "replicate")
            stored.agree("common_seeds", request.common_seeds)
            stored.agree_on_problems(request.problems)
            yield stored, stored.agree_on_seed(seed)
