"""Turning shares of a core into turns on one."""

import math

import numpy as np

from adaptive_runtime.policies.allocators._protocol import FloatArray, Slice

# A switch takes up to a millisecond, and the caches are cold after it.
SHORTEST_TURN = 0.02
_LONGEST_ROUND = 4.0
_ROUNDS_SO_FAR = 25
_SETTLED = 1e-3


class Turns:
    """Deficit round robin. Each round credits the entrants their shares, and those owed most run first."""

    def __init__(self, entrants: int) -> None:
        self.parts: FloatArray = np.zeros(entrants)
        self._owed = np.zeros(entrants)
        self._uncredited = 0.0

    def follow(self, granted: Slice) -> None:
        self.parts, self._uncredited = granted.shares, granted.seconds
        self._owed[(self.parts == 0) | (self.parts == 1)] = 0.0

    def abandon(self) -> None:
        """The present slice no longer applies."""
        self.parts, self._uncredited = np.zeros(len(self.parts)), 0.0

    def charge(self, running: list[int], seconds: float) -> None:
        self._owed[running] -= seconds

    def next(self, elapsed: float) -> tuple[list[int], float] | None:
        """Who is to run and for how long, or None once the slice is used up."""
        cores = round(float(self.parts.sum()))
        while not cores or np.count_nonzero((self._owed > _SETTLED) & (self.parts > 0)) < cores:
            if self._uncredited <= 0:
                return None
            self._credit(elapsed)
        claims = np.select([self.parts == 1, self.parts > 0], [math.inf, self._owed], -math.inf)
        running = np.argsort(-claims, kind="stable")[:cores]
        return running.tolist(), max(float(self._owed[running].min()), SHORTEST_TURN / 2)

    def _credit(self, elapsed: float) -> None:
        sharing = int(np.count_nonzero(self.parts % 1))
        # A round is a small part of the race so far, so the shares hold at whatever moment it ends.
        longest = min(elapsed / _ROUNDS_SO_FAR if sharing else math.inf, _LONGEST_ROUND)
        seconds = max(min(self._uncredited, longest), SHORTEST_TURN * max(sharing, 1))
        self._uncredited -= seconds
        self._owed += self.parts * seconds
