"""A table: recorded runs, with what is known of their problems."""

import dataclasses
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from datetime import UTC, datetime
from functools import cached_property
from typing import Any

from adaptive_runtime._types.display import Displayed, Rows, count, duration
from adaptive_runtime._types.errors import unknown
from adaptive_runtime._types.problem import Features
from adaptive_runtime._types.run import Run, Status

# Runs are never stopped quite on time, so timeouts this close together are taken to share a cut-off.
CUTOFF_SLACK = 1.1
_NESTED = ("features", "options", "slices")
_COLUMNS = [column.name for column in dataclasses.fields(Run) if column.name not in _NESTED]


@dataclass(frozen=True, repr=False)
class Table(Displayed):
    """Runs from a CSV file, an ASlib folder, a hyperfine export or a history.

    A variant need not have run on every problem. Such a gap holds no run, never one of zero seconds.

    Attributes:
        features: By problem. A feature that is not known is absent, and so may a whole problem be.
        cutoff: The seconds after which every run was stopped, if there was one such limit.
        folds: The cross-validation fold of each problem, where the source has its own.
        feature_costs: The seconds that it took to find each problem's features, where recorded.
        notes: What a reader should know: gaps, rows left out, assumptions made.
        source: Where it was read from, for messages.
    """

    runs: Sequence[Run]
    _: KW_ONLY
    features: Mapping[str, Features] = field(default_factory=dict)
    cutoff: float | None = None
    folds: Mapping[str, int] = field(default_factory=dict)
    feature_costs: Mapping[str, float] = field(default_factory=dict)
    notes: Sequence[str] = ()
    source: str = "the table"

    @cached_property
    def problems(self) -> tuple[str, ...]:
        """The problems' names, in order of first appearance."""
        return tuple(dict.fromkeys(run.problem for run in self.runs))

    @cached_property
    def variants(self) -> tuple[str, ...]:
        """The variants' names, in order of first appearance."""
        return tuple(dict.fromkeys(run.variant for run in self.runs))

    def runs_of(self, problem: str) -> Mapping[str, Sequence[Run]]:
        """A problem's runs by variant. A variant that never ran on it is absent."""
        if problem not in self._grouped:
            raise unknown("problem", problem, self.problems)
        return self._grouped[problem]

    def records(self) -> list[dict[str, Any]]:
        """One flat dictionary for each run, as `pandas.DataFrame` takes them."""
        return [as_record(run, self.features.get(run.problem)) for run in self.runs]

    @cached_property
    def _grouped(self) -> dict[str, dict[str, list[Run]]]:
        grouped: dict[str, dict[str, list[Run]]] = {}
        for run in self.runs:
            grouped.setdefault(run.problem, {}).setdefault(run.variant, []).append(run)
        return grouped

    def _blocks(self) -> Sequence[str | Rows]:
        endings = Counter((run.variant, run.status) for run in self.runs)
        statuses: tuple[Status, ...] = ("ok", "timeout", "error")
        rows = [[name, *(f"{endings[name, status]:,}" for status in statuses)] for name in self.variants]
        limit = f", cut off at {duration(self.cutoff)}" if self.cutoff else ""
        return [
            f"{count(len(self.runs), 'run')} of {count(len(self.variants), 'variant')} "
            f"on {count(len(self.problems), 'problem')}{limit}.",
            Rows(["variant", *statuses], rows),
            *self.notes,
        ]


def as_record(run: Run, features: Features | None = None) -> dict[str, Any]:
    """A run with its options and features spread into `option.NAME` and `feature.NAME`."""
    record = {name: getattr(run, name) for name in _COLUMNS}
    if run.date is not None:
        record["date"] = datetime.fromtimestamp(run.date, UTC)
    record.update((f"option.{name}", value) for name, value in run.options.items())
    record.update((f"feature.{name}", value) for name, value in (run.features or features or {}).items())
    return record
