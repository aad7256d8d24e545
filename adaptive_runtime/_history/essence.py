"""What in a class or an object belongs to a model, and what changes through mere use."""

import copyreg
import dataclasses
import datetime
import enum
import functools
import inspect
import numbers
import os
import random
import re
import sys
import types
from collections import deque
from collections.abc import Iterator
from typing import Any

from adaptive_runtime._history.users_code import can_be_filled, is_users, module_of, usage

CONSTANTS = (
    *(type(None), numbers.Number, str, bytes, os.PathLike, range, enum.Enum, re.Pattern),
    *(datetime.date, datetime.time, datetime.timedelta),
)
_CONTAINERS = (tuple, list, set, frozenset, dict, deque, types.SimpleNamespace, types.MappingProxyType)
_CODE = (functools.partial, functools.cached_property, property, types.MethodType)
_LIBRARIES_OF_DATA = ("scipy.stats", "scipy.sparse", "scipy.interpolate", "sklearn", "networkx", "argparse")
_NO_DEFAULT = ("_MISSING_TYPE", "PydanticUndefinedType")


def is_generator(value: object) -> bool:
    """Whether it is a generator of random numbers."""
    numpy = sys.modules.get("numpy.random")
    kinds = (numpy.Generator, numpy.RandomState, numpy.BitGenerator) if numpy else ()
    return isinstance(value, (random.Random, *kinds))


def is_part_of_a_model(value: Any) -> bool:
    """Of globals and class attributes, not a logger, say, or a connection. Nor what a library defines."""
    if isinstance(value, type | types.FunctionType | staticmethod | classmethod):
        return is_users(value.__module__)
    if isinstance(value, (*CONSTANTS, *_CONTAINERS, *_CODE)) or dataclasses.is_dataclass(value):
        return True
    kind = type(value)
    if is_users_class(kind) or hasattr(kind, "__array__") or kind.__module__.startswith(_LIBRARIES_OF_DATA):
        return True
    return wrapped(value) is not None


def is_users_class(kind: type) -> bool:
    was_made_by_exec = kind.__module__ == "builtins" and any(map(inspect.isfunction, vars(kind).values()))
    return was_made_by_exec or is_users(kind.__module__)


def members(owner: type | types.ModuleType) -> dict[str, Any]:
    """What was written in its body, without what Python or a decorator has added, or its own counters."""

    def was_written(name: str, value: Any) -> bool:
        if not (name.startswith("_") and name.endswith("_")):
            return is_part_of_a_model(value) and not _is_cache(name, value)
        if not (callable(value) and isinstance(inner := inspect.unwrap(value), types.FunctionType)):
            return False
        is_generated = inner.__code__.co_qualname.startswith(("__create_fn__", "<lambda>"))
        return is_users(module_of(inner)) and not is_generated

    found = {name: value for name, value in vars(owner).items() if was_written(name, value)}
    for function in [value for value in found.values() if isinstance(value, types.FunctionType)]:
        for counter in usage(function.__code__).counters:
            name = counter.removeprefix(f"{owner.__name__}.")
            if type(found.get(name)) is int or can_be_filled(found.get(name)):
                del found[name]
    for fields in ("__dataclass_fields__", "__pydantic_fields__"):
        for name, field in vars(owner).get(fields, {}).items():
            defaults = field.default, field.default_factory
            found[name] = [default for default in defaults if type(default).__name__ not in _NO_DEFAULT]
    return found


def attributes(value: Any) -> dict[str, Any]:
    slots = (name for base in type(value).__mro__ for name in vars(base).get("__slots__", ()))
    held = {name: getattr(value, name, None) for name in slots if not name.startswith("__")}
    return held | dict(getattr(value, "__dict__", {}))


@functools.lru_cache(256)
def cached_properties(kind: type) -> frozenset[str]:
    written = (item for base in kind.__mro__ for item in vars(base).items())
    return frozenset(name for name, member in written if isinstance(member, functools.cached_property))


def essence(value: Any) -> Any:
    """The plainer values that stand for an object."""
    match value:
        case staticmethod() | classmethod():
            return value.__func__
        case property():
            return [value.fget, value.fset]
        case functools.cached_property():
            return value.func
        case types.MethodType() if is_users(value.__module__):
            return [value.__func__, value.__self__]
        case types.MappingProxyType():
            return dict(value)
    if is_generator(value):
        return None
    if (sparse := sys.modules.get("scipy.sparse")) and sparse.issparse(value):
        entries = value.tocoo(copy=True)  # mere use sorts the original's entries, and sets flags on it
        entries.sum_duplicates()
        return [entries.shape, entries.row, entries.col, entries.data]
    return _state(value) if (inner := wrapped(value)) is None else inner


def wrapped(value: Any) -> Any:
    """The function that a library's decorator caches, compiles or vectorises."""
    if not callable(value) or isinstance(value, functools.partial | type) or is_users(type(value).__module__):
        return None
    held = getattr(value, "__dict__", {})
    return held.get("__wrapped__", held.get("pyfunc"))


def _state(value: Any) -> Any:
    """What pickle would rebuild the value from, without the function that does the rebuilding."""
    try:
        reducer = copyreg.dispatch_table.get(type(value))
        recipe = reducer(value) if reducer else value.__reduce_ex__(2)
    except Exception:
        return [type(value), _without_caches(getattr(value, "__dict__", None), type(value))]
    if isinstance(recipe, str):
        return recipe
    return [list(p) if isinstance(p, Iterator) else _without_caches(p, type(value)) for p in recipe[1:]]


def _without_caches(state: Any, kind: type) -> Any:
    if type(state) is not dict:
        return state
    lazy = cached_properties(kind)
    return {name: v for name, v in state.items() if name not in lazy and not _is_cache(name, v)} or None


def _is_cache(name: object, value: object) -> bool:
    """Narrowly, since to a simulator of hardware a cache is part of the model."""
    is_named_so = (
        isinstance(name, str) and name.startswith("_") and name.rstrip("_").endswith(("cache", "memo"))
    )
    return is_named_so and (value is None or isinstance(value, dict))
