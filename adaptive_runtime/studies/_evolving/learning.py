"""TEACHER's loop as a study's trials."""

import functools
import reprlib
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from adaptive_runtime._telemetry.progress import Progress
from adaptive_runtime._types.display import count
from adaptive_runtime._types.errors import AllVariantsFailedError, InputError
from adaptive_runtime._types.problem import Problem
from adaptive_runtime._types.seeds import Seeds
from adaptive_runtime._types.variant import Variant
from adaptive_runtime.policies.evolution._critic import Showing
from adaptive_runtime.policies.evolution._evolution import Assignment, Evolution
from adaptive_runtime.policies.evolution._population import BASELINE, Heuristics, Origin
from adaptive_runtime.policies.ranking import Budget
from adaptive_runtime.studies._conducting.checked import CheckedCall, as_number, cause_of, is_array
from adaptive_runtime.studies._conducting.copies import own_copy
from adaptive_runtime.studies._conducting.progress import budget_progress
from adaptive_runtime.studies._conducting.source_version import source_version
from adaptive_runtime.studies._conducting.trial import Finding, Procedure, Trial
from adaptive_runtime.studies._evolving.cases import Cases
from adaptive_runtime.studies._selecting.candidates import name_of
from adaptive_runtime.studies._selecting.sampling import HOPELESS


@dataclass(frozen=True)
class Evaluator:
    """Runs one heuristic as a variant, with the test case as its problem."""

    evaluate: Callable[[Any, Any, int], Any]
    heuristic: Any
    is_baseline: bool
    maximize: bool

    def __call__(self, case: Any, seed: int) -> Any:
        copies = own_copy(self.heuristic), own_copy(case)
        check = functools.partial(self._check, time.perf_counter())  # copying is no part of the cost
        return CheckedCall(self.evaluate, check)(*copies, seed)

    def _check(self, started: float, result: Any) -> list[float]:
        seconds = max(time.perf_counter() - started, 1e-9)
        given = list(result) if isinstance(result, tuple | list) or is_array(result) else [result]
        if len(given) not in (1, 2):
            raise InputError(f"The result is {reprlib.repr(result)}. Return (quality, cost), or the quality.")
        names = getattr(result, "_fields", ())
        if names[:1] == ("cost",) or names[1:] == ("quality",):
            given.reverse()
        figures = [as_number(x, what) for x, what in zip(given, ("The quality", "The cost"), strict=False)]
        # Each is compared with the baseline's by dividing.
        divisors = (self.is_baseline or not self.maximize, self.is_baseline)
        for figure, what, divides in zip(figures, ("quality", "cost"), divisors, strict=False):
            if figure < 0 or (divides and figure == 0):
                raise InputError(
                    f"The {what} is {figure:g}, and is used in a ratio. Return a number above zero, "
                    "with maximize=False if a lower quality figure is better."
                )
        return [*figures, seconds][:2]


