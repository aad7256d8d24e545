"""A problem: a model with its parameters."""

import math
import numbers
import os
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, TypeAlias

from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError

Features: TypeAlias = Mapping[str, float]

Problems: TypeAlias = Iterable[Any] | Mapping[Any, Any]

DEFAULT_PROBLEM = "default"


@dataclass(frozen=True)
class Problem:
    """A named problem. Variants get its `data`; its `features` say which other problems resemble it.

    Attributes:
        version: If given, an experiment goes by it, and does not look for changes in `data`.
    """

    name: str
    data: Any = None
    features: Features = field(default_factory=dict)
    _: KW_ONLY
    version: str = ""

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", checks.label("A problem's name", self.name))
        object.__setattr__(self, "features", as_features(self.features))
        object.__setattr__(self, "version", "" if self.version is None else str(self.version))


def as_features(features: Mapping[str, object] | None) -> dict[str, float]:
    """Features as plain numbers. None and NaN mean "not known", and text becomes an indicator."""
    if features is None:
        return {}
    if not hasattr(features, "items"):  # a pandas Series will do
        raise InputError(f"features is {features!r}. Give a mapping such as {{'species': 12}}.")
    plain = {}
    for key, value in features.items():
        name = checks.label("A feature's name", key)
        if isinstance(value, str):
            plain[checks.label(f"Feature {name!r}", f"{name}={value}")] = 1.0
        elif type(value).__name__ in ("bool", "bool_"):  # numpy's is no kind of number
            plain[name] = float(bool(value))
        elif not _is_missing(value):
            plain[name] = checks.finite(f"Feature {name!r}", value)
    return plain


def _is_missing(value: object) -> bool:
    inexact = isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral)
    return math.isnan(value) if inexact else value is None or type(value).__name__ == "NAType"  # type: ignore[arg-type]


def name_for(key: Any) -> Any:
    """The name of the problem under this key of a mapping: a number goes by its digits."""
    return str(key) if isinstance(key, numbers.Number) else key


def as_problem(problem: object, fallback_name: str = DEFAULT_PROBLEM) -> Problem:
    """Wrap any object. Short text and paths name themselves."""
    if isinstance(problem, Problem):
        return problem
    text = os.fspath(problem) if isinstance(problem, os.PathLike) else problem
    names_itself = isinstance(text, str) and 0 < len(text.strip()) <= 200 and text.isprintable()
    return Problem(str(text) if names_itself else fallback_name, problem)


def as_problems(problems: Problems) -> tuple[Problem, ...]:
    """The problems of a sweep, from a sequence or from a mapping of names to data."""
    if isinstance(problems, str | bytes) or not isinstance(problems, Iterable):
        raise InputError(f"problems is {problems!r}. Give a list of problems, or pass one as `problem`.")
    if hasattr(problems, "columns"):
        raise InputError(
            "problems is a table, whose rows or columns could be meant. Give a list or a mapping: "
            "table.to_dict('index') makes a problem of each row."
        )
    if hasattr(problems, "items"):
        wrapped = tuple(p if isinstance(p, Problem) else Problem(name_for(k), p) for k, p in problems.items())
    else:
        wrapped = tuple(as_problem(p, f"problem-{index}") for index, p in enumerate(problems))
    if not wrapped:
        raise InputError("There are no problems. Give at least one.")
    name, count = Counter(problem.name for problem in wrapped).most_common(1)[0]
    if count > 1:
        raise InputError(f"{count} problems are named {name!r}. Give each a name of its own.")
    return wrapped


def problems_of(problem: object, problems: Problems | None) -> tuple[Problem, ...]:
    if problems is None:
        return (as_problem(problem),)
    if problem is not None:
        raise InputError("Both problem and problems were given. Give one of them.")
    return as_problems(problems)
