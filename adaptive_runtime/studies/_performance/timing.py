"""What the performance studies share: running scripts on a study's workers."""

import dataclasses
import functools
import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Generic, TypeAlias, TypeVar

from adaptive_runtime._history.folder import PathLike, as_folder
from adaptive_runtime._history.marks import read_marks
from adaptive_runtime._telemetry.progress import Progress
from adaptive_runtime._types.display import count, some
from adaptive_runtime._types.errors import AllVariantsFailedError, InputError, warn
from adaptive_runtime._types.life_cycle import LEFT_OUT, rulings
from adaptive_runtime._types.problem import Problem
from adaptive_runtime._types.run import Run
from adaptive_runtime._types.seeds import Seeds
from adaptive_runtime._types.variant import Variant, Variants, runnable
from adaptive_runtime.policies.performance._agenda import Agenda, Measurement, Script
from adaptive_runtime.policies.performance._versions import on_one_clock
from adaptive_runtime.studies._conducting.source_version import source_versions
from adaptive_runtime.studies._conducting.trial import Finding, Procedure, Trial

T = TypeVar("T")
OneOrMore: TypeAlias = Variants | Variant | Callable[[Any, int], Any]


class Timing(Procedure[Measurement], Generic[T]):
    """Turns the scripts' measurements into trials. Every variant gets the same seeds on a problem.

    A stored time is used only while its variant's version and code are what they were.

    Args:
        unit: What each script is about, for the progress bar.
        stored: There is an experiment.
        parameter: The name under which a problem takes an end time.
        opponents: For a variant that runs in turns with another, that one. A change to either renews both.

    Attributes:
        reused: How many of the `runs` were read from the experiment.
    """

    def __init__(
        self,
        agenda: Sequence[Script[T]],
        variants: Mapping[str, Variant],
        problems: Sequence[Problem],
        *,
        seed: int,
        unit: str,
        stored: bool,
        parameter: str = "",
        opponents: Mapping[str, str] | None = None,
    ) -> None:
        self.runs: list[Run] = []
        self.reused = 0
        own = source_versions(variants) if stored else {}
        self._editions = {name: own[name] + own.get((opponents or {}).get(name, ""), "") for name in own}
        self._agenda, self._total = Agenda(agenda), len(agenda)
        self._variants, self._problems = variants, {problem.name: problem for problem in problems}
        self._seed, self._unit, self._parameter = seed, unit, parameter
        self._problem_at = functools.lru_cache(256)(self._problem)  # the same object stays set up

    @property
    def results(self) -> list[T]:
        return [self._agenda.results[place] for place in range(self._total)]

    def ask(self, now: float) -> Trial[Measurement] | None:
        if (wanted := self._agenda.ask()) is None:
            return None
        variant, seeds = self._variants[wanted.variant], Seeds(self._seed, wanted.problem)
        return Trial(
            json.dumps([self._editions.get(wanted.variant), *dataclasses.astuple(wanted)]),
            wanted,
            variant,
            self._problem_at(wanted.problem, wanted.end_time),
            (seeds.probe if wanted.probe else seeds.replication)(wanted.replication),
            wanted.cap,
            probe=wanted.probe,
            keep=False,
        )

    def tell(self, trial: Trial[Measurement], finding: Finding) -> None:
        self.runs.append(finding.run)
        self.reused += finding.resumed
        self._agenda.tell(trial.ticket, on_one_clock(finding.run))

    def restore(self, key: str, finding: Finding) -> bool:
        edition, *fields = json.loads(key)
        made = Measurement(*fields)
        if self._editions.get(made.variant) == edition:
            self._agenda.recall(made, finding.run)
        return False

    def progress(self) -> Progress:
        return Progress(len(self._agenda.results), self._total, self._unit, [f"{len(self.runs):,} runs"])

    def _problem(self, name: str, end_time: float | None) -> Problem:
        problem = self._problems[name]
        return problem if end_time is None else with_end_time(problem, self._parameter, end_time)


def reuse(runs: int) -> list[str]:
    """A sentence for any result that rests on stored times."""
    return [f"Reused from the experiment, and not timed again: {count(runs, 'run')}."] * bool(runs)


def with_end_time(problem: Problem, parameter: str, end_time: float) -> Problem:
    """The problem with its end time set. Times at other end times are no guide, so it has its own name."""
    data: Any = problem.data
    if data is None or isinstance(data, Mapping):
        data = {**(data or {}), parameter: end_time}
    elif dataclasses.is_dataclass(data) and parameter in getattr(data, "__dict__", dir(data)):
        data = dataclasses.replace(data, **{parameter: end_time})  # type: ignore[type-var]
    elif callable(data):
        data = data(end_time)
    else:
        raise InputError(
            f"Problem {problem.name!r} is a {type(data).__name__} with no place for {parameter}. Give a "
            f"mapping, a dataclass with that field, or a function that makes the problem from an end time."
        )
    return Problem(
        f"{problem.name},{parameter}={end_time:g}", data, {**problem.features, parameter: end_time}
    )


def one_or_more(given: OneOrMore) -> tuple[Variant, ...]:
    return runnable(
        [given] if isinstance(given, Variant) else {"simulator": given} if callable(given) else given
    )


def not_left_out(variants: Sequence[Variant], history: PathLike | None) -> dict[str, Variant]:
    """Without those that the history marks as broken or in development."""
    marks = [] if history is None else read_marks(as_folder(history))
    ruled = rulings(marks, variants)
    barred = {name: f"{m.subject} is {m.state}" for name, m in ruled.items() if m.state in LEFT_OUT}
    causes = some(list(dict.fromkeys(barred.values())))
    if len(barred) == len(variants):
        raise AllVariantsFailedError(f"Every variant is left out: {causes}. Reinstate one, or mend it.")
    if barred:
        message = f"{len(barred):,} of the variants are left out, as the history has it that {causes}."
        warn(message)
    return {variant.name: variant for variant in variants if variant.name not in barred}


def identities(problems: Sequence[Problem]) -> dict[str, Any]:
    """What an experiment's stored times depend on. A variant's code is part of each key instead.

    The data goes in a list, since bare text would be stored as it is, without the file that it names.
    """
    return {f"problem {problem.name!r}": problem.version or [problem.data] for problem in problems}
