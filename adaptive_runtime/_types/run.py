"""A run: one variant working once."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal, NamedTuple, TypeAlias, get_args

from adaptive_runtime._types.errors import unknown
from adaptive_runtime._types.problem import Features
from adaptive_runtime._types.quick import quick
from adaptive_runtime._types.variant import PlainOption, Variant

Status: TypeAlias = Literal["ok", "timeout", "error", "interrupted"]

STATUSES: tuple[Status, ...] = get_args(Status)


@dataclass(frozen=True, slots=True)
class Run:
    """What is known of a run once it has ended. The history is a log of these.

    Attributes:
        seconds: Wall time, without set-up and pauses. For a `timeout` it is a lower bound.
        probe: The run was made only to learn, and its output was dropped.
        capped: The policy set it a cap, as it does a probe. If it was stopped, its replication was redone.
        id: The choice that began the run.
        replication: The index of the replication that it worked on.
        race: Shared by the runs of one race.
        peak_memory: The most resident bytes that the run's processes held.
        setup_seconds: Time in the variant's `setup` just before this run.
        first_call: The process had not run this variant on this problem before, so it may have compiled.
        cost: What the user's own cost function, named `cost_name`, made of the run.
        error: What went wrong.
        excused: The error was not the variant's fault: every variant failed on this seed.
        machine: Runs are compared with those of the same machine. A cluster counts as one.
        host: On a cluster, the member that made the run.
        slowness: How many times longer that member takes than the cluster's first. Costs are divided by it.
        date: When it ended, in seconds since 1970 (UTC).
        slices: When it had a core, as (start, end) in seconds since its race began.
    """

    problem: str
    variant: str
    seed: int | None
    seconds: float
    status: Status = "ok"
    _: KW_ONLY
    probe: bool = False
    id: str = ""
    replication: int | None = None
    race: str = ""
    features: Features = field(default_factory=dict)
    options: Mapping[str, PlainOption] = field(default_factory=dict)
    version: str = ""
    processor_seconds: float | None = None
    peak_memory: int | None = None
    setup_seconds: float = 0.0
    first_call: bool = False
    cost: float | None = None
    cost_name: str = ""
    error: str = ""
    excused: bool = False
    machine: str = ""
    date: float | None = None
    slices: Sequence[tuple[float, float]] = ()
    host: str = ""
    slowness: float = 1.0
    capped: bool = False

    def cost_as(self, name: str) -> float | None:
        """The run's cost in the named measure, if that was recorded."""
        if name == "wall":
            return self.seconds / self.slowness
        if name == "processor":
            return self.processor_seconds and self.processor_seconds / self.slowness
        if name == "memory":
            return self.peak_memory
        return self.cost if name == self.cost_name else None


new_run = quick(Run)


def as_status(status: object) -> Status:
    if status not in STATUSES:
        raise unknown("status", status, STATUSES)
    return status


def draft_run(
    run_id: str,
    problem: str,
    variant: Variant,
    seed: int | None,
    features: Features,
    machine: str,
    date: float,
    probe: bool = False,
    replication: int | None = None,
    race: str = "",
    capped: bool = False,
) -> Run:
    """A run about to begin, as the history will show it if nothing more is heard."""
    return new_run(
        problem, variant.name, seed, 0.0, "interrupted",
        probe, run_id, replication, race, features, variant.plain_options, variant.version,
        None, None, 0.0, False, None, "", "", False,
        machine, date, (), "", 1.0, capped,
    )  # fmt: skip


class Measured(NamedTuple):
    """What is known of a run's end."""

    seconds: float
    status: Status = "ok"
    error: str = ""
    processor_seconds: float | None = None
    peak_memory: int | None = None
    setup_seconds: float = 0.0
    first_call: bool = False

    def complete(self, draft: Run, date: float, machine: str = "") -> Run:
        seconds, status, error, processor_seconds, peak_memory, setup_seconds, first_call = self
        return new_run(
            draft.problem, draft.variant, draft.seed, seconds, status,
            draft.probe, draft.id, draft.replication, draft.race,
            draft.features, draft.options, draft.version,
            processor_seconds, peak_memory, setup_seconds, first_call, None, "", error, False,
            machine or draft.machine, date, (), "", 1.0, draft.capped,
        )  # fmt: skip
