"""JSON and msgpack bodies, with errors that name the field."""

import functools
import json
import re
from typing import Any, TypeVar

import msgspec

from adaptive_runtime._sidecar.refusal import RefusedError

T = TypeVar("T")

JSON = "application/json"
MSGPACK = "application/msgpack"
_MEDIA = {JSON: JSON, MSGPACK: MSGPACK, "application/x-msgpack": MSGPACK, "application/vnd.msgpack": MSGPACK}
_MAX_MESSAGE = 300


def media_of(content_type: str) -> str:
    """The format of a body. A form's types are refused, since any web page can send those."""
    if media := _MEDIA.get(content_type) or _MEDIA.get(content_type.partition(";")[0].strip().lower()):
        return media
    message = f"The Content-Type header is {content_type[:100]!r}. Send {JSON} or {MSGPACK}."
    raise RefusedError("Content-Type", message, 415)


def accepted(accept: str, otherwise: str) -> str:
    """The first of our formats that an Accept header names."""
    names = (part.partition(";")[0].strip().lower() for part in accept.split(","))
    return next((_MEDIA[name] for name in names if name in _MEDIA), otherwise)


def encode(value: object, media: str) -> bytes:
    if media == JSON:
        return msgspec.json.encode(value, enc_hook=_plain)
    return msgspec.msgpack.encode(value, enc_hook=_plain)


def decode(body: bytes, kind: type[T], media: str) -> T:
    try:
        if media == JSON:
            body = _as_utf8(body)
            return msgspec.json.decode(body, type=kind)
        return msgspec.msgpack.decode(body, type=kind)
    except msgspec.ValidationError as error:
        raise _invalid(str(error), kind) from None
    except (msgspec.DecodeError, UnicodeError) as error:
        raise _malformed(str(error), body, kind, media) from None


def convert(value: object, kind: type[T]) -> T:
    """Check plain values as a body would be checked."""
    try:
        return msgspec.convert(value, kind)
    except msgspec.ValidationError as error:
        raise _invalid(str(error), kind) from None


def _plain(value: Any) -> Any:
    return value.item()  # numpy's scalars


def _as_utf8(body: bytes) -> bytes:
    """Windows tools save JSON with a byte-order mark, or as UTF-16."""
    encoding = json.detect_encoding(body)
    return body if encoding == "utf-8" else body.decode(encoding).encode()


def _invalid(message: str, kind: type) -> RefusedError:
    complaint, path = message, ""
    if place := re.search(r" - at (?:`key` in )?`\$\.?([^`]*)`$", message):
        complaint, path = message[: place.start()], place[1].replace("[...]", "")
    if named := re.match(r"Object (contains unknown|missing required) field `(.*)`$", complaint, re.DOTALL):
        path = f"{path}.{named[2][:100]}".lstrip(".")
    if named and named[1] == "contains unknown":
        return RefusedError(path, f"{path} is not a field. Choose from: {', '.join(_meanings(kind))}.")
    if "matching regex '\\\\S'" in complaint:
        complaint = "Expected some text"
    field = path or "body"
    return RefusedError(field, f"{field}: {complaint[:_MAX_MESSAGE]}. {_remedy(field, kind)}")


def _malformed(message: str, body: bytes, kind: type, media: str) -> RefusedError:
    # NaN, ".5" and "0,5" are what a simulator's printf gives, and the parser knows only their offset.
    field = "body"
    if media == JSON and (offset := re.search(r"\(byte (\d+)\)", message)):
        before = body[max(0, int(offset[1]) - 200) : int(offset[1])]
        keys = [key.decode() for key in re.findall(rb'"(\w+)"\s*:', before)]
        field = next((key for key in reversed(keys) if key in _meanings(kind)), field)
    return RefusedError(
        field, f"{field}: not valid {media}: {message[:_MAX_MESSAGE]}. {_remedy(field, kind)}"
    )


def _remedy(field: str, kind: type) -> str:
    meaning = _meanings(kind).get(field.rpartition(".")[2].partition("[")[0])
    return f"What it takes: {meaning}" if meaning else "Send one object, as /openapi.json describes."


@functools.cache
def _meanings(kind: type) -> dict[str, str]:
    """The description of each field in a type, and then of those in the types that it holds."""
    meanings: dict[str, str] = {}
    for schema in msgspec.json.schema_components([kind])[1].values():
        for name, field in schema.get("properties", {}).items():
            meanings.setdefault(name, field.get("description", ""))
    return meanings
