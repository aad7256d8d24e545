"""The minimum-switching sequential procedure (Hong and Nelson, 2005)."""

import math

import numpy as np

from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.ranking._scripted import Script, Scripted, gaps, variance_of_differences


class HongNelson(Scripted):
    """Give the leader all the samples that any duel could need, then let each rival duel it.

    With independent normal samples, a candidate that leads by `delta` is chosen with probability
    1 - `alpha`. It returns to each candidate at most once.
    """

    _max_candidates = 2_000  # It keeps a number for every pair.

    def _second_stage(self, order: list[int], first: FloatArray) -> Script:
        freedom, slope = self.n0 - 1, self.delta / 2
        allowed = -math.expm1(math.log1p(-self.alpha) / (len(order) - 1))
        h_squared = freedom * max(0.0, (2 * allowed) ** (-2 / freedom) - 1)
        starts = first.sum(axis=1)
        with np.errstate(over="ignore"):
            heights = h_squared * variance_of_differences(first) / (2 * self.delta)
            out = (starts - starts[:, None] > np.maximum(heights - slope * self.n0, 0)).any(axis=1)
            self._eliminated.update(np.array(order)[out].tolist())
            order = [candidate for candidate in order if candidate not in self._eliminated]
            starts, heights = starts[~out], heights[np.ix_(~out, ~out)]
            most = heights.max(axis=1) / slope
            likely = heights[0] / (gaps(first[~out]) + slope)
        likely[0] = most[0]
        self._foresee(order, likely, most)

        leader, lead = 0, 0.0
        # Counts and sums of the second stage alone, of the candidate that last took the lead.
        taken, total = 0, 0.0
        for rival in range(1, len(order)):
            if rival == leader + 1:
                needed = self._whole(heights[leader, rival:].max() / slope) - self.n0
                total += yield from self._take(order[leader], needed - taken)
                lead = total / max(needed, taken, 1)
                self._limits.pop(order[leader], None)
            start, height = float(starts[leader] - starts[rival]), float(heights[leader, rival])
            taken, total = 0, 0.0
            while abs(ahead := start + taken * lead - total) < height - slope * (self.n0 + taken):
                total += yield order[rival]
                taken += 1
            self._eliminate(order[rival if ahead >= 0 else leader])
            leader = leader if ahead >= 0 else rival
        return order[leader]
