"""The calls that return when the work is done. They use no event loop, so they work inside one."""

from typing import Any, Unpack, overload

from adaptive_runtime._history.folder import PathLike
from adaptive_runtime._runtime.racing.outcome import Outcome, Outcomes
from adaptive_runtime._supervisor.calling import call
from adaptive_runtime._supervisor.racing.request import RaceOptions, RaceRequest
from adaptive_runtime._supervisor.replication.handing_over import hand_over
from adaptive_runtime._supervisor.replication.report import Report, Sweep
from adaptive_runtime._supervisor.replication.request import ReplicateOptions, Request
from adaptive_runtime._supervisor.session import Session, SupervisorOptions
from adaptive_runtime._telemetry.metrics.attaching import MetricsLike
from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import InputError, unknown
from adaptive_runtime._types.problem import Problems, as_problem, problems_of
from adaptive_runtime._types.replication import Replication
from adaptive_runtime._types.run import Run
from adaptive_runtime._types.selector import Predictor
from adaptive_runtime._types.variant import Variants, runnable
from adaptive_runtime.policies.allocators._catalogue import AllocatorLike
from adaptive_runtime.policies.bandits._catalogue import PolicyLike


class _Options(SupervisorOptions, ReplicateOptions):
    pass


@overload
def replicate(variants: Variants, *, problems: Problems, **options: Any) -> Sweep: ...
@overload
def replicate(
    variants: Variants, problem: Any = None, replications: int | None = None, **options: Any
) -> Report: ...
def replicate(  # type: ignore[misc]
    variants: Variants,
    problem: Any = None,
    replications: int | None = None,
    *,
    problems: Problems | None = None,
    workers: int | None = None,
    seed: int | None = None,
    history: PathLike | None = None,
    experiment: str | None = None,
    timeout: float | None = None,
    probes: bool = False,
    same_result: bool = False,
    policy: PolicyLike = "auto",
    cluster: Any = None,
    **options: Unpack[_Options],
) -> Report | Sweep:
    """Replicate a problem, in little more time than the fastest variant alone would take.

    Args:
        variants: A mapping of names to callables `(problem, seed) -> result`, a `grid`, or `Variant`s.
        problem: Any object, or a `Problem`. With `problems`, a list or a mapping, the result is a `Sweep`.
        replications: How many of each problem. With `seconds` or a precision, how many at most.
            With none of them, as many as the experiment holds, or one.
        experiment: Store the results in the history under this name. Calling again resumes or extends it.
        timeout: Seconds after which a run is stopped, and its replication moved to another variant.
        probes: Try variants in capped runs whose output is dropped.
        same_result: The result does not depend on the variant, so a slow run may be stopped and redone.
        seconds: A budget of wall time, after which no replication begins. Those begun are finished.
        measure: `result -> number`. Its mean is reported, and the variants are tested for agreement.
        precision: Stop once the interval of that mean reaches no further than this on either side.
        relative_precision: The same, as a fraction of the mean.
        confidence: That interval's confidence.
        audit: Give a few replications to a variant other than the leader, without which the test is weak.
        valid: `result -> bool`. A result that fails is an error, and its variant is quarantined.
        on_result: Is given each `Replication` as it ends, stored ones first.
        keep: Off, the report holds no results or runs, so a long experiment need not fit in memory.
        common_seeds: Give every problem the same seeds.
        codec: How to store results of your own types.
        race: Under `same_result`, race the variants on each replication. True, or an allocator.

    The other arguments are those of `Supervisor`. Whatever this raises once the work has begun, Ctrl-C
    included, carries the results so far as its `partial`.
    """
    checks.keywords(options, ["replications", *(replicate.__kwdefaults__ or ()), *_Options.__annotations__])
    shared: dict[str, Any] = {k: v for k, v in options.items() if k in SupervisorOptions.__annotations__}
    own: dict[str, Any] = {k: v for k, v in options.items() if k not in shared}
    request = Request(
        problems_of(problem, problems), replications, experiment, timeout, probes, same_result, **own
    )
    with Session(
        variants, workers=workers, history=history, policy=policy, seed=seed, cluster=cluster, **shared
    ) as session:
        return hand_over(lambda: session.replicate(request), as_sweep=problems is not None)


class _RaceOptions(RaceOptions, total=False):
    selector: Predictor | PathLike | None
    metrics: MetricsLike | None
    progress: bool | None
    sync: bool


@overload
def race(variants: Variants, *, problems: Problems, **options: Any) -> Outcomes: ...
@overload
def race(variants: Variants, problem: Any = None, **options: Any) -> Outcome: ...
def race(  # type: ignore[misc]
    variants: Variants,
    problem: Any = None,
    *,
    problems: Problems | None = None,
    cores: int = 1,
    timeout: float | None = None,
    seed: int | None = None,
    history: PathLike | None = None,
    allocator: AllocatorLike = "auto",
    cluster: Any = None,
    **options: Unpack[_RaceOptions],
) -> Outcome | Outcomes:
    """Have the variants work on one problem in turns, and keep the first valid result.

    That favours quick outcomes, so race only where any valid result will do. If time runs out the winner is
    None. If every variant fails, on every problem, this raises `AllVariantsFailedError`.

    Args:
        variants: A mapping of names to callables `(problem, seed) -> result`, a `grid`, or `Variant`s.
        problem: Any object, or a `Problem`. With `problems`, each is raced in turn and gets an outcome.
        cores: How many variants may run at one moment. The others are paused.
        timeout: Wall seconds for each race.
        allocator: An allocator, its name as in "quantile:q=0.75", or fixed shares by variant.
        valid: `result -> bool`. A variant whose result fails is out, and the race goes on.
        seeds: How many seeds each variant runs under at once, or that number by variant.
        restarts: Start variants again under a new seed where the history says that it pays. True, or names.
        memory_limit: Bytes, or text such as "2GB", for all the variants together, paused or not.
        on_result: Is given each `Outcome` as its race ends.

    The other arguments are those of `Supervisor`.
    """
    checks.keywords(options, (race.__kwdefaults__ or {}) | _RaceOptions.__annotations__)
    shared: dict[str, Any] = {k: v for k, v in options.items() if k not in RaceOptions.__annotations__}
    request = RaceRequest.of(problems_of(problem, problems), allocator, cores, timeout, options)
    with Session(variants, workers=1, threads=1, history=history, cluster=cluster, **shared) as session:
        outcomes = session.race(request, seed=seed)
    return outcomes[request.problems[0].name] if problems is None else outcomes


def rerun(variants: Variants, problem: Any, record: Replication | Run) -> Any:
    """Make one recorded run again, in this process, and give its result. Its exceptions pass through."""
    named = {variant.name: variant for variant in runnable(variants)}
    if (variant := named.get(record.variant)) is None or variant.run is None:
        raise unknown("variant", record.variant, named)
    if record.seed is None:
        raise InputError("This run has no seed on record. Call the variant with a seed of your own.")
    data = as_problem(problem).data
    return call(variant.run, data if variant.setup is None else call(variant.setup, data), record.seed)
