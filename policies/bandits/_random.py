"""The policy that learns nothing."""

from dataclasses import dataclass

from adaptive_runtime.policies.bandits._arms import Arms
from adaptive_runtime.policies.bandits._policy import at_random


@dataclass(frozen=True)
class Random:
    """Choose any variant, as a user who knows nothing of them would."""

    def choose(self, arms: Arms) -> int:
        return at_random(arms)
