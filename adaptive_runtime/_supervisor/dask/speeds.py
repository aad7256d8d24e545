"""How much slower than the first each worker of a cluster is."""

import math
from collections import deque
from collections.abc import Hashable

import numpy as np
from numpy.typing import NDArray

from adaptive_runtime._supervisor.dask.errand import Introduction

# A difference is believed if it exceeds both this many standard errors and this ratio, so that equal
# machines have a slowness of exactly 1.
STANDARD_ERRORS = 3.0
LEAST_RATIO = 1.1
# Until runs show their spread, it is taken to be this much on the log scale, with the weight of two runs.
PRIOR_SPREAD = 0.1
RUNS_KEPT_PER_WORKER = 200
MAX_RUNS_KEPT = 50_000


class Speeds:
    """Fits `log seconds = kind of run + worker` to the latest runs, by least squares.

    Only runs of one kind on different workers are compared, so it does not matter which variants a
    worker happened to get. Before there are any, a different processor is judged by its yardstick.
    """

    def __init__(self) -> None:
        self._yardsticks: dict[str, float] = {}
        self._prior: list[float] = []
        self._levels: list[float] = []
        self._compared: set[int] = set()
        self._runs: deque[tuple[int, Hashable, float]] = deque()
        self._unfitted = 0
        self._anchor: int | None = None

    def join(self, profile: Introduction) -> int:
        """The number by which a new worker is known."""
        yardstick = self._yardsticks.setdefault(profile.processor, profile.yardstick)
        self._prior.append(math.log(yardstick / next(iter(self._yardsticks.values()))))
        self._levels.append(self._prior[-1])
        return len(self._prior) - 1

    def observe(self, worker: int, kind: Hashable, seconds: float) -> None:
        """A run has finished. Runs of one kind would take equally long on equal machines, on average."""
        if seconds > 0:
            self._anchor = worker if self._anchor is None else self._anchor
            self._runs.append((worker, kind, math.log(seconds) - self._prior[worker]))
            self._unfitted += 1
            if len(self._runs) > min(MAX_RUNS_KEPT, RUNS_KEPT_PER_WORKER * len(self._prior)):
                self._runs.popleft()

    def is_known(self, worker: int) -> bool:
        self._refresh()
        return worker == self._anchor or worker in self._compared

    def slowness(self, worker: int) -> float:
        self._refresh()
        return math.exp(self._levels[worker])

    def _refresh(self) -> None:
        # Waiting for a tenth of the runs to be new keeps the cost for each run constant.
        if self._unfitted > len(self._runs) // 10 and len(self._prior) > 1:
            self._unfitted = 0
            self._fit()

    def _fit(self) -> None:
        assert self._anchor is not None
        numbers: dict[Hashable, int] = {}
        workers = np.array([worker for worker, _, _ in self._runs])
        kinds = np.array([numbers.setdefault(kind, len(numbers)) for _, kind, _ in self._runs])
        logs = np.array([log for _, _, log in self._runs])
        effects, information, variance = _two_way_fit(workers, kinds, logs, len(self._prior))
        if not (compared := np.flatnonzero(information > 1e-9).tolist()):
            return
        hub = int(information.argmax())
        if self._anchor not in compared:  # it has left, and the scale that it set passes on
            self._anchor = hub
        gaps = effects[compared] - effects[hub]
        least = np.maximum(STANDARD_ERRORS * np.sqrt(variance / information[compared]), math.log(LEAST_RATIO))
        believed = dict(zip(compared, np.where(np.abs(gaps) > least, gaps, 0.0).tolist(), strict=True))
        shift = self._levels[self._anchor] - self._prior[self._anchor] - believed[self._anchor]
        for worker, gap in believed.items():
            self._levels[worker] = self._prior[worker] + (gap + shift)
        self._compared.update(compared)


def _two_way_fit(
    workers: NDArray[np.intp], kinds: NDArray[np.intp], logs: NDArray[np.float64], count: int
) -> tuple[NDArray[np.float64], NDArray[np.float64], float]:
    """Each worker's effect, how many runs' worth of comparisons it rests on, and a run's variance."""
    sizes = np.bincount(kinds)

    def within_kinds(values: NDArray[np.float64]) -> NDArray[np.float64]:
        return values - (np.bincount(kinds, values) / sizes)[kinds]

    def by_worker(values: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.bincount(workers, values, count).astype(np.float64)

    _, pairs, repeats = np.unique(kinds * count + workers, return_inverse=True, return_counts=True)
    information = by_worker(1 - repeats[pairs] / sizes[kinds])
    effects = np.zeros(count)
    for _ in range(100):  # half steps of Jacobi's method, since whole ones would swap two workers for ever
        step = by_worker(within_kinds(logs - effects[workers])) / np.maximum(2 * information, 1e-6)
        effects += step
        if np.abs(step).max() < 1e-4:
            break
    residuals = within_kinds(logs - effects[workers])
    freedom = max(0, len(logs) - len(sizes) - int((information > 1e-9).sum()) + 1)
    return effects, information, float(residuals @ residuals + 2 * PRIOR_SPREAD**2) / (freedom + 2)
