"""What the user asked of a race, checked before any work starts."""

import functools
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any, TypedDict

from adaptive_runtime._core.racing.rules import Rules
from adaptive_runtime._runtime.racing.outcome import Outcome
from adaptive_runtime._supervisor.calling import objection
from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.problem import Problem
from adaptive_runtime.policies.allocators._catalogue import AllocatorLike


class RaceOptions(TypedDict, total=False):
    """The rarer arguments of `race`, which describes them."""

    valid: Callable[[Any], object] | None
    seeds: int | Mapping[str, int]
    restarts: bool | Collection[str]
    memory_limit: int | str | None
    on_result: Callable[[Outcome], object] | None


@dataclass(frozen=True)
class RaceRequest:
    """The arguments of one call of `race`."""

    problems: tuple[Problem, ...]
    rules: Rules
    valid: Callable[[Any], object] | None = None
    memory_limit: int | None = None
    on_result: Callable[[Outcome], object] | None = None

    @classmethod
    def of(
        cls,
        problems: tuple[Problem, ...],
        allocator: AllocatorLike,
        cores: int,
        timeout: float | None,
        options: RaceOptions,
    ) -> "RaceRequest":
        for name in ("valid", "on_result"):
            if (value := options.get(name)) is not None and not callable(value):
                raise InputError(f"{name} is {value!r}. Give a function of one argument.")
        limit = options.get("memory_limit")
        return cls(
            problems,
            Rules(allocator, cores, timeout, options.get("seeds", 1), options.get("restarts", False)),
            options.get("valid"),
            None if limit is None else checks.size("memory_limit", limit),
            options.get("on_result"),
        )


def objector(valid: Callable[[Any], object] | None) -> Callable[[Any], str] | None:
    return None if valid is None else functools.partial(objection, valid)
