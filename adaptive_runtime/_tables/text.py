"""The one place that decodes users' text files."""

import codecs
import os
import re
from collections.abc import Callable
from pathlib import Path

from adaptive_runtime._tables.limits import MAX_BYTES
from adaptive_runtime._types.errors import InputError, warn

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a zip archive. Save the sheet as CSV, or unpack the archive",
    b"\xd0\xcf\x11\xe0": "an Excel workbook. Save the sheet as CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"\xfd7zXZ": "compressed with xz. Unpack it first",
    b"SQLite format 3\0": "an SQLite database. Export its rows as CSV",
    b"%PDF-": "a PDF document. Give a text file",
}
_SAMPLE = 65_536


def read_text(
    path: str | os.PathLike[str],
    encoding: str | None = None,
    *,
    limit: int = MAX_BYTES,
    note: Callable[[str], None] = warn,
) -> str:
    """A file's text, with `\\n` ending its lines. `note` is told when the encoding had to be guessed."""
    data = read_bytes(path, limit)
    for start, what in _NOT_TEXT.items():
        if data.startswith(start):
            raise InputError(f"{path} is {what}.")
    text = _decode(data, _marked(data) or encoding or _unmarked(data, path, note), path)
    # Files joined end to end have marks in the middle, and old Windows tools end a file with Ctrl-Z.
    text = text.replace("\ufeff", "").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")
    if (place := text.find("\0")) >= 0:
        line = text.count("\n", 0, place) + 1
        raise InputError(f"{path}, line {line} holds a zero byte, so it is not text. Save it as UTF-8 text.")
    return text


def read_bytes(path: str | os.PathLike[str], limit: int = MAX_BYTES) -> bytes:
    try:
        with Path(path).open("rb") as file:
            fits = os.fstat(file.fileno()).st_size <= limit
            data = bytearray()
            while fits and len(data) <= limit and (chunk := file.read(2**20)):  # a pipe has no size to check
                data += chunk
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. Check the path.") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Give a file.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if not fits or len(data) > limit:
        raise InputError(f"{path} is larger than the limit of {limit / 2**20:g} MiB. Give a smaller file.")
    return bytes(data)


def _marked(data: bytes) -> str | None:
    return next((encoding for mark, encoding in _MARKS.items() if data.startswith(mark)), None)


def _decode(data: bytes, encoding: str, path: object) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Give one such as utf-8 or cp1252.") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise InputError(
            f"{path}, line {line}: byte 0x{data[error.start]:02X} is not valid in the encoding {encoding}. "
            "Correct that line, or save the file as UTF-8."
        ) from None


def _unmarked(data: bytes, path: object, note: Callable[[str], None]) -> str:
    head = data[:1024]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode()
    except UnicodeDecodeError as error:
        return _code_page(data, error.start, path, note)
    return "utf-8"


def _code_page(data: bytes, first_bad: int, path: object, note: Callable[[str], None]) -> str:
    """No file says which code page it is in. Western text is common and easy to tell, so it is assumed."""
    sample = data[max(0, first_bad - _SAMPLE) : first_bad + _SAMPLE]
    lenient = sample.decode(errors="replace")
    damaged = lenient.count("\ufffd")
    if b"\0" in sample:
        raise InputError(f"{path} is not a text file. Give one saved as UTF-8 text.")
    if len(re.findall(r"[^\x00-\x7f]", lenient)) > 2 * damaged:
        return "utf-8"  # with a stray byte, which decoding will point to
    if not re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", sample):
        note(f"{path} is not UTF-8, so it was read as Windows-1252. If names look wrong, save it as UTF-8.")
        return "cp1252"

    import charset_normalizer

    guess = charset_normalizer.from_bytes(sample).best()
    hint = f" It may be {guess.encoding}." if guess else ""
    line = data.count(b"\n", 0, first_bad) + 1
    raise InputError(
        f"{path}, line {line} is not UTF-8, and the file does not say what its encoding is.{hint} "
        "Save it as UTF-8 or, for a table, pass --encoding."
    )
