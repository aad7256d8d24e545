"""A report as `--json` gives it."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from adaptive_runtime._supervisor.replication.report import Report


def document_of(report: "Report") -> dict[str, Any]:
    """All but the results and the runs, which belong in files and in the history."""
    names = "problem seed count resumed moved audits seconds best confidence time_saved estimate"
    names += " disagreement warnings"
    return {name: getattr(report, name) for name in names.split()} | {
        "standings": list(report.standings),
        "failed": [{"index": done.index, "seed": done.seed, "error": done.error} for done in report.failed],
    }
