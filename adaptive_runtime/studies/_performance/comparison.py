"""What a comparison found."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from adaptive_runtime._report.illustrated import Illustrated
from adaptive_runtime._report.plots.changes import changes_plot
from adaptive_runtime._report.plots.plot import Plot
from adaptive_runtime._types import checks
from adaptive_runtime._types.display import Rows, some
from adaptive_runtime._types.errors import InputError
from adaptive_runtime.policies.performance._change import Change, Criteria
from adaptive_runtime.studies._performance.timing import reuse


@dataclass(frozen=True, repr=False)
class Comparison(Illustrated):
    """What a change did to each variant's speed.

    Attributes:
        regressed: Some variant is slower beyond chance, or newly fails.
        changes: One for each variant, regressions first.
        peak: The time of each problem's fastest variant after the change over that before, as a geometric
            mean. It is what users who select adaptively will feel. None if no problem shows it.
        reused: How many runs of a live comparison were read from its experiment.
    """

    regressed: bool
    changes: Sequence[Change]
    peak: float | None
    notes: Sequence[str]
    reused: int = 0

    def _title(self) -> str:
        return "What the change did"

    def _plots(self) -> Mapping[str, Plot]:
        return {"changes": changes_plot(self.changes)} if any(c.ratio for c in self.changes) else {}

    def _blocks(self) -> Sequence[str | Rows]:
        worse = [change.variant for change in self.changes if change.regressed]
        open_cases = [change.variant for change in self.changes if change.verdict == "unclear"]
        blocks: list[str | Rows] = [
            f"Regression in {some(worse)}." if worse else "No regression was found.",
            Rows(["variant", "verdict", "time", "interval", "runs"], list(map(_cells, self.changes)), 2),
            *(f"{change.variant}: {change.remark}." for change in self.changes if change.remark),
        ]
        if open_cases:
            blocks.append(f"It takes more runs to rule out a slow-down of {some(open_cases)}.")
        if any(change.censored for change in self.changes):
            blocks.append("* Some runs were stopped, so the true change may be larger.")
        if self.peak is not None and len(self.changes) > 1:
            blocks.append(
                f"With the fastest variant for each problem, time changes by {_percent(self.peak)}."
            )
        return [*blocks, *reuse(self.reused), *self.notes]


def comparison_of(
    changes: Iterable[Change], peak: float | None, notes: Sequence[str], reused: int = 0
) -> Comparison:
    ordered = sorted(changes, key=lambda change: (not change.regressed, -(change.ratio or 0)))
    if all(change.verdict == "unknown" for change in ordered):
        raise InputError(f"No variant can be compared. For {ordered[0].variant}, {ordered[0].remark}.")
    return Comparison(ordered[0].regressed, ordered, peak, notes, reused)


def as_criteria(alpha: float, threshold: float, resolution: float, variants: int) -> Criteria:
    """The criteria for each of so many variants, which share the risk of a false alarm."""
    if checks.fraction("alpha", alpha) > 0.5:
        raise InputError(f"alpha is {alpha}. Give the risk of a false alarm, such as 0.05.")
    least = checks.non_negative("threshold", threshold)
    return Criteria(alpha / variants, least, max(checks.positive("resolution", resolution), least))


def _cells(change: Change) -> list[str]:
    interval = "-" if change.ratio is None else f"{_percent(change.low)} to {_percent(change.high)}"
    time = _percent(change.ratio) + "*" * change.censored
    return [change.variant, change.verdict, time, interval, f"{change.runs:,}"]


def _percent(ratio: float | None) -> str:
    return "-" if ratio is None else f"{ratio - 1:+.1%}" if ratio < 10 else f"x{ratio:.3g}"
