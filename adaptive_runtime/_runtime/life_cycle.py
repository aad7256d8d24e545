"""Heeding the life cycle's marks in a history."""

from collections.abc import Sequence

from adaptive_runtime._core.core import Core
from adaptive_runtime._types.life_cycle import LEFT_OUT, Mark, rulings


def heed(core: Core, marks: Sequence[Mark]) -> None:
    """Leave out what is broken or in development, and give what was reinstated a fresh start."""
    for name, mark in rulings(marks, core.variants if marks else ()).items():
        if mark.state in LEFT_OUT:
            core.left_out[name] = (
                f"{mark.subject} is marked as {mark.state}{f' ({mark.cause})' * bool(mark.cause)}. "
                "Give it a new version, or reinstate it with `adaptive-runtime failures --reinstate`."
            )
        elif mark.date:
            core.reinstate(name)
