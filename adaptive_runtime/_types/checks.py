"""Checks on users' arguments. Each returns the value as a plain Python one, or raises `InputError`."""

import math
import numbers
import os
import re
from collections.abc import Collection, Iterable

from adaptive_runtime._types.errors import InputError, unknown


def whole_number(name: str, value: object, *, least: int | None = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{name} is {value!r}. Give a whole number.")
    if least is not None and int(value) < least:
        raise InputError(f"{name} is {value}. Give a whole number of at least {least}.")
    return int(value)


def finite(name: str, value: object) -> float:
    if isinstance(value, float | numbers.Real) and not isinstance(value, bool):
        try:
            if math.isfinite(value):
                return float(value)
        except OverflowError:
            raise InputError(f"{name} is too large. Give a finite number.") from None
    raise InputError(f"{name} is {value!r}. Give a finite number.")


def non_negative(name: str, value: object) -> float:
    if type(value) is float and 0.0 <= value < math.inf:
        return value
    if (number := finite(name, value)) < 0:
        raise InputError(f"{name} is {value}. Give a number of zero or more.")
    return number


def positive(name: str, value: object) -> float:
    if (number := finite(name, value)) <= 0:
        raise InputError(f"{name} is {value}. Give a number above zero.")
    return number


def fraction(name: str, value: object) -> float:
    if not 0 < (number := finite(name, value)) < 1:
        raise InputError(f"{name} is {value}. Give a number above 0 and below 1.")
    return number


def size(name: str, value: object) -> int:
    """Bytes, from a number or from text such as "500 MB" or "2GiB"."""
    if not isinstance(value, str):
        return math.ceil(positive(name, value))
    if not (match := re.fullmatch(r"\s*(\d{1,18}(?:\.\d+)?)\s*(?:([kmgt])(i?))?b?\s*", value.lower())):
        raise InputError(f"{name} is {value!r}. Give a size such as 500MB or 2GiB.")
    unit = (1024 if match[3] else 1000) ** " kmgt".index(match[2] or " ")
    return math.ceil(positive(name, float(match[1]) * unit))


def keywords(given: Iterable[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            raise unknown("argument", name, known)


def label(name: str, value: object) -> str:
    """A name that can be stored and shown."""
    if type(value) is str and value.isascii() and value.strip():
        return value
    if isinstance(value, os.PathLike):
        value = os.fspath(value)
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{name} is {value!r}. Give some text.")
    try:
        value.encode()
    except UnicodeEncodeError:
        raise InputError(f"{name} is {value!r}, which is not valid Unicode. Give it another name.") from None
    return str(value)
