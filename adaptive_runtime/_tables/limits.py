"""How much input is read. Anything larger is refused before the slow work starts."""

from adaptive_runtime._types.errors import InputError

MAX_BYTES = 256 * 2**20
MAX_ROWS = 2_000_000
MAX_COLUMNS = 10_000
MAX_CELLS = 50_000_000
MAX_LINE = 2_000_000


def within(limit: int, found: int, what: str, where: object) -> None:
    if found > limit:
        raise InputError(f"{where} has {found:,} {what} and the limit is {limit:,}. Split it into parts.")
