"""The searches by name, and the best portfolio of each size."""

from collections.abc import Callable, Iterator, Mapping

from adaptive_runtime.policies.portfolios._exhaustive import exhaustive, work
from adaptive_runtime.policies.portfolios._genetic import Genetic
from adaptive_runtime.policies.portfolios._greedy import greedy, growing, swapped
from adaptive_runtime.policies.portfolios._objective import Members, Objective

_QUICK_WORK = 2 * 10**8


def _auto(objective: Objective, sizes: range, seed: int) -> Members:
    if work(objective, sizes) <= _QUICK_WORK:
        return exhaustive(objective, sizes)
    starts = Genetic().search(objective, sizes, seed), greedy(objective, sizes)
    return objective.best_of(swapped(objective, start) for start in starts)


SEARCHES: Mapping[str, Callable[[Objective, range, int], Members]] = {
    "auto": _auto,
    "genetic": Genetic().search,
    "greedy": lambda objective, sizes, _: greedy(objective, sizes),
    "exhaustive": lambda objective, sizes, _: exhaustive(objective, sizes),
}


def of_each_size(objective: Objective, largest: int) -> Iterator[Members]:
    """A good portfolio of each size from one up, found quickly."""
    members: Members = ()
    for grown in growing(objective, largest):
        sizes = range(len(grown), len(grown) + 1)
        if work(objective, sizes) <= _QUICK_WORK / 10:
            members = exhaustive(objective, sizes)
        else:
            extended = (*members, int(objective.with_each(members).argmin()))
            members = swapped(objective, objective.best_of([grown, extended]))
        yield members
