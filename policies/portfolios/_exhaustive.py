"""Scoring every portfolio."""

import itertools
import math

from adaptive_runtime._types.errors import InputError
from adaptive_runtime.policies.portfolios._objective import Members, Objective

MAX_WORK = 10**10

_WORK_OF_A_CALL = 10_000  # NumPy does about this many operations in the time that it takes to be asked


def exhaustive(objective: Objective, sizes: range) -> Members:
    if work(objective, sizes) > MAX_WORK:
        raise InputError(
            f"There are too many portfolios of up to {sizes[-1]} from {objective.variants:,} variants to "
            "score them all. Lower the size, or use the genetic search."
        )
    return objective.best_of(_best_of_size(objective, size) for size in sizes)


def work(objective: Objective, sizes: range) -> int:
    """Roughly the number of arithmetic operations."""
    variants, problems = objective.costs.shape
    return sum(
        math.comb(variants, size) * problems
        + math.comb(variants - 1, size - 1) * (_WORK_OF_A_CALL + size * problems)
        for size in sizes
    )


def _best_of_size(objective: Objective, size: int) -> Members:
    least, best = math.inf, tuple(range(size))
    for head in itertools.combinations(range(objective.variants - 1), size - 1):
        start = head[-1] + 1 if head else 0
        scores = objective.with_each(head, start)
        if scores[last := int(scores.argmin())] < least:
            least, best = scores[last], (*head, start + last)
    return best
