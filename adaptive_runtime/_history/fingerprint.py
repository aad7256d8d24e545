"""A digest of a problem that is the same in every process, which a pickle's bytes are not."""

import contextlib
import copyreg
import hashlib
import inspect
import os
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any


def fingerprint(value: Any) -> str:
    """Changes when the value does, or the file that it names, or the source of a function in it."""
    return _Digester().digest(value).hex()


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

    def _parts(self, value: Any) -> Iterator[bytes]:
        if isinstance(value, str | os.PathLike):
            yield from _text_and_file(os.fsdecode(value))
        elif isinstance(value, bytes | bytearray):
            yield bytes(value)
        elif isinstance(value, list | tuple):
            yield from map(self.digest, value)
        elif isinstance(value, set | frozenset):
            yield from sorted(map(self.digest, value))
        elif type(value) is dict:
            yield from sorted(self.digest(key) + self.digest(item) for key, item in value.items())
        elif isinstance(value, type | types.ModuleType):
            yield value.__name__.encode()
        elif isinstance(value, types.FunctionType):
            yield from self._function(value)
        elif hasattr(value, "tobytes") and hasattr(value, "dtype") and not value.dtype.hasobject:
            yield from (f"{value.dtype}{value.shape}".encode(), value.tobytes())
        else:
            yield self.digest(_state(value))

    def _function(self, function: types.FunctionType) -> Iterator[bytes]:
        try:
            yield inspect.getsource(function).strip().encode()
        except (OSError, SyntaxError):
            constants = [c for c in function.__code__.co_consts if not isinstance(c, types.CodeType)]
            yield function.__code__.co_code + self.digest([constants, function.__code__.co_names])
        yield self.digest([function.__defaults__, function.__kwdefaults__])
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):  # an empty cell
                yield self.digest(cell.cell_contents)


def _text_and_file(text: str) -> Iterator[bytes]:
    yield text.encode(errors="surrogatepass")
    with contextlib.suppress(OSError, ValueError):
        if Path(text).is_file():
            with Path(text).open("rb") as file:
                yield hashlib.file_digest(file, "blake2b").digest()


def _state(value: Any) -> Any:
    """What pickle would rebuild the value from, without the function that does the rebuilding."""
    try:
        reducer = copyreg.dispatch_table.get(type(value))
        recipe = reducer(value) if reducer else value.__reduce_ex__(2)
    except Exception:
        return getattr(value, "__dict__", None)
    if isinstance(recipe, str):
        return recipe
    return [list(part) if isinstance(part, Iterator) else part for part in recipe[1:]]
