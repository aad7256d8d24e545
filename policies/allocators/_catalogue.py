"""The allocators by name."""

from collections.abc import Mapping
from typing import Protocol, TypeAlias, runtime_checkable

from adaptive_runtime._types.errors import InputError
from adaptive_runtime.policies._catalogue import Catalogue
from adaptive_runtime.policies.allocators._aota import InterProblem, IntraProblem
from adaptive_runtime.policies.allocators._auto import Auto
from adaptive_runtime.policies.allocators._fixed import FixedShares, Uniform
from adaptive_runtime.policies.allocators._gamble import GambleTa
from adaptive_runtime.policies.allocators._portfolio import Contract, ExpectedTime, Quantile
from adaptive_runtime.policies.allocators._protocol import Allocator

ALLOCATORS = Catalogue[Allocator](
    "allocator",
    {
        "auto": Auto,
        "uniform": Uniform,
        "fixed": lambda **shares: FixedShares(shares),
        "aota-intra": IntraProblem,
        "aota-inter": InterProblem,
        "expected-time": ExpectedTime,
        "contract": Contract,
        "quantile": Quantile,
        "gambleta": GambleTa,
    },
    group="adaptive_runtime.allocators",
)


@runtime_checkable
class HasShares(Protocol):
    """Anything that says what share each variant is to have."""

    @property
    def shares(self) -> Mapping[str, float]: ...


AllocatorLike: TypeAlias = str | Mapping[str, float] | HasShares | Allocator


def allocator_names() -> list[str]:
    """The name of every allocator, those that other packages plug in included."""
    return ALLOCATORS.names()


def as_allocator(allocator: AllocatorLike) -> Allocator:
    """An allocator from itself, from shares by variant, or from a name with any parameters."""
    if isinstance(allocator, str):
        return ALLOCATORS.from_text(allocator)
    if isinstance(allocator, Mapping):
        is_named = isinstance(allocator.get("name"), str)
        return ALLOCATORS.from_mapping(allocator) if is_named else FixedShares(allocator)
    if not isinstance(allocator, type):
        if isinstance(allocator, Allocator):
            return allocator
        if isinstance(allocator, HasShares):
            return FixedShares(allocator.shares)
    raise InputError(f"allocator is {allocator!r}. Give a name, or an object with a `slices` method.")
