"""The parcels of one call."""

from collections.abc import Sequence
from typing import Any

from adaptive_runtime._history.fingerprint import fingerprint
from adaptive_runtime._supervisor.job import Backend
from adaptive_runtime._supervisor.parcel import Parcel
from adaptive_runtime._types.problem import Problem
from adaptive_runtime._types.variant import Variant


class Packing:
    """Variants and problems as they are now, checked: a notebook may have changed what they refer to.

    Args:
        warm: Set-ups outlast the call, so a parcel's key must change with the files that they may have read.
    """

    def __init__(self, variants: Sequence[Variant], backend: Backend, *, warm: bool) -> None:
        self._backend = backend
        self._stamps = warm and any(variant.setup for variant in variants)
        self.variants = {v.name: self._parcel(v, f"variant {v.name!r}", v.setup) for v in variants}

    def problem(self, problem: Problem) -> Parcel[Any]:
        return self._parcel(problem.data, f"problem {problem.name!r}", (problem.data, problem.version))

    def _parcel(self, value: Any, description: str, set_up_from: object) -> Parcel[Any]:
        parcel = Parcel(value, description, fingerprint(set_up_from) if self._stamps else "")
        self._backend.check(parcel)
        return parcel
