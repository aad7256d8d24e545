"""A search as a study's procedure: each design is a problem, and the simulator is the one variant."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field

from adaptive_runtime._telemetry.progress import Progress
from adaptive_runtime._types.display import count
from adaptive_runtime._types.errors import HistoryError, InputError
from adaptive_runtime._types.problem import Problem
from adaptive_runtime._types.seeds import Seeds
from adaptive_runtime._types.variant import Variant
from adaptive_runtime.adapters.command import Command
from adaptive_runtime.policies.search import Search
from adaptive_runtime.policies.search._arrays import Point
from adaptive_runtime.studies._conducting.trial import Finding, Procedure, Trial
from adaptive_runtime.studies._searching.result import EndedBy, SearchResult, SimulatedDesign
from adaptive_runtime.studies._searching.thinking import one_core

KEY_FORMAT = 1
# So many commands may print something other than the objectives before the first that prints those.
MAX_MISFITS = 5


@dataclass
class SearchTrials(Procedure[Point]):
    """Designs go by their values, in keys and in seeds, so the order of a space's lists changes nothing.

    Attributes:
        outdated: How many stored results came from another version of the simulator.
    """

    search: Search
    simulator: Variant
    seed: int
    common_seeds: bool
    timeout: float | None
    clock: Callable[[], float]
    outdated: int = 0
    _simulated: dict[Point, SimulatedDesign] = field(default_factory=dict)
    _misfits: list[InputError] = field(default_factory=list)
    _crews: list[tuple[float, int]] = field(default_factory=list)  # from when, how many workers

    def resize(self, workers: int) -> None:
        self.search.workers = workers
        self._crews.append((self.clock(), workers))

    def ask(self, now: float) -> Trial[Point] | None:
        with one_core().held():
            design = self.search.ask(now)
        if design is None:
            return None
        space = self.search.space
        point = space.point(design)
        labels = sorted((p.name, p.labels[at]) for p, at in zip(space.parameters, point, strict=True))
        name = ",".join(map("=".join, labels))
        features = {k: float(v) for k, v in design.items() if isinstance(v, int | float) and abs(v) < 1e300}
        seed = Seeds(self.seed, "" if self.common_seeds else name).replication(0)
        key = json.dumps([KEY_FORMAT, dict(labels), self.simulator.version])
        return Trial(key, point, self.simulator, Problem(name, design, features), seed, self.timeout)

    def tell(self, trial: Trial[Point], finding: Finding) -> None:
        self._enter(trial.ticket, finding)

    def restore(self, key: str, finding: Finding) -> bool:
        version, labels, *_ = json.loads(key)
        if version != KEY_FORMAT:
            raise HistoryError(
                f"The stored search has format {version}. Upgrade adaptive-runtime to resume it."
            )
        point = tuple(p.positions[labels[p.name]] for p in self.search.space.parameters)
        is_outdated = finding.run.version != self.simulator.version
        if is_outdated and (finding.run.status != "ok" or self._misfit(finding)):
            return False  # the change may have mended it
        if finding.had_less_time_than(self.timeout):
            return False
        if point not in self._simulated:
            self.outdated += is_outdated
            self._enter(point, finding)
        return True

    def check_fit(self) -> None:
        """Raise if results have come and none of them was the objectives."""
        if self._misfits and not any(item.objectives for item in self._simulated.values()):
            raise self._misfits[0]

    def progress(self) -> Progress:
        search, done = self.search, len(self._simulated)
        infeasible = sum(not item.feasible for item in self._simulated.values())
        line = f"{count(len(search.front), 'design')} on the front, {infeasible:,} infeasible"
        if search.max_evaluations is None and search.max_seconds is not None:
            return Progress(
                min(self.clock(), search.max_seconds),
                search.max_seconds,
                "s",
                [f"{done:,} simulated, {line}"],
            )
        return Progress(done, min(search.max_evaluations or done, search.space.size), "designs", [line])

    def result(self, method: str, *, interrupted: bool = False) -> SearchResult:
        search, items = self.search, list(self._simulated.values())
        ended_by: EndedBy = "seconds"
        if interrupted or search.exhausted:
            ended_by = "interrupted" if interrupted else "space"
        elif search.max_evaluations is not None and len(items) >= search.max_evaluations:
            ended_by = "evaluations"
        return SearchResult(
            [self._simulated[search.space.point(item.design)] for item in search.front],
            items,
            search.space.names,
            search.objectives.names,
            search.objectives.maximized,
            self._utilisation(),
            max((item.began + item.seconds for item in items), default=0.0),
            search.workers,
            method,
            self.seed,
            ended_by,
        )

    def _enter(self, point: Point, finding: Finding) -> None:
        run = finding.run
        cause = "it timed out" if run.status == "timeout" else ""
        if run.status == "error":
            cause = run.error or "it failed"
        elif misfit := self._misfit(finding):
            # A function's wrong result is a mistake, but a command may just have printed a complaint.
            if not isinstance(self.simulator.run, Command):
                raise misfit
            self._misfits.append(misfit)
            if len(self._misfits) >= MAX_MISFITS:
                self.check_fit()
            cause = str(misfit)
        told = self.search.tell(self.search.space.design(point), finding.result, run.seconds, cause=cause)
        self._simulated[point] = SimulatedDesign(
            **vars(told),
            seed=run.seed,
            status=run.status,
            worker=finding.worker,
            began=finding.began,
            resumed=finding.resumed,
            _names=self.search.objectives.names,
        )

    def _misfit(self, finding: Finding) -> InputError | None:
        try:
            self.search.objectives.read(finding.result)
        except InputError as error:
            return error
        return None

    def _utilisation(self) -> float:
        """Of this call's workers or, if it had nothing left to simulate, of those that the records name."""
        items, crews = [item for item in self._simulated.values() if not item.resumed], self._crews
        if not items:
            items = list(self._simulated.values())
            crews = [(0.0, len({item.worker for item in items}))]
        first = min((item.began for item in items), default=0.0)
        last = max((item.began + item.seconds for item in items), default=0.0)
        changes = [first, *(min(max(since, first), last) for since, _ in crews[1:]), last]
        capacity = sum(workers * (changes[i + 1] - changes[i]) for i, (_, workers) in enumerate(crews))
        return min(1.0, sum(item.seconds for item in items) / capacity) if capacity else 0.0