class Learning(Procedure[Assignment]):
    """A trial's key holds the origin of its heuristic, from which a resume makes that again.

    Attributes:
        failures: Why each heuristic that failed in learning did.
        fresh_failures: The same for the final check, with a cause for each case.
        outdated: How many stored results came from another source of `evaluate`.
    """

    def __init__(
        self,
        evaluate: Callable[[Any, Any, int], Any],
        cases: Cases,
        population: Heuristics,
        evolution: Evolution,
        budget: Budget,
        *,
        maximize: bool,
        timeout: float | None,
        seed: int,
    ) -> None:
        self._evaluate, self._population, self._evolution = evaluate, population, evolution
        self._budget, self._maximize, self._timeout, self._seeds = budget, maximize, timeout, Seeds(seed)
        self._pool = [Problem(f"case {i + 1}", case) for i, case in enumerate(cases.pool)]
        self._fresh = [Problem(f"fresh case {i + 1}", case) for i, case in enumerate(cases.fresh)]
        self._variants: dict[int, Variant] = {}
        self._stored: list[tuple[Assignment, Origin, str, Finding]] = []
        self.failures: dict[int, str] = {}
        self.fresh_failures: dict[int, list[str]] = {}
        self.samples = self.outdated = 0
        self._version, self._now = source_version(evaluate), 0.0

    @property
    def done(self) -> bool:
        return self._evolution.done

    def ask(self, now: float) -> Trial[Assignment] | None:
        self._now = now
        if self._stored:
            self._catch_up()
        if (assignment := self._evolution.ask(now)) is None:
            return None
        number, test, fresh = assignment
        draw, parents = self._population.origins[number]
        place = f"{'fresh' if fresh else 'pool'}/{number}/{test}"
        key = f"{place}/{self._population.identities[number]}/{draw}/{','.join(map(str, parents))}"
        case = self._fresh[test] if fresh else self._pool[test % len(self._pool)]
        seed = self._seeds.probe(test) if fresh else self._seeds.replication(test)
        return Trial(key, assignment, self._variant(number), case, seed, self._timeout)

    def tell(self, trial: Trial[Assignment], finding: Finding) -> None:
        if finding.run.status != "ok":
            self._fail(trial.ticket, finding)
            return
        self.outdated += finding.run.version != self._version
        self.samples += trial.ticket.heuristic != BASELINE and not trial.ticket.fresh
        self._evolution.tell(trial.ticket, _performance(finding), finding.run.seconds)

    def restore(self, key: str, finding: Finding) -> bool:
        stage, number, test, identity, draw, parents = key.split("/")
        if stage == "fresh" or (int(number) == BASELINE and finding.run.status != "ok"):
            return False
        origin = Origin(int(draw), tuple(int(parent) for parent in parents.split(",") if parent))
        self._stored.append((Assignment(int(number), int(test)), origin, identity, finding))
        return True

    def progress(self) -> Progress:
        if self._evolution.finalists:
            checked = len(self._evolution.checked[BASELINE])
            return Progress(checked, len(self._fresh), "fresh cases", ["The final check."])
        details = [f"{count(len(self._population.heuristics) - 1, 'heuristic')} so far.", self.favourite()]
        return budget_progress(self._budget, self.samples, self._now, details)

    def favourite(self) -> str:
        return (
            f"The favourite so far is {name_of(self._population.heuristics[self._evolution.leaders(1)[0]])}."
        )

    def all_failed(self) -> AllVariantsFailedError:
        causes = [f"{name_of(self._population.heuristics[i])}: {cause}" for i, cause in self.failures.items()]
        return AllVariantsFailedError("\n  ".join(["Every heuristic but the baseline failed.", *causes[:5]]))

    def _catch_up(self) -> None:
        stored, self._stored = self._stored, []
        for (number, _, _), origin, identity, _ in sorted(stored, key=lambda entry: entry[0]):
            if number not in self._population.heuristics and origin.draw >= 0:
                self._population.make(number, origin)
            if self._population.identities.get(number) != identity:
                raise InputError(
                    f"The experiment cannot go on: the generator now makes another heuristic {number}. "
                    "Leave it unchanged and let it draw from its rng argument alone, or give the experiment "
                    "a new name."
                )
        for assignment, _, _, finding in sorted(stored, key=lambda entry: entry[0].heuristic != BASELINE):
            if finding.run.status == "ok":
                self.outdated += finding.run.version != self._version
                self.samples += assignment.heuristic != BASELINE
                self._evolution.restore(assignment, _performance(finding), finding.run.seconds, finding.began)
            else:
                self._fail(assignment, finding)

    def _fail(self, assignment: Assignment, finding: Finding) -> None:
        number, cause = assignment.heuristic, f"On {finding.run.problem}, seed {finding.run.seed}: "
        cause += cause_of(finding.run)
        if number == BASELINE:
            raise InputError(
                f"The baseline failed, and every heuristic is measured against it. {cause}"
            ) from finding.exception
        if assignment.fresh:
            self.fresh_failures.setdefault(number, []).append(cause)
        else:
            self.failures.setdefault(number, cause)
        self._evolution.fail(assignment)
        if not self.samples and len(self.failures) >= HOPELESS:
            raise self.all_failed()

    def _variant(self, number: int) -> Variant:
        if number not in self._variants:
            run = Evaluator(
                self._evaluate, self._population.heuristics[number], number == BASELINE, self._maximize
            )
            name = "baseline" if number == BASELINE else f"heuristic {self._population.identities[number]}"
            self._variants[number] = Variant(name, run, version=self._version)
        return self._variants[number]


def _performance(finding: Finding) -> Showing:
    quality, *cost = finding.result
    return Showing(quality, cost[0] if cost else max(finding.run.seconds, 1e-9))
