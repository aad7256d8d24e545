"""Selection within a budget."""

from adaptive_runtime._telemetry.progress import Progress
from adaptive_runtime._types.display import count, duration
from adaptive_runtime._types.errors import InputError
from adaptive_runtime.policies import ranking
from adaptive_runtime.policies.ranking._multistage import PRESAMPLES
from adaptive_runtime.policies.ranking._strategies import STRATEGIES
from adaptive_runtime.studies._conducting.progress import budget_progress
from adaptive_runtime.studies._conducting.trial import Finding
from adaptive_runtime.studies._selecting.sampling import Conditions, Sampling


class Budgeted(Sampling):
    """Its picks depend on timing, so a resume starts from all the stored samples and repeats no picks."""

    def __init__(self, setting: Conditions, strategy: str, budget: ranking.Budget, group: int) -> None:
        listed = len(setting.candidates.problems) if setting.candidates.listed else None
        self._stages = ranking.Multistage(listed or self._has_another, budget, strategy, group)
        self._budget, self._rounds = budget, STRATEGIES[strategy].rounds
        super().__init__(self._stages, setting)

    def restore(self, key: str, finding: Finding) -> bool:
        candidate, replication, digest = key.split("/")
        pick = ranking.Pick(int(candidate), int(replication))
        if not self.setting.candidates.has(pick.candidate) or self._identity(pick.candidate)[0] != digest:
            raise InputError(
                f"The experiment cannot go on: candidate {pick.candidate + 1:,}, {finding.run.problem}, has "
                "changed. Give the same candidates in the same order, or give the experiment a new name."
            )
        if finding.had_less_time_than(self.setting.timeout):
            return False
        if finding.run.status == "ok":
            self._stages.restore(pick, self._take(finding), finding.run.seconds, finding.began)
        elif self.setting.drops:
            self._fail(pick.candidate, finding)
        return finding.run.status == "ok" or self.setting.drops

    def progress(self) -> Progress:
        details = [f"{count(self.taken, 'sample')} of {count(self._stages.candidates, 'candidate')}."]
        return budget_progress(self._budget, self.taken, self._now, details + self.favourite())

    def conclude(self) -> int:
        samples = [summary.samples for summary in self._stages.summaries().values()]
        listed, left = self.setting.candidates.listed, self._stages.candidates - len(self.failures)
        needed = self._rounds * left if listed else 2 * PRESAMPLES
        if (listed and len(samples) < left) or not (samples or self.failures):
            raise InputError(self._too_small(needed))
        if samples and self._stages.issued < needed:
            self._warn(self._too_small(needed))
        return super().conclude()

    def promise(self) -> str:
        return "There is no guarantee: this is the best guess that the budget allowed."

    def upper_bound(self) -> float | None:
        population = None if self.setting.candidates.listed else self._stages.population()
        return None if population is None else self._sign * ranking.upper_bound(population, self.taken)

    def _has_another(self) -> bool:
        return self.setting.candidates.has(self._stages.candidates)

    def _too_small(self, needed: int) -> str:
        enough = f"{duration(needed * self._now / self.taken)} or " if self.taken else ""
        return (
            f"A budget of {duration(self._budget.seconds)} is too small for the first stage: it bought "
            f"{self.taken:,} of its {needed:,} samples. Give {enough}more, or use more workers."
        )
