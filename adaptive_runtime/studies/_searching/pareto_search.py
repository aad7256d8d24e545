"""Searching a design space for its Pareto front, on workers."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from adaptive_runtime._history.codec import Codec
from adaptive_runtime._history.folder import PathLike
from adaptive_runtime._types import checks
from adaptive_runtime._types.errors import (
    AllVariantsFailedError,
    InputError,
    carry,
    unknown,
    warn,
)
from adaptive_runtime._types.variant import Variant
from adaptive_runtime.adapters.command import Command
from adaptive_runtime.policies.search import Desperate, Guided, Moa, Objectives, Search, Space
from adaptive_runtime.policies.search._objectives import Maximize, plain_result
from adaptive_runtime.policies.search._space import Constraint
from adaptive_runtime.studies._conducting.copies import OnCopy
from adaptive_runtime.studies._conducting.source_version import outdated, source_version
from adaptive_runtime.studies._conducting.study import Study
from adaptive_runtime.studies._searching.printed import printed_objectives
from adaptive_runtime.studies._searching.result import SearchResult, causes
from adaptive_runtime.studies._searching.thinking import Thinker
from adaptive_runtime.studies._searching.trials import SearchTrials

DEFAULT_EVALUATIONS = 500
METHODS: dict[str, Callable[..., Search]] = {
    "auto": Guided,
    "guided": Guided,
    "desperate": Desperate,
    "moa": Moa,
}


def pareto_search(
    simulate: Callable[[dict[str, Any], int], Any] | str,
    space: Mapping[str, Any] | Space,
    *,
    evaluations: int | None = None,
    seconds: float | None = None,
    objectives: int | Iterable[str] | Mapping[str, str] | None = None,
    maximize: Maximize = False,
    constraints: Constraint | Iterable[Constraint] | None = None,
    limits: Mapping[str, float] | None = None,
    method: str | Callable[..., Search] = "auto",
    population: int | None = None,
    workers: int | None = None,
    seed: int | None = None,
    common_seeds: bool = False,
    timeout: float | None = None,
    memory_limit: int | str | None = None,
    history: PathLike | None = None,
    experiment: str | None = None,
    cluster: Any = None,
    progress: bool | None = None,
) -> SearchResult:
    """Find the designs that no other beats in every objective. No design is simulated twice.

    A design that raises, crashes, times out or gives NaN is infeasible, and the search goes on.

    Args:
        simulate: `(design, seed) -> objectives`: a number, a sequence or a mapping. Or a command that prints
            them, in which `{seed}` and each `{parameter}` are filled in.
        space: Each parameter's values. Numbers are ordered, and anything else is categorical.
        evaluations: The most designs to simulate, stored ones included. With no `seconds` either, 500.
        seconds: The time after which no simulation starts. It counts on across resumes.
        objectives: Their number, their names, or a mapping of each name to "min" or "max".
        maximize: The names or positions of the objectives to maximise, or True for all.
        constraints: What a design must meet to be simulated: functions of it, or text such as "a <= 2 * b".
        limits: The worst acceptable value of some objectives, by name.
        method: "guided", which "auto" is, "desperate", "moa", or a subclass of `Search`.
        population: The designs in a generation of "desperate" or "moa".
        workers: Worker processes, by default one for each core. 0 simulates in this process.
        common_seeds: Give every design the same seed.
        timeout: Seconds after which to stop one simulation.
        experiment: A name under which to store the results in `history`. Calling again resumes or extends.

    Raises:
        AllVariantsFailedError: No design gave any objectives.
        KeyboardInterrupt: Its `partial` is the search so far.
    """
    if isinstance(space, Space) and constraints is not None:
        raise InputError("The space is a Space, which holds its own constraints. Give them to it instead.")
    space = space if isinstance(space, Space) else Space(space, constraints)
    wanted = Objectives(objectives, maximize=maximize, limits=limits)
    timeout = None if timeout is None else checks.positive("timeout", timeout)
    simulator = _simulator(simulate, space, wanted, local=cluster is None)
    make = _maker(method, population)
    if evaluations is None and seconds is None:
        evaluations = DEFAULT_EVALUATIONS
    depends_on = {
        "space": {parameter.name: sorted(parameter.labels) for parameter in space.parameters},
        "command": str(simulator.run) if isinstance(simulator.run, Command) else None,
        "common_seeds": bool(common_seeds),
    }
    with (
        Thinker() as thinker,
        Study(
            "pareto_search",
            workers=workers,
            seed=seed,
            history=history,
            experiment=experiment,
            depends_on=depends_on,
            cluster=cluster,
            memory_limit=memory_limit,
            codec=Codec(functools.partial(plain_result, wanted), lambda plain: plain),
            progress=progress,
        ) as study,
    ):
        if make is Guided and (study.workers > 1 or cluster is not None):
            make = functools.partial(Guided, executor=thinker)
        search = make(
            space, wanted, workers=study.workers, evaluations=evaluations, seconds=seconds, seed=study.seed
        )
        trials = SearchTrials(search, simulator, study.seed, common_seeds, timeout, lambda: study.now)
        name = method.replace("auto", "guided") if isinstance(method, str) else type(search).__name__
        try:
            study.conduct(trials)
        except KeyboardInterrupt as interrupt:
            carry(interrupt, trials.result(name, interrupted=True))
            raise
    trials.check_fit()
    return _checked(trials.result(name), trials.outdated, experiment)


def _simulator(simulate: Any, space: Space, objectives: Objectives, *, local: bool) -> Variant:
    if isinstance(simulate, str):
        simulate = Command(simulate, parse=functools.partial(printed_objectives, names=objectives.names))
    if isinstance(simulate, Command):
        _check_command(simulate, space, local=local)
        return Variant("simulate", simulate, version=f"{simulate} {source_version(simulate)}")
    if not callable(simulate):
        raise InputError(f"simulate is {simulate!r}. Give a function of a design and a seed, or a command.")
    try:
        inspect.signature(simulate).bind({}, 1)
    except TypeError as error:
        raise InputError(
            f"simulate cannot be called with a design and a seed: {error}. Give it both."
        ) from None
    except ValueError:  # compiled code may have no signature
        pass
    return Variant("simulate", OnCopy(simulate), version=source_version(simulate))


def _check_command(command: Command, space: Space, *, local: bool) -> None:
    command.check(space.names, program=local)
    for parameter in space.parameters:
        if parameter.name in ("problem", "seed", "out"):
            raise InputError(
                f"{{{parameter.name}}} has a meaning of its own in a command. Rename the parameter."
            )
        if len(parameter.values) > 1 and parameter.name not in command.placeholders:
            raise InputError(
                f"The command has no {{{parameter.name}}}, so that parameter would change nothing. "
                "Put it in the command, or take it out of the space."
            )


def _maker(method: str | Callable[..., Search], population: int | None) -> Callable[..., Search]:
    make = method if callable(method) else METHODS.get(str(method))
    if make is None:
        raise unknown("method", method, METHODS)
    if population is None:
        return make
    if make is Guided:
        raise InputError("The guided search has no generations. Drop population, or choose desperate or moa.")
    return functools.partial(make, population=population)


def _checked(result: SearchResult, stale: int, experiment: str | None) -> SearchResult:
    if result.evaluations and not any(item.objectives for item in result.evaluations):
        stored = " They are stored: to try them again, give the experiment a new name." * bool(experiment)
        raise AllVariantsFailedError(
            f"Every design failed, of {len(result.evaluations):,} tried. {causes(result.evaluations)}{stored}"
        )
    warnings = [outdated(stale, "simulate")] if stale else []
    if not result.evaluations:
        warnings.append(
            "The time ran out before any design began, so the front is empty. Allow more seconds."
        )
    elif not result.front:
        warnings.append(
            f"No design is feasible, so the front is empty. {causes(result.evaluations)} Loosen a limit."
        )
    for warning in warnings:
        warn(warning)
    return dataclasses.replace(result, warnings=tuple(warnings))
