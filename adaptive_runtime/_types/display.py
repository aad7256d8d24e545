"""Showing results the same way everywhere: as text, in a notebook and as JSON."""

import dataclasses
import html
import math
import os
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Rows:
    """A small table of text. The first `labels` columns are set left, the others right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1

    def text(self) -> str:
        lines = [[printable(cell) for cell in row] for row in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        aligns = "<" * self.labels + ">" * len(widths)
        return "\n".join(
            "  ".join(f"{cell:{aligns[i]}{widths[i]}}" for i, cell in enumerate(line)).rstrip()
            for line in lines
        )

    def html(self) -> str:
        def row(tag: str, cells: Sequence[str]) -> str:
            return "<tr>" + "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        return f"<table>{row('th', self.header)}{''.join(row('td', cells) for cells in self.rows)}</table>"


class Displayed(ABC):
    """A result that prints as sentences and tables. Declare a dataclass of this kind with `repr=False`."""

    @abstractmethod
    def _blocks(self) -> Sequence[str | Rows]: ...

    def __repr__(self) -> str:
        return "\n".join(b.text() if isinstance(b, Rows) else printable(b, "\n") for b in self._blocks())

    def _repr_html_(self) -> str:
        return "".join(
            b.html() if isinstance(b, Rows) else f"<p>{html.escape(b)}</p>" for b in self._blocks()
        )


def printable(text: str, keep: str = "") -> str:
    """Users' text with its control characters spelled out, so that it cannot drive a terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or c in keep else repr(c)[1:-1] for c in text)


def duration(seconds: float | None) -> str:
    """Seconds to three figures, in the unit that suits them."""
    if seconds is None or not math.isfinite(seconds):
        return "-"
    units = (("d", 86_400, 2), ("h", 3_600, 2), ("min", 60, 2), ("s", 1, 0.9995), ("ms", 1e-3, 0.9995))
    for unit, size, least in units:
        if abs(seconds) >= size * least:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} us" if seconds else "0 s"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def jsonable(value: Any) -> Any:
    """Dataclasses, arrays and paths as strict JSON values. NaN and infinity become null."""
    if dataclasses.is_dataclass(value):
        names = (field.name for field in dataclasses.fields(value))
        return {name: jsonable(getattr(value, name)) for name in names if not name.startswith("_")}
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        return jsonable(value.tolist())
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return [jsonable(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def some(items: Sequence[object], most: int = 5) -> str:
    """The first few of a list, for a message."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(str(item) for item in items[:most]) + more


def gist(message: str, most: int = 200) -> str:
    """The last line, where a traceback and a command's stderr both have their cause."""
    last = (message.strip().splitlines() or ["no message was recorded"])[-1].strip()
    return last if len(last) <= most else f"{last[: most - 1]}…"
