"""What every reader of a table is given: the user's options, and somewhere to leave notes."""

import os
from dataclasses import dataclass, field

from adaptive_runtime._tables.text import read_text
from adaptive_runtime._types.problem import DEFAULT_PROBLEM


@dataclass(frozen=True)
class Reading:
    decimal: str | None = None
    encoding: str | None = None
    cutoff: float | None = None
    problem: str = DEFAULT_PROBLEM
    notes: list[str] = field(default_factory=list)

    def text(self, path: str | os.PathLike[str]) -> str:
        return read_text(path, self.encoding, note=self.note)

    def note(self, message: str) -> None:
        self.notes.append(message)
