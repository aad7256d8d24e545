"""`evolve`: learn a heuristic that trades cost against quality better than a baseline does."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any

from adaptive_runtime._history.fingerprint import fingerprint
from adaptive_runtime._history.folder import PathLike
from adaptive_runtime._types import checks
from adaptive_runtime._types.display import count, duration
from adaptive_runtime._types.errors import InputError, unknown, warn
from adaptive_runtime.policies.evolution import Breeder
from adaptive_runtime.policies.evolution._evolution import Evolution
from adaptive_runtime.policies.evolution._population import BASELINE, Generate, Heuristics
from adaptive_runtime.policies.ranking import Budget
from adaptive_runtime.policies.ranking._strategies import DEFAULT_STRATEGY, STRATEGIES
from adaptive_runtime.policies.search import Space
from adaptive_runtime.studies._conducting.checked import as_direction
from adaptive_runtime.studies._conducting.source_version import outdated
from adaptive_runtime.studies._conducting.study import Study
from adaptive_runtime.studies._evolving.cases import Cases, CaseSource
from adaptive_runtime.studies._evolving.learning import Learning
from adaptive_runtime.studies._evolving.learnt import Finalist, Learnt, ratio_of_totals
from adaptive_runtime.studies._selecting.candidates import name_of
from adaptive_runtime.studies._selecting.sampling import FORMAT


def evolve(
    evaluate: Callable[[Any, Any, int], Any],
    generator: Mapping[str, Iterable[Any]] | Space | Generate,
    cases: CaseSource,
    *,
    baseline: Any,
    samples: int | None = None,
    seconds: float | None = None,
    fresh: Iterable[Any] | int | None = None,
    population: Iterable[Any] = (),
    critic: Callable[[float, float], float] | None = None,
    maximize: bool = True,
    method: str = "auto",
    finalists: int = 3,
    timeout: float | None = None,
    memory_limit: int | str | None = None,
    workers: int | None = 0,
    cluster: Any = None,
    seed: int | None = None,
    history: PathLike | None = None,
    experiment: str | None = None,
    progress: bool | None = None,
) -> Learnt:
    """Generate and test heuristics within a budget, then check the best on fresh test cases.

    Args:
        evaluate: `(heuristic, case, seed) -> (quality, cost)`, or the quality alone, and then the cost is
            the call's time. A heuristic for which it fails is dropped.
        generator: A space, as in `{"moves": [1, 2, 4], ...}`, whose heuristics are dictionaries. Or a
            `Breeder`, or any `(population, rng) -> heuristic`, where the population is ranked best first.
        cases: A list of test cases, or a function that makes one from a seed.
        baseline: The heuristic to beat.
        samples: A budget of tests, as `seconds` is one of wall time. The final check comes on top.
        fresh: The cases for the final check, or how many to make or to hold out of the list.
        population: Heuristics to try before any is generated.
        critic: `(quality, cost) -> score`, of figures relative to the baseline's. By default `Critic()`.
        maximize: False if a lower figure is a better quality, as for a completion time.
        method: How the budget is spent, as in `select_best`.
        finalists: How many heuristics get the final check.
        timeout: Seconds after which a test has failed.
        workers: 0 tests in this process, and None starts a worker for each core.
        experiment: Stores the tests in the history under this name. Calling again resumes or extends it.
    """
    for name, function in (("evaluate", evaluate), ("critic", critic or evaluate)):
        if not callable(function):
            raise InputError(f"{name} is {function!r}. Give a function.")
    if isinstance(population, Mapping | str) or not isinstance(population, Iterable):
        raise InputError(f"population is {population!r}. Give a list of heuristics.")
    if method not in (known := ("auto", *STRATEGIES)):
        raise unknown("method", method, known)
    budget, tests, given = Budget(samples, seconds), Cases.of(cases, fresh), list(population)
    maximize = as_direction(maximize)
    generate = generator if callable(generator) else Breeder.over(generator)
    timeout = None if timeout is None else checks.positive("timeout", timeout)
    with Study(
        "evolve",
        workers=workers,
        cluster=cluster,
        memory_limit=memory_limit,
        seed=seed,
        history=history,
        experiment=experiment,
        progress=progress,
        depends_on={
            "format": FORMAT,
            "baseline": [baseline],
            "first population": given,
            "pool of cases": tests.pool,
            "list of fresh cases": tests.fresh,
        },
    ) as study:
        heuristics = Heuristics(generate, baseline, given, lambda h: fingerprint(h)[:12], study.seed)
        evolution = Evolution(
            heuristics,
            budget,
            fresh=len(tests.fresh),
            finalists=finalists,
            critic=critic,
            maximize=maximize,
            strategy=DEFAULT_STRATEGY if method == "auto" else method,
        )
        learning = Learning(
            evaluate,
            tests,
            heuristics,
            evolution,
            budget,
            maximize=maximize,
            timeout=timeout,
            seed=study.seed,
        )
        try:
            study.conduct(learning)
        except KeyboardInterrupt as interrupt:
            interrupt.add_note(learning.favourite())
            raise
    if learning.failures and not evolution.scores():
        raise learning.all_failed()
    checked = [_finalist(number, heuristics, evolution, learning, maximize) for number in evolution.finalists]
    warnings = _warnings(checked[0], evolution, learning, budget)
    for warning in warnings:
        warn(warning)
    return Learnt(
        best=checked[0].heuristic,
        quality=checked[0].quality,
        cost=checked[0].cost,
        finalists=tuple(checked),
        heuristics=len(evolution.scores()) + len(learning.failures),
        samples=learning.samples,
        fresh_cases=len(tests.fresh),
        failures={f"{i}: {name_of(heuristics.heuristics[i])}": why for i, why in learning.failures.items()},
        warnings=tuple(warnings),
        seconds=study.now,
        seed=study.seed,
    )


def _finalist(
    number: int, population: Heuristics, evolution: Evolution, learning: Learning, maximize: bool
) -> Finalist:
    tests = sorted(evolution.checked[number])
    ours, theirs = ([evolution.checked[i][test] for test in tests] for i in (number, BASELINE))
    qualities = [p.quality for p in ours], [p.quality for p in theirs]
    relative = [one.relative_to(other, maximize=maximize) for one, other in zip(ours, theirs, strict=True)]
    score, heuristic = evolution.scores().get(number), population.heuristics[number]
    return Finalist(
        "the baseline" if number == BASELINE else name_of(heuristic),
        heuristic,
        *ratio_of_totals(*(qualities if maximize else qualities[::-1])),
        *ratio_of_totals([p.cost for p in ours], [p.cost for p in theirs]),
        points=tuple((p.quality, p.cost) for p in relative),
        score=score.mean if score else None,
        samples=score.samples if score else 0,
        failures=tuple(learning.fresh_failures.get(number, ())),
    )


def _warnings(best: Finalist, evolution: Evolution, learning: Learning, budget: Budget) -> list[str]:
    warnings = [outdated(learning.outdated, "evaluate")] if learning.outdated else []
    if budget.seconds and learning.samples < 8:
        warnings.append(
            f"A budget of {duration(budget.seconds)} is too small for the first stage: it bought "
            f"{count(learning.samples, 'sample')}. Give more, or use more workers."
        )
    if evolution.finalists[0] == BASELINE:
        warnings.append(
            "No heuristic scored higher than the baseline. Give a larger budget or another generator."
        )
    if best.failures:
        warnings.append(
            f"The best heuristic failed on {count(len(best.failures), 'fresh case')}, which its figures "
            f"leave out. {best.failures[0]}"
        )
    return warnings
