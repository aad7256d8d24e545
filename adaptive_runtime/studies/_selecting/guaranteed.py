"""Selection with a guarantee."""

import numpy as np

from adaptive_runtime._telemetry.progress import Progress
from adaptive_runtime._types import checks
from adaptive_runtime._types.display import duration
from adaptive_runtime._types.errors import InputError, warn
from adaptive_runtime.policies import ranking
from adaptive_runtime.policies.ranking._scripted import ENDLESS, Outlook, Scripted
from adaptive_runtime.studies._conducting.trial import Finding, Trial
from adaptive_runtime.studies._selecting.sampling import Conditions, Sampling

METHODS: dict[str, type[Scripted]] = {
    "tssd": ranking.Tssd,
    "kim-nelson": ranking.KimNelson,
    "hong-nelson": ranking.HongNelson,
}
LONG_SECONDS = 60.0
YEAR = 365 * 86_400


class Guaranteed(Sampling):
    """Runs a procedure to its end, and says what the first stage foretells."""

    def __init__(
        self, setting: Conditions, method: str, delta: float, alpha: float, n0: int, batch: int
    ) -> None:
        self._scripted = METHODS[method](len(setting.candidates.problems), delta, alpha, n0)
        self._batch = checks.whole_number("batch", batch)
        if setting.common_seeds and method != "kim-nelson":
            raise InputError(
                f"The guarantee of {method} needs independent samples. Use the method kim-nelson with "
                "common seeds, or do without them."
            )
        super().__init__(ranking.Batched(self._scripted, batch) if batch > 1 else self._scripted, setting)
        self._foreseen = False
        self._busy_seconds = 0.0
        self._workers = 1

    @property
    def batches(self) -> bool:
        return True

    def resize(self, workers: int) -> None:
        self._workers = workers

    def tell(self, trial: Trial[ranking.Pick], finding: Finding) -> None:
        super().tell(trial, finding)
        self._busy_seconds += finding.run.seconds
        if not self._foreseen and self._scripted.outlook is not None:
            self._foreseen = True
            self._check_shape(self._scripted.outlook)
            self._check_length(self._scripted.outlook)

    def progress(self) -> Progress:
        outlook, first = self._scripted.outlook, self._scripted.n0 * len(self.setting.candidates.problems)
        expected = self._batch * (first + (outlook.likely if outlook else 0))
        stage = "Second stage. Its size is an estimate." if outlook else "First stage."
        return Progress(self.taken, max(expected, self.taken), "samples", [stage, *self.favourite()])

    def promise(self) -> str:
        scripted = self._scripted
        chance, delta = f"probability at least {100 * (1 - scripted.alpha):.12g}%", f"{scripted.delta:g}"
        if len(self.setting.candidates.problems) - len(self.failures) == 1:
            return "There is only one candidate, so it is the best."
        extreme = "highest" if self.setting.maximize else "lowest"
        claim = (
            f"With {chance}, the procedure chooses a candidate whose mean is within {delta} of the {extreme}."
            if isinstance(scripted, ranking.Tssd)
            else f"If the {extreme} mean leads all others by {delta} or more, it is chosen with {chance}."
        )
        values = f"means of {self._batch} samples" if self._batch > 1 else "samples"
        others = "" if self.setting.common_seeds else " and of the other candidates'"
        assumption = f"each candidate's {values} are normal, and independent of each other{others}"
        return f"{claim} This assumes that {assumption}."

    def _check_shape(self, outlook: Outlook) -> None:
        skew, samples = outlook.skewness, outlook.skewed_samples
        # Normal samples give a skewness with the variance 6 / n.
        if abs(skew) > max(0.9, 4 * np.sqrt(6 / max(samples, 1))):
            self._warn(
                f"The output is far from normal (skewness {self._sign * skew:.1f}), so the guarantee may "
                f"not hold. Give batch={10 * self._batch} (--batch) to compare means of so many samples."
            )

    def _check_length(self, outlook: Outlook) -> None:
        # The clock also holds the workers' start, so it is trusted for no more than 1 ms of overhead.
        each = self._busy_seconds / self.taken / self._workers
        each = max(each, min(self._now / self.taken, each + 1e-3))
        likely, most = outlook.likely * self._batch, outlook.most * self._batch
        if most * each > LONG_SECONDS and likely * each > LONG_SECONDS / 4:
            size = f"about {likely:,}" if likely < ENDLESS else f"over {ENDLESS:g}"
            warn(
                f"The second stage will take {size} samples and {_span(likely * each)}, or at worst "
                f"{_span(most * each)}. Twice the delta takes about a quarter of that. A budget of seconds "
                "in place of the delta ends on time, with no guarantee."
            )


def _span(seconds: float) -> str:
    return duration(seconds) if seconds < 2 * YEAR else f"{seconds / YEAR:,.0f} years"
