"""`workers=0`: runs in the calling thread, for debuggers and for what cannot be pickled."""

from collections import OrderedDict, deque
from collections.abc import Hashable, Sequence
from typing import Any

from adaptive_runtime._supervisor.bench import Bench
from adaptive_runtime._supervisor.job import Ending, Job
from adaptive_runtime._supervisor.local.process import MAX_PARCELS
from adaptive_runtime._supervisor.parcel import Parcel
from adaptive_runtime._types.machine import machine_name


class Inline:
    """A `Backend` with no process to kill, so a timeout stops only generators and coroutines."""

    workers, withheld = 1, 0

    def __init__(self) -> None:
        self.machine = machine_name()
        self._bench = Bench(faults=(Exception,))
        self._jobs: deque[Job] = deque()
        self._held: OrderedDict[Hashable, Any] = OrderedDict()  # so that no other value can take their ids

    @property
    def room(self) -> int:
        return 0 if self._jobs else 1

    def check(self, parcel: Parcel[Any]) -> None:
        """Anything will do."""

    def submit(self, jobs: Sequence[Job]) -> None:
        self._jobs.extend(jobs)

    def endings(self, patience: float) -> list[Ending]:
        if not self._jobs:
            return []
        ending = self._run(self._jobs[0])
        self._jobs.popleft()
        return [ending._replace(peak_memory=None, worker="this process")]  # the peak would be the host's

    def cancel(self) -> list[Ending]:
        endings = [Ending(job.id, "interrupted") for job in self._jobs]
        self._jobs.clear()
        return endings

    def close(self) -> None:
        while self._held:
            self._bench.forget(self._held.popitem()[0])

    def _run(self, job: Job) -> Ending:
        variant, problem = job.variant.value, job.problem.value
        pair = self._hold(job.variant), self._hold(job.problem)
        setup = 0.0 if self._bench.is_prepared(pair) else self._bench.prepare(job.id, pair, variant, problem)
        if isinstance(setup, Ending):
            return setup
        return self._bench.run(job.id, pair, variant, job.seed, setup, timeout=job.timeout)

    def _hold(self, parcel: Parcel[Any]) -> Hashable:
        self._held[key := (id(parcel.value), parcel.stamp)] = parcel.value
        self._held.move_to_end(key)
        if len(self._held) > MAX_PARCELS:
            self._bench.forget(self._held.popitem(last=False)[0])
        return key
