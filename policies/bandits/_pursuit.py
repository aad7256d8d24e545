"""Pursuit (Sutton and Barto, 1998), as in Ewald's thesis, section 7.2.1."""

from dataclasses import dataclass

import numpy as np

from adaptive_runtime._types import checks
from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.bandits._arms import Arms
from adaptive_runtime.policies.bandits._policy import at_random, draw, eligible, lowest


class _Chances:
    def __init__(self, arms: Arms) -> None:
        self.values = np.full(len(arms), 1 / len(arms))
        self.received = 0


@dataclass(frozen=True)
class Pursuit:
    """With each cost, move the part `beta` of every arm's chance to the arm with the lowest mean."""

    beta: float = 0.01

    def __post_init__(self) -> None:
        checks.fraction("beta", self.beta)

    def chances(self, arms: Arms) -> FloatArray:
        chances = arms.cached(_Chances)
        if steps := arms.received - chances.received:
            kept = (1 - self.beta) ** steps
            chances.values *= kept
            chances.values[lowest(arms, arms.mean)] += 1 - kept
            chances.received = arms.received
        return chances.values

    def choose(self, arms: Arms) -> int:
        if not arms.received:
            return at_random(arms)
        return draw(arms, eligible(arms), np.log(np.maximum(self.chances(arms), 1e-300)))
