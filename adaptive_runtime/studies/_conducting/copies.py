"""Each call gets a copy of what the user gave, so that none can change it for the next."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from adaptive_runtime._types.errors import warn

T = TypeVar("T")


@dataclass(frozen=True)
class OnCopy:
    """Calls a function with a copy of its first argument."""

    function: Callable[..., Any]

    def __call__(self, given: Any, *rest: Any) -> Any:
        return self.function(own_copy(given), *rest)


def own_copy(value: T) -> T:
    try:
        return copy.deepcopy(value)
    except Exception as error:  # It holds something like a lock, so this is the calling process.
        warn(
            f"A {type(value).__name__} cannot be copied ({error}), so all calls share it, and a change that "
            "one makes would bias the rest. Give it a __deepcopy__, which may return self if none changes it."
        )
        return value
