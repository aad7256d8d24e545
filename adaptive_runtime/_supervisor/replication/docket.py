"""Runs that wait to be recorded, because the blame for an error is not yet settled."""

from collections import deque
from collections.abc import Collection, Iterator
from dataclasses import replace

from adaptive_runtime._types.run import Run


class Docket:
    """A variant's later runs wait behind its error, or errors far apart would be recorded as in a row."""

    def __init__(self) -> None:
        self._waiting: dict[str, deque[Run]] = {}
        self._excused: dict[str, bool] = {}  # the verdicts so far, by run
        self.suspects: Collection[str] = self._waiting.keys()

    def hold(self, run: Run) -> None:
        """Take an error, or any run of a suspect."""
        self._waiting.setdefault(run.variant, deque()).append(run)

    def settle(self, error: Run, *, guilty: bool) -> Iterator[Run]:
        """The runs that need wait no longer."""
        self._excused[error.id] = not guilty
        waiting = self._waiting[error.variant]
        while waiting and (waiting[0].status != "error" or waiting[0].id in self._excused):
            run = waiting.popleft()
            yield replace(run, excused=True) if self._excused.pop(run.id, False) else run
        if not waiting:
            del self._waiting[error.variant]

    def dismiss(self) -> Iterator[Run]:
        """All that wait. No variant is blamed for an error that no other has had a go at."""
        while self._waiting:
            yield from self.settle(next(iter(self._waiting.values()))[0], guilty=False)
