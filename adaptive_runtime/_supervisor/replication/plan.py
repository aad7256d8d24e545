"""The plan behind `replicate`: every replication gets one result, from a run that was allowed to finish."""

import itertools
import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

from adaptive_runtime._core.core import Decision
from adaptive_runtime._runtime.engine import Engine
from adaptive_runtime._supervisor.calling import INVALID, objection
from adaptive_runtime._supervisor.job import Backend, Ending, Job
from adaptive_runtime._supervisor.parcel import Parcel
from adaptive_runtime._supervisor.replication.outlet import Outlet
from adaptive_runtime._supervisor.replication.request import Request
from adaptive_runtime._supervisor.replication.series import Series
from adaptive_runtime._supervisor.replication.task import Task, choose, impose, untried
from adaptive_runtime._types.cost import Cost, with_cost
from adaptive_runtime._types.display import duration
from adaptive_runtime._types.quick import quick
from adaptive_runtime._types.replication import Replication
from adaptive_runtime._types.run import Run
from adaptive_runtime._types.seeds import MAX_REPLICATIONS
from adaptive_runtime._types.variant import Variant

# So many problems are interleaved at least. The rest wait, and profit from what these have shown.
LEAST_INTERLEAVED = 8
# A problem may have one run in flight for each so many that have ended, lest batches delay learning.
ENDED_PER_BATCHED = 4

_new_replication = quick(Replication)


