"""The seam between deciding what to run and running it."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

from adaptive_runtime._supervisor.parcel import Parcel
from adaptive_runtime._types.run import Measured, Run, Status
from adaptive_runtime._types.variant import Variant


class Job(NamedTuple):
    """One run to make.

    Attributes:
        timeout: Seconds after which to stop it. Set-up and pauses do not count.
        setup_cap: Seconds after which to stop its set-up. It then ends as a timeout of no seconds.
        keep: Send its result back.
        fresh: Let no later run use its process, and so inherit its heap.
    """

    id: str
    variant: Parcel[Variant]
    problem: Parcel[Any]
    seed: int
    timeout: float | None = None
    setup_cap: float | None = None
    keep: bool = True
    fresh: bool = False


class Ending(NamedTuple):
    """How a job ended. If it was `interrupted` nothing was learnt, and it may simply be made again.

    Attributes:
        began: When the run began, after any set-up, in seconds since 1970.
        worker: A label for the worker, which its replacements keep.
        machine: The cluster on which it ran, if any. `host` and `slowness` are as in `Run`.
        killed: SIGKILL or SIGTERM from outside ended it, which may have been nobody's fault.
        exception: What it raised, if it ran in this process.
    """

    id: str
    status: Status
    seconds: float = 0.0
    result: Any = None
    error: str = ""
    processor_seconds: float | None = None
    peak_memory: int | None = None
    setup_seconds: float = 0.0
    first_call: bool = False
    began: float = 0.0
    worker: str = ""
    machine: str = ""
    killed: bool = False
    exception: BaseException | None = None
    host: str = ""
    slowness: float = 1.0

    def complete(self, draft: Run) -> Run:
        """The record of the run that began as `draft`."""
        usage = self.processor_seconds, self.peak_memory, self.setup_seconds, self.first_call
        date = self.began + self.seconds if self.began else time.time()
        run = Measured(self.seconds, self.status, self.error, *usage).complete(draft, date, self.machine)
        return replace(run, host=self.host, slowness=self.slowness) if self.host else run


class Backend(Protocol):
    """Somewhere to run jobs. Each job ends exactly once. One thread at a time may use it."""

    @property
    def machine(self) -> str:
        """The name under which its runs are compared with each other."""

    @property
    def workers(self) -> int:
        """How many jobs run at once. It may change, and may be zero for a while."""

    @property
    def withheld(self) -> int:
        """How many jobs have ended without `endings` saying so yet. They keep no worker busy."""

    @property
    def room(self) -> int:
        """How many more jobs it wants now. It wants more than it has workers when they are short."""

    def check(self, parcel: Parcel[Any]) -> None:
        """Raise `InputError` if this cannot be sent to a worker."""

    def submit(self, jobs: Sequence[Job]) -> None: ...

    def endings(self, patience: float) -> list[Ending]:
        """The jobs that have ended, after waiting at most `patience` seconds for one."""

    def cancel(self) -> list[Ending]:
        """End every job now: as `interrupted`, unless it had just ended by itself."""

    def close(self) -> None:
        """Leave no process behind."""
