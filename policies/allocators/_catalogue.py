"""The allocators by name."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from adaptive_runtime._types.errors import InputError, unknown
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

AllocatorLike: TypeAlias = str | Mapping[str, float] | Allocator


def as_allocator(allocator: AllocatorLike) -> Allocator:
    """An allocator from itself, from fixed shares by variant, or from text such as "quantile:q=0.75"."""
    if isinstance(allocator, Mapping):
        return FixedShares(allocator)
    if isinstance(allocator, Allocator) and not isinstance(allocator, type):
        return allocator
    if not isinstance(allocator, str):
        raise InputError(f"allocator is {allocator!r}. Give a name, or an object with a `slices` method.")
    name, _, text = (part.strip() for part in allocator.partition(":"))
    kind: Any = ALLOCATORS.get(name.lower().replace("_", "-"))
    if kind is None:
        raise unknown("allocator", name, ALLOCATORS)
    parameters = _parameters(name, text)
    if kind is FixedShares:
        return FixedShares(parameters)
    known = [field.name for field in dataclasses.fields(kind) if field.init]
    for key in parameters:
        if key not in known:
            raise unknown(f"{name} parameter", key, known)
    made: Allocator = kind(**parameters)
    return made


def _parameters(name: str, text: str) -> dict[str, float]:
    parameters = {}
    for item in filter(None, text.split(",")):
        key, _, value = item.rpartition("=")
        try:
            parameters[key.strip()] = float(value)
        except ValueError:
            key = ""
        if not key:
            raise InputError(f"Allocator {name} has the parameter {item!r}. Write NAME=NUMBER.")
    return parameters
