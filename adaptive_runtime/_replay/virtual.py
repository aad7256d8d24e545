"""A host whose runs take no time: it looks their costs up, and keeps a clock of its own."""

import heapq
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from adaptive_runtime._core.core import Core, Decision
from adaptive_runtime._types.errors import AllVariantsFailedError
from adaptive_runtime._types.problem import Features
from adaptive_runtime._types.run import Run, Status


@dataclass(frozen=True, slots=True)
class Draw:
    """How a run goes if it is left alone. A worker pays `setup_seconds` once for each variant."""

    seconds: float
    status: Status = "ok"
    setup_seconds: float = 0.0


@dataclass
class VirtualHost:
    """Runs one problem's replications, each cost reaching the core only when its run would have ended.

    A recorded timeout ends its replication, at the cut-off. A run that fails or is capped does not.

    Attributes:
        draw: Gives the next run of the named variant.
        spent: The seconds of all workers, set-ups and probes included.
        completed: How many replications each variant has ended.
    """

    core: Core
    problem: str
    draw: Callable[[str], Draw]
    features: Features = field(default_factory=dict)
    spent: float = 0.0
    completed: Counter[str] = field(default_factory=Counter)
    _prepared: dict[int, set[str]] = field(default_factory=dict)

    def play(self, replications: int) -> "VirtualHost":
        running: list[tuple[float, int, Run, bool]] = []
        idle = list(range(min(self.core.workers, replications + len(self.core.variants))))
        now, left = 0.0, replications
        while left or running:
            while left and idle:
                worker = idle.pop()
                run, completes = self._run(self._choose(left), self._prepared.setdefault(worker, set()))
                left -= not run.probe
                self.spent += run.seconds + run.setup_seconds
                heapq.heappush(running, (now + run.seconds + run.setup_seconds, worker, run, completes))
            now, worker, run, completes = heapq.heappop(running)
            idle.append(worker)
            self.core.observe(run)
            if completes:
                self.completed[run.variant] += 1
            else:
                left += not run.probe
        return self

    def _choose(self, left: int) -> Decision:
        try:
            return self.core.choose(self.problem, self.features, remaining=left)
        except AllVariantsFailedError:
            # The replications have to end to be compared, so they go on as a user who retried would.
            for variant in self.core.quarantined(self.problem):
                self.core.reinstate(variant, self.problem)
            return self.core.choose(self.problem, self.features, remaining=left)

    def _run(self, decision: Decision, prepared: set[str]) -> tuple[Run, bool]:
        variant = decision.variant
        drawn = self.draw(variant.name)
        seconds, status = drawn.seconds, drawn.status
        setup = 0.0 if variant.name in prepared else drawn.setup_seconds
        completes = status != "error" and not decision.probe
        if decision.setup_cap is not None and setup > decision.setup_cap:
            seconds, status, setup, completes = 0.0, "timeout", decision.setup_cap, False
        else:
            prepared.add(variant.name)
            if decision.cap is not None and seconds > decision.cap:
                seconds, status, completes = decision.cap, "timeout", False
        run = Run(
            self.problem,
            variant.name,
            None,
            seconds,
            status,
            probe=decision.probe,
            capped=bool(decision.cap),
            features=self.features,
            version=variant.version,
            setup_seconds=setup,
            machine=self.core.machine,
        )
        return run, completes
