"""The loop that keeps a backend fed from a plan."""

import threading
from collections.abc import Sequence
from typing import Protocol

from adaptive_runtime._supervisor.job import Backend, Ending, Job

# How long the loop waits for an ending before it looks up again.
TICK = 0.05


class Cancelled(BaseException):
    """Another thread asked for the work to stop."""


class Plan(Protocol):
    """Decides what to run."""

    @property
    def done(self) -> bool:
        """Nothing more is needed, not even the jobs in flight."""

    def begin(self, room: int) -> Sequence[Job]:
        """At most `room` jobs to start now."""

    def end(self, endings: Sequence[Ending]) -> None:
        """These jobs have ended. It is also called with none, as time passes."""


def drive(backend: Backend, plan: Plan, stop: threading.Event | None = None) -> None:
    """Carry out a plan. However that ends, no job is left running and the plan has heard of them all."""
    try:
        while not plan.done:
            if stop is not None and stop.is_set():
                raise Cancelled
            if room := backend.room:
                backend.submit(plan.begin(room))
            if not plan.done:
                plan.end(backend.endings(TICK))
    finally:
        if leftovers := backend.cancel():
            plan.end(leftovers)
