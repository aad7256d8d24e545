"""`--valid`: a pattern that a program's output must contain."""

import re

from adaptive_runtime._types.errors import InputError
from adaptive_runtime.adapters.command import MAX_STDOUT, CommandResult


def validity_pattern(valid: str | None) -> re.Pattern[str]:
    try:
        return re.compile(valid or "", re.MULTILINE)
    except re.error as error:
        raise InputError(f"--valid {valid!r} is not a regular expression: {error}.") from None


def printed(pattern: re.Pattern[str], result: CommandResult) -> bool:
    """Of a long output the start is searched as well as the end: a verdict often precedes a long answer."""
    if pattern.search(result.stdout):
        return True
    if not result.truncated or result.folder is None:
        return False
    with (result.folder / "stdout.txt").open(errors="replace") as file:
        return pattern.search(file.read(MAX_STDOUT)) is not None
