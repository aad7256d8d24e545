"""The bodies of answers. Later releases may add fields."""

from msgspec import Struct

from adaptive_runtime._types.variant import PlainOption


class Chosen(Struct, frozen=True):
    """Run this variant on this seed. With a `cap`, stop it then. Of a `probe`, drop the output."""

    id: str
    problem: str
    variant: str
    options: dict[str, PlainOption]
    seed: int
    probe: bool
    cap: float | None


class Choices(Struct, frozen=True):
    """One choice for each that was asked for."""

    choices: list[Chosen]


class Told(Struct, frozen=True):
    """`counted` is false if it had been told before."""

    counted: bool


class AllTold(Struct, frozen=True):
    """Whether each run counted, in the order given."""

    counted: list[bool]


class Begun(Struct, frozen=True):
    """An id to tell for each run, in the order given."""

    ids: list[str]


class Seeded(Struct, frozen=True):
    """The `seed` to send with each ask. Past 64 bits it is text."""

    seed: int | str


class Shares(Struct, frozen=True):
    """A race's next turn: give each variant its share of a core for `seconds`, or run each for its grant.

    Once it is `over`, its time is up or every variant has failed, and all that is left is to end it.
    """

    id: str
    seed: int
    over: bool
    shares: dict[str, float]
    seconds: float
    grants: dict[str, float]


class Done(Struct, frozen=True):
    """All is well."""

    status: str


class Refusal(Struct, frozen=True):
    """What was wrong and what to do, with the field, parameter or header at fault."""

    error: str
    field: str
