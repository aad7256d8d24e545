"""Results as msgpack, with their types kept and without pickle."""

import datetime
import io
import sys
from collections import Counter, OrderedDict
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
}
_CODES = {extension.kind: code for code, extension in _EXTENSIONS.items()}
_ARRAY, _NUMPY_SCALAR = 32, 33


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
    return _EXTENSIONS[code].restore(unpack_result(data))
