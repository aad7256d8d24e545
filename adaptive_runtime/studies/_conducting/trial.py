"""What a study asks for, what it is told, and the shape of a procedure that does both."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from adaptive_runtime._telemetry.progress import Progress
from adaptive_runtime._types.problem import Problem
from adaptive_runtime._types.run import Run
from adaptive_runtime._types.variant import Variant

T = TypeVar("T")

# A stopped run's time is only about its timeout.
_LONGER = 1.05


@dataclass(frozen=True, slots=True)
class Trial(Generic[T]):
    """One call of `variant.run(problem.data, seed)`. Using the same two objects again saves pickling them.

    Attributes:
        key: Names the trial within its experiment. A result stored under a key is never made again.
        ticket: Whatever the procedure wants back when it is told.
        keep: The result is wanted, and not just the time.
    """

    key: str
    ticket: T
    variant: Variant
    problem: Problem
    seed: int
    timeout: float | None = None
    probe: bool = False
    keep: bool = True


@dataclass(frozen=True, slots=True)
class Finding:
    """How a trial ended: `ok`, `timeout` or `error`.

    Attributes:
        began: When the run began, on the study's clock.
        resumed: It was read from the experiment.
        exception: What it raised, if it ran in this process.
    """

    run: Run
    result: Any
    began: float
    worker: str
    resumed: bool = False
    exception: BaseException | None = None

    def had_less_time_than(self, timeout: float | None) -> bool:
        """It was stopped, and with this timeout it might have finished."""
        return self.run.status == "timeout" and (timeout is None or timeout > _LONGER * self.run.seconds)


class Procedure(ABC, Generic[T]):
    """A study's decisions. Many trials may be in flight, and they are told in any order."""

    @abstractmethod
    def ask(self, now: float) -> Trial[T] | None:
        """The next trial, or None for none now. With none in flight either, the study ends."""

    @abstractmethod
    def tell(self, trial: Trial[T], finding: Finding) -> None:
        """Raising ends the study cleanly."""

    @abstractmethod
    def progress(self) -> Progress: ...

    @property
    def done(self) -> bool:
        """The trials still in flight are not needed."""
        return False

    @property
    def batches(self) -> bool:
        """Short trials may be asked for ahead of a free worker, which is faster but less well informed."""
        return False

    def resize(self, workers: int) -> None:
        """So many trials can run at once. It is called before the first `ask`, and after any change."""

    def restore(self, key: str, finding: Finding) -> bool:
        """Take a stored finding before the first `ask`. One declined is told when its key is asked."""
        return False
