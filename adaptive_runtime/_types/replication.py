"""A replication: a problem and a seed, and the one result that they yield."""

from dataclasses import KW_ONLY, dataclass
from typing import Any


@dataclass(frozen=True, slots=True)
class Replication:
    """A replication that has ended. Calling its variant with its problem and seed runs it again.

    Attributes:
        index: Its place among the replications of its problem, from 0.
        variant: The variant whose result was kept.
        seconds: How long that variant took.
        moved: An error or a timeout moved it from the variant first chosen, which can bias results.
        error: Why it has no result, if every variant failed on it.
        resumed: It was read from the experiment, and not run by this call.
    """

    problem: str
    index: int
    seed: int
    variant: str
    seconds: float
    moved: bool = False
    error: str = ""
    _: KW_ONLY
    result: Any = None
    resumed: bool = False
