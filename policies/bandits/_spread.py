"""How much the cost of one run differs from the next."""

from collections.abc import Iterable
from typing import NamedTuple

from adaptive_runtime._types.totals import Costs


class Spread(NamedTuple):
    """A variance as a part of the squared mean, and the degrees of freedom that it rests on."""

    variance: float
    freedom: float

    def with_runs(self, costs: Costs, trust: float) -> "Spread":
        """The spread of these costs, with this one counting for at most `trust` runs."""
        weight, freedom = min(self.freedom, trust), costs.finished - 1
        if freedom < 1 or not costs.mean:
            return Spread(self.variance, weight)
        squares = costs.squared_deviations / costs.mean / costs.mean
        return Spread((self.variance * weight + squares) / (weight + freedom), weight + freedom)


def pooled(all_costs: Iterable[Costs], guess: Spread) -> Spread:
    """The variants of a problem mostly vary alike, since the seed decides how much work there is."""
    squares, freedom = guess.variance * guess.freedom, guess.freedom
    for costs in all_costs:
        if costs.finished > 1 and costs.mean:
            # The leader has most of the runs, and must not speak for all.
            weight = min(costs.finished - 1, 20)
            squares += weight * costs.squared_deviations / costs.mean / costs.mean / (costs.finished - 1)
            freedom += weight
    return Spread(squares / freedom, freedom)
