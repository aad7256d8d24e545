"""The parcels of one call."""

import weakref
from collections.abc import Sequence
from typing import Any

from adaptive_runtime._history.fingerprint import fingerprint
from adaptive_runtime._supervisor.job import Backend
from adaptive_runtime._supervisor.parcel import Parcel
from adaptive_runtime._types.problem import Problem
from adaptive_runtime._types.variant import Variant

# For each class that has gone by value: the key of its latest state, and how often that has changed.
_revisions: weakref.WeakKeyDictionary[type, tuple[bytes, int]] = weakref.WeakKeyDictionary()


class Packing:
    """Variants and problems as they are now, checked: a notebook may have changed what they refer to.

    Args:
        warm: Set-ups outlast the call, so a parcel's key must change with the files that they may have read.
    """

    def __init__(self, variants: Sequence[Variant], backend: Backend, *, warm: bool) -> None:
        self._backend, self._warm = backend, warm
        self._revisions: dict[type, int] = {}
        self._stamps = warm and any(variant.setup for variant in variants)
        self.variants = {v.name: self._parcel(v, f"variant {v.name!r}", v.setup) for v in variants}

    def problem(self, problem: Problem) -> Parcel[Any]:
        return self._parcel(problem.data, f"problem {problem.name!r}", (problem.data, problem.version))

    def _parcel(self, value: Any, description: str, set_up_from: object) -> Parcel[Any]:
        parcel = Parcel(value, description, fingerprint(set_up_from) if self._stamps else "")
        self._backend.check(parcel)
        if self._warm:
            parcel.stamp += str(sum(map(self._revision, parcel.classes)))
        return parcel

    def _revision(self, kind: type) -> int:
        """A worker has one copy of a class, which each parcel overwrites.

        So if a class changes and then changes back, the first parcel has to be sent again.
        """
        if kind not in self._revisions:
            key, (last, changes) = Parcel(kind, kind.__name__).key, _revisions.get(kind, (b"", 0))
            self._revisions[kind] = changes + (key != last)
            _revisions[kind] = key, self._revisions[kind]
        return self._revisions[kind]
