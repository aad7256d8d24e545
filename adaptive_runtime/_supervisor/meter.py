"""Measuring the processor time and the peak memory of a run."""

import os
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

if sys.platform != "win32":
    import resource


class Meter(NamedTuple):
    """What this process and the children that it has waited for have used so far."""

    own_seconds: float
    own_peak: int | None = None
    children_seconds: float = 0.0
    children_peak: int = 0

    @classmethod
    def read(cls) -> "Meter":
        if sys.platform == "win32":
            return cls(time.process_time())
        own, children = resource.getrusage(resource.RUSAGE_SELF), resource.getrusage(resource.RUSAGE_CHILDREN)
        unit = 1 if sys.platform == "darwin" else 1024
        return cls(
            time.process_time(),
            own.ru_maxrss * unit,
            children.ru_utime + children.ru_stime,
            children.ru_maxrss * unit,
        )

    @property
    def processor_seconds(self) -> float:
        return self.own_seconds + self.children_seconds

    def peak_since(self, before: "Meter") -> int | None:
        """The peak of the largest process since `before`, or None if an earlier child's peak hides it."""
        if self.children_seconds == before.children_seconds:
            return self.own_peak
        is_known = self.children_peak > before.children_peak
        return max(self.own_peak or 0, self.children_peak) if is_known else None


def peak_resetter() -> Callable[[], object]:
    """A quick way to make this process's peak memory start again from its present size, on Linux."""
    try:
        descriptor = os.open("/proc/self/clear_refs", os.O_WRONLY)
    except OSError:
        return lambda: None
    return lambda: os.write(descriptor, b"5")
