"""Noticing that users' code has changed since an experiment's results were stored.

It follows what a function names, as far as that is the user's own code. What a call may change harmlessly,
such as a counter or a list of calls so far, does not count.
"""

import contextlib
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
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from adaptive_runtime._history.fingerprint import fingerprint
from adaptive_runtime._types.display import count
from adaptive_runtime._types.variant import Variant
from adaptive_runtime.adapters.command import Command

_CONSTANTS = (type(None), numbers.Number, bytes, range, enum.Enum)
_LARGE_FILE = 1 << 20
_MAX_READ = 1 << 28
_STORES = ("STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR")


def source_version(*functions: Any) -> str:
    """A digest of their code, constants and bound arguments, and of the programs that they start."""
    digest, waiting = hashlib.blake2b(digest_size=6), list(functions)
    seen: dict[int, Any] = {}  # each value is kept, so that no other can take its id
    while waiting:
        value = waiting.pop()
        if isinstance(value, str | PurePath):
            is_path = isinstance(value, PurePath) or os.sep in value
            digest.update(f"{value!a}{_contents(str(value), os.X_OK) if is_path else ''};".encode())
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
            return [str(value), *map(_contents, _files(value)), *filter(callable, vars(value).values())]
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
            return [] if _is_users(value.__name__) else _library(value.__name__)
        case type() if _is_users(value.__module__):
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
    code, module = function.__code__, str(function.__globals__.get("__name__"))
    named: dict[str, Any] = {}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # an empty cell
            named[name] = cell.cell_contents
    if not _is_users(module):
        yield from (function.__qualname__, *_library(module), *filter(callable, named.values()))
        return
    used, assigned = _names(code)
    named |= _picked(function.__globals__, used)
    yield from (code, function.__defaults__, *(function.__kwdefaults__ or {}).values())
    yield from (value for name, value in named.items() if name not in assigned)
    modules = [value for value in named.values() if isinstance(value, ModuleType)]
    for own in (module for module in modules if _is_users(module.__name__)):
        members = _picked(vars(own), used - assigned).values()
        yield from members
        modules += [member for member in members if isinstance(member, ModuleType) and member not in modules]


def _attributes(instance: Any) -> list[Any]:
    """Those that stay as they were made. The insides of another library's objects are its own affair."""
    kind = type(instance)
    if not (_is_users(kind.__module__) or kind.__module__.startswith("adaptive_runtime.")):
        return []
    methods = [m for base in kind.__mro__ for m in _members(base) if isinstance(m, FunctionType)]
    assigned = {name for m in methods if not m.__name__.endswith("init__") for name in _names(m.__code__)[1]}
    held = getattr(instance, "__dict__", None) or {
        name: getattr(instance, name, None) for name in getattr(kind, "__slots__", ())
    }
    return list(_picked(held, held.keys() - assigned).values())


def _members(kind: type) -> list[Any]:
    return [value for name, value in vars(kind).items() if callable(value) or not name.startswith("__")]


def _wrapped(value: Any) -> list[Any]:
    """What a decorator that caches or compiles was given, and the name of what is compiled already."""
    inner = inspect.getattr_static(value, "__wrapped__", None)
    return [inner, getattr(value, "__name__", None)] if callable(value) else []


def _picked(values: Mapping[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: values[name] for name in sorted(names) if name in values}


@functools.lru_cache(1_024)
def _names(code: CodeType) -> tuple[set[str], set[str]]:
    """The globals and attributes that the code uses, and the names outside it that it assigns to."""
    inner = [_names(constant) for constant in code.co_consts if isinstance(constant, CodeType)]
    assigned = {step.argval for step in dis.get_instructions(code) if step.opname in _STORES}
    return set(code.co_names).union(*(n[0] for n in inner)), assigned.union(*(n[1] for n in inner))


def _is_users(module: str) -> bool:
    file = Path(_file_of(module) or "source.py")
    is_installed = not {"site-packages", "dist-packages"}.isdisjoint(file.parts)
    return module == "__main__" or not (_is_given(module) or is_installed or file.suffix != ".py")


def _is_given(module: str) -> bool:
    package = module.partition(".")[0]
    return package in sys.stdlib_module_names or package == "adaptive_runtime"


def _library(module: str | None) -> list[Any]:
    """What is installed or compiled counts by its package's version and its own file."""
    if not module or _is_given(module):
        return []
    package = getattr(sys.modules.get(module.partition(".")[0]), "__dict__", {})
    return [module, str(package.get("__version__")), _contents(_file_of(module))]


def _file_of(module: str) -> str:
    return getattr(sys.modules.get(module), "__dict__", {}).get("__file__") or ""


def _files(command: Command) -> list[str]:
    """The program, and every word that may name a file: a script, say, even within `sh -c`."""
    program, *words = shlex.split(str(command))
    pieces = [piece.strip("'\";").rpartition("=")[2] for word in words for piece in word.split()]
    return [shutil.which(program) or program, *dict.fromkeys([*words, *pieces])]


def _contents(path: str, access: int = os.R_OK) -> str:
    with contextlib.suppress(OSError, ValueError):
        if (file := Path(path).absolute()).is_file() and os.access(file, access):
            status = file.stat()
            if status.st_size > _MAX_READ:
                return f"{status.st_size}@{status.st_mtime_ns}"
            is_large = status.st_size > _LARGE_FILE
            return _digest_once(file, status.st_size, status.st_ctime_ns) if is_large else _digest(file)
    return ""


def _digest(file: Path, *_: int) -> str:
    with file.open("rb") as opened:
        return hashlib.file_digest(opened, "blake2b").hexdigest()


# A thousand variants may share one large program. A small file can change twice in one tick of the clock.
_digest_once = functools.lru_cache(256)(_digest)
