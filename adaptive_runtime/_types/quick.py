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

    def freeze(twin: Any) -> None:
        twin.__class__ = kind

    names = [field.name for field in dataclasses.fields(kind)]  # type: ignore[arg-type]
    namespace = {"__post_init__": freeze}
    return dataclasses.make_dataclass(
        kind.__name__, names, namespace=namespace, slots=True, repr=False, eq=False
    )


def quick_tuple(kind: type[Named]) -> Callable[[tuple[Any, ...]], Named]:
    """A constructor for a named tuple that takes a plain one, in half the time of the class's own."""
    return functools.partial(tuple.__new__, kind)
