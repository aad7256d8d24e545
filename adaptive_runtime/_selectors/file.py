"""A selector's file: a line that gives the format's version, then its fields as compressed msgpack.

The fields are text, numbers, arrays of numbers, and records of the kinds listed here. Nothing else can be
made from a file.
"""

import dataclasses
import re
import zlib
from typing import Any

import msgpack
import numpy as np

from adaptive_runtime._history.folder import PathLike
from adaptive_runtime._selectors.selector import Selector
from adaptive_runtime._tables.text import read_bytes
from adaptive_runtime._tables.writing import writing_to
from adaptive_runtime._types.errors import InputError
from adaptive_runtime.policies._matrix import Performance
from adaptive_runtime.policies.selectors._catalogue import MODELS
from adaptive_runtime.policies.selectors._scaling import Ranks, Scores
from adaptive_runtime.policies.selectors._trees import Trees

# The names and fields of these classes are the format, so a change to any of them raises this number.
FORMAT = 1
MAX_UNPACKED_BYTES = 2**30

_KINDS: dict[str, Any] = {
    "selector": Selector,
    "performance": Performance,
    "ranks": Ranks,
    "scores": Scores,
    "trees": Trees,
    **MODELS,
}
_ELEMENTS = {"f": "<f8", "i": "<i4", "b": "?"}
_START = "adaptive-runtime selector"


def save_selector(selector: Selector, path: PathLike) -> None:
    body = zlib.compress(msgpack.packb(selector, default=_simplify), level=1)
    with writing_to(path) as draft:
        draft.write_bytes(f"{_START} {FORMAT}\n".encode() + body)


def load_selector(path: PathLike) -> Selector:
    """Read a selector that was saved. The file is never run as code, and scikit-learn is not needed."""
    data = read_bytes(path)
    if not (start := re.match(rf"{_START} (\d{{1,9}})\r?\n".encode(), data)):
        raise InputError(f"{path} is not a selector. Make one with `adaptive-runtime selector train`.")
    if (version := int(start[1])) > FORMAT:
        raise InputError(
            f"{path} is in selector format {version}, and this release reads formats up to {FORMAT}. "
            "Upgrade adaptive-runtime."
        )
    try:
        unpacker = zlib.decompressobj()
        body = unpacker.decompress(data[start.end() :], MAX_UNPACKED_BYTES)
        if not unpacker.eof:  # only at its end is the checksum compared
            raise ValueError("cut short")
        return _tried(msgpack.unpackb(body, object_hook=_restore, use_list=False))
    except (zlib.error, ValueError, TypeError, LookupError, AttributeError, StopIteration) as error:
        raise InputError(f"{path} is damaged. Copy it again, or train the selector again.") from error


def _tried(selector: object) -> Selector:
    """Fields that do not fit together fail here, rather than in the middle of the user's work."""
    if not isinstance(selector, Selector):
        raise TypeError("not a selector")
    selector.costs({})
    selector.predict(dict.fromkeys(selector.features, 1.0))
    return selector


def _simplify(value: Any) -> dict[str, Any]:
    if isinstance(value, np.ndarray):
        element = value.dtype.kind
        return {"array": element, "shape": value.shape, "bytes": value.astype(_ELEMENTS[element]).tobytes()}
    kind = next(name for name, kind in _KINDS.items() if type(value) is kind)
    return {"kind": kind} | {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}


def _restore(fields: dict[str, Any]) -> Any:
    if "array" in fields:
        return np.frombuffer(fields["bytes"], _ELEMENTS[fields["array"]]).reshape(fields["shape"])
    return _KINDS[fields.pop("kind")](**fields)
