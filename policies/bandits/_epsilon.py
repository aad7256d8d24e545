"""Policies that explore with some chance, and otherwise choose the lowest mean.

The formulas and defaults are those of Ewald's thesis, sections 7.2.1 and 9.2.3.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass

from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError
from adaptive_runtime.policies.bandits._arms import Arms
from adaptive_runtime.policies.bandits._policy import at_random, least_chosen, lowest

# The thesis' experiments were this long.
_USUAL_HORIZON = 500


class _SemiUniform(ABC):
    @abstractmethod
    def chance(self, arms: Arms) -> float:
        """The chance of exploring in this round."""

    def _explore(self, arms: Arms) -> int:
        return at_random(arms)

    def choose(self, arms: Arms) -> int:
        if not arms.received or arms.rng.random() < self.chance(arms):
            return self._explore(arms)
        return lowest(arms, arms.mean)


@dataclass(frozen=True)
class _Share(_SemiUniform):
    epsilon: float = 0.15

    def __post_init__(self) -> None:
        if checks.non_negative("epsilon", self.epsilon) > 1:
            raise InputError(f"epsilon is {self.epsilon}. Give a number from 0 to 1.")


@dataclass(frozen=True)
class _Rate(_SemiUniform):
    epsilon: float = 0.15

    def __post_init__(self) -> None:
        checks.non_negative("epsilon", self.epsilon)


class EpsilonFirst(_Share):
    """Explore for the first part `epsilon` of the horizon, which is taken as 500 if unknown."""

    def chance(self, arms: Arms) -> float:
        horizon = _USUAL_HORIZON if arms.remaining is None else arms.rounds - 1 + arms.remaining
        return arms.rounds <= math.ceil(round(self.epsilon * horizon, 9))


class EpsilonGreedy(_Share):
    """Explore with the constant chance `epsilon`."""

    def chance(self, arms: Arms) -> float:
        return self.epsilon


class EpsilonDecreasing(_Rate):
    """Explore with a chance that falls as 1 / round."""

    def chance(self, arms: Arms) -> float:
        return self.epsilon / arms.rounds


class EpsilonGreedyMix(_Rate):
    """Explore with a chance that falls as log(round) / round."""

    def chance(self, arms: Arms) -> float:
        return (self.epsilon * math.log10(arms.rounds) + 1) / arms.rounds


class EpsilonLeastTaken(_Share):
    """Explore the least chosen arm, with a chance that falls as it is chosen."""

    def chance(self, arms: Arms) -> float:
        return 4 * self.epsilon / (4 + float(arms.chosen[least_chosen(arms)]) ** 2)

    def _explore(self, arms: Arms) -> int:
        return least_chosen(arms)


@dataclass(frozen=True)
class EpsilonNDecreasing(_SemiUniform):
    """Explore with a chance that grows with the arms and falls as 1 / round (Auer et al., 2002)."""

    c: float = 0.2
    d: float = 0.5

    def __post_init__(self) -> None:
        checks.positive("c", self.c)
        checks.fraction("d", self.d)

    def chance(self, arms: Arms) -> float:
        return self.c * len(arms.eligible) / self.d / self.d / arms.rounds
