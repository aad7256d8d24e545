"""The protocol that every policy follows, and the two kinds that most policies are."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from adaptive_runtime.policies._arrays import FloatArray, IntArray
from adaptive_runtime.policies.bandits._arms import Arms


@dataclass(frozen=True, slots=True)
class Pick:
    """An arm, to be run under limits.

    Attributes:
        probe: Run it only to learn. This needs `arms.may_probe` and a `cap`.
        cap: Stop it after this many seconds. Outside a probe this needs `arms.may_cap`.
        setup_cap: Stop a capped run's set-up after this many seconds.
    """

    arm: int
    probe: bool = False
    cap: float | None = None
    setup_cap: float | None = None


@runtime_checkable
class Policy(Protocol):
    """Chooses the variant for the next run. It keeps no state of its own, so one serves every problem."""

    def choose(self, arms: Arms) -> int | Pick:
        """One of `arms.eligible`."""


class IndexPolicy(ABC):
    """Tries each arm once, then chooses the one with the lowest index."""

    @abstractmethod
    def index(self, arms: Arms) -> FloatArray:
        """A number for every arm. Those of arms with no cost yet are ignored, and may be NaN."""

    def choose(self, arms: Arms) -> int:
        if (arm := opening(arms)) is not None:
            return arm
        with np.errstate(divide="ignore", invalid="ignore"):
            return lowest(arms, self.index(arms))


class WeightedPolicy(ABC):
    """Tries each arm once, then draws one with a chance in proportion to its weight."""

    @abstractmethod
    def log_weights(self, arms: Arms) -> FloatArray:
        """A logarithm for every arm. Those of arms with no cost yet are ignored, and may be NaN."""

    def choose(self, arms: Arms) -> int:
        if (arm := opening(arms)) is not None:
            return arm
        with np.errstate(divide="ignore", invalid="ignore"):
            return draw(arms, known(arms), self.log_weights(arms))


def eligible(arms: Arms) -> IntArray:
    return np.arange(len(arms)) if len(arms.eligible) == len(arms) else np.array(arms.eligible)


def known(arms: Arms) -> IntArray:
    """The eligible arms from which a cost has come back."""
    candidates = eligible(arms)
    return candidates[arms.observed[candidates] > 0]


def least_chosen(arms: Arms) -> int:
    candidates = eligible(arms)
    return int(candidates[arms.chosen[candidates].argmin()])


def opening(arms: Arms) -> int | None:
    """The next arm in turn, until each has been chosen and some cost has come back."""
    if arms.observed.all():
        return None
    arm = least_chosen(arms)
    return arm if not arms.chosen[arm] or not len(known(arms)) else None


def lowest(arms: Arms, values: FloatArray) -> int:
    """The arm with the lowest value, of those with a cost. Before any has one, each in turn."""
    candidates = known(arms)
    return int(candidates[values[candidates].argmin()]) if len(candidates) else least_chosen(arms)


def draw(arms: Arms, candidates: IntArray, log_weights: FloatArray) -> int:
    """The Gumbel-max trick, which no weight can overflow."""
    return int(candidates[(log_weights[candidates] + arms.rng.gumbel(size=len(candidates))).argmax()])


def at_random(arms: Arms) -> int:
    """Any arm. Before any cost has come back, one of those with the fewest runs in flight."""
    if arms.received or not arms.in_flight:
        return arms.eligible[int(arms.rng.integers(len(arms.eligible)))]
    candidates = eligible(arms)
    chosen = arms.chosen[candidates]
    return int(arms.rng.choice(candidates[chosen == chosen.min()]))
