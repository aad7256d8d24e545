"""Forecasting the time that a run still needs from the progress that it reports."""

import math
from collections import deque

_POINTS = 8
_SPACING = 1.1


class Forecaster:
    """A straight line through the latest reports, thinned so that a flood of them reaches as far back."""

    def __init__(self) -> None:
        self._points = deque([(0.0, 0.0)], maxlen=_POINTS)
        self._advanced_at = 0.0

    def report(self, spent: float, progress: float) -> None:
        points = self._points
        if progress > points[-1][1]:
            self._advanced_at = spent
        if len(points) > 1 and points[-1][0] < _SPACING * points[-2][0]:
            points.pop()
        points.append((spent, progress))

    def forecast(self, spent: float) -> float:
        """Seconds still needed: NaN before any progress, and never less than the length of a stall."""
        points = list(self._points)
        if not points[-1][1]:
            return math.nan
        if len(points) > 3 and points[0] == (0, 0):
            del points[0]  # start-up is not progress, and would flatten the line
        mean = sum(time for time, _ in points) / len(points)
        spread = sum((time - mean) ** 2 for time, _ in points)
        rise = sum((time - mean) * progress for time, progress in points)
        if not spread:
            return math.nan
        if rise <= 0:
            return math.inf
        reported_at, progress = points[-1]
        return max((1 - progress) * spread / rise - (spent - reported_at), spent - self._advanced_at, 0.0)
