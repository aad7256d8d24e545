"""The life cycle of variants and of their options (Ewald, section 8.1.1)."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal, TypeAlias, get_args

from adaptive_runtime._types.errors import unknown
from adaptive_runtime._types.variant import PlainOption

State: TypeAlias = Literal["broken", "development", "untested", "tested", "stable"]
# An option and its value as text. A variant's own name goes under the option "".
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

    def holds_for(self, variant: str, version: str) -> bool:
        if self.state in ("development", "untested") or not self.versions:
            return True
        known = [self.versions[variant]] if variant in self.versions else self.versions.values()
        return version in known


def ruling(marks: Iterable[Mark], variant: str, version: str, options: Mapping[str, PlainOption]) -> Mark:
    """The mark that gives a variant its state: it is no better than the worst of its options.

    `marks` are oldest first. A later one replaces those on the same options, or on more than those.
    """
    parts = parts_of(variant, options)
    standing: dict[Parts, Mark] = {}
    for mark in marks:
        if not mark.concerns(variant, parts):
            continue
        if mark.subject == variant:
            standing = {parts: mark}
            continue
        its_parts = parts_of(mark.subject, {})
        if mark.state == "untested":
            standing = {key: earlier for key, earlier in standing.items() if not key >= its_parts}
        standing[its_parts] = mark
    current = {key: mark for key, mark in standing.items() if mark.holds_for(variant, version)}
    unmarked = [] if frozenset().union(*current) >= parts else [Mark(variant, "untested")]
    return min([*current.values(), *unmarked], key=lambda mark: STATES.index(mark.state))


def parts_of(variant: str, options: Mapping[str, PlainOption]) -> Parts:
    """A variant's options. A table may have kept only its name, which a grid makes from them."""
    if options:
        return frozenset((key, str(value)) for key, value in options.items())
    pieces = [piece.partition("=") for piece in variant.split(",")]
    if all(key.strip() and equals for key, equals, _ in pieces):
        return frozenset((key.strip(), value.strip()) for key, _, value in pieces)
    return frozenset([("", variant)])


def spelled(parts: Parts) -> str:
    return ",".join(f"{key}={value}" if key else value for key, value in sorted(parts))


def as_state(state: object) -> State:
    if state not in STATES:
        raise unknown("state", state, STATES)
    return state
