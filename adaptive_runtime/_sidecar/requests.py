"""The bodies of requests. The checks at the door and the OpenAPI document both come from these types.

No type here holds itself or takes an unknown field, so a body can nest no deeper than they do.
"""

from typing import Annotated, Self, TypeAlias

from msgspec import Meta, Struct

from adaptive_runtime._sidecar import limits
from adaptive_runtime._types.problem import DEFAULT_PROBLEM
from adaptive_runtime._types.run import Status
from adaptive_runtime._types.seeds import MAX_REPLICATIONS, MAX_SEED
from adaptive_runtime._types.variant import Variant

Name: TypeAlias = Annotated[str, Meta(min_length=1, max_length=limits.NAME_LENGTH, pattern=r"\S")]
Text: TypeAlias = Annotated[str, Meta(max_length=limits.NAME_LENGTH)]
Cause: TypeAlias = Annotated[str, Meta(max_length=limits.ERROR_LENGTH)]
Number: TypeAlias = Annotated[float, Meta(ge=-limits.MAGNITUDE, le=limits.MAGNITUDE)]
Amount: TypeAlias = Annotated[float, Meta(ge=0, le=limits.MAGNITUDE)]
Seconds: TypeAlias = Annotated[float, Meta(ge=0, le=limits.SECONDS)]
Integer: TypeAlias = Annotated[int, Meta(ge=-(2**63), le=2**63 - 1)]
Seed: TypeAlias = Integer | Annotated[str, Meta(max_length=limits.NAME_LENGTH, pattern=r"^-?[0-9]+$")]
Index: TypeAlias = Annotated[int, Meta(ge=0, lt=MAX_REPLICATIONS)]

ProblemName: TypeAlias = Annotated[Name, Meta(description="The problem's name.")]
VariantName: TypeAlias = Annotated[Name, Meta(description="The name of one of the variants.")]
Features: TypeAlias = Annotated[
    Annotated[dict[Name, Number | bool | Text | None], Meta(max_length=limits.FEATURES)] | None,
    Meta(description='Numbers or text by name, such as {"species": 12}, that say which problems are alike.'),
]


def sendable_seed(seed: int) -> int | str:
    """Msgpack has no integers beyond 64 bits, and numpy's entropy has 128."""
    return seed if seed.bit_length() < 64 else str(seed)


class Message(Struct, forbid_unknown_fields=True, omit_defaults=True, kw_only=True):
    """A misspelt field is refused rather than ignored."""


class Described(Message, kw_only=True):
    """A variant with its options, which come back with each choice of it."""

    name: Annotated[Name, Meta(description="The variant's name.")]
    options: Annotated[
        dict[Name, Integer | Number | bool | Text | None],
        Meta(max_length=limits.OPTIONS, description="What it has in common with its relatives."),
    ] = {}
    version: Annotated[Text, Meta(description="Change it, and older times no longer settle a choice.")] = ""

    @classmethod
    def of(cls, variant: Variant) -> Self:
        return cls(name=variant.name, options=dict(variant.plain_options), version=variant.version)

    def variant(self) -> Variant:
        return Variant(self.name, version=self.version, options=self.options)


Variants: TypeAlias = Annotated[
    Annotated[list[Name | Described], Meta(min_length=1, max_length=limits.VARIANTS)] | None,
    Meta(description="Names, or objects with a name and options. Left out, all that the runtime knows."),
]


class Setup(Message, kw_only=True):
    """What makes a runtime. A setting that is left out stays as it was."""

    variants: Variants = None
    policy: Annotated[Name | None, Meta(description='A policy, such as "epsilon-greedy:epsilon=0.1".')] = None
    horizon: Annotated[
        Annotated[int, Meta(ge=1, le=MAX_REPLICATIONS)] | None,
        Meta(description="How many replications to expect of each problem."),
    ] = None
    cost: Annotated[
        Annotated[str, Meta(max_length=200, pattern=r"^(wall|processor|memory|[^()]+\(\))$")] | None,
        Meta(description='What to minimise: "wall", "processor", "memory", or your own, as in "energy()".'),
    ] = None


class Work(Setup, kw_only=True):
    """What an ask and a race have in common."""

    problem: ProblemName = DEFAULT_PROBLEM
    features: Features = None
    allowed: Annotated[
        Annotated[list[Name], Meta(min_length=1, max_length=limits.VARIANTS)] | None,
        Meta(description="The names of the variants to choose from this time."),
    ] = None
    seed: Annotated[
        Seed | None,
        Meta(
            description="The whole number from which the replications' seeds derive. Past 64 bits, as text."
        ),
    ] = None
    common_seeds: Annotated[bool, Meta(description="Give every problem the same seeds.")] = False
    replication: Annotated[
        Index | None, Meta(description="The replication's index, from 0, if you count them yourself.")
    ] = None