class Replicator:
    """Interleaves problems, moves a failed replication on to another variant, and settles the blame."""

    def __init__(
        self,
        request: Request,
        series: Sequence[Series],
        engine: Engine,
        backend: Backend,
        parcels: Mapping[str, Parcel[Variant]],
        cost: Cost,
        outlet: Outlet,
        tick: Callable[[], None],
    ) -> None:
        self._request, self._engine, self._backend, self._parcels = request, engine, backend, parcels
        self._cost, self._outlet, self._tick = cost, outlet, tick
        self._series, self._queue = series, deque(series)
        self._open: dict[str, tuple[Task, Run]] = {}
        self._again: deque[Task] = deque()
        self._started = time.monotonic()
        self._deadline = self._started + (request.seconds or math.inf)

    @property
    def done(self) -> bool:
        in_time = time.monotonic() < self._deadline
        return not (self._open or self._again or any(series.wants_more(in_time) for series in self._queue))

    def begin(self, room: int) -> Sequence[Job]:
        engine, workers = self._engine, max(1, self._backend.workers)
        in_time = time.monotonic() < self._deadline
        jobs: list[Job] = []
        with engine.lock:
            engine.core.workers = workers
            while len(jobs) < room:
                if self._again:
                    jobs.append(self._job(self._decide_again(self._again.popleft())))
                elif series := self._least_busy(workers + self._backend.withheld, in_time):
                    jobs.append(self._job(self._new_task(series)))
                else:
                    break
            if jobs:
                engine.begin([self._open[job.id][1] for job in jobs])
            self._show_occupancy()
        return jobs

    def end(self, endings: Sequence[Ending]) -> None:
        runs: list[Run] = []
        finished: list[tuple[Series, Replication]] = []
        try:
            for ending in endings:
                if opened := self._open.pop(ending.id, None):
                    self._judge(*opened, ending, runs, finished)
        finally:
            with self._engine.lock:
                self._engine.end(runs)
                self._show_occupancy()
            self._outlet.deliver(finished)
        self._tick()

    def abandon(self) -> None:
        """Record what is still open."""
        runs = [draft for _, draft in self._open.values()]
        for series in self._series:
            self._note(series, series.docket.dismiss(), runs)
        with self._engine.lock:
            self._engine.end(runs)
            self._open.clear()
            self._show_occupancy()

    def _show_occupancy(self) -> None:
        for watcher in self._engine.watchers:
            watcher.occupied(min(len(self._open), self._backend.workers), self._backend.workers)

    def _least_busy(self, workers: int, in_time: bool) -> Series | None:
        """The problem whose next choice would be the best informed (Ewald, 2012, figure 7.9)."""
        queue = self._queue
        while queue:
            window = min(len(queue), max(LEAST_INTERLEAVED, 2 * workers))
            series = queue[0] if window == 1 else min(itertools.islice(queue, window), key=_in_flight)
            if not series.wants_more(in_time):
                queue.remove(series)
            elif series.in_flight >= max(workers, series.runs_ended // ENDED_PER_BATCHED):
                return None
            else:
                queue.remove(series)
                # Under a budget of time all the problems take turns, or the last would get none of it.
                queue.insert(len(queue) if self._request.seconds else window - 1, series)
                return series
        return None

    def _new_task(self, series: Series) -> Task:
        engine, index = self._engine, series.upcoming()
        if not (series.runs_ended or series.in_flight):
            self._offer_parole(series)
        # The variant that an earlier call was stopped in does it again: stops fall on slow runs.
        if (name := self._outlet.variant_in_flight(series, index)) in engine.variants and (
            name not in engine.core.quarantined(series.problem.name)
        ):
            decision = impose(engine, series, Decision(engine.variants[name]))
        elif leader := self._leader_to_audit(series, index):
            decision = choose(engine, series, (leader,), remaining=1, may_probe=False)
            series.audits += 1
        else:
            decision = choose(engine, series, (), remaining=self._remaining(series), may_probe=True)
        if decision.probe:
            series.probes += 1
            return Task(series, None, series.seeds.probe(series.probes - 1), decision)
        self._outlet.begin(series, series.take(), decision.variant.name)
        return Task(series, index, series.seeds.replication(index), decision)

    def _offer_parole(self, series: Series) -> None:
        """A fault that the history shows may have been mended, and here a failure loses no result."""
        core, problem = self._engine.core, series.problem.name
        for variant, cause in core.quarantined(problem).items():
            if self._request.valid is not None or INVALID not in cause:  # a wrong result would go unseen
                core.parole(problem, variant, self._remaining(series) or 0)

    def _leader_to_audit(self, series: Series, index: int) -> str | None:
        if self._request.measure is None or not self._request.audit or not series.agreement.is_audit(index):
            return None
        leader, barred = series.agreement.leader, self._engine.core.quarantined(series.problem.name)
        return leader if leader and untried(self._engine, {leader, *barred}) else None

    def _remaining(self, series: Series) -> int | None:
        left = series.target - series.next_index + len(series.gaps)
        if self._request.seconds and (made := series.ended - series.resumed):
            now = time.monotonic()
            left = min(left, math.ceil(made * (self._deadline - now) / (now - self._started)))
        return max(1, left) if left < MAX_REPLICATIONS // 2 else None

    def _decide_again(self, task: Task) -> Task:
        engine, series, last = self._engine, task.series, task.decision
        if task.insist:
            task.insist = False
            impose(engine, series, last)
            return task
        decision = choose(engine, series, task.failures, remaining=self._remaining(series), may_probe=False)
        task.decision = replace(last, variant=decision.variant) if last.probe else decision
        return task

    def _job(self, task: Task) -> Job:
        series, decision, timeout = task.series, task.decision, self._request.timeout
        problem, variant = series.problem, decision.variant
        draft = self._engine.draft(
            problem.name,
            variant,
            task.seed,
            problem.features,
            probe=decision.probe,
            replication=task.index,
            capped=bool(decision.cap),
        )
        self._open[draft.id] = task, draft
        series.in_flight += 1
        if decision.cap is not None:
            timeout = min(decision.cap, timeout or math.inf)
        parcels = self._parcels[variant.name], series.parcel
        fresh = self._cost == "memory"
        return Job(draft.id, *parcels, task.seed, timeout, decision.setup_cap, not decision.probe, fresh)

    def _judge(
        self,
        task: Task,
        draft: Run,
        ending: Ending,
        runs: list[Run],
        finished: list[tuple[Series, Replication]],
    ) -> None:
        series, name = task.series, draft.variant
        series.in_flight -= 1
        series.runs_ended += 1
        series.spent += ending.seconds + ending.setup_seconds
        ending = self._examine(task, ending)
        run = with_cost(ending.complete(draft), ending.result, self._cost)
        if run.status == "error":
            task.failures[name] = run.error
            task.errors.append(run)
            series.docket.hold(run)
        else:
            if name in series.docket.suspects:
                series.docket.hold(run)
            else:
                self._note(series, (run,), runs)
            if run.status == "ok" or (run.status == "timeout" and run.probe):
                self._settle_blame(task, runs, guilty=True)
                self._finish(task, run, finished, result=ending.result)
                return
            task.insist = run.status == "interrupted"
            if run.status == "timeout" and run.seconds >= (timeout := self._request.timeout or math.inf):
                task.failures[name] = f"It did not end within the timeout of {duration(timeout)}"
        if not task.failures or untried(self._engine, task.failures):
            self._again.append(task)
        else:
            self._settle_blame(task, runs, guilty=False)
            causes = "\n".join(f"{variant}: {cause}" for variant, cause in task.failures.items())
            self._finish(task, run, finished, error=causes)

    def _examine(self, task: Task, ending: Ending) -> Ending:
        """The ending as it is to count."""
        if ending.killed and not task.was_killed:  # perhaps for another process's greed
            task.was_killed = True
            return ending._replace(status="interrupted")
        if ending.status != "ok" or task.index is None or self._request.valid is None:
            return ending
        if not (cause := objection(self._request.valid, ending.result)):
            return ending
        task.invalid += (task.decision.variant.name,)
        return ending._replace(status="error", error=cause, result=None)

    def _settle_blame(self, task: Task, runs: list[Run], *, guilty: bool) -> None:
        for run in task.errors:
            self._note(task.series, task.series.docket.settle(run, guilty=guilty), runs)
            if guilty and run.variant in task.invalid:
                with self._engine.lock:
                    self._engine.quarantine(run.problem, run.variant, run.error)
        task.errors.clear()

    def _note(self, series: Series, ended: Iterable[Run], runs: list[Run]) -> None:
        for run in ended:
            runs.append(run)
            if self._request.keep:
                series.runs.append(run)

    def _finish(
        self,
        task: Task,
        run: Run,
        finished: list[tuple[Series, Replication]],
        result: object = None,
        error: str = "",
    ) -> None:
        if task.index is not None:
            moved = bool(task.failures) and not error
            head = run.problem, task.index, task.seed, run.variant, run.seconds
            finished.append((task.series, _new_replication(*head, moved, error, result, False)))


def _in_flight(series: Series) -> int:
    return series.in_flight
