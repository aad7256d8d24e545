"""A digest of a problem that is the same in every process, which a pickle's bytes are not.

It sees what a modeller edits: data, files, code and constants. It overlooks what changes through mere use.
"""

import contextlib
import copyreg
import dataclasses
import enum
import functools
import hashlib
import inspect
import numbers
import os
import random
import sys
import types
from collections.abc import Iterator
from typing import Any

from adaptive_runtime._history.named_files import contents_named
from adaptive_runtime._history.users_code import is_users, named_by
from adaptive_runtime._types.problem import Problem

_CONSTANTS = (type(None), numbers.Number, str, bytes, os.PathLike, range, enum.Enum)
_CONTAINERS = (tuple, list, set, frozenset, dict)
_CODE = (functools.partial, functools.cached_property, property)


def identity(problem: Problem) -> str:
    """Stored results are of this problem for as long as this digest stays the same."""
    return fingerprint(ascii(problem.version).encode() if problem.version else problem.data)


def fingerprint(value: Any) -> str:
    """Changes when the value does, or a file or folder that it names, or the user's code in it."""
    return _Digester().digest(value).hex()


def is_generator(value: object) -> bool:
    """Whether it is a generator of random numbers."""
    numpy = sys.modules.get("numpy.random")
    kinds = (numpy.Generator, numpy.RandomState, numpy.BitGenerator) if numpy else ()
    return isinstance(value, (random.Random, *kinds))


class _Digester:
    def __init__(self) -> None:
        # Each value is kept beside its digest, so that its id cannot be reused by another.
        self._seen: dict[int, tuple[Any, bytes]] = {}

    def digest(self, value: Any) -> bytes:
        if value is None or type(value) in (bool, int, float, complex):
            return f"{value!r};".encode()
        if id(value) not in self._seen:
            self._seen[id(value)] = value, b"itself"
            digest = hashlib.blake2b(type(value).__name__.encode(), digest_size=16)
            with contextlib.suppress(RecursionError):  # a long chain of objects counts by its start
                for part in self._parts(value):
                    digest.update(part)
            self._seen[id(value)] = value, digest.digest()
        return self._seen[id(value)][1]

    def _key(self, key: Any) -> bytes:
        """A key such as "data" does not name the folder that happens to be called so."""
        if type(key) is not str:
            return self.digest(key)
        return hashlib.blake2b(b"str" + key.encode(errors="surrogatepass"), digest_size=16).digest()

    def _parts(self, value: Any) -> Iterator[bytes]:
        if isinstance(value, str | os.PathLike):
            text = os.fsdecode(value)
            yield from (text.encode(errors="surrogatepass"), contents_named(text))
        elif isinstance(value, bytes | bytearray):
            yield bytes(value)
        elif isinstance(value, list | tuple):
            yield from map(self.digest, value)
        elif isinstance(value, set | frozenset):
            yield from sorted(map(self.digest, value))
        elif type(value) is dict:
            yield from sorted(self._key(key) + self.digest(item) for key, item in value.items())
        elif isinstance(value, type | types.ModuleType):
            yield value.__name__.encode()
            if isinstance(value, type) and _is_users_class(value):
                yield self.digest([value.__bases__, _members(value)])
        elif isinstance(value, types.FunctionType):
            yield from self._function(value)
        elif hasattr(value, "tobytes") and hasattr(value, "dtype") and not value.dtype.hasobject:
            yield from (f"{value.dtype}{value.shape}".encode(), value.tobytes())
        else:
            yield self.digest(_essence(value))

    def _function(self, function: types.FunctionType) -> Iterator[bytes]:
        yield _source(function.__code__).encode() or self.digest(function.__code__)
        yield self.digest([function.__defaults__, function.__kwdefaults__])
        for module, _, value in named_by(function):
            if not module or _is_part_of_a_model(value):
                yield self.digest(value)


def _source(code: types.CodeType) -> str:
    """Unlike bytecode, it is the same under every Python. It is empty if `inspect` cannot be trusted.

    For a lambda that gives the line on which it starts. For what `exec` has made, Python 3.13 gives the
    text of `python -c`.
    """
    if code.co_name == "<lambda>" or code.co_filename == "<string>":
        return ""
    try:
        return inspect.getsource(code).strip()
    except (OSError, SyntaxError):
        return ""


def _is_part_of_a_model(value: Any) -> bool:
    """Of globals and class attributes, not a logger, say, or a connection. Nor what a library defines."""
    if isinstance(value, type | types.FunctionType | staticmethod | classmethod):
        return is_users(value.__module__)
    if isinstance(value, (*_CONSTANTS, *_CONTAINERS, *_CODE)) or dataclasses.is_dataclass(value):
        return True
    return hasattr(type(value), "__array__") or _wrapped(value) is not None


def _is_users_class(kind: type) -> bool:
    was_made_by_exec = kind.__module__ == "builtins" and any(map(inspect.isfunction, vars(kind).values()))
    return was_made_by_exec or is_users(kind.__module__)


def _members(kind: type) -> dict[str, Any]:
    """What was written in the class's body, without what Python or a decorator has added."""

    def was_written(name: str, value: Any) -> bool:
        if not (name.startswith("_") and name.endswith("_")):
            return _is_part_of_a_model(value) and not _is_cache(name, value)
        return isinstance(value, types.FunctionType) and kind.__name__ in value.__code__.co_qualname

    return {name: value for name, value in vars(kind).items() if was_written(name, value)}


def _essence(value: Any) -> Any:
    """The plainer values that stand for an object."""
    match value:
        case types.CodeType():
            return [value.co_code, ascii(value.co_names).encode(), value.co_consts]
        case staticmethod() | classmethod():
            return value.__func__
        case property():
            return [value.fget, value.fset]
        case functools.cached_property():
            return value.func
        case types.MethodType() if is_users(value.__module__):
            return [value.__func__, value.__self__]
    if is_generator(value):
        return None
    if (sparse := sys.modules.get("scipy.sparse")) and sparse.issparse(value):
        entries = value.tocoo(copy=True)  # mere use sorts the original's entries, and sets flags on it
        entries.sum_duplicates()
        return [entries.shape, entries.row, entries.col, entries.data]
    return _state(value) if (inner := _wrapped(value)) is None else inner


def _wrapped(value: Any) -> Any:
    """The function that a library's decorator caches or compiles."""
    if not callable(value) or isinstance(value, functools.partial) or is_users(type(value).__module__):
        return None
    return getattr(value, "__dict__", {}).get("__wrapped__")


def _state(value: Any) -> Any:
    """What pickle would rebuild the value from, without the function that does the rebuilding."""
    try:
        reducer = copyreg.dispatch_table.get(type(value))
        recipe = reducer(value) if reducer else value.__reduce_ex__(2)
    except Exception:
        return _without_caches(getattr(value, "__dict__", None), type(value))
    if isinstance(recipe, str):
        return recipe
    return [list(p) if isinstance(p, Iterator) else _without_caches(p, type(value)) for p in recipe[1:]]


def _without_caches(state: Any, kind: type) -> Any:
    if type(state) is not dict:
        return state
    lazy = {n for base in kind.__mro__ for n, v in vars(base).items() if type(v) is functools.cached_property}
    return {name: v for name, v in state.items() if name not in lazy and not _is_cache(name, v)} or None


def _is_cache(name: object, value: object) -> bool:
    """Narrowly, since to a simulator of hardware a cache is part of the model."""
    is_named_so = (
        isinstance(name, str) and name.startswith("_") and name.rstrip("_").endswith(("cache", "memo"))
    )
    return is_named_so and (value is None or isinstance(value, dict))
