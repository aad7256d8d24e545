"""A request that will not be served, and why."""

import contextlib
import re
from collections.abc import Iterator

from adaptive_runtime._sidecar import limits
from adaptive_runtime._types.errors import InputError

_RUNTIME_NAME = re.compile(limits.RUNTIME_NAME)


class RefusedError(InputError):
    """Names the field, parameter or header at fault, and carries the HTTP status to answer with."""

    def __init__(self, field: str, message: str, status: int = 400) -> None:
        super().__init__(message)
        self.field, self.status = field, status

    def __reduce__(self) -> tuple[type, tuple[str, str, int]]:
        return type(self), (self.field, str(self), self.status)


@contextlib.contextmanager
def blaming(field: str) -> Iterator[None]:
    """Put any bad input in the block down to one field."""
    try:
        yield
    except InputError as error:
        raise RefusedError(field, f"{field}: {error}") from None


def check_runtime_name(name: str) -> str:
    if not (isinstance(name, str) and _RUNTIME_NAME.fullmatch(name)):
        raise RefusedError(
            "name",
            f"The runtime's name is {name!r:.120}. Use up to 100 ASCII letters, digits, dots, hyphens and "
            "underscores, and start with a letter or a digit.",
        )
    return name
