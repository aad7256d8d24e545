"""What every ranking procedure looks like from outside."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from adaptive_runtime._types.errors import InputError


class Pick(NamedTuple):
    """One sample to take: whose, and which of that candidate's it is. Both count from zero."""

    candidate: int
    replication: int


def check_sample(pick: Pick, value: float) -> None:
    if not math.isfinite(value):
        raise InputError(f"The sample for {pick} is {value}. Tell a finite number, or drop the candidate.")


@dataclass(frozen=True, slots=True)
class Summary:
    """The samples of one candidate. Its `variance` is zero until there are two."""

    samples: int
    mean: float
    variance: float

    def margin(self, confidence: float) -> float | None:
        """Half the width of Student's interval for the mean, if there are samples enough."""
        from scipy.special import stdtrit

        if self.samples < 2:
            return None
        quantile = -float(stdtrit(self.samples - 1, (1 - confidence) / 2))
        return quantile * math.sqrt(self.variance / self.samples)


class Procedure(Protocol):
    """Finds the candidate with the largest mean. Many picks may be in flight, and be told in any order."""

    @property
    def done(self) -> bool:
        """The choice is made, and picks still in flight are not needed."""

    @property
    def switches(self) -> int:
        """How often a sample was of another candidate than the sample before it."""

    def ask(self, now: float = 0.0) -> Pick | None:
        """The next sample to take, `now` seconds after the start. None means "not until you tell more"."""

    def tell(self, pick: Pick, value: float, seconds: float = 0.0) -> None:
        """Report a sample's finite value, and how long it took."""

    def drop(self, candidate: int) -> None:
        """Go on as if the candidate had never been there. Its picks in flight need not be told."""

    def best(self) -> int | None:
        """The choice, or before `done` the favourite. None while no candidate has a sample."""

    def summaries(self) -> Mapping[int, Summary]:
        """The samples that the choice rests on, for each candidate that has any."""
