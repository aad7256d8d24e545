"""The protocol that every policy follows."""

import math
from typing import Protocol, runtime_checkable

from adaptive_runtime.policies.bandits._arms import Arms


@runtime_checkable
class Policy(Protocol):
    """Chooses the variant for the next run."""

    def choose(self, arms: Arms) -> int: ...


class First:
    def choose(self, arms: Arms) -> int:
        def index(arm: int) -> tuple[float, float]:
            tally = arms.tallies[arm]
            seen = tally.finished + tally.censored
            if not seen:
                return (-math.inf if not arms.in_flight[arm] else math.inf), arms.in_flight[arm]
            mean = (tally.mean * tally.finished + tally.censored_total) / seen
            return mean * (1 - 0.5 / math.sqrt(seen + arms.in_flight[arm])), 0

        return min(arms.eligible, key=index)
