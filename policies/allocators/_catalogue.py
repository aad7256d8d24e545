"""The allocators by name."""

from collections.abc import Callable, Mapping
from typing import Protocol, TypeAlias, runtime_checkable

from adaptive_runtime._types.errors import InputError
from adaptive_runtime.policies._catalogue import Catalogue
from adaptive_runtime.policies.allocators._aota import InterProblem, IntraProblem
from adaptive_runtime.policies.allocators._auto import Auto
from adaptive_runtime.policies.allocators._fixed import FixedShares, Uniform
from adaptive_runtime.policies.allocators._gamble import GambleTa
from adaptive_runtime.policies.allocators._portfolio import Contract, ExpectedTime, Quantile
from adaptive_runtime.policies.allocators._protocol import Allocator

ALLOCATORS: Mapping[str, Callable[..., Allocator]] = {
    "auto": Auto,
    "uniform": Uniform,
    "fixed": FixedShares,
    "aota-intra": IntraProblem,
    "aota-inter": InterProblem,
    "expected-time": ExpectedTime,
    "contract": Contract,
    "quantile": Quantile,
    "gambleta": GambleTa,
}


@runtime_checkable
class Portfolio(Protocol):
    """Anything that says what share each variant is to have."""

    @property
    def shares(self) -> Mapping[str, float]: ...


AllocatorLike: TypeAlias = str | Mapping[str, float] | Portfolio | Allocator


_BY_NAME = Catalogue[Allocator](
    "allocator", {**ALLOCATORS, "fixed": lambda **shares: FixedShares(shares)}, "adaptive_runtime.allocators"
)


def as_allocator(allocator: AllocatorLike) -> Allocator:
    """An allocator from itself, from shares by variant, or from a name with any parameters."""
    if isinstance(allocator, str):
        return _BY_NAME.from_text(allocator)
    if isinstance(allocator, Mapping):
        is_named = isinstance(allocator.get("name"), str)
        return _BY_NAME.from_mapping(allocator) if is_named else FixedShares(allocator)
    if not isinstance(allocator, type):
        if isinstance(allocator, Allocator):
            return allocator
        if isinstance(allocator, Portfolio):
            return FixedShares(allocator.shares)
    raise InputError(f"allocator is {allocator!r}. Give a name, or an object with a `slices` method.")
