"""Which code is the user's own, and what it names outside itself."""

import contextlib
import dis
import functools
import os
import re
import sys
from collections import deque
from collections.abc import Iterator, Mapping, Set
from pathlib import PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

_LOADS = ("LOAD_GLOBAL", "LOAD_NAME", "LOAD_DEREF")
_ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD")
_FILLERS = ("append", "appendleft", "extend", "add", "update", "setdefault", "clear")
_WRITER = re.compile(r"write|save|dump|print$|to_(csv|excel|feather|hdf|json|netcdf|parquet|pickle)")


class Usage(NamedTuple):
    """What some code does with what is outside it.

    Attributes:
        filled: The names to whose values it adds items.
        attributes: Those that it reads, of whatever object.
        counters: The attributes of named values that it adds to, as in `Customer.count += 1`.
    """

    read: frozenset[str]
    assigned: frozenset[str]
    filled: frozenset[str]
    attributes: frozenset[str]
    assigned_attributes: frozenset[str]
    filled_attributes: frozenset[str]
    counters: frozenset[str]


class Named(NamedTuple):
    """A value that a function names: in the `module` of that name, or with none in its closure."""

    module: str
    name: str
    value: Any


def is_users(module: object) -> bool:
    """Whether the module of this name is neither Python's, nor ours, nor installed, nor compiled."""
    package = str(module).partition(".")[0]
    if package == "__main__":
        return True
    if package in sys.stdlib_module_names or package == "adaptive_runtime":
        return False
    return _is_users_file(file_of(str(module)) or "source.py")


@functools.lru_cache(4_096)
def _is_users_file(file: str) -> bool:
    return file.endswith(".py") and {"site-packages", "dist-packages"}.isdisjoint(PurePath(file).parts)


def file_of(module: str) -> str:
    with contextlib.suppress(AttributeError):  # plain `getattr` would set off a lazy import
        return str(object.__getattribute__(sys.modules.get(module), "__dict__").get("__file__") or "")
    return ""


def module_of(function: FunctionType) -> str:
    """Where its code is from. A decorator's wrapper has the `__module__` of what it wraps."""
    return str(function.__globals__.get("__name__"))


def named_by(function: FunctionType) -> Iterator[Named]:
    """Its closure and, if it is the user's, the globals that it reads, as `beta` or as `epi.model.beta`.

    Those that it changes itself, such as a counter or a cache, are left out.
    """
    used = usage(function.__code__)
    for named in _all_named_by(function, used):
        if not (named.name in used.assigned or (named.name in used.filled and can_be_filled(named.value))):
            yield named


def can_be_filled(value: object) -> bool:
    return isinstance(value, list | dict | set | deque) or hasattr(type(value), "dtype")


@functools.lru_cache(4_096)
def usage(code: CodeType) -> Usage:
    steps = list(dis.get_instructions(code))
    # In `cache[key] = value` and `calls.append(seed)`, the step that changes starts where the name does.
    changes = {
        _start(step)
        for step in steps
        if step.opname == "STORE_SUBSCR" or (step.opname in _ATTRIBUTE_LOADS and step.argval in _FILLERS)
    }
    owners = {_start(step): step.argval for step in steps if step.opname in _LOADS}
    stored = {(_start(step), step.argval) for step in steps if step.opname == "STORE_ATTR"}
    read = {(_start(step), step.argval) for step in steps if step.opname in _ATTRIBUTE_LOADS}
    filled = {(start, name) for start, name in read if start in changes}
    own = Usage(
        frozenset(step.argval for step in steps if step.opname in _LOADS),
        frozenset(step.argval for step in steps if step.opname in ("STORE_GLOBAL", "STORE_DEREF")),
        frozenset(step.argval for step in steps if step.opname in _LOADS and _start(step) in changes),
        frozenset(name for _, name in read),
        frozenset(name for _, name in stored),
        frozenset(name for _, name in filled),
        frozenset(f"{owners[start]}.{name}" for start, name in stored & read | filled if start in owners),
    )
    inner = [usage(constant) for constant in code.co_consts if isinstance(constant, CodeType)]
    return Usage(*(frozenset().union(*names) for names in zip(own, *inner, strict=True)))


def literals(code: CodeType) -> list[str]:
    """The text that is written in some code."""
    found = set()
    for constant in (waiting := list(code.co_consts)):
        if isinstance(constant, CodeType | tuple):
            waiting += constant if isinstance(constant, tuple) else constant.co_consts
        elif isinstance(constant, str):
            found.add(constant)
    return sorted(found)


def files_read_by(code: CodeType) -> list[str]:
    """The files whose names are written in some code, unless it looks as if it writes files."""
    used, texts = usage(code), literals(code)
    if any(_WRITER.match(name) for name in used.read | used.attributes) or {"w", "wb"}.intersection(texts):
        return []
    return [text for text in texts if os.path.isfile(text)]  # noqa: PTH113, since `Path` fails on a long text


def _all_named_by(function: FunctionType, used: Usage) -> Iterator[Named]:
    code = function.__code__
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # an empty cell
            yield Named("", name, cell.cell_contents)
    if not is_users(module := module_of(function)):
        return
    found = _picked(module, function.__globals__, used.read.difference(code.co_freevars, code.co_cellvars))
    entered = set()
    for named in found:  # it grows
        if not (isinstance(value := named.value, ModuleType) and is_users(value.__name__)):
            yield named
        elif value not in entered:
            entered.add(value)
            found += _picked(value.__name__, vars(value), used.attributes)


def _picked(module: str, values: Mapping[str, Any], names: Set[str]) -> list[Named]:
    return [Named(module, name, values[name]) for name in sorted(names & values.keys())]


def _start(step: dis.Instruction) -> tuple[int | None, int | None] | None:
    return step.positions and (step.positions.lineno, step.positions.col_offset)
