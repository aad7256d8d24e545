"""Framing, so that a torn or damaged record is never mistaken for a whole one."""

import os
import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

MAX_PAYLOAD = 2**32 - 1

_MARKER = b"\xc1ARf"  # msgpack never starts a value with 0xc1
_HEADER = struct.Struct("<4sIII")  # the marker, the length, its complement, and the payload's CRC-32
_SEARCH_BYTES = 4096


class Frame(NamedTuple):
    """The bytes from `start` to `end`. With no payload, they are not a whole record."""

    start: int
    end: int
    payload: bytes | None
    torn: bool = False


def frame(payload: bytes) -> bytes:
    length = len(payload)
    return _HEADER.pack(_MARKER, length, length ^ MAX_PAYLOAD, zlib.crc32(payload)) + payload


def scan(file: BinaryIO, start: int = 0) -> Iterator[Frame]:
    """The frames from `start` on, and the stretches between them that are none."""
    size = os.fstat(file.fileno()).st_size
    wasted = 0
    file.seek(start)
    while start < size:
        header = file.read(_HEADER.size)
        length, checksum = _parse(header)
        end = start + _HEADER.size + (length or 0)
        # False headers can each claim the rest of the file. Once they have cost as much as reading all of
        # it, a header is believed only if another follows its payload.
        if length is not None and end <= size and (wasted < size or end == size or _marker_at(file, end)):
            if wasted:
                file.seek(start + _HEADER.size)
            payload = file.read(length)
            if zlib.crc32(payload) == checksum:
                yield Frame(start, end, payload)
                start = end
                continue
            wasted += length
        # Where the next frame sits just where the length says, only the payload is hurt.
        cut_short = end > size
        if length is None or not (_marker_at(file, end) or (end == size and wasted >= size)):
            end = _next_marker(file, start + 1, size)
        yield Frame(start, end, None, torn=cut_short and end == size)
        start = file.seek(end)


def _parse(header: bytes) -> tuple[int | None, int]:
    if len(header) == _HEADER.size:
        marker, length, complement, checksum = _HEADER.unpack(header)
        if marker == _MARKER and length ^ complement == MAX_PAYLOAD:
            return length, checksum
    return None, 0


def _marker_at(file: BinaryIO, position: int) -> bool:
    file.seek(position)
    return file.read(len(_MARKER)) == _MARKER


def _next_marker(file: BinaryIO, position: int, size: int) -> int:
    while position < size:
        file.seek(position)
        if (found := file.read(_SEARCH_BYTES + len(_MARKER)).find(_MARKER)) >= 0:
            return min(position + found, size)
        position += _SEARCH_BYTES
    return size
