"""One race in virtual time. The recorded times stay here: the allocator sees only what its slices reveal."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from adaptive_runtime._core.racing.contest import Contest
from adaptive_runtime._types.problem import Features
from adaptive_runtime._types.run import Run, Status

_ROUNDING = 1e-12


class Grant(NamedTuple):
    """Processor time that one variant got."""

    problem: str
    variant: str
    seconds: float


def draw(recorded: Sequence[Run], seed: int) -> Run:
    """The recorded run that stands for a seed."""
    return recorded[seed % len(recorded)]


@dataclass
class VirtualRace:
    """Entrants with a share run side by side, each at that part of full speed.

    Attributes:
        runs: What the race revealed, with its winner last.
    """

    contest: Contest
    problem: str
    features: Features
    recorded: Mapping[str, Sequence[Run]]
    runs: list[Run] = field(default_factory=list)
    grants: list[Grant] = field(default_factory=list)

    def play(self) -> float | None:
        """The time at which the race was won, if it was."""
        contest, state = self.contest, self.contest.state
        fates = [self._fate(entrant) for entrant in range(len(state.variants))]
        ends = np.array([fate.seconds for fate in fates])
        winner = None
        while winner is None and not contest.is_over:
            ended = self._play_slice(ends)
            if ended is not None and fates[ended].status == "ok":
                winner = ended
                continue
            if ended is not None:
                self._reveal(ended, fates[ended].status)
                contest.drop(ended)
            for entrant in contest.due_restarts():
                self._reveal(entrant, "timeout")
                contest.restart(entrant)
                fates[entrant] = self._fate(entrant)
                ends[entrant] = fates[entrant].seconds
        for entrant in np.flatnonzero(state.alive & (state.spent > 0)).tolist():
            if entrant != winner:
                self._reveal(entrant, "timeout")
        if winner is None:
            return None
        self._reveal(winner, "ok")
        return state.elapsed

    def _play_slice(self, ends: np.ndarray) -> int | None:
        """Play the next slice, or as much of it as comes before a run's end. Returns whose that was."""
        state, granted = self.contest.state, self.contest.next_slice()
        running = np.flatnonzero(granted.shares)
        waits = np.maximum(ends - state.spent, 0)[running] / granted.shares[running]
        wait = float(waits.min())
        ended = int(running[waits.argmin()]) if wait <= granted.seconds * (1 + _ROUNDING) else None
        seconds = granted.seconds if ended is None else wait
        state.elapsed = state.timeout if seconds >= state.remaining else state.elapsed + seconds
        state.spent += granted.shares * seconds
        if ended is not None:
            state.spent[ended] = ends[ended]
        for entrant in sorted(running.tolist(), key=lambda entrant: entrant == ended):
            if seconds or entrant == ended:
                had = float(granted.shares[entrant] * seconds)
                self.grants.append(Grant(self.problem, state.variants[entrant], had))
        return ended

    def _fate(self, entrant: int) -> Run:
        return draw(self.recorded[self.contest.state.variants[entrant]], self.contest.seeds[entrant])

    def _reveal(self, entrant: int, status: Status) -> None:
        state, seed = self.contest.state, self.contest.seeds[entrant]
        variant, seconds = state.variants[entrant], float(state.spent[entrant])
        self.runs.append(
            Run(self.problem, variant, seed, seconds, status, race="replay", features=self.features)
        )
