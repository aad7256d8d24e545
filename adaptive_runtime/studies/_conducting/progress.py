"""How far a study with a budget has come."""

from adaptive_runtime._telemetry.progress import Progress
from adaptive_runtime.policies import ranking


def budget_progress(budget: ranking.Budget, samples: int, now: float, details: list[str]) -> Progress:
    """In the unit that is running out first."""
    if budget.samples and samples / budget.samples >= budget.spent(samples, now):
        return Progress(samples, budget.samples, "samples", details)
    return Progress(min(now, budget.seconds or now), budget.seconds, "seconds", details)
