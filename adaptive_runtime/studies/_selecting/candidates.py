"""Candidates, from a list, a mapping of names to them, or an iterator that may never end."""

import itertools
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Set, Sized
from typing import Any

from adaptive_runtime._types.display import printable
from adaptive_runtime._types.errors import InputError
from adaptive_runtime._types.problem import Problem

MAX_LISTED = 100_000
MAX_NAME = 120

_NONE_LEFT = object()


class Candidates:
    """The candidates so far, each as a problem with a name of its own. Seeds follow from the names.

    Args:
        on_demand: Take from an iterator only when asked to. Otherwise it must end.
    """

    def __init__(self, given: Iterable[Any], *, on_demand: bool) -> None:
        if isinstance(given, str | bytes) or not isinstance(given, Iterable):
            raise InputError(f"candidates is {given!r}. Give a list, or a mapping of names to candidates.")
        self.problems: list[Problem] = []
        self.listed = isinstance(given, Sized) or not on_demand
        self._keys = list(given) if isinstance(given, Mapping) else None
        self._names: Counter[str] = Counter()
        values = given.values() if isinstance(given, Mapping) else given
        self._rest: Iterator[Any] = iter(sorted(values, key=name_of) if isinstance(given, Set) else values)
        first = list(itertools.islice(self._rest, MAX_LISTED + 1 if self.listed else 1))
        if not first:
            raise InputError("There are no candidates. Give at least one.")
        if len(first) > MAX_LISTED:
            raise InputError(
                f"There are over {MAX_LISTED:,} candidates, which is the limit. To try as many as a budget "
                "is worth, give an iterator of them with samples= or seconds=, and no delta."
            )
        for candidate in first:
            self._add(candidate)

    def has(self, index: int) -> bool:
        """Whether there is such a candidate, after taking from the iterator if need be."""
        while len(self.problems) <= index and (candidate := next(self._rest, _NONE_LEFT)) is not _NONE_LEFT:
            self._add(candidate)
        return index < len(self.problems)

    def as_given(self, index: int) -> Any:
        """The candidate, or its key if they came as a mapping."""
        return self.problems[index].data if self._keys is None else self._keys[index]

    def _add(self, candidate: Any) -> None:
        stem = name = name_of(candidate if self._keys is None else self._keys[len(self.problems)])
        while self._names[name]:
            self._names[stem] += 1
            name = f"{stem} #{self._names[stem]}"
        self._names[name] = 1
        self.problems.append(Problem(name, candidate))


def name_of(value: Any) -> str:
    """A short name that is the same in every process."""
    if isinstance(value, Mapping) and value:
        text = ",".join(f"{key}={name_of(item)}" for key, item in value.items())
    elif isinstance(value, Set):
        text = "{" + ", ".join(sorted(map(name_of, value))) + "}"
    elif isinstance(value, str | os.PathLike):
        text = os.fsdecode(value)
    else:
        plain = value.tolist() if hasattr(value, "tolist") and not isinstance(value, type) else value
        text = re.sub(r" at 0x[0-9a-fA-F]+", "", str(getattr(plain, "__name__", plain)))
    text = printable(text) if text.strip() else repr(text)
    return text if len(text) <= MAX_NAME else text[: MAX_NAME - 3] + "..."
