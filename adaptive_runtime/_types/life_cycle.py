"""The life cycle of variants and of their options (Ewald, section 8.1.1)."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, TypeAlias, get_args

from adaptive_runtime._types.errors import unknown
from adaptive_runtime._types.variant import PlainOption, Variant

State: TypeAlias = Literal["broken", "development", "untested", "tested", "stable"]
# An option and its value as text. The name before any options goes under the option "".
Part: TypeAlias = tuple[str, str]
Parts: TypeAlias = frozenset[Part]

STATES: tuple[State, ...] = get_args(State)  # from the least trusted to the most
LEFT_OUT = STATES[:2]


@dataclass(frozen=True)
class Mark:
    """The state that a variant, an option or a combination of options was given.

    Attributes:
        subject: A variant's name, or options as in "method=direct,queue=heap".
        versions: The version that each of its variants had then. Another version is untested.
        date: In seconds since 1970 (UTC).
    """

    subject: str
    state: State
    cause: str = ""
    versions: Mapping[str, str] = field(default_factory=dict)
    date: float = 0.0

    def concerns(self, variant: str, parts: Parts) -> bool:
        return self.subject == variant or parts_of(self.subject, {}) <= parts

    def holds_for(self, variant: str, present: Mapping[str, str]) -> bool:
        """`present` has each variant's version now. One that had not run then follows those that had."""
        if self.state in ("development", "untested") or not self.versions:
            return True
        now = self._own_part(variant, present[variant])
        if variant in self.versions:
            return now == self._then[variant]
        return now in self._then.values() or any(
            name in present and self._own_part(name, present[name]) == then
            for name, then in self._then.items()
        )

    @cached_property
    def _then(self) -> dict[str, str]:
        return {name: self._own_part(name, version) for name, version in self.versions.items()}

    def _own_part(self, variant: str, version: str) -> str:
        """A version such as "queue=heap 2, rng=lcg 3" without those of the options that are not marked."""
        if "=" not in version:
            return version
        others = parts_of(variant, {}) - parts_of(self.subject, {})

        def is_anothers(piece: str) -> bool:
            return any(parts_of(piece[: space.start()], {}) <= others for space in re.finditer(" ", piece))

        return ", ".join(piece for piece in version.split(", ") if not is_anothers(piece))


def rulings(marks: Sequence[Mark], variants: Collection[Variant]) -> dict[str, Mark]:
    """The mark that gives each variant its state: it is no better than the worst of its options.

    `marks` are oldest first. A later one replaces those on the same options.
    """
    present = {variant.name: variant.version for variant in variants}
    return {v.name: _ruling(marks, v.name, parts_of(v.name, v.plain_options), present) for v in variants}


def _ruling(marks: Sequence[Mark], variant: str, parts: Parts, present: Mapping[str, str]) -> Mark:
    standing: dict[Parts, Mark] = {}
    for mark in marks:
        if not mark.concerns(variant, parts):
            continue
        if mark.subject == variant:
            standing = {parts: mark}
            continue
        its_parts = parts_of(mark.subject, {})
        if mark.state == "untested":  # reinstating an option clears its combinations too
            standing = {key: earlier for key, earlier in standing.items() if not key >= its_parts}
        standing[its_parts] = mark
    current = {key: mark for key, mark in standing.items() if mark.holds_for(variant, present)}
    wanted = {part for part in parts if part[0]} or parts
    unmarked = [] if frozenset().union(*current) >= wanted else [Mark(variant, "untested")]
    return min([*current.values(), *unmarked], key=lambda mark: STATES.index(mark.state))


def parts_of(variant: str, options: Mapping[str, PlainOption]) -> Parts:
    """A variant's options, and what its name says besides. A table may have kept only a grid's name."""
    pieces = [piece.partition("=") for piece in re.split(r",(?=[^,=]+=)", variant)]
    family = [("", pieces.pop(0)[0])] if not pieces[0][1] else []
    named = [(key.strip(), value.strip()) for key, _, value in pieces]
    return frozenset([*family, *([(key, str(value)) for key, value in options.items()] or named)])


def spelled(parts: Parts) -> str:
    return ",".join(f"{key}={value}" if key else value for key, value in sorted(parts))


def as_state(state: object) -> State:
    if state not in STATES:
        raise unknown("state", state, STATES)
    return state
