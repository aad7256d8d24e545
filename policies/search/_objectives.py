"""What a simulation measures, and which way is better."""

import dataclasses
import math
import reprlib
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import Any, TypeAlias

import numpy as np

from adaptive_runtime._types import checks
from adaptive_runtime._types.display import count
from adaptive_runtime._types.errors import InputError, unknown
from adaptive_runtime.policies.search._arrays import Floats

MAX_OBJECTIVES = 1_000

_DIRECTIONS = ("min", "minimise", "minimize", "max", "maximise", "maximize")

Maximize: TypeAlias = bool | str | int | Iterable[bool | str | int]


class Objectives:
    """The objectives' names, directions and limits.

    Args:
        names: Their names, their number, or a mapping of each name to "min" or "max". Without it the first
            result settles them: a mapping by its keys, and a sequence as f1, f2, and so on.
        maximize: The names or positions of those to maximise, a flag for each, or True for all.
        limits: The worst acceptable value of some, by name. A design beyond a limit is infeasible.
    """

    def __init__(
        self,
        names: int | Iterable[str] | Mapping[str, str] | None = None,
        *,
        maximize: Maximize = False,
        limits: Mapping[str, float] | None = None,
    ) -> None:
        if not isinstance(limits, Mapping | None):
            raise InputError(f"limits is {limits!r}. Give a mapping such as {{'area': 4.0}}.")
        if isinstance(maximize, Mapping):
            raise InputError(
                f"maximize is {maximize!r}. Give a list of the names to maximise, or give objectives as in "
                "{'time': 'min', 'ipc': 'max'}."
            )
        self.limits = {name: checks.finite(f"The limit on {name}", v) for name, v in (limits or {}).items()}
        self.names: tuple[str, ...] = ()
        self.maximized: tuple[bool, ...] = ()
        self._maximize = maximize if isinstance(maximize, bool) else _listed(maximize)
        if isinstance(names, Mapping):
            if self._maximize:
                raise InputError("The objectives have directions already. Leave maximize out.")
            self._maximize = [_is_maximized(name, direction) for name, direction in names.items()]
        # Results may hold more than the objectives only if the user has said which they are.
        self._named = isinstance(names, Iterable)
        if isinstance(names, Iterable):
            self._settle(listed := _listed(names))
            if not isinstance(names, Mapping) and all(name.lower() in _DIRECTIONS for name in listed):
                raise InputError(
                    f"The objectives are {listed}, which are directions and not names. Give both, as in "
                    "{'time': 'min', 'ipc': 'max'}."
                )
        else:
            self._expected = 0 if names is None else checks.whole_number("objectives", names)

    def read(self, result: object) -> tuple[float, ...]:
        """The objectives in a simulation's result, or none if one is missing, NaN or infinite."""
        if result is None:
            return ()
        plain = plain_result(self, result)
        items = self._picked(plain) if isinstance(plain, dict) else plain
        if words := [item for item in items if isinstance(item, str)]:
            raise InputError(
                f"The simulation gave {words[0]}, which is no number. Give the objectives as a number, a "
                "sequence of numbers, or a mapping of names to numbers."
            )
        values = tuple(items)
        if not all(map(math.isfinite, values)):
            return ()
        if not values or (self._expected and len(values) != self._expected):
            wanted = count(self._expected, "objective") if self._expected else "objectives"
            which = f" ({', '.join(self.names)})" if self.names else ""
            raise InputError(
                f"The simulation gave {count(len(values), 'number')}, {reprlib.repr(result)}, but the search "
                f"has {wanted}{which}. Give one number for each."
            )
        if not self.names:
            self._settle(
                list(plain) if isinstance(plain, Mapping) else [f"f{i + 1}" for i in range(len(values))]
            )
        return values

    def minimised(self, values: Any) -> Floats:
        """Objectives with the maximised ones negated, so that lower is always better."""
        return np.asarray(np.where(self.maximized, -1.0, 1.0) * np.asarray(values, dtype=float))

    def _picked(self, result: Mapping[Any, Any]) -> list[Any]:
        if not self.names:
            return list(result.values())
        if missing := [name for name in self.names if name not in result]:
            raise InputError(
                f"The simulation gave {reprlib.repr(result)}, which lacks the objective {missing[0]!r}. "
                f"Give a number for each of {', '.join(self.names)}."
            )
        extras = [] if self._named else [name for name in result if name not in self.names]
        return [result[name] for name in (*self.names, *extras)]

    def _settle(self, names: Sequence[Any]) -> None:
        labels = tuple(checks.label("An objective's name", name) for name in names)
        if not 0 < len(labels) <= MAX_OBJECTIVES or len(set(labels)) < len(labels):
            raise InputError(
                f"The objectives are {reprlib.repr(list(labels))}. "
                f"Give from 1 to {MAX_OBJECTIVES:,}, each with a name of its own."
            )
        for name in self.limits:
            if name not in labels:
                raise unknown("objective", name, labels)
        self.maximized = _flags(self._maximize, labels)
        self.names, self._expected = labels, len(labels)


