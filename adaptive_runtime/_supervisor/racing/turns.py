"""Turning shares of a core into turns on one. It avoids numpy, which is slow to wake at every switch."""

import math
from collections import defaultdict
from collections.abc import Iterable

from adaptive_runtime.policies.allocators._protocol import Slice

# A switch takes up to a millisecond, and the caches are cold after it.
SHORTEST_TURN = 0.02
_USUAL_TURN = 0.1
_LONGEST_ROUND = 10.0
_SETTLED = 1e-3


class Turns:
    """Deficit round robin. Each round credits the entrants their shares, and those owed most run first.

    Attributes:
        parts: The part of a core that each entrant has, if it has any.
    """

    def __init__(self) -> None:
        self.parts: dict[int, float] = {}
        self._owed: defaultdict[int, float] = defaultdict(float)
        self._uncredited = 0.0

    def follow(self, granted: Slice) -> None:
        self.parts = {place: part for place, part in enumerate(granted.shares.tolist()) if part}
        self._owed = defaultdict(float, {p: self._owed[p] for p, part in self.parts.items() if part < 1})
        self._uncredited = granted.seconds

    def abandon(self) -> None:
        """The present slice no longer applies."""
        self.parts, self._uncredited = {}, 0.0

    def charge(self, running: Iterable[int], seconds: float) -> None:
        for place in running:
            self._owed[place] -= seconds

    def next(self, elapsed: float, remaining: float = math.inf) -> tuple[list[int], float] | None:
        """Who is to run and for how long, or None once the slice is used up."""
        parts, owed = self.parts, self._owed
        cores = max(round(sum(parts.values())), 1)
        while sum(owed[place] > _SETTLED for place in parts) < cores:
            if self._uncredited <= 0:
                return None
            # The last round fits into what remains, or whoever comes last in it would be short.
            seconds = min(self._round(elapsed), max(remaining, SHORTEST_TURN))
            self._uncredited -= seconds
            for place, part in parts.items():
                owed[place] += part * seconds
        running = sorted(parts, key=lambda place: -math.inf if parts[place] == 1 else -owed[place])[:cores]
        return running, max(min(owed[place] for place in running), SHORTEST_TURN / 2)

    def _round(self, elapsed: float) -> float:
        """Rounds stay a small part of the race so far, so that the shares hold at whatever moment it ends."""
        sharing = sum(part < 1 for part in self.parts.values())
        if not sharing:
            return min(max(self._uncredited, SHORTEST_TURN), _LONGEST_ROUND)
        least = SHORTEST_TURN * sharing
        usual = max(least, min(elapsed / 4, _USUAL_TURN * sharing), min(elapsed / 20, _LONGEST_ROUND))
        return usual if self._uncredited > 2 * usual else max(self._uncredited, least)
