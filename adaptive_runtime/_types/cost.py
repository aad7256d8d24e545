"""The cost to minimise."""

import dataclasses
from collections.abc import Callable
from typing import Any, Literal, TypeAlias

from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import unknown
from adaptive_runtime._types.run import Run

Cost: TypeAlias = Literal["wall", "processor", "memory"] | Callable[[Run, Any], float]

TIMES = ("wall", "processor")
MEASURED_COSTS = (*TIMES, "memory")


def name_of_cost(cost: Cost) -> str:
    """What the history calls this cost. Costs under different names are never compared."""
    if callable(cost):
        function = getattr(cost, "func", cost)
        return f"{getattr(function, '__name__', type(function).__name__)}()"
    if cost not in MEASURED_COSTS:
        raise unknown("cost", cost, MEASURED_COSTS)
    return cost


def with_cost(run: Run, result: Any, cost: Cost) -> Run:
    """The run with the user's own cost filled in, if there is one."""
    if not callable(cost):
        return run
    name = name_of_cost(cost)
    value = checks.non_negative(f"The cost from {name}", cost(run, result)) if run.status == "ok" else None
    return dataclasses.replace(run, cost=value, cost_name=name)
