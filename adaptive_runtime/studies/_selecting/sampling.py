"""A ranking procedure as a study's trials."""

import functools
from dataclasses import dataclass

from adaptive_runtime._history.fingerprint import fingerprint
from adaptive_runtime._telemetry.progress import Progress
from adaptive_runtime._types.display import count
from adaptive_runtime._types.errors import AllVariantsFailedError, InputError, warn
from adaptive_runtime._types.seeds import Seeds
from adaptive_runtime._types.variant import Variant
from adaptive_runtime.policies import ranking
from adaptive_runtime.studies._conducting.checked import cause_of
from adaptive_runtime.studies._conducting.source_version import outdated
from adaptive_runtime.studies._conducting.trial import Finding, Procedure, Trial
from adaptive_runtime.studies._selecting.candidates import Candidates

# When so many candidates have failed and none has a sample, the fault is not theirs.
HOPELESS = 30
# Of the keys under which trials are stored, and of the seeds that go with them.
FORMAT = 1


@dataclass(frozen=True)
class Conditions:
    """How samples are taken, whichever procedure picks them."""

    sampler: Variant
    candidates: Candidates
    maximize: bool
    common_seeds: bool
    drops: bool
    timeout: float | None
    stored: bool


class Sampling(Procedure[ranking.Pick]):
    """A candidate's n-th sample always has the same seed, so any stored sample serves any procedure.

    Attributes:
        seed: The study's. Set it before the first `ask`.
        taken: The samples that gave a number.
        failures: Why each dropped candidate was dropped.
        warnings: What the user was warned of.
    """

    def __init__(self, procedure: ranking.Procedure, setting: Conditions) -> None:
        self.procedure, self.setting = procedure, setting
        self.seed = self.taken = self._outdated = 0
        self.failures: dict[int, str] = {}
        self.warnings: list[str] = []
        self._sign = 1 if setting.maximize else -1
        self._now = 0.0
        self._identity = functools.cache(self._identify)

    @property
    def done(self) -> bool:
        return self.procedure.done

    def ask(self, now: float) -> Trial[ranking.Pick] | None:
        self._now = now
        if (pick := self.procedure.ask(now)) is None:
            return None
        digest, seeds = self._identity(pick.candidate)
        return Trial(
            f"{pick.candidate}/{pick.replication}/{digest}",
            pick,
            self.setting.sampler,
            self.setting.candidates.problems[pick.candidate],
            seeds.replication(pick.replication),
            self.setting.timeout,
        )

    def tell(self, trial: Trial[ranking.Pick], finding: Finding) -> None:
        if finding.run.status == "ok":
            self.procedure.tell(trial.ticket, self._take(finding), finding.run.seconds)
        elif trial.ticket.candidate not in self.failures:
            self._fail(trial.ticket.candidate, finding)

    def progress(self) -> Progress:
        return Progress(self.taken, None, "samples", self.favourite())

    def favourite(self) -> list[str]:
        best = self.procedure.best()
        return [] if best is None else [f"The favourite so far is {self._name(best)}."]

    def conclude(self) -> int:
        """The choice."""
        if (best := self.procedure.best()) is None:
            raise self._all_failed()
        if self.failures:
            first = min(self.failures)
            self._warn(
                f"{count(len(self.failures), 'candidate')} failed, and the choice is among the others. "
                f"The first was {self._name(first)}: {self.failures[first]}"
            )
        if self._outdated:
            self._warn(outdated(self._outdated, "sample"))
        return best

    def _take(self, finding: Finding) -> float:
        """Count a sample, and give it as the procedure wants it: higher is better."""
        self.taken += 1
        self._outdated += finding.run.version != self.setting.sampler.version
        return self._sign * float(finding.result)

    def _fail(self, candidate: int, finding: Finding) -> None:
        cause = f"On seed {finding.run.seed}: {cause_of(finding.run)}"
        if not self.setting.drops:
            raise InputError(
                f"Candidate {self._name(candidate)!r} failed. {cause} To go on without candidates that "
                "fail, give on_error='drop' (--on-error drop)."
            ) from finding.exception
        self.failures[candidate] = cause
        self.procedure.drop(candidate)
        if not self.setting.candidates.listed and not self.taken and len(self.failures) >= HOPELESS:
            raise self._all_failed()

    def _all_failed(self) -> AllVariantsFailedError:
        causes = [f"{self._name(candidate)}: {cause}" for candidate, cause in self.failures.items()]
        return AllVariantsFailedError("\n  ".join(["Every candidate that was tried failed.", *causes[:5]]))

    def _identify(self, candidate: int) -> tuple[str, Seeds]:
        problem = self.setting.candidates.problems[candidate]
        digest = fingerprint(problem.data)[:12] if self.setting.stored else ""
        return digest, Seeds(self.seed, "" if self.setting.common_seeds else problem.name)

    def _name(self, candidate: int) -> str:
        return self.setting.candidates.problems[candidate].name

    def _warn(self, message: str) -> None:
        self.warnings.append(message)
        warn(message)
