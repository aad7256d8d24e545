"""Numbers and times as people write them."""

import math
import re
from collections.abc import Iterable

from adaptive_runtime._types.errors import InputError

SECONDS_IN = {
    name: size
    for size, names in {
        1e-9: "ns nanoseconds",
        1e-6: "us µs μs usec microseconds",
        1e-3: "ms msec millis milliseconds",
        1.0: "s sec secs second seconds",
        60.0: "min mins minutes",
        3600.0: "h hours",
    }.items()
    for name in names.split()
}

_MISSING = frozenset(
    ["", "-", "--", "\u2013", "\u2014", "?", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "nat", "\\n"]
)
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_DIGITS = re.compile(r"[+-]?(\d[\d.,]*|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{2,3})*,\d{3}(\.\d*)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d*)?"),
}
_SPACED = re.compile(r"(?<=\d)[ '\u2019\u00a0\u202f\u2009](?=\d{3}(?!\d))")
_FRACTION = r"(?:[.,]\d+)"
# Each has days, hours, minutes and seconds. Without its fraction, 1:02 could be a minute or an hour.
_CLOCKS = [
    re.compile(rf"(?:(\d{{1,6}})(?:-| days?,? ))?(\d{{1,4}}):([0-5]\d):([0-5]\d{_FRACTION}?)"),
    re.compile(rf"()()(\d{{1,4}}):([0-5]\d{_FRACTION})"),
    re.compile(rf"(?:(\d{{1,6}})d ?)?(?:(\d{{1,4}})h ?)?(\d{{1,4}})m(?:in)? ?(\d{{1,2}}{_FRACTION}?) ?s"),
]
_LETTERS = "abcdefghijklmnopqrstuvwxyzµμ"
_OTHER = {".": ",", ",": "."}


class UnreadableError(ValueError):
    """A cell is not what its column holds. The message continues 'seconds is "x", '."""


def is_missing(cell: str) -> bool:
    return len(cell) < 5 and cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    return _DIGITS.fullmatch(_tidy(cell)) is not None


def clock(cell: str) -> float | None:
    """The seconds in a time such as 0:33:20, 1-02:03:04, 1 day, 2:03:04, 1:02.50 or 1m2.5s."""
    if ":" in cell or "m" in cell:
        for parts in filter(None, (pattern.fullmatch(cell) for pattern in _CLOCKS)):
            days, hours, minutes = (int(part or 0) for part in parts.groups()[:3])
            return 86_400 * days + 3_600 * hours + 60 * minutes + float(parts[4].replace(",", "."))
    return None


class Numbers:
    """Reads the numbers of one file, whose clear cells say what "1,234" means in it."""

    def __init__(self, cells: Iterable[str], decimal: str | None = None, separator: str = ",") -> None:
        if decimal not in (None, ".", ","):
            raise InputError(f"decimal is {decimal!r}. Give a point or a comma.")
        self._given = decimal
        # For each mark, the decimal mark of a number that has only this one, before three digits.
        self._reading = dict.fromkeys(".,", decimal) if decimal else _infer(cells, separator)

    def number(self, cell: str) -> float:
        text = _tidy(cell)
        if not _DIGITS.fullmatch(text):
            infinite = text.lower().lstrip("+-") in ("inf", "infinity", "∞")
            raise UnreadableError(
                f"which is not a {'finite ' * infinite}number. Correct it, or leave it empty."
            )
        value = float(self._with_point(text))
        if not math.isfinite(value):
            raise UnreadableError("which is too large. Give a finite number.")
        return value

    def seconds(self, cell: str, unit: float = 1.0) -> float:
        """A time: a number of the column's unit, a number with a unit of its own, or a clock's."""
        if (seconds := clock(cell)) is not None:
            return seconds
        if re.fullmatch(r"\d+:\d\d", cell):
            raise UnreadableError("which could be hours and minutes, or minutes and seconds. Write h:mm:ss.")
        digits = cell.lower().rstrip(_LETTERS)
        if digits and (own := SECONDS_IN.get(cell[len(digits) :].lower())):
            cell, unit = digits.rstrip(), own
        value = self.number(cell) * unit
        if not 0 <= value < math.inf:
            raise UnreadableError(f"which is {'negative' if value < 0 else 'too large'}. Correct it.")
        return value + 0.0  # minus zero becomes zero

    def whole(self, cell: str) -> int:
        text = re.sub(r"[.,]0{1,2}$", "", _tidy(cell))  # a column with gaps comes from pandas as floats
        if re.fullmatch(r"[+-]?\d{1,3}([.,]\d{3})+", text):
            text = re.sub("[.,]", "", text)
        if not re.fullmatch(r"[+-]?\d{1,20}", text) or not -(2**63) <= int(text) < 2**64:
            raise UnreadableError("which is not a whole number of up to 64 bits. Write one out in full.")
        return int(text)

    def _with_point(self, text: str) -> str:
        if ambiguous := _AMBIGUOUS.fullmatch(text):
            decimal = self._reading.get(ambiguous[1])
            if decimal is None:
                raise UnreadableError(
                    f"which could be {text.replace(',', '.')} or {text.replace(ambiguous[1], '')}. "
                    "Pass --decimal , or --decimal ."
                )
        else:
            decimal = self._given or _decimal_mark(text) or "."
        if _OTHER[decimal] in text or text.count(decimal) > 1:
            if not _GROUPED[decimal].fullmatch(text):
                raise UnreadableError(f'which is not a number with the decimal mark "{decimal}". Correct it.')
            text = text.replace(_OTHER[decimal], "")
        return text.replace(",", ".")


def _tidy(cell: str) -> str:
    if cell.isascii() and " " not in cell and "'" not in cell:
        return cell
    return _SPACED.sub("", cell.replace("\u2212", "-"))


def _decimal_mark(text: str) -> str | None:
    """The decimal mark that a number which is not ambiguous implies."""
    place = max(text.rfind("."), text.rfind(","))
    if place < 0:
        return None
    return text[place] if text.count(text[place]) == 1 else _OTHER[text[place]]


def _infer(cells: Iterable[str], separator: str) -> dict[str, str]:
    decimals, groupers = set(), set()
    for cell in cells:
        text = _tidy(cell.lstrip(">=≥ ").lower().rstrip(_LETTERS).rstrip())
        if (mark := _decimal_mark(text)) and _DIGITS.fullmatch(text) and not _AMBIGUOUS.fullmatch(text):
            decimals.add(mark)
            if _OTHER[mark] in text:
                groupers.add(_OTHER[mark])
    if not decimals and separator != ";":  # semicolons suggest a country where 1.234 is a thousand and more
        decimals.add(".")
    if len(decimals) != 1:
        return {}
    (decimal,) = decimals
    return dict.fromkeys({decimal} | groupers, decimal)