def plain_result(objectives: Objectives, result: Any) -> Any:
    """A result as floats in a list or a dict, which can be stored and reads as the result does."""
    if dataclasses.is_dataclass(result) and not isinstance(result, type):
        result = {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
    elif hasattr(result, "_asdict") and set(objectives.names) <= set(result._asdict()):
        result = result._asdict()
    if hasattr(result, "items"):
        return {str(name): _plain_number(item) for name, item in result.items()}
    result = result.tolist() if hasattr(result, "tolist") else result
    is_several = isinstance(result, Sequence) and not isinstance(result, str | bytes)
    return [_plain_number(item) for item in (result if is_several else [result])]


def ceilings(objectives: Objectives) -> Floats:
    """The limits on the minimised objectives, infinite where there is none."""
    limits = objectives.minimised([objectives.limits.get(name, math.nan) for name in objectives.names])
    return np.where(np.isnan(limits), np.inf, limits)


def breach(objectives: Objectives, values: Sequence[float]) -> str:
    """The first limit that the values pass, in words, or nothing."""
    for name, maximized, value in zip(objectives.names, objectives.maximized, values, strict=True):
        limit = objectives.limits.get(name)
        if limit is not None and (value < limit if maximized else value > limit):
            return f"{name} is {'below' if maximized else 'above'} its limit of {limit:g}"
    return ""


def _flags(maximize: bool | list[Any], names: tuple[str, ...]) -> tuple[bool, ...]:
    if isinstance(maximize, bool):
        return (maximize,) * len(names)
    if maximize and all(isinstance(item, bool | np.bool_) for item in maximize):
        if len(maximize) != len(names):
            raise InputError(
                f"maximize has {count(len(maximize), 'flag')} for {count(len(names), 'objective')}. "
                "Give one for each."
            )
        return tuple(map(bool, maximize))
    if len(maximize) == len(names) and all(item in (0, 1) for item in maximize):
        raise InputError(
            f"maximize is {maximize}, which could be flags or positions. Give names, or True and False."
        )
    for item in maximize:
        if item not in names and item not in range(len(names)):
            raise unknown("objective", item, names)
    return tuple(name in maximize or position in maximize for position, name in enumerate(names))


def _is_maximized(name: str, direction: str) -> bool:
    if str(direction).lower() not in _DIRECTIONS:
        raise InputError(f"The direction of {name} is {direction!r}. Give 'min' or 'max'.")
    return direction.lower().startswith("max")


def _listed(given: Any) -> list[Any]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        return [given]
    return sorted(given, key=str) if isinstance(given, Set) else list(given)


def _plain_number(item: Any) -> float | str:
    """A float, or else how the item looks."""
    try:
        if not isinstance(item, str | bytes):
            return math.nan if item is None else float(item)
    except OverflowError:
        return math.inf
    except (TypeError, ValueError):
        pass
    return reprlib.repr(item)
