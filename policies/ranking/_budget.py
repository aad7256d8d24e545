"""A budget of samples, of seconds, or of whichever runs out first."""

import math
from dataclasses import dataclass

from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError


@dataclass(frozen=True)
class Budget:
    """A limit on the samples taken, on the seconds that pass, or on both."""

    samples: int | None = None
    seconds: float | None = None

    def __post_init__(self) -> None:
        if self.samples is None and self.seconds is None:
            raise InputError("There is no budget. Give a number of samples or of seconds.")
        if self.samples is not None:
            object.__setattr__(self, "samples", checks.whole_number("samples", self.samples))
        if self.seconds is not None:
            object.__setattr__(self, "seconds", checks.positive("seconds", self.seconds))

    def spent(self, samples: int, seconds: float) -> float:
        """The share that is gone, which is 1 or more at the end."""
        return max(samples / (self.samples or math.inf), seconds / (self.seconds or math.inf))
