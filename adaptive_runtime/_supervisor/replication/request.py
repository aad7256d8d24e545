"""What the user asked for, checked before any work starts."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypedDict

from adaptive_runtime._history.codec import Codec
from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.problem import Problem
from adaptive_runtime._types.replication import Replication
from adaptive_runtime._types.seeds import MAX_REPLICATIONS

if TYPE_CHECKING:
    from adaptive_runtime.policies.allocators._catalogue import AllocatorLike


class ReplicateOptions(TypedDict, total=False):
    """The rarer arguments of `replicate`, which describes them."""

    seconds: float | None
    measure: Callable[[Any], float] | None
    precision: float | None
    relative_precision: float | None
    confidence: float
    audit: bool
    valid: Callable[[Any], object] | None
    on_result: Callable[[Replication], object] | None
    keep: bool
    common_seeds: bool
    codec: Codec | None
    race: "bool | AllocatorLike"


@dataclass(frozen=True)
class Request:
    """The arguments of one call of `replicate`.

    Attributes:
        settle: Gives a replication its final form before it is stored.
    """

    problems: tuple[Problem, ...]
    replications: int | None = None
    experiment: str | None = None
    timeout: float | None = None
    probes: bool = False
    same_result: bool = False
    seconds: float | None = None
    measure: Callable[[Any], float] | None = None
    precision: float | None = None
    relative_precision: float | None = None
    confidence: float = 0.95
    audit: bool = True
    valid: Callable[[Any], object] | None = None
    on_result: Callable[[Replication], object] | None = None
    keep: bool = True
    common_seeds: bool = False
    codec: Codec | None = None
    race: "bool | AllocatorLike" = False
    settle: Callable[[Replication], Replication] | None = None

    def __post_init__(self) -> None:
        for name in ("timeout", "seconds", "precision", "relative_precision"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, checks.positive(name, value))
        for name in ("measure", "valid", "on_result"):
            if (value := getattr(self, name)) is not None and not callable(value):
                raise InputError(f"{name} is {value!r}. Give a function of one argument.")
        if not isinstance(self.codec, Codec | None):
            raise InputError(f"codec is {self.codec!r}. Give ar.Codec(encode, decode).")
        if self.race and not self.same_result:
            raise InputError(
                "A race keeps the quickest outcome, which biases replications. Pass same_result=True if "
                "every variant gives the same result for a seed, or leave race out."
            )
        checks.fraction("confidence", self.confidence)
        if self.wants_precision and self.measure is None:
            raise InputError("A precision needs a measure: a function that gives a number for each result.")
        if self.replications is not None:
            object.__setattr__(self, "replications", checks.whole_number("replications", self.replications))
        if (most := self.most()) > MAX_REPLICATIONS:
            raise InputError(f"replications is {most:,} and the limit is {MAX_REPLICATIONS:,}. Give fewer.")

    @property
    def wants_precision(self) -> bool:
        return self.precision is not None or self.relative_precision is not None

    def most(self, begun: int = 0) -> int:
        """The most replications of a problem, of which the experiment has `begun` so many."""
        is_open_ended = self.seconds or self.wants_precision
        return self.replications or (MAX_REPLICATIONS if is_open_ended else max(1, begun))
