"""How a run ended, by columns such as `success`, `timed_out`, `exit_code` and `error`."""

from collections.abc import Callable, Sequence, Set

from adaptive_runtime._tables import cells, headings
from adaptive_runtime._tables.numbers import UnreadableError, is_missing, is_number
from adaptive_runtime._tables.sheet import Row, Sheet
from adaptive_runtime._types.run import Status

# SAT solvers answer with 10 or 20, and timeout(1) exits with 124.
_EXITS: dict[object, Status] = {0: "ok", 10: "ok", 20: "ok", 124: "timeout"}
# A run that was stopped has not succeeded either, and often leaves a message.
_PRECEDENCE: tuple[Status, ...] = ("timeout", "interrupted", "error", "ok")


def of_exit(code: object) -> Status:
    return _EXITS.get(code, "error") if isinstance(code, int | float) else "error"


def _exit_code(cell: str) -> Status:
    if not any(map(str.isdecimal, cell)):
        return _message(cell)
    try:
        code, *signal = map(float, cell.split(":"))  # Slurm writes CODE:SIGNAL
    except ValueError:
        raise UnreadableError("which is not an exit code. Correct it.") from None
    return "error" if any(signal) else of_exit(code)


def _message(cell: str) -> Status:
    if cell.lower() in cells.TRUTHS:
        return "error" if cells.truth(cell) else "ok"
    return headings.STATUS_OF.get(headings.key(cell), "error")


def _message_among_numbers(cell: str) -> Status:
    return "ok" if _is_amount(cell) else _message(cell)


def _flag(if_true: Status, if_false: Status) -> Callable[[str], Status]:
    return lambda cell: if_true if cells.truth(cell) else if_false


_READERS = {
    heading: reader
    for names, reader in {
        "success successful succeeded ok solved finished completed": _flag("ok", "error"),
        "failed failure crashed crash": _flag("error", "ok"),
        "timed_out timedout timeout censored": _flag("timeout", "ok"),
        "exit_code exitcode exit_status exit return_code returncode rc": _exit_code,
        "error error_message exception": _message,
    }.items()
    for heading in names.split()
}


class Endings:
    """The columns of a sheet that tell how its runs ended, by index."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet = sheet
        self.columns = {
            index: reader
            for index, name in enumerate(map(headings.key, sheet.header))
            if name in _READERS and (reader := _reader(name, list(sheet.column(index))))
        }

    def message(self, index: int, cell: str) -> str:
        """The cell, unless it is a solver's accuracy."""
        return "" if self.columns[index] is _message_among_numbers and _is_amount(cell) else cell

    def of(self, row: Row) -> Status | None:
        said = {
            self._sheet.read(row, i, read) for i, read in self.columns.items() if not is_missing(row.cells[i])
        }
        return min(said, key=_PRECEDENCE.index, default=None)


def _reader(name: str, column: Sequence[str]) -> Callable[[str], Status] | None:
    reader = _READERS[name]
    if reader is not _exit_code and _is_quantity(name, set(column)):
        return None
    return _message_among_numbers if reader is _message and _has_accuracies(name, column) else reader


def _has_accuracies(name: str, column: Sequence[str]) -> bool:
    """A few whole numbers among many messages are more likely codes of errors."""
    filled = [cell for cell in column if not is_missing(cell)]
    numbers = list(filter(_is_amount, filled))
    are_whole = all(cell.lstrip("+-").isdecimal() for cell in numbers)
    return _is_quantity(name, set(numbers)) and (2 * len(numbers) >= len(filled) or not are_whole)


def _is_amount(cell: str) -> bool:
    return cell[0] in "+-.,0123456789" and is_number(cell.rstrip("hmins "))


def _is_quantity(name: str, column: Set[str]) -> bool:
    """`error` may be a solver's accuracy, and `timeout` the limit that it had, even one of a second."""
    filled = {cell for cell in column if not is_missing(cell)}
    if not filled or not all(map(_is_amount, filled)):
        return False
    flags = {cells.TRUTHS.get(cell) for cell in filled}
    return None in flags or (name == "timeout" and flags == {True})
