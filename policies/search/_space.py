"""A design space: parameters with their values, and the constraints on them."""

import itertools
import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Set
from dataclasses import dataclass
from enum import Enum
from pathlib import PurePath
from typing import Any, TypeAlias

import numpy as np

from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError
from adaptive_runtime.policies._expressions import compile_constraint
from adaptive_runtime.policies.search._arrays import Point

MAX_PARAMETERS = 1_000
MAX_VALUES = 100_000

Design: TypeAlias = dict[str, Any]
Constraint: TypeAlias = Callable[[Design], object] | str


@dataclass(frozen=True)
class Ordered:
    """Values of which neighbours in the list behave alike, such as `["small", "medium", "large"]`."""

    values: Iterable[Any]


@dataclass(frozen=True)
class Categorical:
    """Values in no order, even if they are numbers."""

    values: Iterable[Any]


class Parameter:
    """One axis of a space. Each value has a label, which names it in the history."""

    def __init__(self, name: str, given: Iterable[Any] | Ordered | Categorical) -> None:
        self.name = checks.label("A parameter's name", name)
        values = _listed(name, given.values if isinstance(given, Ordered | Categorical) else given)
        numeric = not isinstance(given, Ordered | Categorical) and all(map(_is_number, values))
        self.ordered = numeric or isinstance(given, Ordered)
        labelled: dict[str, Any] = {}
        for position, value in enumerate(sorted(values) if numeric else values):
            label = _label(value)
            if label in labelled and labelled[label] is value:
                continue
            if not _is_plain(value) and (label in labelled or " at 0x" in label):
                label = f"{type(value).__name__}#{position}"
            labelled.setdefault(label, value)
        self.labels, self.values = tuple(labelled), tuple(labelled.values())
        self.positions = {label: position for position, label in enumerate(self.labels)}
        self._identities = {id(value): position for position, value in enumerate(self.values)}

    def position(self, value: object) -> int:
        found = self._identities.get(id(value), self.positions.get(_label(value)))
        if found is None:
            raise InputError(f"{value!r} is not among the values of {self.name}. Give a design of the space.")
        return found


class Space:
    """Every combination of the parameters' values that meets the constraints.

    A list of numbers is ordered and any other list is categorical, unless `Ordered` or `Categorical` says
    otherwise. A constraint is a function of the design, or text such as `"l2_size >= 4 * l1_size"`.

    Attributes:
        size: The number of combinations, before the constraints.
    """

    def __init__(
        self,
        parameters: Mapping[str, Iterable[Any] | Ordered | Categorical],
        constraints: Constraint | Iterable[Constraint] | None = None,
    ) -> None:
        if not isinstance(parameters, Mapping):
            raise InputError(f"space is {parameters!r}. Give a mapping such as {{'cache': [16, 32, 64]}}.")
        if not parameters:
            raise InputError("The space is empty. Give it a parameter, as in {'cache': [16, 32, 64]}.")
        if len(parameters) > MAX_PARAMETERS:
            raise InputError(
                f"The space has {len(parameters):,} parameters, over the limit of {MAX_PARAMETERS:,}. "
                "Drop some."
            )
        self.parameters = tuple(Parameter(name, values) for name, values in parameters.items())
        self.names = tuple(parameter.name for parameter in self.parameters)
        self.shape = tuple(len(parameter.values) for parameter in self.parameters)
        self.size = math.prod(self.shape)
        self._constraints = [self._compiled(constraint) for constraint in _several(constraints)]

    def __repr__(self) -> str:
        return f"Space({', '.join(self.names)}; {self.size:,} combinations)"

    def design(self, point: Point) -> Design:
        return {p.name: p.values[position] for p, position in zip(self.parameters, point, strict=True)}

    def point(self, design: Mapping[str, Any]) -> Point:
        if not isinstance(design, Mapping) or design.keys() != set(self.names):
            raise InputError(f"The design is {design!r}. Give a value for each of {', '.join(self.names)}.")
        return tuple(parameter.position(design[parameter.name]) for parameter in self.parameters)

    def allows(self, point: Point) -> bool:
        if not self._constraints:
            return True
        design = self.design(point)
        try:
            return all(constraint(design) for constraint in self._constraints)
        except Exception as error:
            raise InputError(
                f"A constraint raised {error!r} on {design}. Make it answer true or false for every design."
            ) from error

    def _compiled(self, constraint: Constraint) -> Callable[[Design], object]:
        if isinstance(constraint, str):
            return compile_constraint(constraint, {p.name: p.values for p in self.parameters})
        if not callable(constraint):
            raise InputError(
                f"A constraint is {constraint!r}. Give a function of the design, or text such as 'a <= b'."
            )
        return constraint


def _several(constraints: Constraint | Iterable[Constraint] | None) -> Iterable[Constraint]:
    if constraints is None:
        return ()
    return (
        [constraints]
        if isinstance(constraints, str) or not isinstance(constraints, Iterable)
        else constraints
    )


def _listed(name: str, values: Iterable[Any]) -> list[Any]:
    if isinstance(values, str | bytes) or not isinstance(values, Iterable):
        raise InputError(f"Parameter {name} is {values!r}. Give a list of values, such as [{values!r}].")
    if isinstance(values, Mapping):
        raise InputError(
            f"Parameter {name} is a mapping, but a design space cannot be nested. Give a list of values, "
            "and make each sub-option a parameter of its own."
        )
    if isinstance(values, Set):
        values = sorted(values, key=repr)
    first = itertools.islice(values, MAX_VALUES + 1)
    listed = [value.item() if isinstance(value, np.generic) else value for value in first]
    if not listed:
        raise InputError(f"Parameter {name} has no values, so the space is empty. Give at least one.")
    if len(listed) > MAX_VALUES:
        raise InputError(f"Parameter {name} has over {MAX_VALUES:,} values, the limit. Take larger steps.")
    return listed


def _is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and value == value


def _is_plain(value: object) -> bool:
    """Whether the value's label tells all about it."""
    if isinstance(value, dict):
        return all(map(_is_plain, value.items()))
    if isinstance(value, tuple | list | Set):
        return all(map(_is_plain, value))
    return value is None or isinstance(value, str | bytes | numbers.Real | PurePath | Enum)


def _label(value: object) -> str:
    """Text that is the same in every process. 2 and 2.0 share theirs, and "2" has another."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e16:
        return str(int(value))
    if isinstance(value, str):
        bare = value.isidentifier() and value not in ("None", "True", "False", "inf", "nan")
        return str(value) if bare else repr(value)
    if isinstance(value, Set):
        return "{" + ", ".join(sorted(map(_label, value))) + "}"
    return str(getattr(value, "__name__", None) or repr(value))