class Ask(Work, kw_only=True):
    """Which variant should run next?"""

    probes: Annotated[bool, Meta(description="You will stop a probe at its cap, and drop its output.")] = (
        False
    )
    same_result: Annotated[
        bool, Meta(description="The result does not depend on the variant. You will stop any run at its cap.")
    ] = False


class Asks(Ask, kw_only=True):
    """Several choices at once."""

    count: Annotated[int, Meta(ge=1, le=limits.BATCH, description="How many choices to make.")]


class Tell(Message, kw_only=True):
    """How a run ended."""

    id: Annotated[Name, Meta(description="The id that came with the choice.")]
    seconds: Annotated[Seconds, Meta(description="The run's wall time, as a number such as 0.25.")]
    status: Annotated[Status, Meta(description='"ok", "timeout", "error" or "interrupted".')] = "ok"
    error: Annotated[Cause, Meta(description="What went wrong.")] = ""
    processor_seconds: Annotated[Seconds | None, Meta(description="The run's processor time.")] = None
    peak_memory: Annotated[Amount | None, Meta(description="The most bytes that the run held.")] = None
    setup_seconds: Annotated[Seconds, Meta(description="Set-up time, which is not part of seconds.")] = 0.0
    cost: Annotated[Amount | None, Meta(description="The run's cost in your own measure.")] = None


class Tells(Message, kw_only=True):
    """How several runs ended. If one is refused, none is recorded."""

    runs: Annotated[list[Tell], Meta(max_length=limits.BATCH, description="One object for each run.")]


class OwnChoice(Message, kw_only=True):
    """A run whose variant and seed the host chose itself."""

    variant: VariantName
    problem: ProblemName = DEFAULT_PROBLEM
    features: Features = None
    seed: Annotated[
        Annotated[int, Meta(ge=0, le=MAX_SEED)] | None, Meta(description="The seed that the run had.")
    ] = None
    replication: Annotated[Index | None, Meta(description="The replication's index, from 0.")] = None
    probe: Annotated[bool, Meta(description="The run was made only to learn.")] = False
    capped: Annotated[bool, Meta(description="It had a cap. If it was stopped, its seed is run again.")] = (
        False
    )


class Begin(Setup, kw_only=True):
    """Runs that were never asked for, and need ids so that they can be told."""

    runs: Annotated[list[OwnChoice], Meta(max_length=limits.BATCH, description="One object for each run.")]


class Compare(Message, kw_only=True):
    """Which standings to give."""

    problem: ProblemName = DEFAULT_PROBLEM
    variants: Variants = None


class Quarantine(Setup, kw_only=True):
    """Stop choosing a variant for a problem."""

    variant: VariantName
    problem: ProblemName = DEFAULT_PROBLEM
    cause: Annotated[Text, Meta(description="Why, for the standings to show.")] = ""


class Reinstate(Setup, kw_only=True):
    """Lift a variant's quarantine."""

    variant: VariantName
    problem: Annotated[Name | None, Meta(description="The problem's name. Left out, every problem.")] = None


class StartRace(Work, kw_only=True):
    """Begin a race whose variants the host runs itself."""

    allocator: Annotated[
        Name | Annotated[dict[Name, Amount], Meta(max_length=limits.RACERS)],
        Meta(description="An allocator's name, or fixed shares by variant."),
    ] = "auto"
    cores: Annotated[int, Meta(ge=1, le=100_000, description="How many cores the race has.")] = 1
    timeout: Annotated[
        Annotated[float, Meta(gt=0, le=limits.SECONDS)] | None,
        Meta(description="The seconds after which the race is over."),
    ] = None


class Report(Message, kw_only=True):
    """How far one variant in a race has come."""

    variant: VariantName
    seconds: Annotated[Seconds, Meta(description="All the time that the variant has had in this race.")]
    progress: Annotated[
        Annotated[float, Meta(ge=0, le=1)] | None, Meta(description="How far it has come, from 0 to 1.")
    ] = None
    error: Annotated[Cause | None, Meta(description="Why it failed. It is then out of the race.")] = None


class Progress(Message, kw_only=True):
    """What happened in a race since the last request."""

    reports: Annotated[
        list[Report], Meta(max_length=limits.RACERS, description="One object for each variant that ran.")
    ] = []


class EndRace(Progress, kw_only=True):
    """End a race. The losers are recorded as stopped at the times last reported."""

    winner: Annotated[Name | None, Meta(description="The variant that gave the first valid result.")] = None
    seconds: Annotated[Seconds | None, Meta(description="All the time that the winner had.")] = None
    interrupted: Annotated[bool, Meta(description="It was abandoned, and counts against no variant.")] = False
