"""The replications that a cap has stopped, and that nobody has begun again."""

from typing import TypeAlias

from adaptive_runtime._types.evidence import MAX_PROBLEMS
from adaptive_runtime._types.run import Run

# Their seeds and indices, by problem, oldest first.
Owed: TypeAlias = dict[str, dict[int, int]]


def account(owed: Owed, run: Run) -> None:
    """Note a run that has begun or ended. One that is not capped matters only while something is owed."""
    if run.probe or run.seed is None:
        return
    if run.capped and run.status == "timeout" and run.replication is not None:
        owed.setdefault(run.problem, {})[run.seed] = run.replication
        if len(owed) > MAX_PROBLEMS:
            del owed[next(iter(owed))]
    elif indices := owed.get(run.problem):
        indices.pop(run.seed, None)
        if not indices:
            del owed[run.problem]
