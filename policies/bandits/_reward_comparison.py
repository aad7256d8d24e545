"""Reward comparison (Sutton and Barto, 1998), as in Ewald's thesis, section 7.2.1."""

from dataclasses import dataclass

import numpy as np

from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError
from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.bandits._arms import Arms
from adaptive_runtime.policies.bandits._policy import at_random, draw, eligible


class _Preferences:
    def __init__(self, arms: Arms) -> None:
        self.values = np.zeros(len(arms))
        self.reference: float | None = None
        self.next_order = 0


@dataclass(frozen=True)
class RewardComparison:
    """Prefer an arm more each time that it costs less than a reference, which trails the costs.

    The thesis steps by the difference in seconds. Here it is divided by the mean of the two, so that
    `beta` means the same in any unit.
    """

    alpha: float = 0.5
    beta: float = 0.5

    def __post_init__(self) -> None:
        if checks.positive("alpha", self.alpha) > 1:
            raise InputError(f"alpha is {self.alpha}. Give a number above 0 and at most 1.")
        checks.positive("beta", self.beta)

    def preferences(self, arms: Arms) -> FloatArray:
        state = arms.cached(_Preferences)
        for arm, seen in arms.since(state.next_order):
            reference = seen.cost if state.reference is None else state.reference
            if reference != seen.cost:
                state.values[arm] += self.beta * 2 * (reference - seen.cost) / (reference + seen.cost)
            state.reference = reference + self.alpha * (seen.cost - reference)
            state.next_order = seen.order + 1
        return state.values

    def choose(self, arms: Arms) -> int:
        return draw(arms, eligible(arms), self.preferences(arms)) if arms.received else at_random(arms)
