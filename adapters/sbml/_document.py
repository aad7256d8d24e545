"""Opening an SBML document, however it was saved."""

import codecs
import gzip
import io
import re
import zlib
from pathlib import Path
from typing import Any

from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.extras import require

MAX_BYTES = 100 * 2**20

_DECLARATION = re.compile(r"\s*<\?xml\s[^>]*\?>")
_ENCODING = re.compile(rb"""\s*<\?xml\s[^>]*encoding\s*=\s*["']([\w.-]+)""")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (b"<\0", "utf-16-le"),
    (b"\0<", "utf-16-be"),
)


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
        if raw.startswith(b"\x1f\x8b"):
            raw = gzip.GzipFile(fileobj=io.BytesIO(raw)).read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"it cannot be read ({cause}). Give the path of an SBML file.") from error
    if len(raw) > MAX_BYTES:
        raise InputError(f"it is larger than the limit of {MAX_BYTES // 2**20} MiB. Give a smaller model.")
    if raw.startswith(b"PK\3\4"):
        raise InputError("it is an archive. Unpack it, and give the SBML file inside.")
    declared = match[1].decode() if (match := _ENCODING.match(raw)) else "utf-8"
    unmarked = "utf-8" if declared.lower().startswith(("utf-16", "utf-32")) else declared
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), unmarked)
    try:
        # Identifiers and numbers are ASCII, so a stray byte can only spoil a note or a display name.
        return raw.decode(encoding, errors="replace")
    except LookupError:
        raise InputError(f"its encoding, {encoding}, is unknown. Save it as UTF-8.") from None


def parse(text: str) -> Any:
    """The libSBML document, which has a model and needs no SBML package."""
    libsbml = require("libsbml", "sbml")
    text = text.lstrip("\ufeff").rstrip("\x1a\0 \t\r\n")
    if "<sbml" not in text and ":sbml" not in text:
        raise InputError("it is not SBML. Export the model as SBML, Level 2 or 3.")
    if "<!ENTITY" in text:
        raise InputError("it defines XML entities, which SBML has no use for. Remove its DOCTYPE.")
    if declaration := _DECLARATION.match(text):
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    document = libsbml.readSBMLFromString(f'<?xml version="1.0" encoding="UTF-8"?>{text}')
    for error in map(document.getError, range(document.getNumErrors())):
        # Faults in notes and annotations are common, and do not touch the mathematics.
        if error.getSeverity() >= libsbml.LIBSBML_SEV_ERROR and error.getErrorId() // 100 not in (104, 108):
            detail = " ".join(error.getMessage().strip().splitlines()[-1].split())
            raise InputError(f"line {error.getLine()} is not valid SBML. {detail}")
    if document.getModel() is None:
        raise InputError("it holds no model. Export the model again.")
    for package in map(document.getPlugin, range(document.getNumPlugins())):
        name = package.getPackageName()
        if document.getLevel() > 2 and name != "l3v2extendedmath" and document.getPackageRequired(name):
            raise InputError(f"it needs the SBML package {name!r}. Export it flattened, as core SBML.")
    return document
