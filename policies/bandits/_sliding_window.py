"""Sliding-window UCB (Garivier and Moulines, 2011)."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError
from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.bandits._arms import Arms
from adaptive_runtime.policies.bandits._policy import IndexPolicy

_LONGEST_WINDOW = 100_000


class _Window:
    def __init__(self, arms: Arms) -> None:
        self.entries: deque[tuple[int, float]] = deque()
        self.runs, self.totals = np.zeros((2, len(arms)))
        self.next_order = 0

    def slide(self, arms: Arms, length: int) -> None:
        for arm, seen in arms.since(self.next_order):
            self.entries.append((arm, seen.cost))
            self.runs[arm] += 1
            self.totals[arm] += seen.cost
            self.next_order = seen.order + 1
        while len(self.entries) > length:
            arm, cost = self.entries.popleft()
            self.runs[arm] -= 1
            self.totals[arm] = max(0.0, self.totals[arm] - cost) if self.runs[arm] else 0.0


@dataclass(frozen=True)
class SlidingWindow(IndexPolicy):
    """A lower bound from the last `window` runs alone, so that it follows costs that change.

    The bound's width, which `xi` sets, is relative to the variant's own mean. A variant that drops out
    of the window is run again.
    """

    window: int = 500
    xi: float = 0.05

    def __post_init__(self) -> None:
        if checks.whole_number("window", self.window) > _LONGEST_WINDOW:
            raise InputError(f"window is {self.window}. Give at most {_LONGEST_WINDOW:,}.")
        checks.non_negative("xi", self.xi)

    def index(self, arms: Arms) -> FloatArray:
        window = arms.cached(_Window)
        window.slide(arms, self.window)
        chosen = window.runs + arms.chosen - arms.observed
        mean = np.where(window.runs > 0, window.totals / window.runs, arms.mean)
        width = np.sqrt(self.xi * math.log(min(arms.rounds, self.window)) / chosen)
        return np.where(chosen > 0, mean * np.exp(-width), -np.inf)
