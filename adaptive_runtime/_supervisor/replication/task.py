"""A seed on its way through the variants, and the choice of the next to try."""

from collections.abc import Collection
from dataclasses import dataclass, field

from adaptive_runtime._core.core import Decision
from adaptive_runtime._runtime.engine import Engine
from adaptive_runtime._supervisor.replication.series import Series
from adaptive_runtime._types.errors import AllVariantsFailedError
from adaptive_runtime._types.run import Run


@dataclass(slots=True)
class Task:
    """A replication, or with no `index` a probe.

    Attributes:
        failures: Why each variant that has been tried gave no result.
        errors: Runs that are not yet recorded. They are blamed only if another variant copes with the seed.
        invalid: Those of the variants that failed the user's check.
        insist: The last run was stopped through nobody's fault, so the same variant has to do it again.
    """

    series: Series
    index: int | None
    seed: int
    decision: Decision
    failures: dict[str, str] = field(default_factory=dict)
    errors: list[Run] = field(default_factory=list)
    invalid: tuple[str, ...] = ()
    insist: bool = False
    was_killed: bool = False


def choose(
    engine: Engine, series: Series, without: Collection[str], *, remaining: int | None, may_probe: bool
) -> Decision:
    """The policy's choice, from the variants not under suspicion if it can be.

    A result matters more than a quarantine, so when the policy has nobody left the most reliable is taken.
    """
    name, features, suspects = series.problem.name, series.problem.features, series.docket.suspects
    for avoided in ({*without, *suspects}, without) if suspects else (without,):
        allowed = [variant for variant in engine.variants if variant not in avoided] if avoided else None
        try:
            if allowed is None or allowed:
                return engine.choose(name, features, allowed, remaining=remaining, may_probe=may_probe)
        except AllVariantsFailedError:
            if avoided is without and not untried(engine, without):
                raise
    most_reliable = max(untried(engine, without), key=series.given.__getitem__)
    return impose(engine, series, Decision(engine.variants[most_reliable]))


def impose(engine: Engine, series: Series, decision: Decision) -> Decision:
    engine.core.impose(series.problem.name, decision.variant.name)
    return decision


def untried(engine: Engine, tried: Collection[str]) -> list[str]:
    return [name for name in engine.variants if name not in tried and name not in engine.core.left_out]
