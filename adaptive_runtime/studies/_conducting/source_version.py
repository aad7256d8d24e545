"""Noticing that a simulator has changed since an experiment's results were stored.

It is a problem's fingerprint with three differences. Libraries and programs count by their versions and
files. Other files do not count, since a simulator writes them. Nor do attributes that a run changes.
"""

import functools
import inspect
import os
import shlex
import shutil
import sys
from collections.abc import Iterator, Mapping
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from adaptive_runtime._history.essence import (
    CONSTANTS,
    attributes,
    cached_properties,
    is_part_of_a_model,
    is_users_class,
    wrapped,
)
from adaptive_runtime._history.fingerprint import Digester, fingerprint
from adaptive_runtime._history.named_files import contents_named
from adaptive_runtime._history.users_code import (
    Usage,
    can_be_filled,
    file_of,
    is_users,
    literals,
    module_of,
    named_by,
    usage,
)
from adaptive_runtime._types.display import count
from adaptive_runtime._types.variant import Variant
from adaptive_runtime.adapters.command import Command

_WALKED = (*CONSTANTS, tuple, list, set, frozenset, dict, CodeType, property, staticmethod, classmethod)


def source_version(*functions: Any) -> str:
    """A digest of their code, constants and bound arguments, and of the programs that they start."""
    return _CodeDigester().whole(functions).hex()[:12]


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


class _CodeDigester(Digester):
    def __init__(self) -> None:
        super().__init__()
        self._called = {"__call__"}  # the names of the methods that a run may call

    def parts(self, value: Any) -> Iterator[bytes]:
        if isinstance(value, MethodType):
            self._called.add(value.__name__)
        elif isinstance(value, FunctionType) and not _is_method(value):
            self._called |= usage(value.__code__).attributes
        plainer = _plainer(value, self._called)
        return super().parts(value) if plainer is None else map(self.digest, plainer)

    def named_by_text(self, text: str) -> bytes:
        return _file(text, os.X_OK) if os.sep in text else b""

    def named_by_code(self, code: CodeType) -> list[bytes]:
        return [self.named_by_text(text) for text in literals(code)]

    def counts(self, value: Any) -> bool:
        return True


def _is_method(function: FunctionType) -> bool:
    *owners, _ = function.__code__.co_qualname.split(".")
    return bool(owners) and owners[-1] != "<locals>"


def _plainer(value: Any, called: set[str]) -> list[Any] | None:
    """What stands for a value, where that is not what stands for it in a problem."""
    match value:
        case Command():
            return [str(value), *map(_file, _files(value)), *filter(callable, vars(value).values())]
        case functools.partial():
            return [value.func, *_bound(value)]
        case MethodType():
            return [value.__func__, value.__self__]
        case FunctionType() if not is_users(module := module_of(value)):
            return [value.__qualname__, *_library(module), *(named.value for named in named_by(value))]
        case ModuleType() if not is_users(value.__name__):
            return _library(value.__name__)
        case type() if not is_users_class(value):
            return [value.__name__, *_library(value.__module__)]
        case FunctionType() | ModuleType() | type():
            return None
    return None if isinstance(value, _WALKED) else _of_object(value, called)


def _of_object(value: Any, called: set[str]) -> list[Any]:
    kind = type(value)
    if is_users_class(kind) or kind.__module__.startswith("adaptive_runtime."):
        return [kind, _settings(value, called)]
    if (inner := wrapped(value)) is not None:
        return [inner]
    if inspect.isbuiltin(value):
        return [value.__name__, *_library(value.__module__)]
    return [kind, fingerprint(value) if is_part_of_a_model(value) else None]


def _bound(partial: functools.partial[Any]) -> tuple[Any, ...]:
    arguments = (*partial.args, *partial.keywords.values())
    return fingerprint([partial.args, partial.keywords]), *filter(callable, arguments)


def _settings(instance: Any, called: set[str]) -> dict[str, Any]:
    """The attributes that the `called` methods leave alone. What those call is added to them."""
    kind: type = type(instance)
    methods, changed, held = dict(_methods(kind)), set(cached_properties(kind)), attributes(instance)
    while names := called & methods.keys():
        for used in map(methods.pop, names):
            called |= used.attributes
            changed |= used.assigned_attributes
            changed.update(name for name in used.filled_attributes if can_be_filled(held.get(name)))
    return {name: value for name, value in held.items() if name not in changed}


@functools.lru_cache(256)
def _methods(kind: type) -> dict[str, Usage]:
    written = {name: member for base in kind.__mro__[::-1] for name, member in vars(base).items()}
    return {
        name: usage(member.__code__)
        for name, member in written.items()
        if isinstance(member, FunctionType) and not name.endswith("init__")
    }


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
