"""Running totals of costs, and a watch for the moment at which costs change."""

import math
from dataclasses import dataclass

# Page's (1954) cumulative sums, in standard deviations. With these, five runs in a row must be far out
# of line to raise the alarm, so a heavy tail does not.
_SLACK, _CLIP, _ALARM = 0.7, 3.0, 11.0
_RUNS_BEFORE_WATCHING = 8
_LEAST_SPREAD, _GUESSED_SPREAD = 0.08, 0.17


@dataclass(slots=True)
class Costs:
    """Totals over some runs. `mean` and `squared_deviations` are of those that finished."""

    finished: int = 0
    mean: float = 0.0
    squared_deviations: float = 0.0
    largest: float = 0.0
    censored: int = 0
    censored_total: float = 0.0
    latest_stop: float = 0.0

    @property
    def runs(self) -> int:
        return self.finished + self.censored

    @property
    def total(self) -> float:
        """With each censored run at its lower bound."""
        return self.finished * self.mean + self.censored_total

    def add(self, cost: float, censored: bool) -> None:
        if cost > self.largest:
            self.largest = cost
        if censored:
            self.censored += 1
            self.censored_total += cost
            self.latest_stop = max(self.latest_stop, cost)
            return
        self.finished = finished = self.finished + 1
        before = self.mean
        self.mean = after = before + (cost - before) / finished  # Welford's update
        self.squared_deviations += (cost - before) * (cost - after)

    def merged(self, other: "Costs") -> "Costs":
        finished = self.finished + other.finished
        share, gap = other.finished / max(finished, 1), other.mean - self.mean
        return Costs(
            finished,
            self.mean + gap * share,
            self.squared_deviations + other.squared_deviations + gap * share * gap * self.finished,
            max(self.largest, other.largest),
            self.censored + other.censored,
            self.censored_total + other.censored_total,
            max(self.latest_stop, other.latest_stop),
        )


@dataclass(slots=True)
class Watch:
    """Notices a lasting rise or fall in a stream of costs.

    It watches their square roots. Logarithms would be swamped by runs that end at once, and the costs
    themselves by the rare long one.

    Attributes:
        level: The usual root, with its `spread`, as they stood when nothing was last suspected.
        suspects: How many of the latest runs have been out of line.
    """

    runs: int = 0
    total: float = 0.0
    squares: float = 0.0
    level: float = 0.0
    spread: float = 0.0
    rise: float = 0.0
    fall: float = 0.0
    suspects: int = 0

    def expect(self, cost: float) -> None:
        """Start watching before there are runs enough to show the spread."""
        self.level = math.sqrt(cost)
        self.spread = _GUESSED_SPREAD * self.level

    def alarmed_by(self, cost: float) -> bool:
        root, z = math.sqrt(cost), 0.0
        if self.spread:
            z = (root - self.level) / self.spread
            if not -_CLIP < z < _CLIP:
                # Clipped in the totals too, or a few long runs would hide any change in the rest.
                z = math.copysign(_CLIP, z)
                root = self.level + z * self.spread
        self.runs = runs = self.runs + 1
        self.total += root
        self.squares += root * root
        if self.suspects or not -_SLACK < z < _SLACK:
            return self._suspect(z)
        # After many runs the level hardly moves, and this is on the path of every decision.
        if runs >= _RUNS_BEFORE_WATCHING and (runs < 2_000 or not runs % 16):
            self.level = level = self.total / runs
            variance = self.squares / runs - level * level + (_LEAST_SPREAD * level) ** 2
            self.spread = math.sqrt(max(variance, 0.0)) * (1.1 + 8 / runs)
        return False

    def _suspect(self, z: float) -> bool:
        rise, fall = self.rise + z - _SLACK, self.fall - z - _SLACK
        rises, falls = rise > 0.0, fall > 0.0
        if (rises and self.rise) or (falls and self.fall):
            self.suspects += 1
        else:
            self.suspects = 1 if rises or falls else 0
        self.rise, self.fall = rise if rises else 0.0, fall if falls else 0.0
        return rise > _ALARM or fall > _ALARM
