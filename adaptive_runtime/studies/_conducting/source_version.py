"""Noticing that users' code has changed since an experiment's results were stored.

It follows what a function names, as far as that is the user's own code. What a call may change harmlessly,
such as a counter or a list of calls so far, does not count.
"""

import dis
import enum
import functools
import hashlib
import inspect
import numbers
import os
import shlex
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from adaptive_runtime._history.fingerprint import fingerprint
from adaptive_runtime._history.named_files import contents_named
from adaptive_runtime._history.users_code import file_of, is_users, module_of, named_by, usage
from adaptive_runtime._types.display import count
from adaptive_runtime._types.variant import Variant
from adaptive_runtime.adapters.command import Command

_CONSTANTS = (type(None), numbers.Number, bytes, range, enum.Enum)


def source_version(*functions: Any) -> str:
    """A digest of their code, constants and bound arguments, and of the programs that they start."""
    digest, waiting = hashlib.blake2b(digest_size=6), list(functions)
    seen: dict[int, Any] = {}  # each value is kept, so that no other can take its id
    while waiting:
        value = waiting.pop()
        if isinstance(value, str | PurePath):
            is_path = isinstance(value, PurePath) or os.sep in value
            digest.update(f"{value!a}{is_path and _file(str(value), os.X_OK)!a};".encode())
        elif isinstance(value, _CONSTANTS):
            digest.update(f"{value!a};".encode())
        elif isinstance(value, tuple | frozenset):
            waiting += value if isinstance(value, tuple) else sorted(value, key=repr)
        elif id(value) not in seen:
            seen[id(value)] = value
            waiting += _parts(value)
    return digest.hexdigest()


def source_versions(variants: Mapping[str, Variant]) -> dict[str, str]:
    """The same for each variant, with its version. The function that a grid shares is followed only once."""
    shared: dict[int, str] = {}
    versions = {}
    for name, variant in variants.items():
        run, bound = (
            (variant.run.func, _bound(variant.run))
            if isinstance(variant.run, functools.partial)
            else (variant.run, ())
        )
        if id(run) not in shared:
            shared[id(run)] = source_version(run)
        versions[name] = source_version(variant.version, variant.setup, shared[id(run)], bound)
    return versions


def outdated(results: int, function: str) -> str:
    return (
        f"The experiment has {count(results, 'result')} from before {function} was changed: its code, its "
        "arguments or its files. If the change alters its output, give the experiment a new name."
    )


def _parts(value: Any) -> Iterable[Any]:
    """All that a value's behaviour depends on, one step away."""
    match value:
        case Command():
            return [str(value), *map(_file, _files(value)), *filter(callable, vars(value).values())]
        case functools.partial():
            return [value.func, _bound(value)]
        case CodeType():
            return [value.co_code, value.co_names, value.co_consts]
        case FunctionType():
            return _function(value)
        case MethodType():
            return [value.__func__, value.__self__]
        case staticmethod() | classmethod():
            return [value.__func__]
        case property():
            return [value.fget]
        case ModuleType():
            return [] if is_users(value.__name__) else _library(value.__name__)
        case type() if is_users(value.__module__):
            return [*value.__bases__, *_members(value)]
        case dict() | list():
            return filter(callable, value.values() if isinstance(value, dict) else value)
        case _ if isinstance(value, type) or inspect.isroutine(value):
            return [*_library(getattr(value, "__module__", None)), *_wrapped(value)]
    return [type(value), *_attributes(value), *_wrapped(value)]


def _bound(partial: functools.partial[Any]) -> tuple[Any, ...]:
    arguments = (*partial.args, *partial.keywords.values())
    return fingerprint([partial.args, partial.keywords]), *filter(callable, arguments)


def _function(function: FunctionType) -> Iterator[Any]:
    for _, _, value in named_by(function):
        is_data = isinstance(value, list | dict | set) or hasattr(type(value), "__array__")
        yield (fingerprint(value), value) if is_data else value
    if not is_users(module := module_of(function)):
        yield from (function.__qualname__, *_library(module))
        return
    code, used = function.__code__, usage(function.__code__)
    yield from (code, function.__defaults__, *(function.__kwdefaults__ or {}).values())
    modules = [value for value in _picked(function.__globals__, used.read) if isinstance(value, ModuleType)]
    for held in modules:  # it grows, to follow `package.module.function`
        yield held
        members = _picked(vars(held), used.attributes) if is_users(held.__name__) else []
        yield from filter(callable, members)
        modules += [member for member in members if isinstance(member, ModuleType) and member not in modules]


def _attributes(instance: Any) -> list[Any]:
    """Those that stay as they were made. The insides of another library's objects are its own affair."""
    kind = type(instance)
    if not (is_users(kind.__module__) or kind.__module__.startswith("adaptive_runtime.")):
        return []
    methods = [m for base in kind.__mro__ for m in _members(base) if isinstance(m, FunctionType)]
    steps = (step for m in methods if not m.__name__.endswith("init__") for step in dis.get_instructions(m))
    assigned = {step.argval for step in steps if step.opname == "STORE_ATTR"}
    held = getattr(instance, "__dict__", None) or {
        name: getattr(instance, name, None) for name in getattr(kind, "__slots__", ())
    }
    return _picked(held, held.keys() - assigned)


def _members(kind: type) -> list[Any]:
    return [value for name, value in vars(kind).items() if callable(value) or not name.startswith("__")]


def _wrapped(value: Any) -> list[Any]:
    """What a decorator that caches or compiles was given, and the name of what is compiled already."""
    inner = inspect.getattr_static(value, "__wrapped__", None)
    return [inner, getattr(value, "__name__", None)] if callable(value) else []


def _picked(values: Mapping[str, Any], names: Iterable[str]) -> list[Any]:
    return [values[name] for name in sorted(names) if name in values]


def _library(module: str | None) -> list[Any]:
    """What is installed or compiled counts by its package's version and its own file."""
    package = str(module).partition(".")[0]
    if not module or package in sys.stdlib_module_names or package == "adaptive_runtime":
        return []
    version = getattr(sys.modules.get(package), "__dict__", {}).get("__version__")
    return [module, str(version), contents_named(file_of(module))]


def _files(command: Command) -> list[str]:
    """The program, and every word that may name a file: a script, say, even within `sh -c`."""
    program, *words = shlex.split(str(command))
    pieces = [piece.strip("'\";").rpartition("=")[2] for word in words for piece in word.split()]
    return [shutil.which(program) or program, *dict.fromkeys([*words, *pieces])]


def _file(path: str, access: int = os.R_OK) -> bytes:
    """A folder does not count, since runs more often write to it than read it."""
    return contents_named(path) if os.path.isfile(path) and os.access(path, access) else b""  # noqa: PTH113
