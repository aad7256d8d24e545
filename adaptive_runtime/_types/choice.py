"""A choice: the answer to "which variant next?"."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from adaptive_runtime._types.quick import quick


@dataclass(frozen=True, slots=True)
class Choice:
    """Which variant to run, and on which seed.

    Attributes:
        probe: Run it only to learn: stop it at `cap`, and drop its output even if it finishes.
        cap: Seconds after which to stop the run and tell `timeout`, or None to let it finish.
    """

    id: str
    problem: str
    variant: str
    options: Mapping[str, Any]
    seed: int
    probe: bool = False
    cap: float | None = None


new_choice = quick(Choice)
