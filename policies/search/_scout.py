"""The slow half of the guided search: fitting the models, and breeding a shortlist against them."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from adaptive_runtime.policies.search._arrays import Floats, Point, Points, unstack
from adaptive_runtime.policies.search._ledger import Ledger
from adaptive_runtime.policies.search._moves import mutated, stack
from adaptive_runtime.policies.search._objectives import ceilings
from adaptive_runtime.policies.search._quality import on_front
from adaptive_runtime.policies.search._space import Space
from adaptive_runtime.policies.search._surrogate import Forecast, Surrogate
from adaptive_runtime.policies.search._times import LearntTimes

# These bound the cost of a shortlist, however large the space and however long the search.
MAX_EXAMPLES = 256
MAX_RIVALS = 512
BROOD = 192
BROODS = 3
# Of two designs that promise the same, one that takes four times as long counts for half as much.
HASTE = 0.5
# A design that might not end in time loses favour with this power of its overrun.
STEEPNESS = 10


@dataclass(frozen=True)
class Urgency:
    """How simulation time counts against a design, when all should end within `room` seconds."""

    room: float = math.inf
    haste: float = HASTE

    def favour(self, seconds: Floats) -> Floats:
        """As a logarithm, since a product of such powers could underflow."""
        expected, at_most = seconds.T
        overrun = (at_most / self.room).clip(min=1)
        return np.asarray(-self.haste * np.log(expected) - STEEPNESS * np.log(overrun))

    def order(self, promise: Floats, seconds: Floats) -> list[int]:
        """The rows of some candidates, the most deserving first."""
        # Promise spans many orders of magnitude. Without a floor, no overrun would ever outweigh it.
        merit = np.log(promise + 1e-3 * promise.max(initial=1e-300)) + self.favour(seconds)
        return list(np.argsort(-merit, kind="stable").tolist())


@dataclass
class Shortlist:
    """Candidates with their forecasts, their promise, and their times as `LearntTimes.bounded` gives them."""

    points: list[Point]
    forecast: Forecast
    promise: Floats
    seconds: Floats

    def allow_for(self, running: Forecast) -> None:
        self.promise = np.minimum(self.promise, self.forecast.promise(running.hoped))


class Scout:
    """It shares nothing that changes with the search, so it can work while the search goes on."""

    def __init__(self, space: Space, objectives: int, rng: np.random.Generator) -> None:
        self._space, self._rng = space, rng
        self._stack = functools.partial(stack, space)
        self.surrogate = Surrogate(space, objectives)
        self.times = LearntTimes(space)

    def draw_up(self, known: Ledger, urgency: Urgency) -> Shortlist | None:
        if not (parents := known.best(MAX_EXAMPLES // 2)):
            return None
        self._learn(known, parents)
        rivals = self._rivals(known)
        fittest = elite = self._stack(parents[: max(len(known.front), 12)])
        seen: set[Point] = set()
        points, promise, seconds = self._stack([]), np.empty(0), np.empty((0, 2))
        for _ in range(BROODS):
            brood = [p for p in dict.fromkeys(unstack(self._breed(fittest, elite))) if p not in seen]
            seen.update(brood)
            if len(new := self._stack(filter(known.is_new, brood))):
                points = np.vstack([points, new])
                promise = np.append(promise, self.surrogate.forecast(new).promise(rivals))
                seconds = np.vstack([seconds, self.times.bounded(new)])
                kept = urgency.order(promise, seconds)[:BROOD]
                points, promise, seconds = points[kept], promise[kept], seconds[kept]
                fittest = points[: BROOD // 6]
        return Shortlist(unstack(points), self.surrogate.forecast(points), promise, seconds)

    def _learn(self, known: Ledger, parents: list[Point]) -> None:
        """Fit the models to the best designs, the latest, and a sample of the others."""
        measured = [point for point, told in known.told.items() if told.objectives]
        failed = [point for point, told in known.told.items() if not told.objectives]
        others = [measured[row] for row in self._rng.permutation(len(measured))[:MAX_EXAMPLES]]
        examples = list(dict.fromkeys([*parents, *measured[-MAX_EXAMPLES // 4 :], *others]))[:MAX_EXAMPLES]
        self.surrogate.rescale(known.costs(measured), known.costs(known.front))
        self.surrogate.fit(self._stack(examples), known.costs(examples), len(measured))
        self.surrogate.fit_failures(self._stack(examples), self._stack(failed[-MAX_EXAMPLES // 2 :]))
        # A quick crash says nothing of how long a design like it takes if it does not crash.
        seconds, finished = known.seconds(), np.array([bool(told.objectives) for told in known.told.values()])
        telling = finished | (seconds > np.median(seconds[finished]))
        self.times.fit(self._stack(known.told)[telling], seconds[telling])

    def _rivals(self, known: Ledger) -> Floats:
        """What a candidate has to beat: the front, the designs that are running, and the limits."""
        hoped = self.surrogate.forecast(self._stack(known.started)).hoped
        front = self._rng.permutation(self.surrogate.scaled(known.costs(known.front)))[:MAX_RIVALS]
        rivals = np.vstack([front, hoped[on_front(hoped)]])
        limits = ceilings(known.objectives)
        # A limit is a rival that nothing can beat in any other objective.
        walls = np.where(np.eye(len(limits), dtype=bool), self.surrogate.scaled(limits[None]), -1e6)
        return np.vstack([rivals, walls[np.isfinite(limits)]])

    def _breed(self, mothers: Points, fathers: Points) -> Points:
        rng, space = self._rng, self._space
        children = mothers[rng.integers(len(mothers), size=BROOD)]
        crossed = (rng.random(children.shape) < 0.5) & (rng.random((BROOD, 1)) < 0.3)
        children = np.where(crossed, fathers[rng.integers(len(fathers), size=BROOD)], children)
        for chance in (0.9, 0.4, 0.15):
            mutants = mutated(space, children, rng)
            children = np.where(rng.random((BROOD, 1)) < chance, mutants, children)
        strangers = rng.integers(space.shape, size=(BROOD // 8, len(space.shape)))
        return np.vstack([children, strangers])
