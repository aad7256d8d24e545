"""Making frozen values on the path of every run."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, TypeVar

T = TypeVar("T")
Named = TypeVar("Named", bound=tuple[Any, ...])


def quick(kind: type[T]) -> Callable[..., T]:
    """A constructor for a frozen dataclass with slots, that takes every field in order and runs no checks.

    The class's own sets each field through `object.__setattr__`, which was a third of the time of an ask and
    a tell. This fills in an unfrozen twin with the same layout, and then gives that the real class.
    """
    names = [field.name for field in dataclasses.fields(kind)]  # type: ignore[arg-type]
    steps = ["_made = _Twin()", *(f"_made.{name} = {name}" for name in names), "_made.__class__ = _kind"]
    namespace: dict[str, Any] = {"_Twin": type(kind.__name__, (), {"__slots__": names}), "_kind": kind}
    exec(f"def new({', '.join(names)}): {'; '.join(steps)}; return _made", namespace)  # as `dataclass` does
    new: Callable[..., T] = namespace["new"]
    return new


def quick_tuple(kind: type[Named]) -> Callable[[tuple[Any, ...]], Named]:
    """A constructor for a named tuple that takes a plain one, in half the time of the class's own."""
    return functools.partial(tuple.__new__, kind)
