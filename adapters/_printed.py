"""The figures that a command prints as its result."""

import json
import re
from collections import Counter
from collections.abc import Sequence

from adaptive_runtime._types.errors import InputError

_NUMBER = r"(?i:[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[ed][-+]?\d+)?|(?:nan|inf(?:inity)?)\b))"
_BARE = re.compile(_NUMBER, re.ASCII)
_IS = r"""["']?[ \t]*[=:][ \t]*"""
_PAIR = re.compile(rf"(?<![\w.-])([^\W\d][\w.-]*+(?:\([^()]{{0,40}}\))?){_IS}(?=[\"']?{_NUMBER})")
# A value must end where its number does: 1,5 and 12:30 and 0x1F and 1 234 are not 1 and 12 and 0 and 1.
_VALUE = re.compile(rf"(?>{_NUMBER})(?!\w|(?:[-.:/'\u2019^]|,?\s*)\d|\s*[x\u00d7*]\s*10(?!\w*{_IS}))")
# A program that prints 900 ms may print 1.2 s the next time. Plain units cannot be mixed once these are out.
_SCALED = re.compile(
    r"\s+([pnu\u00b5\u03bcmckKMGT]i?(?:s|secs?|[Bb]|bits?|bps|Wh?|J|Hz|V|A|m|g)[23\u00b2\u00b3]?|[kKMGmhd]|"
    r"(?i:(?:min|minute|hr|hour|day|week|thousand|[mb]illion)s?|(?:nano|micro|milli|kilo|mega|giga)\w+))"
    rf"(?![\w-]|{_IS})"
)
_WITH_UNIT = re.compile(r"(.+?) ?\[(.+)\]")
_COLOUR = re.compile(r"\x1b\[[\d;]*[A-Za-z]")


class MisreadError(InputError):
    """A figure is there, but could be taken for another number than was meant."""


def figures(text: str, names: Sequence[str] | None = None) -> dict[str, float]:
    """The numbers on the last line that is not blank, or with `names`, the last mention of each on any line.

    The last line may be JSON, pairs such as `a=1 b=2` or `a: 1, b: 2`, or numbers alone, which are named
    "1", "2" and so on. Output that is one JSON document counts as one line. The name `wait[ms]` reads
    `wait`, and insists on that unit.

    Raises:
        InputError: They are not there, or could be misread. The message says what was printed instead.
    """
    text = _COLOUR.sub("", text).replace("\N{MINUS SIGN}", "-").lstrip("\ufeff").strip()
    if not text:
        raise InputError("The command printed nothing. Make it print its result on stdout.")
    lines = [line.strip() for line in text.splitlines()]
    document = _from_json(text) or _from_json(lines[-1])
    numbers = {name: value for name, value in document.items() if isinstance(value, float)}
    if names is not None:
        known = numbers or (_from_bare(lines[-1]) if any(map(str.isdigit, names)) else {})
        return {name: known[name] if name in known else _last_mention(lines, name) for name in names}
    for name, value in document.items():
        if isinstance(value, str) and _BARE.match(value):
            raise _misread(lines[-1], f"{name} is text. Print it as a number, or name the figures to read")
    if not (last := numbers or _from_bare(lines[-1]) or _from_pairs(lines[-1])):
        raise InputError(
            f"The command's last line is {_quoted(lines[-1])}. Make it end with its result, as in 1234.5 or "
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


def _from_json(text: str) -> dict[str, object]:
    try:
        document = json.loads(text, parse_int=float) if text[0] in "[{" else {}
    except (ValueError, RecursionError):
        return {}
    return {str(n): value for n, value in enumerate(document, 1)} if isinstance(document, list) else document


def _from_bare(line: str) -> dict[str, float]:
    inner = line.strip("()[],; ")
    words = re.split(r"[\s,;]+", inner)
    if not all(map(_BARE.fullmatch, words)):
        return {}
    if re.search(r"\d,\d", inner) and re.search(r"[\s;]|,0\d", inner):
        raise _misread(line, "a comma may be part of a number. Print numbers as in 1234.5, one space apart")
    return {str(place): _number(word) for place, word in enumerate(words, 1)}


def _from_pairs(line: str) -> dict[str, float]:
    pairs = list(_PAIR.finditer(line))
    for name, times in Counter(pair[1] for pair in pairs).items():
        if times > 1:
            raise _repeated(line, name)
    return {pair[1]: _value(line, pair.end(), pair[1]) for pair in pairs}


def _last_mention(lines: Sequence[str], wanted: str) -> float:
    # A last mention that is no number is an error: an earlier one would be a value from mid-run.
    with_unit = _WITH_UNIT.fullmatch(wanted)
    for name, unit in [(wanted, ""), *([(with_unit[1], with_unit[2])] if with_unit else [])]:
        mention = re.compile(rf"(?<![\w.-]){re.escape(name)}{_IS}")
        line = next(filter(mention.search, reversed(lines)), "")
        starts = [found.end() for found in mention.finditer(line)]
        if len(starts) > 1:
            raise _repeated(line, name)
        if starts and _BARE.match(line, starts[0]):
            return _value(line, starts[0], name, unit)
    raise InputError(
        f"The command printed no number for {wanted!r}, and its last line is {_quoted(lines[-1])}. "
        f"Make it print {name}=1234.5."
    )


def _value(line: str, start: int, name: str, unit: str = "") -> float:
    if unit:
        if not (found := re.match(rf"({_NUMBER})\s*{re.escape(unit)}(?!\w|\s*\d)", line[start:])):
            raise _misread(line, f"{name} is not a number of {unit}. Make it print the same unit every time")
        return _number(found[1])
    if not (found := _VALUE.match(line, start)):
        raise _misread(line, f"{name} is no plain number. Print {name}=1234.5, or name the figures to read")
    if scaled := _SCALED.match(line, found.end()):
        raise _misread(
            line,
            f"the unit {scaled[1]} may differ from run to run. Print no unit, or name the figure to read as "
            f"'{name}[{scaled[1]}]'",
        )
    return _number(found[0])


def _repeated(line: str, name: str) -> MisreadError:
    return _misread(line, f"several figures are called {name}. Give each a name of its own")


def _misread(line: str, cause: str) -> MisreadError:
    return MisreadError(f"The command printed {_quoted(line)}, in which {cause}.")


def _number(word: str) -> float:
    return float(word.lower().replace("d", "e"))  # Fortran writes 1.5D+03.


def _quoted(line: str) -> str:
    return repr(line if len(line) <= 120 else line[:120] + "...")
