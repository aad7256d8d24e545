"""Allocators: each divides the cores among a race's variants, slice by slice."""

from adaptive_runtime.policies.allocators._aota import InterProblem, IntraProblem
from adaptive_runtime.policies.allocators._auto import Auto
from adaptive_runtime.policies.allocators._catalogue import allocator_names
from adaptive_runtime.policies.allocators._fixed import FixedShares, Uniform
from adaptive_runtime.policies.allocators._gamble import GambleTa
from adaptive_runtime.policies.allocators._portfolio import Contract, ExpectedTime, Quantile
from adaptive_runtime.policies.allocators._protocol import Allocator, Experience, RaceState, Slice

__all__ = [
    "Allocator",
    "Auto",
    "Contract",
    "ExpectedTime",
    "Experience",
    "FixedShares",
    "GambleTa",
    "InterProblem",
    "IntraProblem",
    "Quantile",
    "RaceState",
    "Slice",
    "Uniform",
    "allocator_names",
]
