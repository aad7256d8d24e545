"""Building a portfolio one member at a time."""

from collections.abc import Iterator

from adaptive_runtime.policies.portfolios._objective import Members, Objective


def greedy(objective: Objective, sizes: range) -> Members:
    return objective.best_of(m for m in growing(objective, sizes[-1]) if len(m) in sizes)


def growing(objective: Objective, largest: int) -> Iterator[Members]:
    """Portfolios of each size, each the one before plus the variant that helps it most."""
    members: Members = ()
    for _ in range(largest):
        members = (*members, int(objective.with_each(members).argmin()))
        yield members


def swapped(objective: Objective, members: Members) -> Members:
    """Exchange one member at a time for as long as that helps (Teitz and Bart's interchange)."""
    while True:
        rests = [members[:i] + members[i + 1 :] for i in range(len(members))]
        better = objective.best_of((*rest, int(objective.with_each(rest).argmin())) for rest in rests)
        if objective(better) >= objective(members) * (1 - 1e-12):
            return members
        members = better
