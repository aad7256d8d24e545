"""What a command yields. It is among the types so that an experiment can store it."""

from pathlib import Path
from typing import NamedTuple


class CommandResult(NamedTuple):
    """A command that has ended well.

    Attributes:
        stdout: What it printed, or the end of that if it was `truncated`.
        folder: The run's own folder, which has all of its output in `stdout.txt` and `stderr.txt`.
    """

    exit_code: int
    stdout: str
    truncated: bool = False
    folder: Path | None = None
