"""A digest of a problem that is the same in every process, which a pickle's bytes are not.

It sees what a modeller edits: data, files, code and constants. It overlooks what changes through mere use.
Stored experiments hold these digests, so the digest of a value can never change.
"""

import contextlib
import hashlib
import os
import types
from collections.abc import Iterator
from typing import Any

from adaptive_runtime._history.essence import (
    CONSTANTS,
    attributes,
    essence,
    is_part_of_a_model,
    is_users_class,
    members,
)
from adaptive_runtime._history.named_files import contents_named
from adaptive_runtime._history.source_text import source_text
from adaptive_runtime._history.users_code import files_read_by, is_users, named_by
from adaptive_runtime._types.problem import Problem


def identity(problem: Problem) -> str:
    """Stored results are of this problem for as long as this digest stays the same."""
    return fingerprint(ascii(problem.version).encode() if problem.version else problem.data)


def fingerprint(value: Any) -> str:
    """Changes when the value does, or a file or folder that it names, or the user's code in it."""
    return Digester().whole(value).hex()


class Digester:
    """Walks one value. The user's objects wait in line, since a network of them can be of any depth."""

    def __init__(self) -> None:
        # Each value is kept beside its digest, so that its id cannot be reused by another.
        self._seen: dict[int, tuple[Any, bytes]] = {}
        self._objects: list[Any] = []

    def whole(self, value: Any) -> bytes:
        digest = self.digest(value)
        for waiting in self._objects:  # it grows
            digest = _hashed(digest + self._contents(waiting))
        return digest

    def digest(self, value: Any) -> bytes:
        if value is None or type(value) in (bool, int, float, complex):
            return f"{value!r};".encode()
        if id(value) not in self._seen:
            self._seen[id(value)] = value, b"itself"
            if _is_users_object(value):
                self._objects.append(value)
                self._seen[id(value)] = value, b"object %d;" % len(self._objects)
            else:
                self._seen[id(value)] = value, self._contents(value)
        return self._seen[id(value)][1]

    def parts(self, value: Any) -> Iterator[bytes]:
        if isinstance(value, str | os.PathLike):
            text = os.fsdecode(value)
            yield from (text.encode(errors="surrogatepass"), self.named_by_text(text))
        elif isinstance(value, bytes | bytearray):
            yield bytes(value)
        elif isinstance(value, list | tuple):
            yield from map(self.digest, value)
        elif isinstance(value, set | frozenset):
            yield from sorted(map(self.digest, sorted(value, key=_label)))
        elif type(value) is dict:
            yield from sorted(self._key(key) + self.digest(value[key]) for key in sorted(value, key=_label))
        elif isinstance(value, type | types.ModuleType):
            yield value.__name__.encode()
            if is_users_class(value) if isinstance(value, type) else is_users(value.__name__):
                yield self.digest([getattr(value, "__bases__", ()), members(value)])
        elif isinstance(value, types.FunctionType):
            yield from self._function(value)
        elif isinstance(value, types.CodeType):
            yield from self._bytecode(value)
        elif hasattr(type(value), "tobytes") and hasattr(value, "dtype") and not value.dtype.hasobject:
            yield from (f"{value.dtype}{value.shape}".encode(), value.tobytes())
        else:
            yield self.digest(essence(value))

    def named_by_text(self, text: str) -> bytes:
        return contents_named(text)

    def named_by_code(self, code: types.CodeType) -> list[bytes]:
        return [contents_named(file) for file in files_read_by(code)]

    def counts(self, value: Any) -> bool:
        """Whether a global that a function names does."""
        return is_part_of_a_model(value)

    def _contents(self, value: Any) -> bytes:
        digest = hashlib.blake2b(type(value).__name__.encode(), digest_size=16)
        with contextlib.suppress(RecursionError):  # containers that are nested so deep count by their start
            for part in self.parts(value):
                digest.update(part)
        return digest.digest()

    def _key(self, key: Any) -> bytes:
        """A key such as "data" does not name the folder that happens to be called so."""
        return _hashed(b"str" + key.encode(errors="surrogatepass")) if type(key) is str else self.digest(key)

    def _function(self, function: types.FunctionType) -> Iterator[bytes]:
        yield source_text(function.__code__).encode() or self.digest(function.__code__)
        yield self.digest([function.__defaults__, function.__kwdefaults__])
        yield from self.named_by_code(function.__code__)
        for module, _, value in named_by(function):
            if not module or self.counts(value):
                yield self.digest(value)

    def _bytecode(self, code: types.CodeType) -> Iterator[bytes]:
        yield from (code.co_code, ascii(code.co_names).encode())
        yield from map(self._key, code.co_consts)


def _hashed(data: bytes) -> bytes:
    return hashlib.blake2b(data, digest_size=16).digest()


def _is_users_object(value: Any) -> bool:
    return not isinstance(value, (str, tuple, list, dict, type, *CONSTANTS)) and is_users_class(type(value))


def _label(value: Any) -> str:
    """An order in which to visit the members of a set or a dict, whatever their hashes."""
    if isinstance(value, CONSTANTS):
        return ascii(value)
    if isinstance(value, tuple):
        return ",".join(map(_label, value))
    return ascii([one for one in attributes(value).values() if isinstance(one, CONSTANTS)])
