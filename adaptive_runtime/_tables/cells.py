"""Turning the cells of a sheet into the fields of a run."""

import json
import math
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Any

from adaptive_runtime._tables import headings
from adaptive_runtime._tables.numbers import Numbers, UnreadableError
from adaptive_runtime._types.run import STATUSES, Status
from adaptive_runtime._types.variant import PlainOption

TRUTHS = dict.fromkeys(("true", "yes", "1", "1.0"), True) | dict.fromkeys(("false", "no", "0", "0.0"), False)


def status(cell: str) -> Status:
    if found := headings.STATUS_OF.get(cell) or headings.STATUS_OF.get(headings.key(cell)):
        return found
    raise UnreadableError(f"which is not a status. Use one of: {', '.join(STATUSES)}.")


def truth(cell: str) -> bool:
    if (value := TRUTHS.get(cell.lower())) is None:
        raise UnreadableError("which is neither true nor false. Correct it.")
    return value


def date(cell: str) -> float:
    try:
        moment = datetime.fromisoformat(cell)
        return moment.replace(tzinfo=moment.tzinfo or UTC).astimezone(UTC).timestamp()
    except (ValueError, OverflowError):
        raise UnreadableError("which is not a date such as 2025-01-31T12:00:00Z.") from None


def option(cell: str) -> PlainOption:
    """A number or a truth value where the cell is written exactly as one, and otherwise its text."""
    if cell.lower() in ("true", "false"):
        return truth(cell)
    if len(cell) > 24 or cell[0] not in "-0123456789":
        return cell
    try:
        value: float = json.loads(cell)
    except ValueError:
        return cell
    storable = abs(value) < 2**63 if isinstance(value, int) else math.isfinite(value)
    return value if storable and str(value) == cell else cell


def _amount(value: float) -> float:
    if value < 0:
        raise UnreadableError("which is negative. Correct it.")
    return value


def details(numbers: Numbers) -> dict[str, Callable[[str], Any]]:
    """The reader of each further field that an export has."""
    return {
        **dict.fromkeys(("id", "race", "version", "cost_name", "error", "machine", "host"), str),
        **dict.fromkeys(("probe", "capped", "first_call", "excused"), truth),
        **dict.fromkeys(("processor_seconds", "setup_seconds"), numbers.seconds),
        "replication": numbers.whole,
        "peak_memory": lambda cell: _amount(numbers.whole(cell)),
        "cost": lambda cell: _amount(numbers.number(cell)),
        "slowness": lambda cell: _amount(numbers.number(cell)) or 1.0,
        "date": date,
    }
