"""Results as msgpack, with their types kept and without pickle."""

import datetime
import functools
import io
import sys
from collections import Counter, OrderedDict, defaultdict, namedtuple
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import msgpack

from adaptive_runtime._types.command_result import CommandResult
from adaptive_runtime._types.errors import InputError


@dataclass(frozen=True)
class Codec:
    """How to store a result of your own type: `encode` gives plain values, and `decode` takes them back."""

    encode: Callable[[Any], Any]
    decode: Callable[[Any], Any]


class _Extension(NamedTuple):
    kind: type
    simplify: Callable[[Any], Any]
    restore: Callable[[Any], Any]


# A defaultdict's factory is stored by its name, so it has to be one of these.
_FACTORIES = {kind.__name__: kind for kind in (int, float, bool, str, list, set, dict, Counter)}


def _simplify_defaultdict(value: defaultdict[Any, Any]) -> list[Any]:
    if (factory := value.default_factory) is not None and factory not in _FACTORIES.values():
        raise TypeError(f"it holds a defaultdict whose factory is not one of {', '.join(_FACTORIES)}")
    return [factory and factory.__name__, dict(value)]


# The keys are msgpack extension codes, and part of the stored format.
_EXTENSIONS = {
    1: _Extension(tuple, list, tuple),
    2: _Extension(set, list, set),
    3: _Extension(frozenset, list, frozenset),
    4: _Extension(int, hex, lambda digits: int(digits, 16)),  # only those past 64 bits come here
    5: _Extension(complex, lambda z: [z.real, z.imag], lambda parts: complex(*parts)),
    6: _Extension(type(Path()), str, Path),
    7: _Extension(Counter, dict, Counter),
    8: _Extension(OrderedDict, dict, OrderedDict),
    9: _Extension(Decimal, str, Decimal),
    10: _Extension(Fraction, lambda f: [f.numerator, f.denominator], lambda parts: Fraction(*parts)),
    11: _Extension(datetime.datetime, datetime.datetime.isoformat, datetime.datetime.fromisoformat),
    12: _Extension(datetime.date, datetime.date.isoformat, datetime.date.fromisoformat),
    13: _Extension(range, lambda r: [r.start, r.stop, r.step], lambda parts: range(*parts)),
    14: _Extension(CommandResult, list, CommandResult._make),
    15: _Extension(defaultdict, _simplify_defaultdict, lambda p: defaultdict(_FACTORIES.get(p[0]), p[1])),
}
_CODES = {extension.kind: code for code, extension in _EXTENSIONS.items()}
_NAMED_TUPLE, _ARRAY, _NUMPY_SCALAR = 16, 32, 33


def pack_result(result: Any, codec: Codec | None = None) -> bytes:
    plain = codec.encode(result) if codec else result
    try:
        return _pack(plain)
    except (TypeError, ValueError, RecursionError) as error:
        raise InputError(
            f"The result cannot be stored in the experiment: {error}. Return numbers, text, bytes or numpy "
            "arrays, in lists, tuples, sets or dicts; or pass codec=ar.Codec(encode, decode)."
        ) from None


def unpack_result(packed: bytes, codec: Codec | None = None) -> Any:
    plain = msgpack.unpackb(packed, ext_hook=_restore, strict_map_key=False, unicode_errors="surrogatepass")
    return codec.decode(plain) if codec else plain


def _pack(value: Any) -> bytes:
    return msgpack.packb(value, default=_simplify, strict_types=True, unicode_errors="surrogatepass")


def _simplify(value: Any) -> msgpack.ExtType:
    if code := _CODES.get(type(value)):
        return msgpack.ExtType(code, _pack(_EXTENSIONS[code].simplify(value)))
    if isinstance(value, tuple) and hasattr(value, "_fields") and not getattr(value, "__dict__", None):
        kind = type(value)
        return msgpack.ExtType(_NAMED_TUPLE, _pack([kind.__module__, kind.__name__, value._fields, [*value]]))
    numpy = sys.modules.get("numpy")  # a result can hold an array only if numpy is loaded
    if numpy and (type(value) is numpy.ndarray or isinstance(value, numpy.generic)):
        if value.dtype.hasobject:
            raise TypeError("it holds an array of Python objects")
        buffer = io.BytesIO()
        numpy.save(buffer, value, allow_pickle=False)
        return msgpack.ExtType(_ARRAY if type(value) is numpy.ndarray else _NUMPY_SCALAR, buffer.getvalue())
    raise TypeError(f"it holds a value of type {type(value).__qualname__}")


def _restore(code: int, data: bytes) -> Any:
    if code in (_ARRAY, _NUMPY_SCALAR):
        import numpy

        array = numpy.load(io.BytesIO(data), allow_pickle=False)
        return array if code == _ARRAY else array[()]
    if code == _NAMED_TUPLE:
        module, name, fields, items = unpack_result(data)
        return tuple.__new__(_named_tuple(module, name, fields), items)
    return _EXTENSIONS[code].restore(unpack_result(data))


def _named_tuple(module: str, name: str, fields: tuple[str, ...]) -> type[tuple[Any, ...]]:
    """The class itself if it is loaded, else one like it. Stored data imports and calls nothing."""
    kind = getattr(sys.modules.get(module), "__dict__", {}).get(name)
    if isinstance(kind, type) and issubclass(kind, tuple) and getattr(kind, "_fields", None) == fields:
        return kind
    return _lookalike(name, fields)


@functools.lru_cache(256)
def _lookalike(name: str, fields: tuple[str, ...]) -> type[tuple[Any, ...]]:
    return namedtuple(name, fields, rename=True)
