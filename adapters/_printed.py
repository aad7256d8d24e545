"""The figures that a command prints as its result."""

import json
import re
from collections.abc import Sequence

from adaptive_runtime._types.errors import InputError

_NUMBER = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?|nan|inf(?:inity)?)"
_BARE = re.compile(_NUMBER, re.IGNORECASE | re.ASCII)
# A value must end where its number does: 1,5 and 12:30 and 0x1F are not 1 and 12 and 0.
_VALUE = rf"""["']?[ \t]*[=:][ \t]*((?>{_NUMBER}))(?!\w|[-.,:/]\d)"""
_PAIR = re.compile(rf"(?<![\w.-])([^\W\d][\w.-]*+(?:\([^()]{{0,40}}\))?){_VALUE}", re.IGNORECASE)
_COLOUR = re.compile(r"\x1b\[[\d;]*[A-Za-z]")


def figures(text: str, names: Sequence[str] | None = None) -> dict[str, float]:
    """The numbers on the last line that is not blank, or with `names`, the last mention of each on any line.

    The last line may be JSON, pairs such as `a=1 b=2` or `a: 1, b: 2`, or numbers alone, which are named
    "1", "2" and so on. Output that is one JSON document counts as one line.

    Raises:
        InputError: They are not there. The message says what was printed instead.
    """
    text = _COLOUR.sub("", text).replace("\N{MINUS SIGN}", "-").lstrip("\ufeff").strip()
    if not text:
        raise InputError("The command printed nothing. Make it print its result on stdout.")
    line = text.splitlines()[-1].strip()
    last = _from_json(text) or _from_json(line) or _from_bare(line) or _from_pairs(line)
    if names is not None:
        return {name: last[name] if name in last else _last_mention(text, name, line) for name in names}
    if not last:
        raise InputError(
            f"The command's last line is {_quoted(line)}. Make it end with its result, as in 1234.5 or "
            "cost=1234.5, or name the figure to read."
        )
    return last


def figure(text: str, name: str | None = None) -> float:
    """The one number on the last line, or the last that goes by `name`."""
    found = figures(text, None if name is None else [name])
    if len(found) > 1:
        raise InputError(
            f"The command's last line is {_quoted(text.strip().splitlines()[-1])}, which reads as "
            f"{len(found)} numbers. Make it print one, as in 1234.5, or name the figure to read."
        )
    return next(iter(found.values()))


def _from_json(text: str) -> dict[str, float]:
    try:
        document = json.loads(text, parse_int=float) if text[0] in "[{" else {}
    except (ValueError, RecursionError):
        return {}
    if isinstance(document, list):
        document = {str(place): value for place, value in enumerate(document, 1)}
    return {name: value for name, value in document.items() if isinstance(value, float)}


def _from_bare(line: str) -> dict[str, float]:
    words = re.split(r"[\s,;]+", line.strip("()[],; "))
    if not all(map(_BARE.fullmatch, words)):
        return {}
    return {str(place): _number(word) for place, word in enumerate(words, 1)}


def _from_pairs(line: str) -> dict[str, float]:
    return {name: _number(value) for name, value in _PAIR.findall(line)}


def _last_mention(text: str, name: str, line: str) -> float:
    # A last mention that is no number is an error: an earlier one would be a value from mid-run.
    mentions = re.findall(rf"""(?<![\w.-]){re.escape(name)}(?=["']?[ \t]*[=:])(?i:{_VALUE})?""", text)
    if not mentions or not mentions[-1]:
        raise InputError(
            f"The command printed no number for {name!r}, and its last line is {_quoted(line)}. "
            f"Make it print {name}=1234.5."
        )
    return _number(mentions[-1])


def _number(word: str) -> float:
    return float(word.lower().replace("d", "e"))  # Fortran writes 1.5D+03.


def _quoted(line: str) -> str:
    return repr(line if len(line) <= 120 else line[:120] + "...")
