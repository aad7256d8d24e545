"""The ways to spend a budget, by name."""

from dataclasses import dataclass

from adaptive_runtime.policies.ranking import _guidance

PRESAMPLE_SHARE = 0.1


@dataclass(frozen=True)
class Strategy:
    """A first stage in round-robin, and what follows it.

    Attributes:
        guidance: Picks each sample of the second stage.
        screening: The first stage's share of what the presample leaves.
        shortlists: Only the first stage's best go on. Without a shortlist the rule does the weeding, and
            the first stage ends early once there are no new candidates.
        rounds: The fewest samples for each candidate of a list.
        samples: The fewest for each candidate from an endless supply.
        thrift: The share of its planned samples that a new candidate gets. The rule spends the rest where
            they tell more, so the plan counts a sample as 1 / thrift.
        shrinks: Choose by posterior mean, and not by sample mean.
    """

    guidance: _guidance.Guidance
    screening: float = 0.75
    shortlists: bool = True
    rounds: int = 2
    samples: int = 1
    thrift: float = 1.0
    shrinks: bool = False

    @property
    def first_stage_end(self) -> float:
        """The share of the whole budget that is spent by then."""
        return PRESAMPLE_SHARE + (1 - PRESAMPLE_SHARE) * self.screening


STRATEGIES = {
    "expected-loss": Strategy(
        _guidance.expected_loss, screening=0.6, shortlists=False, thrift=0.5, shrinks=True
    ),
    "round-robin": Strategy(_guidance.round_robin, screening=1.0, shortlists=False),
    "two-stage": Strategy(_guidance.round_robin),
    "greedy": Strategy(_guidance.greedy),
    "minimum-risk": Strategy(_guidance.minimum_risk),
    "ocba": Strategy(_guidance.ocba, screening=0.5, shortlists=False, rounds=5, samples=5),
}
DEFAULT_STRATEGY = "expected-loss"
