"""Telling apart the versions of each variant in recorded runs."""

from collections.abc import Sequence
from dataclasses import replace

from adaptive_runtime._types.run import Run


def on_one_clock(run: Run) -> Run:
    """The run with the time that it would have taken on its cluster's first member."""
    return run if run.slowness == 1 else replace(run, seconds=run.seconds / run.slowness, slowness=1.0)


def in_order(runs: Sequence[Run]) -> list[Run]:
    """Oldest first if every run has a date, and otherwise as they stand."""
    return sorted(runs, key=lambda run: run.date or 0) if all(run.date for run in runs) else list(runs)


def versions_of(runs: Sequence[Run]) -> dict[str, list[str]]:
    """Each variant's versions, ending with the one that ran last."""
    versions: dict[str, dict[str, None]] = {}
    for run in in_order(runs):
        seen = versions.setdefault(run.variant, {})
        seen[run.version] = seen.pop(run.version, None)
    return {variant: list(seen) for variant, seen in versions.items()}


def current(runs: Sequence[Run]) -> list[Run]:
    """The runs that ended, of each variant's latest version, oldest first."""
    ended = [on_one_clock(run) for run in in_order(runs) if run.status != "interrupted"]
    latest = {run.variant: run.version for run in ended}
    return [run for run in ended if run.version == latest[run.variant]]
