"""The fully sequential procedure (Kim and Nelson, 2001)."""

import numpy as np

from adaptive_runtime.policies._arrays import FloatArray
from adaptive_runtime.policies.ranking._scripted import Script, Scripted, gaps, variance_of_differences


class KimNelson(Scripted):
    """Sample every survivor once a round, and eliminate those that fall too far behind any other.

    With normal samples, a candidate that leads by `delta` is chosen with probability 1 - `alpha`. The
    candidates may share their seeds. It switches at nearly every sample.
    """

    _max_candidates = 2_000  # It keeps a number for every pair.

    def _second_stage(self, order: list[int], first: FloatArray) -> Script:
        freedom, slope = self.n0 - 1, self.delta / 2
        h_squared = freedom * max(0.0, (2 * self.alpha / (len(order) - 1)) ** (-2 / freedom) - 1)
        with np.errstate(over="ignore"):
            heights = h_squared * variance_of_differences(first) / (2 * self.delta)
            likely = heights[0] / (gaps(first) + slope)
            likely[0] = likely.max()
            self._foresee(order, likely, heights.max(axis=1) / slope)

        totals, r, last = first.sum(axis=1), self.n0, heights.max() / slope
        while True:
            behind = totals - totals[:, None] > np.maximum(heights - slope * r, 0)
            if behind.any():
                out = behind.any(axis=1)
                for row in np.flatnonzero(out):
                    self._eliminate(order[row])
                order = [candidate for candidate in order if candidate not in self._eliminated]
                totals, heights = totals[~out], heights[np.ix_(~out, ~out)]
                last = heights.max() / slope
            if len(order) == 1 or r >= last:  # Past the tip of every triangle, only exact ties are left.
                return order[0]
            samples = []
            for candidate in order:
                samples.append((yield candidate))
            totals += samples
            r += 1

    def _probably_needed(self) -> int | None:
        if self.outlook is None:
            return super()._probably_needed()
        while self._limits:
            candidate = min(self._limits, key=self._issued.__getitem__)
            if self._issued[candidate] < self._limits[candidate]:
                return candidate
            del self._limits[candidate]
        return None
