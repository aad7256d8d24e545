"""Which variants are kept off a problem, and why."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from adaptive_runtime._types.display import count
from adaptive_runtime._types.tally import Tally

FAILURES_IN_A_ROW = 3
FAILING_SHARE = 0.1
# A variant with n errors is tried again once the problem has this many times n squared runs, made or planned.
# So the failures of one that is never mended grow only as the square root of the work.
RUNS_FOR_PAROLE = 20


@dataclass(slots=True)
class Quarantine:
    """The quarantines of one problem.

    Attributes:
        causes: For each arm in quarantine, the reason.
        free: The arms not in quarantine, until the causes next change.
        amnesties: How many reinstatements for all problems have been applied to this one.
    """

    causes: dict[int, str] = field(default_factory=dict)
    free: tuple[int, ...] = ()
    amnesties: int = 0
    _imposed: set[int] = field(default_factory=set)
    _failed_here: set[int] = field(default_factory=set)
    _paroled: dict[int, int] = field(default_factory=dict)
    _forgiven: dict[int, tuple[int, int]] = field(default_factory=dict)

    def impose(self, arm: int, cause: str) -> None:
        self._imposed.add(arm)
        self._set(arm, cause)

    def lift(self, arm: int, tally: Tally) -> None:
        """From now on, only further failures count."""
        self._imposed.discard(arm)
        self._set(arm, None)
        self._forgiven[arm] = (tally.errors, tally.runs)

    def parole(self, arm: int, tally: Tally, runs: int) -> None:
        """Let an inherited quarantine rest until the next failure, if one would be small beside `runs`."""
        if arm in self.causes and self.inherited([arm]) and runs >= RUNS_FOR_PAROLE * tally.errors**2:
            self._paroled[arm] = tally.errors
            self._set(arm, None)

    def review(self, arm: int, tally: Tally, *, just_failed: bool = False) -> None:
        if just_failed:
            self._failed_here.add(arm)
        if arm not in self._imposed and self._paroled.get(arm) != tally.errors:
            self._set(arm, self._cause(arm, tally))

    def inherited(self, arms: Sequence[int]) -> list[int]:
        """Those that only the history holds anything against. Their fault may since have been mended."""
        return [arm for arm in arms if arm not in self._failed_here and arm not in self._imposed]

    def _set(self, arm: int, cause: str | None) -> None:
        if (arm in self.causes) != (cause is not None):
            self.free = ()
        if cause is None:
            self.causes.pop(arm, None)
        else:
            self.causes[arm] = cause

    def _cause(self, arm: int, tally: Tally) -> str | None:
        old_errors, old_runs = self._forgiven.get(arm, (0, 0))
        errors = tally.errors - old_errors
        runs = errors + tally.runs - old_runs
        if errors > 0 and not tally.finished:
            return f"it failed and has never succeeded: {tally.last_error}"
        if (in_a_row := min(errors, tally.errors_in_a_row)) >= FAILURES_IN_A_ROW:
            return f"it failed {in_a_row} times in a row: {tally.last_error}"
        # One or two failures say too little of a rate.
        if errors >= FAILURES_IN_A_ROW and errors > FAILING_SHARE * runs:
            return f"it failed in {errors:,} of {count(runs, 'run')}: {tally.last_error}"
        return None
